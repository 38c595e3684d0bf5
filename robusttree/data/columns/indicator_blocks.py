"""Columns that are not what they seem beside the others: one that repeats its 0/1 columns, and a symmetric matrix."""

import operator
import re
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from robusttree.data.columns.coding import Coder, by_label
from robusttree.data.columns.one_hot import is_binary
from robusttree.data.columns.profile import Scan
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.formats.cells import Column
from robusttree.data.labels import fold_case
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions

_JOIN = re.compile(r"[\W_]+")
_SMALLEST_MATRIX = 4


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


def symmetric_columns(scan: Scan, look: Look) -> list[str]:
    """Return the last columns, if they are as many as the rows and mirror them. One triangle may be empty."""
    names = list(scan.profiles)[-scan.rows :] if _SMALLEST_MATRIX <= scan.rows <= len(scan.profiles) else []
    if not names or len(scan.profiles) > scan.rows + 3:
        return []
    cells = np.concatenate(look(partial(_numbers, names), operator.add))
    known = ~np.isnan(cells)
    both, has_fractions = known & known.T, (cells[known] % 1).any()
    is_mirrored = np.allclose(cells[both], cells.T[both], rtol=1e-6, atol=1e-9)
    is_whole = (known | known.T | np.eye(len(names), dtype=bool)).mean() > 0.9
    return names if is_mirrored and is_whole and (has_fractions or len(np.unique(cells[known])) > 2) else []


def _numbers(names: list[str], chunks: Iterable[Rows]) -> list[np.ndarray]:
    def of(column: Column) -> np.ndarray:
        point, comma = (read_numbers(column.labels, mark) for mark in ".,")
        return np.append(np.where(np.isnan(point), comma, point), np.nan)[column.codes]

    return [np.column_stack([of(rows.columns[name]) for name in names]) for rows in chunks]
