"""One file as a part of the data. A new format gets a module, a signature, and a line in ``FilePart.open``."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from robusttree.data.formats.arff import open_arff
from robusttree.data.formats.cells import Chunk, Table
from robusttree.data.formats.delimited import delimited_spans, open_delimited
from robusttree.data.formats.limits import check_cells
from robusttree.data.formats.number_columns import NumberColumn
from robusttree.data.formats.parquet import open_parquet, parquet_row_groups
from robusttree.data.formats.signatures import format_of
from robusttree.data.formats.stata_spss import open_spss, open_stata
from robusttree.data.formats.workbook import open_workbook
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, Refusal
from robusttree.notes import Note

SMALLEST_PIECE = 1 << 20  # bytes of a text file


@dataclass(frozen=True)
class FilePart:
    path: Path
    name: str  # as messages call it
    span: range | None = None  # of a Parquet file's row groups, or of a text file's bytes
    root: Path | None = None  # the folder of the table that this file is a part of
    encoding: str | None = None  # where it is known, whatever the options say
    is_copy: bool = False  # of a stream or of an archive's member, in a temporary folder
    origin: Path | None = None  # that archive
    notes: tuple[Note, ...] = ()

    @property
    def kind(self) -> str:
        with self.named_errors():
            return format_of(self.path)

    def open(self, options: ReadOptions) -> Table:
        kind = self.kind
        with self.named_errors():
            if options.sheet is not None and kind != "zip":
                raise InputError("--sheet was given, but this is no xlsx workbook.")
            options = replace(options, encoding=self.encoding) if self.encoding else options
            if kind == "parquet":
                table = open_parquet(self.path, options, self.span, self.root)
            elif kind == "text":
                table = open_delimited(self.path, options, self.span)
            else:
                opener = {"zip": open_workbook, "arff": open_arff, "stata": open_stata, "spss": open_spss}[kind]
                table = opener(self.path, options)
        read = partial(self._read, table, None if kind in ("text", "arff", "zip") else options)
        return replace(table, read=read, notes=self.notes + table.notes)

    def _read(self, table: Table, limits: ReadOptions | None, wanted: Sequence[int]) -> Iterator[Chunk]:
        """``limits`` is given for the formats whose readers do not look at single cells."""
        with self.named_errors():
            for chunk in table.read(wanted):
                if limits is not None:
                    check_cells((x.labels for x in chunk.columns if not isinstance(x, NumberColumn)), limits)
                yield chunk

    def pieces(self, options: ReadOptions, wanted: int) -> list["FilePart"]:
        """Return about ``wanted`` parts that together are this one, as far as the format and the size allow."""
        kind, spans = self.kind, []
        with self.named_errors():
            if kind == "parquet":
                groups = parquet_row_groups(self.path)
                step = max(-(-groups // wanted), 1)
                spans = [range(k, min(k + step, groups)) for k in range(0, groups, step)]
            elif kind == "text":
                spans = delimited_spans(self.path, options, min(wanted, self.path.stat().st_size // SMALLEST_PIECE))
        return [replace(self, span=span) for span in spans] if len(spans) > 1 else [self]

    @contextmanager
    def named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            # A span does not know its line numbers, so its problems are not for passing on.
            if isinstance(error, Refusal) and self.span is None:
                raise error.within(self.name) from None
            raise InputError(f"{self.name}: {error}") from None
        except OSError as error:
            raise InputError(f"{self.name}: Cannot read the file: {error.strerror or error}.") from None
