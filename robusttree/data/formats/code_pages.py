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
# Korean and everyday Chinese share their bytes, but Chinese read as Korean gives syllables that are hardly ever used.
_COMMON_HANGUL = set(
    "가각간갈감갑강같개객거건걸검것게겨격견결경계고곡곤골공과관광교구국군권귀규그극근글금급기긴길김까께끔나난날남"
    "납낮내냐너넘네녀년노논농높누느는늘능니님다단달닭담답당대더던데도독동되된될두드든들등디따때떤또라락란람랑래랜"
    "략량러런럼렇레려력련령례로록론료루류르른를름리린림립마막만많말망맞매머먹메며면명모목몰못무문물미민밀바박반받"
    "발밤방배백버번벌범법벽변별병보복본봄봉부북분불브비빈빠쁘쁨사산살삼상새색생서석선설성세소속손송수숙순술쉬스습"
    "승시식신실심십싶쓰씨아악안않알암압앞애야약양어언얼엄업없었에여역연열염영예오온올와완왕외요용우운울움원월위유"
    "육으은을음응의이익인일임입있자작잘잠장재저적전절점접정제져조족존졸종좋좌주죽준줄중즈즐증지직진질집째차착찬참"
    "창채책처천철첫청체초촌총최추축출충취츠측층치친침카커컴코크큰클키타탁탄태택터테토통퇴투트특티파판패퍼페편평포"
    "폭표품풍프플피필하학한할함합항해했행향험혀현협형호혹혼홍화확환활황회효후훈휴흔흥희히힘"
)
_SIGNS = set("€£¥§©®™°±²³µ·«»¿¡ªº½¼¾×–—‘’“”„…•´\xa0№،؟")
_INNER_SIGNS = set("’´–—·…\xa0")
_CLOSE = 0.04
_LONGEST_MIXED = 6  # bytes of a word such as a Latin abbreviation with one ideograph
_PLAIN_GREEK = re.compile("[α-ω]{4,}")


def code_page(words: Collection[bytes]) -> str | None:
    """``words`` are the distinct ones that are not ASCII. None if they are text in no code page."""
    # A single byte is more likely damage than text, unless Windows has a Latin letter or a sign for it.
    # So are two that cling to a word of ASCII.
    high, length = sum(byte > 0x7F for word in words for byte in word), max(map(len, words))
    is_lone = (high == 1 and length != 2) or (high == 2 and len(words) == 1 and length > _LONGEST_MIXED)
    pages = list(_LATIN)[:4] if is_lone else (*_LATIN, *_COMMON_LEADS, *_ALPHABETS)
    scores = {page: round(_score(page, words), 9) for page in pages}  # so that a tie is one on every machine
    best = max(scores, key=scores.__getitem__)  # the earlier on a tie
    if best in _LATIN and scores[best] >= 0.5:
        return best
    if is_lone:
        return "cp1252" if high == 2 and scores["cp1252"] >= 0 else None
    from charset_normalizer import from_bytes

    close = [page for page in scores if scores[page] >= max(round(scores[best] - _CLOSE, 9), 0.5)]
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
    is_unaccented_greek = bool(_PLAIN_GREEK.fullmatch(text))  # every such word has an accent, unless in capitals
    return worth * (0.8 if is_unaccented_greek or (k and text[k].isupper()) else 1)


def _ideograph(text: str, k: int, page: str) -> float:
    code = text[k].encode(page, "replace")
    if len(code) != 2 or code[0] not in _COMMON_LEADS[page] or (page in ("cp949", "gb18030") and code[1] < 0xA1):
        return 0.0
    worth = 0.95 if page != "cp949" or code[0] == 0xA1 else 0.99 if text[k] in _COMMON_HANGUL else 0.84
    return worth - 0.35 * _beside_ascii_letter(text, k)
