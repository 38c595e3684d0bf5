"""Which legacy code page a text is in.

A table has few words, often too few for charset-normalizer alone. So each code page is first judged by whether it
spells the words with the letters of one language. The library settles close calls between scripts, and all else.
"""

import re
from collections.abc import Callable, Collection

_WESTERN = ("àâçéèêëîïôœùûü", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åæøäöé", "àçèéíïòóúü")
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüâİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
_ANY_WESTERN = set("".join(_WESTERN) + "ýþðšž")
_ALPHABETS = {  # the commonest letters, and the rest
    "cp1251": ("оеаинтсрвлкмдіп", "угяызбйьчхжцшщъэюёфїєґ"),
    "cp1253": ("ατοιενρσκηπςυμλάί", "όγέδήωχθύφβξζψώϊ"),
    "cp1255": ("יוהלרבתמאשנע", "םדקחפסכגטצןזךףץ"),
    "cp1256": ("اليمونرتبةعدس", "فهكقأحجشطصىخإثذزضظغءآؤئپچژگکی"),
    "cp874": ("านรอกเงมยลวดทส่้ัี", "".join(map(chr, range(0xE01, 0xE4E)))),
}
_COMMON_LEADS = {  # the first bytes of the characters in everyday use
    "cp932": {*range(0x81, 0x84), *range(0x88, 0x99)},
    "cp949": {0xA1, *range(0xB0, 0xC9)},
    "gb18030": {0xA1, 0xA3, *range(0xB0, 0xD8)},
    "cp950": {0xA1, *range(0xA4, 0xC7)},
}
_SIGNS = set("€£¥§©®™°±²³µ·«»¿¡ªº½¼¾×–—‘’“”„…•´\xa0№،؟")
_INNER_SIGNS = set("’´–—·…\xa0")
_CLOSE = 0.04


def code_page(words: Collection[bytes]) -> str | None:
    """``words`` are the distinct ones that are not ASCII. None if they are text in no code page."""
    # A single byte is more likely damage than text, unless Windows has a Latin letter or a sign for it.
    is_lone = sum(byte > 0x7F for word in words for byte in word) == 1 and len(next(iter(words))) != 2
    pages = list(_LATIN)[:4] if is_lone else (*_LATIN, *_COMMON_LEADS, *_ALPHABETS)
    scores = {page: _score(page, words) for page in pages}
    best = max(scores, key=scores.__getitem__)  # the earlier on a tie
    if best in _LATIN and scores[best] >= 0.5:
        return best
    if is_lone:
        return None
    from charset_normalizer import from_bytes

    close = [page for page in scores if scores[page] >= max(scores[best] - _CLOSE, 0.5)]
    if len(close) == 1:
        return best
    found = from_bytes(b" ".join(words) + b" ", cp_isolation=close or [*scores, "koi8_r", "cp866", "euc_jp"]).best()
    if found is not None and found.coherence > 0:
        return found.encoding
    return best if close else None


def _score(page: str, words: Collection[bytes]) -> float:
    """Return the mean plausibility of the characters that are not ASCII."""
    try:
        texts = [word.decode(page) for word in words]
    except UnicodeDecodeError:
        return -1.0
    places = [(text, found.start()) for text in texts for found in re.finditer(r"[^\0-\x7f]", text)]

    def mean(worth: Callable[[str, int], float]) -> float:
        return sum(_sign(*place) if place[0][place[1]] in _SIGNS else worth(*place) for place in places) / len(places)

    if page in _COMMON_LEADS:
        return mean(lambda text, k: _ideograph(text, k, page))
    if page in _ALPHABETS:
        return mean(lambda text, k: _foreign_letter(text, k, *_ALPHABETS[page]))
    return max(mean(lambda text, k, own=own: _latin_letter(text, k, own, page)) for own in _LATIN[page])  # type: ignore[misc]


def _sign(text: str, k: int) -> float:
    before, after = text[k - 1 : k], text[k + 1 : k + 2]
    crowded = not (before.isascii() and after.isascii())
    return 0.6 if crowded else 1.0 if text[k] in _INNER_SIGNS or not (before.isalpha() and after.isalpha()) else 0.0


def _odd_case(text: str, k: int) -> bool:
    return text[k].isupper() and (
        text[k - 1 : k].islower() or (text[k - 1 : k].isupper() and text[k + 1 : k + 2].islower())
    )


def _latin_letter(text: str, k: int, own: str, page: str) -> float:
    around = text[max(k - 2, 0) : k + 3]
    among_ascii = len(text) == 1 or any(each.isascii() and each.isalpha() for each in around)
    if not among_ascii or _odd_case(text, k):
        return 0.0
    letter = text[k] if text[k] in own else text[k].lower()
    return 1.0 if letter in own else 0.8 if page == "cp1252" and letter in _ANY_WESTERN else 0.0


def _beside_ascii_letter(text: str, k: int) -> bool:
    return any(each.isascii() and each.isalpha() for each in text[max(k - 1, 0) : k + 2])


def _foreign_letter(text: str, k: int, commonest: str, rest: str) -> float:
    if _beside_ascii_letter(text, k) or _odd_case(text, k):
        return 0.0
    worth = 1.0 if text[k].lower() in commonest else 0.7 if text[k].lower() in rest else 0.0
    return worth * (0.8 if k and text[k].isupper() else 1)


def _ideograph(text: str, k: int, page: str) -> float:
    code = text[k].encode(page, "replace")
    if len(code) != 2 or code[0] not in _COMMON_LEADS[page] or (page in ("cp949", "gb18030") and code[1] < 0xA1):
        return 0.0
    return 0.6 if _beside_ascii_letter(text, k) else 0.95
