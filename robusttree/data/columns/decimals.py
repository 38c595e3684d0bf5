"""Which of point and comma is a column's decimal mark."""

from collections.abc import Iterable, Sequence

from robusttree.data.columns.many_labels import Summary
from robusttree.data.labels import clean_label, fold_width, marked_number
from robusttree.data.numbers import usual_decimal
from robusttree.errors import Problem, quoted


def file_decimal(summaries: Iterable[Summary]) -> str | None:
    """Return the mark that the file's numeric columns show, if they agree."""
    marks = {mark for summary in summaries if summary.word_cells <= 0.1 * summary.cells for mark in summary.only}
    return marks.pop() if len(marks) == 1 else None


def measurement_decimal(name: str, summary: Summary, shown_by_file: str | None, separator: str | None) -> str | Problem:
    """Go by the column's own numbers, then by the other columns, then by the separator. Never guess past that."""
    if len(summary.only) == 2:
        examples = f"{quoted(summary.only['.'])} and {quoted(summary.only[','])}"
        return Problem(
            f"The column {name!r} mixes decimal marks, as in {examples}; mend it to use it.", ("--ignore", name)
        )
    if "," not in summary.numbers:  # a part of the data, typed or not, has decimal points
        if "," in summary.only:
            return Problem(
                f"The column {name!r} has decimal commas in some files and points in others.", ("--ignore", name)
            )
        return "."
    if summary.only:
        return next(iter(summary.only))
    if summary.two_ways is None:
        return "."
    if mark := shown_by_file or usual_decimal(separator, summary.two_ways):
        return mark
    likelier, other = (",", ".") if separator == ";" else (".", ",")
    return Problem(
        f"In the column {name!r}, {quoted(summary.two_ways)} may have a decimal mark or a thousands separator. "
        f"The flag below takes it for thousands; if it is a fraction, the decimal mark is {other!r} instead.",
        ("--decimal", likelier),
    )


def state_decimal(labels: Sequence[str], shown_by_file: str | None, separator: str | None) -> str | None:
    """Return the mark under which all of a few labels are numbers, or None.

    In a comma-separated file that shows no decimal comma elsewhere, "1,2" is more likely a list, and stays text.
    """
    preferred = shown_by_file or ("," if separator == ";" else ".")
    for mark in (preferred, ".", *([","] if separator not in (",", None) else [])):
        if all(marked_number(fold_width(clean_label(label)), mark) for label in labels):
            return mark
    return None
