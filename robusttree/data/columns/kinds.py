"""Recognise columns that are neither categories nor measurements."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from robusttree.data.columns.histogram import Histogram

FEW_NUMBERS = 12  # a numeric column with more distinct values is a measurement
ROW_NUMBER, IDENTIFIER, TIMESTAMP, FREE_TEXT = "row number", "identifier", "timestamp", "free text"
REPEATS_ITS_COLUMNS, NUMBERS_AND_TEXT = "repeats its 0/1 columns", "numbers and text"

_INDEX_NAME = re.compile(r"Unnamed: 0(?:\.\d+)?|__index_level_\d+__|\.\.\.1|rownames")
_ID_WORDS = {"id", "uid", "uuid", "guid", "identifier", "mrn", "ssn", "phone", "zip", "zipcode", "postcode", "eid"}
_JOINED_ID = re.compile(
    r"id(?:code|num|no|nr)|(?:case|resp|respondent|hh|household|user|person|subj|subject|patient|student|panel|fam)id"
)
_MANY_KEYS = 50  # whole numbers that all differ, which those of a lipid or a fluid do not
_PLACE_WORDS = {"zip", "zipcode", "postcode", "code"}
_CONTACT_WORDS = {"phone", "telephone", "tel", "telefon", "telefono", "mobile", "cell", "cellphone", "fax", "whatsapp"}
_CONTACT_WORDS |= {"contact", "account", "iban", "card", "passport", "imei", "msisdn", "nhs", "licence", "license"}
_CONTACT = re.compile(
    r"""[^@\s]+@[^@\s]+\.\w+
        | (?=(?:\D*\d){7,15}\D*$)(?:\+\d|\(\d|0|\d{3}[-. ]\d{2,3}[-. ]\d{4}$)[-\d(). /]*
        | [0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}
        | (?:\d{1,3}\.){3}\d{1,3}""",
    re.IGNORECASE | re.VERBOSE,
)
_TIME_WORDS = {"date", "time", "datetime", "timestamp", "submitted", "created", "updated", "modified", "at", "ts"}
_PERIOD_WORDS = {"date", "time", "datetime", "timestamp", "year", "quarter", "month", "week", "day", "hour", "period"}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_OR_TIME = re.compile(
    rf"""\s*(?:[a-z]{{3,9}},?\s+)?(?:
        \d{{1,4}}\s?[-/.年]\s?\d{{1,2}}\s?[-/.月]\s?\d{{1,4}}(?![-\d])
        | \d{{1,2}}(?:st|nd|rd|th|\.)?[-\s]?{_MONTH}[-\s,]*\d{{2,4}}
        | {_MONTH}[-\s]\d{{1,2}}(?:st|nd|rd|th)?[-,\s]+\d{{2,4}}
        | \d{{4}}[-\s]{_MONTH}[-\s]\d{{1,2}}
        | \d{{8}}T\d{{4}}
        | \d{{1,2}}:\d\d
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_NUMBER_WORDS = {"number", "no", "nr", "num"}
_ROW_WORDS = {"row", "rownum", "rownumber", "rowno", "rowindex", "obs", "observation", "serial", "entry"}
_PERSON_WORDS = {
    "subject",
    "subj",
    "participant",
    "respondent",
    "patient",
    "person",
    "student",
    "pid",
    "case",
    "record",
}
_QUANTITY_WORDS = {"year", "yr", "quarter", "month", "week", "day", "hour", "minute", "second", "time", "age", "depth"}
_QUANTITY_WORDS |= {f"{word}s" for word in _QUANTITY_WORDS}
_QUANTITY_WORDS |= {"height", "length", "distance", "altitude", "elevation", "temperature", "dose", "rank", "score"}
_AMOUNT_WORDS = {"population", "income", "density", "count", "median", "mean", "size", "area"}
_MEASURE_WORDS = {"salary", "wage", "pay", "price", "cost", "amount", "weight", "trial", "step", "round", "wave"}
_POSTCODE = re.compile(r"\b(?:zip(?: ?code)?|post(?:al)? ?code|code postal|plz|postleitzahl)\b")
_FILE_OR_LINK = re.compile(
    r"^https?://|\w\.(?:png|jpe?g|gif|heic|pdf|docx?|xlsx?|csv|txt|zip|mp[34]|wav)$", re.IGNORECASE
)
_YEARS = (1500, 2100)
_SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100
_EPOCH_SECONDS = (1e8, 4.1e9)
_COMPACT_DATES = (19_000_101, 21_001_231)


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _named_like_an_identifier(name: str) -> bool:
    words = _words(name)
    return bool(words) and (
        words[-1] in _ID_WORDS
        or bool(_JOINED_ID.fullmatch(words[-1]))
        or words[0] == "id"
        or words[-2:] == ["zip", "code"]
    )


def _names_a_contact(name: str) -> bool:
    words = [word for word in _words(name) if word not in _NUMBER_WORDS]
    return bool(words) and words[-1] in _CONTACT_WORDS


def _names_a_person(name: str) -> bool:
    return " ".join(word for word in _words(name) if word not in _NUMBER_WORDS) in _PERSON_WORDS


def _names_a_row(name: str) -> bool:
    return "".join(word for word in _words(name) if word not in _NUMBER_WORDS) in _ROW_WORDS


def _names_a_postcode(name: str) -> bool:
    """As in "ZIP code where you live", but not in "income in your ZIP code area"."""
    before, found, after = _POSTCODE.sub("|", " ".join(_words(name))).partition("|")
    before = re.sub(r"\bin (?:which|what)\b", "", before)
    return bool(found) and not {"in", "by", "per"} & set(before.split()) and not _AMOUNT_WORDS & set(after.split())


def is_date_or_file(label: str) -> bool:
    return bool(_FILE_OR_LINK.search(label) or (_DATE_OR_TIME.match(label) and re.search(r"\d{4}", label)))


def is_date(label: str) -> bool:
    return bool(_DATE_OR_TIME.match(label) or re.fullmatch(r"[12][0-9]{3}(?:-[01][0-9]|-?Q[1-4])", label))


def names_a_time(name: str) -> bool:
    words = _words(name)
    return 0 < len(words) <= 3 and (words == ["t"] or not _PERIOD_WORDS.isdisjoint(words))


def names_a_time_or_age(name: str) -> bool:
    return names_a_time(name) or _words(name) == ["age"]


def _are_contacts(labels: Collection[str]) -> bool:
    """Phone numbers, e-mail and network addresses."""
    return sum(bool(_CONTACT.fullmatch(label.strip())) for label in labels) >= max(0.9 * len(labels), 1)


def identifies_people(name: str, labels: Collection[str]) -> bool:
    """Say whether equal values of an identifier point to one respondent, as equal postcodes or remarks do not."""
    words = set(_words(name))
    named = _named_like_an_identifier(name) or _names_a_contact(name) or _names_a_person(name) or _names_a_row(name)
    return (
        (named and not words & _PLACE_WORDS) or _are_contacts(labels) or all(len(x) > 8 and x.isdigit() for x in labels)
    )


def is_index_name(name: str) -> bool:
    """Recognise the names that pandas, pyarrow and R give to an unnamed index."""
    return bool(_INDEX_NAME.fullmatch(name))


def _counts_up(name: str, least: float, most: float) -> bool:
    """As years and depths do, with no gap."""
    return bool(_QUANTITY_WORDS & set(_words(name))) or (_YEARS[0] <= least and most <= _YEARS[1])


def names_a_quantity(name: str, least: float, most: float) -> bool:
    words = set(_words(name))
    return (
        _counts_up(name, least, most)
        or bool(words & (_AMOUNT_WORDS | _MEASURE_WORDS | _PERIOD_WORDS))
        or words <= {*"xyzt"}
    )


def may_end_in_id(name: str) -> bool:
    """As mergeid does, and not paid, bid or resid. Lipid does too, so the values have to bear it out."""
    return bool(re.search(r"(?<![ab])(?<!res)id$", name, re.IGNORECASE))


def names_a_code(name: str) -> bool:
    """As in "occ_code", but not in "lines of code"."""
    words = _words(name)
    return words[-1:] in (["code"], ["cd"]) and "of" not in words


def are_coded_answers(name: str, numbers: Histogram, most_states: int) -> bool:
    return numbers.whole and len(numbers.tops) <= min(most_states, numbers.cells / 5) and names_a_code(name)


def kind_of_numbers(name: str, numbers: Histogram, *, is_index: bool, zero_padded: bool) -> str | None:
    """Return why a numeric column is set aside, or None. Values that merely all differ are no reason."""
    finite, distinct = numbers.tops[np.isfinite(numbers.tops)], len(numbers.tops)
    least, most = (numbers.least, float(finite[-1])) if len(finite) else (0.0, 0.0)
    unique = numbers.whole and numbers.may_all_differ
    span = most - least + 1
    named = _named_like_an_identifier(name) or _names_a_person(name)
    is_quantity = not named and _counts_up(name, least, most)
    if distinct <= FEW_NUMBERS:
        counts_up = span == numbers.cells and least in (0, 1) and (distinct >= 8 or named) and not is_quantity
        return ROW_NUMBER if unique and (is_index or counts_up) else None
    gapless = numbers.cells - 2 <= span <= 1.1 * numbers.cells + 1 and (least in (0, 1) or numbers.cells >= 30)
    if (is_index and numbers.whole) or (unique and gapless and not is_quantity):
        return ROW_NUMBER
    if numbers.whole and _names_a_row(name) and least in (0, 1) and 0.5 * numbers.cells <= span <= 1.1 * distinct:
        return IDENTIFIER  # some rows were entered again
    if _TIME_WORDS & set(_words(name)):
        ranges = [
            _SPREADSHEET_DAYS,
            _COMPACT_DATES,
            *((a * 10**k, b * 10**k) for a, b in [_EPOCH_SECONDS] for k in (0, 3, 6, 9)),
        ]
        if any(start <= least and most <= end for start, end in ranges):
            return TIMESTAMP
    same_long_length = least >= 1e8 and len(f"{least:.0f}") == len(f"{most:.0f}")
    # Amounts are mostly round, and codes are not.
    like_codes = same_long_length and (unique or (3 * distinct > numbers.cells and np.mean(finite % 100 == 0) < 0.2))
    named = named or (least >= 1e6 and _names_a_contact(name)) or (least >= 100 and _names_a_postcode(name))
    is_key = unique and distinct >= _MANY_KEYS and may_end_in_id(name)
    if numbers.whole and (zero_padded or named or like_codes or is_key):
        return IDENTIFIER
    return None


def kind_of_text(name: str, labels: Mapping[str, int], *, is_index: bool) -> str | None:
    """Return why a text column is set aside, or None. ``labels`` counts its distinct labels, or a sample of them."""
    distinct, cells = len(labels), sum(labels.values())
    if distinct < 2 or (distinct < 8 and not (is_index and distinct == cells)):
        return None
    if distinct > FEW_NUMBERS or distinct == cells:
        if sum(bool(_DATE_OR_TIME.match(label)) for label in labels) >= 0.9 * distinct:
            return TIMESTAMP
        if (_named_like_an_identifier(name) and distinct > 20) or _are_contacts(labels):
            return IDENTIFIER
    once = sum(count == 1 for count in labels.values())
    prose = sum(len(label.split()) for label in labels) >= 3 * distinct
    if once >= 0.9 * cells or (distinct > 20 and (once > 0.5 * cells or (prose and once >= 0.8 * distinct))):
        return FREE_TEXT if prose else IDENTIFIER
    return None
