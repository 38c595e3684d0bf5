"""Rows as CSV that a spreadsheet shows and does not run. Numbers stay numbers."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.data.formats.cells import Column
from robusttree.data.labels import NUMBER_PATTERNS

# A spreadsheet may split at another separator than ours, so each piece of a cell could become a cell of its own.
_NAME_RISK = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@']|^[\t\r])""")
_NUMBER = rf"(?:{NUMBER_PATTERNS['.']}|{NUMBER_PATTERNS[',']})"
_HARMLESS = rf"^\s*(?:[-+]+|(?:[-+]?(?:US|R|A|C|NZ)?[$€£¥₹] ?)?{_NUMBER} ?[%$€£¥₹]?|[-+](?i:inf))\s*$"

Pieces = Iterator[tuple[bytes, float]]  # the next bytes of a file, and the share of the work that is done


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, at the start and after any ; tab or line break."""
    return _NAME_RISK.sub("'", text)


def formula_start(separator: str) -> str:
    """Return the pattern for where a formula could start in a cell, in the syntax that Python and RE2 share."""
    others = ";\t\r\n" + ("," if separator != "," else "")
    return rf'(^|[{others}])([ "]*[=+\-@])'


def guard_cell(cell: str, separator: str) -> str:
    return cell if re.search(_HARMLESS, cell) else re.sub(formula_start(separator), r"\1'\2", cell)


def _fields(labels: pa.Array, separator: str) -> pa.Array:
    guarded = pc.replace_substring_regex(labels, formula_start(separator), r"\1'\2")
    text = pc.if_else(pc.match_substring_regex(labels, _HARMLESS), labels, guarded)
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, f'["\r\n{re.escape(separator)}]'), in_quotes, text)


def csv_header(names: Sequence[str], separator: str = ",") -> bytes:
    return csv_rows([Column(pa.array([name], pa.string()), np.zeros(1, np.int8)) for name in names], separator)


def csv_rows(columns: Sequence[Column], separator: str = ",") -> bytes:
    blank = pa.array(['""' if len(columns) == 1 else ""])  # an empty line would be no row
    cells = []
    for column in columns:
        fields = _fields(column.labels, separator)
        fields = pa.concat_arrays([pc.if_else(pc.equal(fields, ""), blank[0], fields), blank]).cast(pa.large_string())
        cells.append(fields.take(np.where(column.codes < 0, len(column.labels), column.codes.astype(np.intp))))
    lines = pc.binary_join_element_wise(*cells, pa.scalar(separator, pa.large_string()))
    return "".join(line + "\n" for line in lines.to_pylist()).encode()
