"""Find the header among the first rows of a text file or a sheet."""

import re
from dataclasses import dataclass
from itertools import pairwise

from robusttree.data.formats.cells import check_width
from robusttree.data.formats.decoding import line_ends
from robusttree.data.formats.header_evidence import Evidence
from robusttree.data.formats.text_records import Record, usual_length
from robusttree.data.labels import clean
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, plural, quoted

SAMPLE_ROWS = 400
_MOST_TITLE_ROWS = 50
_MOST_EXTRA_ROWS = 4


@dataclass(frozen=True)
class Layout:
    header: list[str]
    first_data_line: int | None  # None if there is no data
    lengths: tuple[int, ...]  # the numbers of cells that a row may have, the usual one first
    notes: tuple[str, ...]
    unlike_data: bool  # a later row that equals the header is then a copy of it

    def fitted(self, record: Record) -> list[str]:
        """Return a row's cells, one for each column."""
        line, cells = record
        width = len(self.header)
        if len(cells) in self.lengths and not any(cell.strip() for cell in cells[width:]):
            return cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))
        raise InputError(
            f"Line {line} has {plural(len(cells), 'cell')}, but the table has {plural(width, 'column')}. "
            "Mend the row; or use --sep if the separator is wrong, --footer-rows if the table ends above it."
        )


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_layout(sample: list[Record], options: ReadOptions) -> Layout:
    """``sample`` holds the first records that are not blank, after any rows that ``skip_rows`` skips."""
    if not sample:
        raise InputError("The file is empty." if not options.skip_rows else "--skip-rows leaves no row to read.")
    rows = [cells for _, cells in sample]
    length = usual_length(rows)
    if 2 * sum(len(cells) == 1 for cells in rows) > len(rows) + _MOST_TITLE_ROWS:
        length = 1
    check_width(length - 1 if not any(cells[-1].strip() for cells in rows) else length, options)
    evidence = Evidence(rows, length, options)
    detect = options.skip_rows is None and options.header
    start = _header_index(rows, length, evidence, _end_of_details(sample, evidence)) if detect else 0
    notes, unlike_data = [], False
    if start:
        line = sample[start].line
        notes.append(f"Skipped {plural(start, 'row')} above the header on line {line}; --skip-rows N overrides this.")
    if not options.header:
        names, end = [""] * length, 0
    else:
        names, end = [clean(cell) for cell in rows[start]], start + (options.header_rows or 1)
        if options.header_rows is None:
            recurring, novel, _ = evidence.weigh(start)
            notes += _doubts_about_header(sample[start], recurring, novel)
            unlike_data = novel > recurring
            while end < min(len(rows), start + 1 + _MOST_EXTRA_ROWS) and evidence.is_extra_header(end):
                end += 1
            if end > start + 1:
                notes.append(
                    f"Skipped {plural(end - start - 1, 'extra header row')} from line {sample[start + 1].line}; "
                    "--header-rows 1 reads them as data."
                )
    fitted, lengths = _fit_names(names, rows[end:], length)
    if len(fitted) > len(names):
        notes.append("The header is one name short, so the first column was taken for row names, as R writes them.")
    return Layout(
        header=fitted,
        first_data_line=sample[end].line if end < len(sample) else None,
        lengths=lengths,
        notes=tuple(notes),
        unlike_data=unlike_data,
    )


def _end_of_details(sample: list[Record], evidence: Evidence) -> int:
    """Titles and export details may be as wide as the table. A blank line, a colon or a # then gives them away."""
    gaps = [after > line + 1 + line_ends("".join(cells)) for (line, cells), (after, _) in pairwise(sample)]
    end = 0
    for index in range(min(len(gaps) - 1, _MOST_EXTRA_ROWS)):
        if not evidence.is_extra_header(index + 1) or evidence.is_from_a_survey_tool(index + 1):
            break
        first = sample[index].cells[0].strip()
        if (gaps[index] and not gaps[index + 1]) or first.endswith(":") or first.startswith("# "):
            end = index + 1
    return end


def _header_index(rows: list[list[str]], length: int, evidence: Evidence, first: int) -> int:
    """Pass over titles, export details and rows of group names: they are shorter or emptier than a header."""
    body = [cells for cells in rows[len(rows) // 2 :] if len(cells) == length]
    used = sum(any(cell.strip() for cell in column) for column in zip(*body, strict=True))
    best, best_score = None, 0
    for index, cells in enumerate(rows[first:_MOST_TITLE_ROWS], first):
        sized = len(cells) >= length - 1 and not any(cell.strip() for cell in cells[length:])
        names = {cell.strip() for cell in cells} - {""}
        # One name alone is a title, unless the only other column is an unnamed index.
        lone = len(names) <= 1 and _filled(cells) < used - (not cells[0].strip())
        if not sized or (lone and index + 1 < len(rows)):
            continue
        recurring, novel, _ = evidence.weigh(index)
        if best is not None and not (novel > recurring and (recurring == 0 or best_score <= used / 2)):
            break
        if best is None and recurring > novel:
            # Data, or names that look like data. A row of several names above it is a header of the wrong length.
            return index - 1 if index and _filled(rows[index - 1]) > max(1, used / 2) else index
        # Of two rows of names, the later one is the header only if it names more columns.
        score = len(names) + (len(cells) == length and not cells[0].strip() and len(names) == used - 1)
        if score > best_score:
            best, best_score = index, score
        if score >= used:
            break
    return best or first


def _doubts_about_header(record: Record, recurring: int, novel: int) -> list[str]:
    """Refuse a first row that is just like the data, and return a note on one that is much like it."""
    line, cells = record
    if recurring < 2 or novel >= recurring:
        return []
    # Years, pandas' 0, 1, 2 and the letters a, b, c are names, though they may look like data.
    texts = [cell.strip() for cell in cells]
    run = [int(text) for text in texts if re.fullmatch(r"[0-9]{1,9}", text)] or [ord(t) for t in texts if len(t) == 1]
    steps = {b - a for a, b in pairwise(run)}
    counting = len(run) >= recurring and len(steps) == 1 and min(steps) > 0
    if novel == 0 and not counting:
        raise InputError(
            f"Line {line} looks like data, not column names: {quoted(', '.join(cells))}. "
            "Pass --no-header if it is data, or --header-rows 1 if these are the names."
        )
    return [f"Took line {line} for the column names, though it looks like data; --no-header reads it as data."]


def _fit_names(names: list[str], body: list[list[str]], length: int) -> tuple[list[str], tuple[int, ...]]:
    """Allow for a separator at the end of the rows or of the header, and for R's row names."""
    usual = [cells for cells in body if len(cells) == length]
    spare = 0
    while usual and spare < length and not any(cells[length - 1 - spare].strip() for cells in usual):
        spare += 1
    if len(names) == length - 1 and not spare and len({cells[0] for cells in usual}) == len(body) > 1:
        return ["", *names], (length,)
    named = max((k + 1 for k, name in enumerate(names) if name), default=0)
    if named <= length <= len(names):
        return names[:length], (length, len(names), *([named] if named >= length - spare else []))
    if length - spare <= len(names) < length:
        return names, (length, len(names))
    return names, (len(names),)
