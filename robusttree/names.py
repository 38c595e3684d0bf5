"""Column names: patterns for them, and long ones shortened to the words that tell them apart."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from fnmatch import fnmatchcase

Pair = tuple[str, str]

LONGEST = 56
_ENDS = 1000  # the characters that are looked at, at each end of a name
_STEM = 28  # the room for a question that several names share
_WORD = re.compile(r"[^\s_/.\u3000-\u30ff\u4e00-\u9fff]+[\s_/.]*|.[\s_/.]*", re.DOTALL)  # a CJK character is a word
_BEFORE_ITEM = re.compile(r"\s+[-–—]\s+|:\s+|\s*(?=\[)")
_ITEM_CODE = re.compile(r"([A-Za-z]+[0-9]+)[_.]?[A-Za-z_.]\w*|([A-Za-z]+)[_.]?[0-9]+")
_PIECE = re.compile(r"[^-\s_/.\u3000-\u30ff\u4e00-\u9fff]+[-\s_/.…]*|.", re.DOTALL)
_LINE, _UNBROKEN = 20, 22  # characters in a box
_LOOSE_ENDS = " \t\r\n_/.,-("


def short_names(names: Collection[str]) -> dict[str, str]:
    """Map every name to a different one of at most about ``LONGEST`` characters, with … where words are left out.

    The items of one question, as in "How good is it? [Buses]", all show it alike; not at all if it is the only one.
    """
    short, long = {name: name for name in names}, [name for name in names if len(name) > LONGEST]
    parts = {name: stem_and_item(name) for name in long}
    shared, questions = Counter(stem for stem, _ in parts.values()), defaultdict[str, dict[str, str]](dict)
    for name, (stem, item) in parts.items():
        if item and (shared[stem] > 1 or stem in short):
            questions[stem][name] = item
    alone = [name for name in long if name not in questions.get(parts[name][0], ())]
    short |= _shorten_texts(alone, LONGEST)
    is_only = len(questions) == 1 and all(len(items) > 1 for items in questions.values())
    for stem, opening in _shorten_texts(list(questions), _STEM).items():
        opening = (
            "…" if is_only and len(stem) > _STEM else opening.rstrip(":") + (" " if opening.endswith("…") else ": ")
        )
        items = _shorten_texts(list(questions[stem].values()), LONGEST - len(opening))
        short |= {
            name: opening + items[item].removeprefix("…" if opening.strip().endswith("…") else "")
            for name, item in questions[stem].items()
        }
    uses, numbered = Counter(short.values()), Counter[str]()
    for name in long:
        if uses[text := short[name]] > 1:
            numbered[text] += 1
            short[name] = f"{text} #{numbered[text]}"
    return short


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matching_names(given: str, names: Collection[str]) -> list[str]:
    """Return the name itself, or else those that it matches, with ``*`` for any text and ``?`` for one character."""
    if given in names:
        return [given]
    pattern = given.replace("[", "[[]")  # brackets are common in questions, so they stand for themselves
    return [name for name in names if fnmatchcase(name, pattern)] if is_pattern(given) else []


def question_of(name: str) -> str:
    """Return what the items of one question have in common, as in "How good is it? [Buses]", "Q5_2" or "A1"."""
    if found := _ITEM_CODE.fullmatch(name):
        return found[1] or found[2]
    return name.partition("[")[0].strip() if "[" in name[1:] else stem_and_item(name)[0]


def wrap_for_box(text: str) -> str:
    """Break a name for a box, between its words and never inside one."""
    if _width(text) <= _UNBROKEN:
        return text
    lines = [""]
    for piece in _PIECE.findall(text):
        if lines[-1] and _width(lines[-1] + piece.rstrip()) > _LINE:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def stem_and_item(name: str) -> tuple[str, str]:
    cuts = [found for found in _BEFORE_ITEM.finditer(name[: 2 * _ENDS]) if found.start() and found.end() < len(name)]
    last = next((found for found in reversed(cuts) if "-" not in found[0] or not name[found.end()].isdigit()), None)
    return (name[: last.start()], name[last.end() :]) if last else (name, "")


def _shorten_texts(texts: list[str], room: int) -> dict[str, str]:
    words = {text: _WORD.findall(text[:_ENDS] + text[_ENDS:][-_ENDS:]) for text in texts}
    forks = _forks(words)
    return {text: text if len(text) <= room else _telling_words(words[text], forks[text], room) for text in texts}


def _forks(words: dict[str, list[str]]) -> dict[str, list[int]]:
    """Return the places at which each name parts from others that began the same way."""
    forks: dict[str, list[int]] = {name: [] for name in words}
    groups = [(0, list(words))] if len(words) > 1 else []
    while groups:
        place, group = groups.pop()
        branches = defaultdict(list)
        for name in group:
            branches["".join(words[name][place : place + 1]).strip()].append(name)
        for branch in branches.values():
            if len(branches) > 1:
                for name in branch:
                    forks[name].append(place)
            if len(branch) > 1 and any(len(words[name]) > place for name in branch):
                groups.append((place + 1, branch))
    return forks


def _telling_words(words: list[str], forks: list[int], room: int) -> str:
    """Keep the opening if it reaches the last fork. Else keep the word at each fork, and go on from the last."""
    starts = [place for place in forks if place < len(words)] or [0]
    kept = set(range(starts[-1] + 1))
    if len(_join_words(words, kept)) > room:
        kept = {starts[-1]}
    for places in (reversed(starts), range(starts[-1], len(words)), range(starts[0], starts[-1])):
        for place in places:
            if len(_join_words(words, kept | {place})) > room:
                break
            kept.add(place)
    text = _join_words(words, kept)
    return text if len(text) <= room else f"{text[: room // 2]}…{text[1 - room // 2 :]}"  # one endless word


def _join_words(words: list[str], kept: set[int]) -> str:
    text, expected = "", 0
    for place in sorted(kept):
        if place > expected:
            text = text.rstrip(_LOOSE_ENDS) + ("… " if text else "…")
        text, expected = text + words[place], place + 1
    return text.rstrip(_LOOSE_ENDS) + "…" if expected < len(words) else text


def edge_name(u: str, v: str) -> str:
    return f"{u} – {v}"
