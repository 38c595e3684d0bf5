"""Find the header among the first rows of a text file or a sheet."""

from robusttree.data.formats.decoding import line_ends
from robusttree.data.formats.header_evidence import HeaderEvidence, counting_run, holds_sizes
from robusttree.data.formats.header_names import column_labels, is_incomplete, joined_names
from robusttree.data.formats.layout import Layout
from robusttree.data.formats.limits import check_width
from robusttree.data.formats.text_records import Record, usual_length
from robusttree.data.labels import clean_label
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, Problem, plural, quoted
from robusttree.notes import Note

_MOST_TITLE_ROWS = 50
_MOST_EXTRA_ROWS = 4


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
    evidence = HeaderEvidence(rows, length, options)
    notes, problems, repeated = list[Note](), list[Problem](), list[list[str]]()
    top = end = 0
    names = [""] * length
    if options.header:
        top, start, end = _header_rows(sample, length, evidence, options)
        names = joined_names(rows[top:end], length)
        if top:
            line = sample[top].line
            text = f"Skipped {plural(top, 'row')} above the header on line {line}; --skip-rows N overrides this."
            notes.append(Note("skipped rows", text))
        if options.header_rows is None:
            recurring, novel, _ = evidence.weigh(start)
            repeated = rows[top:end] if novel > recurring or end - top > 1 else []
            if end - top > 1:
                notes.append(_several_rows_note(sample[top:end], names))
            doubtful = end - top == 1 and recurring >= 2 and novel < recurring and not evidence.names_numbers(start)
            doubtful = doubtful and not _names_a_models_columns(rows[top], options)
            if doubtful and (problem := _doubt_about_header(sample[top], recurring, novel, notes)):
                names, end, problems = [""] * length, top, [problem]
    elif options.names and evidence.is_extra_header(0):
        text = f"Line {sample[0].line} looks like a header, but counts as data; --header-rows 1 passes over it."
        notes.append(Note("header", text))
    fitted, lengths = _fit_names(names, rows[end:], length)
    if len(fitted) > len(names):
        text = "The header is one name short, so the first column was taken for row names, as R writes them."
        notes.append(Note("header", text))
    first_data_line = sample[end].line if end < len(sample) else None
    if (options.are_new_rows or options.counts_blank_rows) and 0 < end <= len(sample):
        first_data_line = _line_after(sample[end - 1])
    return Layout(
        header=fitted,
        first_data_line=first_data_line,
        lengths=lengths,
        notes=tuple(notes),
        repeated=[([clean_label(cell) for cell in cells] + [""] * len(fitted))[: len(fitted)] for cells in repeated],
        problems=tuple(problems),
        labels=column_labels(rows[top:end], rows[end:], fitted) if len(fitted) <= len(names) else (),
    )


def _several_rows_note(header: list[Record], names: list[str]) -> Note:
    first, second = header[:2]
    if names == joined_names([first.cells], 0):
        kind = "skipped rows"
        what = f"Skipped {plural(len(header) - 1, 'extra header row')} from line {second.line}"
    else:
        kind = "joined header"
        what = f"Joined the names from the {len(header)} header rows that begin on line {first.line}"
    return Note(kind, f"{what}; --header-rows 1 reads all but the first as data.")


