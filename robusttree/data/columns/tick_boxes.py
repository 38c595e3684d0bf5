"""Runs of columns that each hold one label or nothing: the boxes of a question that says "select all that apply"."""

import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from robusttree.data.columns.coding import Coder
from robusttree.data.columns.kinds import is_date_or_file
from robusttree.data.columns.notes import Decisions
from robusttree.data.columns.profile import Profile, Scan
from robusttree.data.columns.recipes import JOINS, NOT_TICKED, OFF_LABELS, TICKED, BoxGroup, OneHot, TickBox
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import clean_label, fold_case, plain_number, spelling
from robusttree.data.options import ReadOptions

_STEM = re.compile(r"(.*)(?: - |: |\[|_|\.)")
_MOST_OPTIONS = 30
_CLEAR = 3  # standard errors
_LEAST_EXPECTED = 8  # rows that would have two columns on if they were independent
_NO_TICK, _SEVERAL = 1, 4  # bits of a row's pattern


@dataclass(frozen=True)
class _Question:
    """A block, with signs of absence that hold by themselves and others that the rows have to bear out."""

    block: BoxGroup
    doubtful: tuple[tuple[str, ...], ...]


def box_label(name: str, profile: Profile, options: ReadOptions, *, is_option: bool = False) -> str | None:
    """Return a box's one label, "" for an empty column, or None for any other column."""
    if profile.many is not None or len(profile.cells) > 5 or name in options.categorical or name in options.numeric:
        return None
    texts = {spelling(label, None) for label in profile.cells} - {""}
    if len(texts) != 1 or len(profile.declared or ()) > 2:
        return None if texts else ""
    (text,) = texts
    says_no = fold_case(text) in OFF_LABELS and not fold_case(name).rstrip("])").endswith(fold_case(text))
    has_blanks = profile.nulls or any(not clean_label(label) and options.is_missing(label) for label in profile.cells)
    if text not in name and (is_date_or_file(text) or (_is_an_amount(text) and not is_option)):
        return None
    return text if has_blanks and not says_no and not options.of(name).is_missing(text) else None


def _is_an_amount(text: str) -> bool:
    """A box may hold the number of its option, but no weight or height."""
    return plain_number(text.replace(",", ".")) is not None and not (text.isdigit() and int(text[:4]) <= _MOST_OPTIONS)


def _option_number(profile: Profile) -> int | None:
    texts = {spelling(label, None) for label in profile.cells} - {""} if len(profile.cells) <= 5 else set()
    return int(text) if len(texts) == 1 and (text := texts.pop()).isdecimal() and len(text) < 9 else None


def _stem(name: str) -> str | None:
    return found[1] if (found := _STEM.match(name)) else None


def _runs(labels: Mapping[str, str | None]) -> Iterable[list[str]]:
    """An empty column between two boxes is a box that nobody ticked. Neighbouring questions differ in their stems."""
    for is_box, group in groupby(labels, key=lambda name: labels[name] is not None):
        names = list(group)
        ticked = [k for k, name in enumerate(names) if labels[name]]
        if is_box and len(ticked) > 1:
            run = names[ticked[0] : ticked[-1] + 1]
            stems = [list(same) for _, same in groupby(run, key=_stem)]
            yield from stems if min(map(len, stems)) > 1 else [run]


def _question(run: list[str], scan: Scan, bookkeeping: set[str], boxes: set[str], options: ReadOptions) -> _Question:
    """Someone left before a block if nothing follows, and skipped it if the questions on both sides are blank."""
    names = [name for name in scan.profiles if name not in bookkeeping or name in boxes]
    blanks = {name: scan.profiles[name].missing(options.of(name)) for name in names}
    ordinary = {name for name in names if name not in boxes and blanks[name] < 0.6 * scan.rows}
    later, earlier = names[names.index(run[-1]) + 1 :], names[: names.index(run[0])]
    before, after = (next(filter(ordinary.__contains__, side), None) for side in (earlier[::-1], later))
    sure = later if after else [before, *later] if before else []
    # The last columns may be filled in by the survey tool, whoever has left.
    asked = [name for name in later if blanks[name]]
    doubtful = [asked if ordinary & set(asked) else [], [before, after] if before and after else []]

    def possible(signs: Iterable[list[str]]) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(sign) for sign in signs if sign and all(blanks[name] for name in sign))

    return _Question(BoxGroup(tuple(run), possible([sure])), possible(sign for sign in doubtful if sign != sure))


