"""The limits that stop a small or endless file from taking much time or memory. Readers check them as they go."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

MOST_BLANK_LINES = 1_500_000  # in a row; a spreadsheet's export can end with 1,048,576
ALWAYS_ALLOWED = 250_000_000  # bytes that a compressed file may expand to, however small it is
_CELLS_A_LINE = 64  # how many cells of the largest size one line or record may hold
_WIDEST_ROW, _WIDEST_TO_CHOOSE_FROM = 100_000, 1_000_000  # cells, with empty and unused ones


def check_width(width: int, options: ReadOptions) -> None:
    if width > options.max_columns and not options.columns:
        raise InputError(
            f"The table has {width:,} columns, over the limit of {options.max_columns:,}. "
            "Raise --max-columns, or choose some with --columns."
        )


def widest_row(options: ReadOptions) -> int:
    return max(2 * options.max_columns, _WIDEST_TO_CHOOSE_FROM if options.columns else _WIDEST_ROW)


def most_separators(options: ReadOptions) -> int:
    """In one record, with those inside quotes."""
    return widest_row(options) + 2 * max(options.max_cell_size, 1_000_000)


def row_too_wide(line: int, options: ReadOptions) -> InputError:
    return InputError(f"Line {line} is over the limit of {widest_row(options):,} cells. Raise --max-columns.")


def too_many_blank_lines(line: int) -> InputError:
    return InputError(f"The blank lines after line {line} are over the limit of {MOST_BLANK_LINES:,}. Remove them.")


def cell_too_long(where: str, options: ReadOptions, other_cause: str = "") -> InputError:
    return InputError(
        f"{where} has a cell over the limit of {options.max_cell_size:,} characters{other_cause}. Raise "
        "--max-cell-size."
    )


def check_cells(columns: Iterable[pa.Array], options: ReadOptions) -> None:
    for labels in columns:
        could_be = labels.nbytes > options.max_cell_size and labels.type in (pa.string(), pa.large_string())
        if could_be and (pc.max(pc.utf8_length(labels)).as_py() or 0) > options.max_cell_size:
            raise cell_too_long("The table", options)


def longest_line(options: ReadOptions) -> int:
    return _CELLS_A_LINE * max(options.max_cell_size, 1 << 20)


def line_too_long(options: ReadOptions, what: str = "A line") -> InputError:
    return InputError(f"{what} is over the limit of {longest_line(options):,} characters. Raise --max-cell-size.")


def open_line_length(before: int, block: bytes) -> int:
    """Return the bytes since the last line end, if there were ``before`` of them ahead of this block."""
    end = max(block.rfind(b"\n"), block.rfind(b"\r"))
    return before + len(block) if end < 0 else len(block) - end - 1


def check_expansion(expanded: int, compressed: int, options: ReadOptions, allowed: int = ALWAYS_ALLOWED) -> None:
    if expanded > max(allowed, options.max_expansion * compressed):
        raise InputError(
            f"The file expands to {expanded / max(compressed, 1):,.0f} times its compressed size, over the limit of "
            f"{options.max_expansion:g}. Raise --max-expansion if you trust it."
        )


def check_whole_read(kind: str, needed: float, options: ReadOptions) -> None:
    """For the formats that cannot be read in parts. ``needed`` is in bytes."""
    if needed / 1e9 > options.max_memory:
        raise InputError(
            f"The {kind} file needs about {needed / 1e9:.3g} GB, over the limit of {options.max_memory:g} GB. "
            "Raise --max-memory, or export it as CSV."
        )
