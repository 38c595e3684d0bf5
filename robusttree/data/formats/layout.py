"""Where a text file's or a sheet's table is, and the rows that do not fit it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from robusttree.data.formats.text_records import Record
from robusttree.errors import Problem, Refusal, plural
from robusttree.notes import Note

SAMPLE_ROWS = 400
_MOST_MISFITS = 20


@dataclass(frozen=True)
class Layout:
    header: list[str]
    first_data_line: int | None  # None if there is no data
    lengths: tuple[int, ...]  # the numbers of cells that a row may have, the usual one first
    notes: tuple[Note, ...]
    repeated: list[list[str]]  # the header's rows, if a later row that equals one of them is a copy of it
    problems: tuple[Problem, ...] = ()
    labels: tuple[str, ...] = ()  # what reports call the columns

    def fitted(self, cells: list[str]) -> list[str] | None:
        """Return a row's cells, one for each column, or None if it does not fit."""
        width = len(self.header)
        if len(cells) in self.lengths and not any(cell.strip() for cell in cells[width:]):
            return cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))
        return None


class Misfits:
    """Collects the rows of the wrong length, so that one refusal can name them along with all else."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._found = layout, list[Record]()
        self._at_the_end = True

    def fitting(self, records: Iterable[Record]) -> Iterator[list[str]]:
        for record in records:
            if (cells := self._layout.fitted(record.cells)) is not None:
                self.rows_follow()
                yield cells
                continue
            self._found.append(record)
            if len(self._found) == _MOST_MISFITS:
                self._at_the_end = False
                self.report()

    def rows_follow(self) -> None:
        self._at_the_end &= not self._found

    def report(self) -> None:
        """Raise what is wrong with the layout, if anything is."""
        problems = self._layout.problems + ((self._problem(),) if self._found else ())
        if problems:
            raise Refusal(problems)

    def _problem(self) -> Problem:
        first, *others = self._found
        text = f"Line {first.line} has {plural(len(first.cells), 'cell')}, "
        text += f"but the table has {plural(len(self._layout.header), 'column')}."
        if others:
            more = ", and more" if len(others) > 5 else ""
            text += f" Other lines that do not fit: {', '.join(str(each.line) for each in others[:5])}{more}."
        if self._at_the_end and first.line > (self._layout.first_data_line or 0):
            lines = sum(bool(line.strip()) for each in self._found for line in ",".join(each.cells).splitlines())
            return Problem(
                f"{text} No row of the table follows, so this may be a footer.", ("--footer-rows", str(lines))
            )
        return Problem(f"{text} Mend the file; or use --sep if the separator is wrong.", None)