def _tally(questions: list[_Question], options: ReadOptions, chunks: Iterable[Rows]) -> np.ndarray:
    """For each question and row, one bit each: no tick, all ticks, several, surely absent, and each doubtful sign."""
    patterns = np.zeros((len(questions), 64), np.int64)
    for rows in chunks:
        coder = Coder(rows.columns, rows.size, options)
        for counts, question in zip(patterns, questions, strict=True):
            ticks = np.array([coder.filled(box) for box in question.block.boxes])
            bits = [~ticks.any(axis=0), ticks.all(axis=0), ticks.sum(axis=0) > 1, coder.absent(question.block)]
            bits += [~coder.any_filled(sign) for sign in question.doubtful]
            counts += np.bincount(sum(bit.astype(np.intp) << k for k, bit in enumerate(bits)), minlength=len(counts))
    return patterns


def _settle_question(question: _Question, counts: np.ndarray) -> tuple[BoxGroup, int] | None:
    """Return the block and its absent rows. None if its columns are always filled together, as constants are."""
    none, every, _, absent, *signs = (np.arange(len(counts)) >> k & 1 == 1 for k in range(4 + len(question.doubtful)))
    if not counts[~none & ~every].sum():
        return None
    block, share = question.block, counts[none].sum() / counts.sum()
    for names, sign in zip(question.doubtful, signs, strict=True):
        rows = counts[sign].sum()
        spread = np.sqrt(rows * share * (1 - share) * (1 - rows / counts.sum()))
        if counts[sign & none].sum() > rows * share + _CLEAR * spread:
            block, absent = replace(block, absences=(*block.absences, names)), absent | (sign & none)
    return block, int(counts[absent].sum())


def would_meet(ones: np.ndarray, rows: float) -> bool:
    """Say whether it is beyond chance that columns with these counts are never on together."""
    return bool((ones.sum() ** 2 - (ones**2).sum()) / (2 * rows) >= _LEAST_EXPECTED)


def _single_choice(
    boxes: tuple[str, ...], labels: Mapping[str, str | None], counts: np.ndarray, scan: Scan, options: ReadOptions
) -> Variable | None:
    """Join the boxes of a question of which nobody ticks two. A row with no tick is missing."""
    patterns, name = np.arange(len(counts)), _stem(boxes[0]) if len(set(map(_stem, boxes))) == 1 else None
    ticks = np.array([scan.rows - scan.profiles[box].missing(options.of(box)) for box in boxes], dtype=float)
    if counts[patterns & _SEVERAL > 0].any() or not would_meet(ticks, ticks.sum()):
        return None
    name = name if name and name not in scan.profiles else f"{boxes[0]} etc"
    group = OneHot(boxes, tuple(labels[box] or box.removeprefix(name).strip(f"{JOINS}[]") for box in boxes))
    variable = Variable(name, group.states(name), recipe=group, value_type=scan.profiles[boxes[0]].value_type)
    return variable.with_missing(options) if counts[patterns & _NO_TICK > 0].any() else variable


def tick_boxes(
    scan: Scan, bookkeeping: set[str], options: ReadOptions, look: Look, decisions: Decisions
) -> tuple[dict[str, Variable | None], list[Variable]]:
    """``bookkeeping`` names the columns that do not show that someone answered, such as identifiers.

    Boxes that are joined give their variable at the first, and None at the others. They are returned singly too.
    """
    if not options.tick_boxes or not any(
        profile.nulls or "" in map(clean_label, profile.cells) for profile in scan.profiles.values()
    ):
        return {}, []
    labels = {name: box_label(name, profile, options) for name, profile in scan.profiles.items()}
    numbered = {name: text for name, profile in scan.profiles.items() if (text := _option_number(profile))}
    for (left, first), (right, second) in pairwise(numbered.items()):
        if second == first + 1 or second == first:  # options that are numbered on past the usual
            labels |= {name: box_label(name, scan.profiles[name], options, is_option=True) for name in (left, right)}
    runs = list(_runs(labels))
    boxes, variables, joined = {name for run in runs for name in run}, dict[str, Variable | None](), []
    questions = [_question(run, scan, bookkeeping, boxes, options) for run in runs]
    tallies = look(partial(_tally, questions, options), operator.add) if runs else ()
    for question, counts in zip(questions, tallies, strict=True):
        if (settled := _settle_question(question, counts)) is None:
            continue
        (block, absent), run = settled, question.block.boxes
        singly = [_box(name, TickBox(labels[name] or None, block), scan) for name in run]
        singly = [box.with_missing(options) if absent else box for box in singly]
        may_join = options.join_choices and options.named.isdisjoint(run)
        if may_join and (choice := _single_choice(run, labels, counts, scan, options)):
            variables |= dict.fromkeys(run) | {run[0]: choice}
            joined += singly
            decisions.add("single choice", choice.name)
            continue
        for box in singly:
            variables[box.name] = box
            decisions.add("tick box", box.name)
        if absent:
            decisions.add("left early", run[0])
    return variables, joined


def _box(name: str, recipe: TickBox, scan: Scan) -> Variable:
    return Variable(name, (NOT_TICKED, TICKED), recipe=recipe, value_type=scan.profiles[name].value_type)
