"""When two spellings are one label."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from robusttree.errors import listed
from robusttree.names import short_names
from robusttree.notes import Note

_INVISIBLE = {0x00: None, 0xFEFF: None, 0x200B: None, 0xA0: " ", 0x2007: " ", 0x202F: " "}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: "-", 0x3000: " "}

# Shared with the array version in ``numbers``, so they keep to the syntax that Python and RE2 have in common.
# A first digit of 0 rules out a thousands group: 0,125 is never 125.
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
NUMBER_PATTERNS = {
    ".": rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:(?:,[0-9]{{2,3}})*,[0-9]{{3}}|(?:[ '’][0-9]{{3}})+)|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}",  # noqa: E501
    ",": rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:[. '’][0-9]{{3}})+|[0-9]+)(?:,[0-9]*)?|,[0-9]+){_EXPONENT}",
}
GROUPING = {".": "[, '’]", ",": "[. '’]"}
_PLAIN = re.compile(rf"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}")
_SMALL_WHOLE = re.compile(r"0|[1-9][0-9]{0,8}")  # the commonest labels, which have their one spelling already
_PADDED = re.compile(r"0[0-9]")


def clean_label(label: str) -> str:
    """Drop padding and invisible characters, and compose accents."""
    if label.isascii():
        return label.replace("\0", "").strip()
    return unicodedata.normalize("NFC", label.translate(_INVISIBLE)).strip()


def fold_width(text: str) -> str:
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def fold_case(text: str) -> str:
    """Return what spellings have in common that differ only by letter case or character width."""
    return fold_width(text).casefold()


def plain_number(text: str) -> str | None:
    """Return the one spelling of a number written with a decimal point, or None for anything else.

    Codes with a leading zero, such as 007, are not numbers. No digit is lost, however long the number.
    """
    if _SMALL_WHOLE.fullmatch(text):
        return text
    if not _PLAIN.fullmatch(text) or _PADDED.match(text):
        return None
    value = Decimal(text)
    if not value:
        return "0"
    digits, letter, exponent = format(value, "f" if abs(value.adjusted()) < 21 else "e").partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + letter + exponent


def marked_number(text: str, decimal: str) -> str | None:
    """Like ``plain_number``, for a number with the given decimal mark and perhaps thousands groups."""
    if not re.fullmatch(NUMBER_PATTERNS[decimal], text):
        return None
    return plain_number(re.sub(GROUPING[decimal], "", text).replace(",", "."))


def spelling(label: str, decimal: str | None) -> str:
    """Return a label's standard form. ``decimal`` is the column's mark, if all of its labels are numbers."""
    if _SMALL_WHOLE.fullmatch(label):
        return label
    text = clean_label(label)
    number = marked_number(fold_width(text), decimal) if decimal else None
    return number or plain_number(fold_width(text)) or text


def merge_by_case(weights: Mapping[str, float]) -> dict[str, str]:
    """Map each label to the commonest of those that differ from it only by case.

    Nothing is merged if case is what the column is about: if one state would be left, or if the labels are codes.
    """
    groups = defaultdict(list)
    for label in weights:
        groups[fold_case(label)].append(label)
    if len(groups) == 1 or any(_are_codes(group, weights) for group in groups.values() if len(group) > 1):
        return {label: label for label in weights}
    return {label: min(groups[fold_case(label)], key=lambda other: (-weights[other], other)) for label in weights}


def _are_codes(spellings: Sequence[str], weights: Mapping[str, float]) -> bool:
    """Typing gives lower, upper and title case, and one odd form such as PhD. Genotypes have several, or pairs."""
    most = max(weights[label] for label in spellings)
    common = [label for label in spellings if weights[label] >= max(2, most / 5)]
    odd = [
        x for x in common if not all(w in (w.lower(), w.upper(), w.capitalize()) for w in re.findall(r"[^\W\d_]+", x))
    ]
    return len(odd) > 1 or (len(common) > 1 and bool(re.fullmatch(r"(?:([a-z])\1)+", fold_case(common[0]))))


def state_order(label: str) -> tuple[bool, Decimal, str, str]:
    """Sort numbers by value, before text."""
    is_number = bool(_PLAIN.fullmatch(label))
    return not is_number, Decimal(label if is_number else 0), label.casefold(), label


def column_name(label: object) -> str:
    """Return the name that any DataFrame label, header cell or option value stands for."""
    if isinstance(label, tuple):
        return " / ".join(name for part in label if (name := column_name(part)))
    return "" if label is None else clean_label(encodable(str(label)))


def encodable(text: str) -> str:
    """Spell out lone surrogates, which no file format can hold."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def unique_names(given: Sequence[str]) -> tuple[list[str], list[Note]]:
    """Name the unnamed columns by position and number the repeated names. Return the names and any notes."""
    names: list[str] = []
    taken, seen, repeats = set(given), set(), []
    for position, wanted in enumerate(given, start=1):
        name = wanted
        if not wanted or wanted in seen:
            stem = name = wanted or f"column {position}"
            copy = 1
            while name in taken:
                copy += 1
                name = f"{stem} ({copy})"
            if wanted:
                repeats.append(name)
        seen.add(wanted)
        taken.add(name)
        names.append(name)
    if not repeats:
        return names, []
    short = short_names(names)
    text = f"Numbered the repeated column names: {listed([short[name] for name in repeats])}."
    return names, [Note("repeated names", text, tuple(repeats))]
