"""Names and answers as reports show them. Keys, tables and exports keep them as they are in the file."""

import html
import re
from collections.abc import Sequence

_INLINE = "a|b|i|u|em|strong|span|font|sub|sup|small|big|mark"
_BLOCK = "br|p|div|li|ul|ol|h[1-6]|table|tbody|thead|tr|td|th|hr|center"
_TAG = r"""</?(?:{})(?:\s+[\w-]+\s*=\s*(?:"[^"]*"|'[^']*'|[^\s<>]+))*\s*/?>"""
_INLINE_TAG, _BLOCK_TAG = (re.compile(_TAG.format(names), re.IGNORECASE) for names in (_INLINE, _BLOCK))
_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#[0-9]{2,6}|#x[0-9a-fA-F]{2,5});")
_IS_MARKED_UP = re.compile(r"</\w|<(?:br|p|div|span)\b|&#?\w+;", re.IGNORECASE)  # a lone <b> may be meant as it is
_LONG_FRACTION = re.compile(r"-?[0-9]*\.[0-9]{6,}")
_CODE = re.compile(r"(\w[\w.]*?)\s*[.:)-]\s+(?=\S)")
_LONGEST = 20_000


def plain_text(text: str) -> str:
    """Drop the markup that survey tools leave in questions and answers."""
    if len(text) > _LONGEST or not _IS_MARKED_UP.search(text):
        return text
    bare = _ENTITY.sub(lambda found: html.unescape(found[0]), _BLOCK_TAG.sub(" ", _INLINE_TAG.sub("", text)))
    return text if bare == text else " ".join(bare.split()) or text


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def title_of(name: str, label: str) -> str:
    """Return the name with its label, without saying the name twice."""
    name, label = plain_text(name), plain_text(label)
    if (code := _CODE.match(label)) and _letters(name).startswith(_letters(code[1])):
        label = label[code.end() :]
    if not label or _letters(label) == _letters(name):
        return name
    starts_with_name = re.match(rf"{re.escape(name)}\b", label, re.IGNORECASE)
    return label if starts_with_name or name.endswith(f": {label}") else f"{name} ({label})"


def shown_states(states: Sequence[str]) -> tuple[str, ...]:
    """Long fractions get the fewest digits, three at least, that keep the states apart."""
    for digits in range(3, 16):
        shown = tuple(_rounded(x, digits) if _LONG_FRACTION.fullmatch(x) else plain_text(x) for x in states)
        if len(set(shown)) == len(states):
            return shown
    return tuple(states)


def _rounded(number: str, digits: int) -> str:
    whole = len(number.lstrip("-0").partition(".")[0])
    return f"{float(number):.{max(digits, whole + 1)}g}"