def _header_rows(
    sample: list[Record], length: int, evidence: HeaderEvidence, options: ReadOptions
) -> tuple[int, int, int]:
    """Return the header's first row, the row in it with the most names, and the first row after it."""
    rows, detect = [cells for _, cells in sample], options.skip_rows is None
    used = _used_columns(rows, length)
    first = (_end_of_sizes(rows, used, evidence) or _end_of_details(sample, evidence)) if detect else 0
    top = start = _header_index(rows, length, evidence, first) if detect else 0

    def belongs(index: int, *, even_alone: bool = False) -> bool:
        """Say whether a row can hold names of groups for the one below. One name in the first cell is a title."""
        if index < max(first, start - _MOST_EXTRA_ROWS) or _gap_after(sample, index):
            return False
        cells = rows[index]
        is_title = len({cell.strip() for cell in cells} - {""}) == 1 and bool(cells[0].strip())
        return len(cells) >= length - 1 and not cells[0].strip().endswith(":") and (even_alone or not is_title)

    while belongs(top - 1) and is_incomplete(joined_names(rows[top : start + 1], length), used):
        top -= 1
    end = start + 1
    while end < min(len(rows), start + 1 + _MOST_EXTRA_ROWS):
        gaps = [k for k, name in enumerate(joined_names(rows[top:end], length)[:length]) if k and used[k] and not name]
        if not (evidence.is_extra_header(end) or evidence.names_parts(end, gaps or _repeats(rows[top:end], length))):
            break
        end += 1
    if options.header_rows is None:
        return top, start, end
    # The count starts higher up if it would otherwise take in a row of data.
    is_data = end < len(rows) and not evidence.weigh(end, as_header=False)[1]
    while top + options.header_rows > end and belongs(top - 1, even_alone=is_data):
        top -= 1
    return top, start, top + options.header_rows


def _repeats(header: list[list[str]], length: int) -> list[int]:
    """Return the columns that have the name of their left neighbour, as merged cells do once they are filled."""
    names = joined_names(header, length)[:length]
    return [k for k in range(1, len(names)) if names[k] and names[k] == names[k - 1]]


def _used_columns(rows: list[list[str]], length: int) -> list[bool]:
    body = [cells for cells in rows[len(rows) // 2 :] if len(cells) == length]
    return [any(cell.strip() for cell in column) for column in zip(*body, strict=True)] or [False] * length


def _line_after(record: Record) -> int:
    return record.line + 1 + line_ends("".join(record.cells))


def _gap_after(sample: list[Record], index: int) -> bool:
    return sample[index + 1].line > _line_after(sample[index])


def _end_of_sizes(rows: list[list[str]], used: list[bool], evidence: HeaderEvidence) -> int:
    """Return the row of names that closely follows a first row of sizes, or 0."""
    for index in range(1, min(len(rows), _MOST_EXTRA_ROWS)) if holds_sizes(rows[0]) else ():
        if not is_incomplete(rows[index], used) and evidence.names_numbers(index) and not evidence.weigh(index)[0]:
            return index
    return 0


def _end_of_details(sample: list[Record], evidence: HeaderEvidence) -> int:
    """Titles and export details may be as wide as the table. A blank line, a colon or a # then gives them away."""
    gaps = [_gap_after(sample, index) for index in range(min(len(sample) - 1, _MOST_EXTRA_ROWS + 1))]
    end = 0
    for index in range(min(len(gaps) - 1, _MOST_EXTRA_ROWS)):
        if not evidence.is_extra_header(index + 1) or evidence.is_from_a_survey_tool(index + 1):
            break
        first = sample[index].cells[0].strip()
        if (gaps[index] and not gaps[index + 1]) or first.endswith(":") or first.startswith("# "):
            end = index + 1
    return end


def _header_index(rows: list[list[str]], length: int, evidence: HeaderEvidence, first: int) -> int:
    """Pass over titles, export details and rows of group names: they are shorter or emptier than a header."""
    used = sum(_used_columns(rows, length))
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


def _names_a_models_columns(cells: list[str], options: ReadOptions) -> bool:
    names = list(map(clean_label, cells))
    known = set(names).intersection(options.labelled or ())
    return len(set(names)) == len(names) and 2 * len(known) > len(names)


def _doubt_about_header(record: Record, recurring: int, novel: int, notes: list[Note]) -> Problem | None:
    """A first row that is just like the data is a problem, and one that is much like it gets a note."""
    line, cells = record
    if novel == 0 and counting_run(cells) < recurring:
        text = f"Line {line} looks like data, not column names: {quoted(', '.join(cells))}."
        return Problem(f"{text} If these are the names, pass --header-rows 1 instead of --no-header.", ("--no-header",))
    text = f"Took line {line} for the column names, though it looks like data; --no-header reads it as data."
    notes.append(Note("header", text))
    return None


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
