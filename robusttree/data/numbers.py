"""Whole arrays of labels read as numbers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.arrays import Floats
from robusttree.data.labels import GROUPING, NUMBER_PATTERNS

_CURRENCY = r"(?:(?:US|R|A|C|NZ)?\p{Sc}|USD|EUR|GBP|CHF)"
_MAY_BE_NUMBER = r"[0-9]|(?i:inf)|[^ -~]"
_DECORATIONS = (
    ("[\0\ufeff\u200b]", ""),
    ("\u2212", "-"),
    (r"^\((.+)\)$", r"-\1"),
    (rf"^([+-]?){_CURRENCY} ?", r"\1"),
    (rf" ?(?:%|{_CURRENCY})$", ""),
    (r"^([0-9][0-9.,]*)-$", r"-\1"),
)


def cast_numbers(labels: pa.Array | pa.ChunkedArray) -> Floats | None:
    """Return None if a label is no plain number. A null becomes NaN."""
    try:
        return pc.cast(labels, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def read_numbers(labels: pa.Array, decimal: str) -> Floats:
    """Return each label's value, or NaN. Thousands groups, currency signs and per cent signs are allowed."""
    if decimal == "." and (plain := cast_numbers(labels)) is not None:
        return plain
    if not pc.match_substring_regex(labels, _MAY_BE_NUMBER).true_count:  # the patterns below are slow to compile
        return np.full(len(labels), np.nan)
    text = pc.utf8_trim_whitespace(labels)
    pattern = f"^(?:{NUMBER_PATTERNS[decimal]}|[+-]?(?i:inf|infinity))$"
    valid = pc.match_substring_regex(text, pattern)
    if valid.false_count:
        text = pc.utf8_normalize(text, "NFKC")
        for decoration, replacement in _DECORATIONS:
            text = pc.replace_substring_regex(text, decoration, replacement)
        valid = pc.match_substring_regex(text, pattern)
    bare = pc.replace_substring(pc.replace_substring_regex(text, GROUPING[decimal], ""), ",", ".")
    return pc.cast(pc.if_else(valid, bare, None), pa.float64()).to_numpy(zero_copy_only=False)


def needs_point(label: str) -> bool:
    """Say whether a label is a number with a decimal point, and no number with a decimal comma."""
    return [bool(re.fullmatch(NUMBER_PATTERNS[mark], label)) for mark in ".,"] == [True, False]


def usual_decimal(separator: str | None, example: str) -> str | None:
    """Settle a number such as 1,234 or 1.234 by the file's separator. None where that does not settle it."""
    if "," in example:
        return {",": ".", ";": ","}.get(separator or "")
    return None if separator == ";" else "."
