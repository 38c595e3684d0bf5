"""Questions that are spread over 0/1 columns: a column that repeats them, and the rows that skipped them."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder, by_label
from robusttree.data.columns.one_hot import is_binary
from robusttree.data.columns.profile import Scan
from robusttree.data.columns.scales import says_none
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import fold_case
from robusttree.data.options import ReadOptions

_JOIN = re.compile(r"[\W_]+")
_QUESTION_AND_ANSWER = (re.compile(r"(.+?)(?:[./\[]|: | - )(.+)"), re.compile(r"(.+?)_(.+)"), re.compile(r"(.+)_(.+)"))


def repeating_columns(scan: Scan, options: ReadOptions, look: Look) -> list[str]:
    """Find the likes of "fuel", whose cell "wood coal" says just what "fuel/wood" and "fuel/coal" say."""
    answers: dict[str, dict[str, str]] = {}
    for name, profile in scan.profiles.items():
        for join in _JOIN.finditer(name):
            parent, answer = name[: join.start()], name[join.end() :].rstrip("])")
            if parent in scan.profiles and answer and is_binary(profile, options.of(name)):
                answers.setdefault(parent, {})[name] = fold_case(answer)
    named = {*options.categorical, *options.split, *options.numeric, *options.named}
    answers = {parent: own for parent, own in answers.items() if len(own) > 1 and parent not in named}
    differing = look(partial(_differing, answers, options), operator.or_) if answers else set()
    return [parent for parent in answers if parent not in differing]


def _differing(answers: Mapping[str, Mapping[str, str]], options: ReadOptions, chunks: Iterable[Rows]) -> set[str]:
    found = set[str]()
    for rows in chunks:
        coder = Coder(rows.columns, rows.size, options)
        for parent in answers.keys() - found:
            column, agrees = rows.columns[parent], np.ones(rows.size, dtype=bool)
            left = list(map(fold_case, column.labels.to_pylist()))
            for name, answer in sorted(answers[parent].items(), key=lambda each: -len(each[1])):
                without = [re.sub(rf"(?<!\w){re.escape(answer)}(?!\w)", "", text) for text in left]
                agrees &= coder.is_on(name) == by_label(column, list(map(operator.ne, left, without)))
                left = without
            says_more = coder.filled(parent) & by_label(column, [any(map(str.isalnum, text)) for text in left])
            if not agrees.all() or says_more.any():
                found.add(parent)
    return found


def skipped_blocks(
    variables: Sequence[Variable], scan: Scan, options: ReadOptions, look: Look
) -> dict[str, tuple[str, ...]]:
    """Map each box of a question that some rows skipped to all of its boxes.

    Such a question has a box for "none", so whoever saw it has a 1 somewhere. Some rows have several, which tells it
    from one-hot columns whose first was dropped.
    """
    binary = [x.name for x in variables if len(x.states) == 2 and is_binary(scan.profiles[x.name], options.of(x.name))]
    questions = _questions_with_none(binary) if options.tick_boxes else {}
    tallies = look(partial(_tally_ticks, questions, options), operator.add) if questions else ()
    found: dict[str, tuple[str, ...]] = {}
    for boxes, (no_tick, several, contradictory) in zip(questions, tallies, strict=True):
        if no_tick and contradictory < 0.1 * several:
            found = dict.fromkeys(boxes, boxes) | found
    return found


def _questions_with_none(names: list[str]) -> dict[tuple[str, ...], str]:
    """Return each run of boxes that share the start of their names, with the one that says "none"."""
    found = {}
    for pattern in _QUESTION_AND_ANSWER:
        parts = {name: cut.groups() if (cut := pattern.fullmatch(name)) else (name, "") for name in names}
        for _, run in groupby(parts.items(), key=lambda each: each[1][0]):
            answers = {name: answer for name, (_, answer) in run}
            nones = [name for name, answer in answers.items() if says_none(answer)]
            if len(answers) > 2 and len(nones) == 1:
                found[tuple(answers)] = nones[0]
    return found


def _tally_ticks(questions: Mapping[tuple[str, ...], str], options: ReadOptions, chunks: Iterable[Rows]) -> Array:
    """For each question: the rows of zeros, those with several ticks, and those of them that tick "none" too."""
    counts = np.zeros((len(questions), 3), np.int64)
    for rows in chunks:
        coder = Coder(rows.columns, rows.size, options)
        for own, (boxes, none) in zip(counts, questions.items(), strict=True):
            ticks = coder.ticks(boxes)
            own += np.sum([(ticks == 0) & coder.any_filled(boxes), ticks > 1, (ticks > 1) & coder.is_on(none)], axis=1)
    return counts
