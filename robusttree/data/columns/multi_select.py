"""Cells that list several answers, such as "bus;walk"."""

import operator
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations

from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.recipes import NO, YES, Choice, listed_options
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.columns.variable import Variable
from robusttree.data.frequencies import code_totals
from robusttree.data.labels import fold_case, merge_by_case, state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

_SEPARATORS = ";|,\n"
_MOST_OPTIONS = 100
_MOST_DISTINCT = 100_000  # typed-in answers included
_FEW_RARE = 3  # options that were chosen once or so; more are typed-in answers, and are pooled
_FEWEST_TOGETHER = 5  # rows, to show that the parts of an answer belong together
OTHER = "(other)"


def separator_of(labels: Mapping[str, int]) -> str | None:
    """Return the separator if the labels are lists from one stock of options.

    Such options turn up in lists of many lengths, in changing places. The parts of "Salem, OR" do not.
    """
    all_text = "\0".join(labels)
    for separator in _SEPARATORS:
        if separator not in all_text:
            continue
        uses, places, lists = Counter[str](), defaultdict(set), set()
        for label, count in labels.items():
            options = listed_options(fold_case(label), separator)
            lists.add(tuple(options))
            for place, option in enumerate(options):
                uses[option] += count
                places[option].add(place)
        common = [option for option, count in uses.most_common(_MOST_OPTIONS) if count > 1]
        stocked = [each for each in lists if set(each) <= set(common) and len(set(each)) == len(each)]
        if (
            sum(uses[option] for option in common) >= 0.85 * uses.total()
            and len(stocked) > max(len(common), len(lists) / 3)
            and 2 * sum(len(places[option]) > 1 for option in common) >= len(common)
            and (len(set(map(len, stocked))) > 1 or separator != ",")
        ):
            return separator
    return None


def forced_separator(name: str, labels: Mapping[str, int]) -> str:
    uses = {separator: sum(separator in label for label in labels) for separator in f"{_SEPARATORS}/+ "}
    if found := separator_of(labels) or next((separator for separator in uses if uses[separator]), None):
        return found
    raise InputError(f"--split: no cell of {name!r} lists several answers, with ; or , or | between them.")


def _count_options(
    separators: Mapping[str, str], options: ReadOptions, chunks: Iterable[Rows]
) -> Counter[tuple[str, ...]]:
    """Count each column's options. Where commas part them, also count each option with the next."""
    uses = Counter[tuple[str, ...]]()
    for rows in chunks:
        for name, separator in separators.items():
            column = rows.columns[name]
            counts = code_totals(column.codes, len(column.labels), None if options.survey_weights else rows.weights)
            counts[missing_labels(column.labels, options.of(name))] = 0
            for label, count in zip(column.labels.to_pylist(), counts.tolist(), strict=True):
                answers = listed_options(label, separator) if count else []
                uses.update(dict.fromkeys(((name, each) for each in answers), count))
                if separator == ",":
                    uses.update(dict.fromkeys(((name, *each) for each in pairwise(answers)), count))
            if len(uses) > _MOST_DISTINCT and sum(len(key) == 2 for key in uses) > _MOST_DISTINCT:
                raise InputError(
                    f"{name!r} lists over {_MOST_DISTINCT:,} different answers. Leave it out with --ignore."
                )
    return uses


def split_columns(
    separators: Mapping[str, str], options: ReadOptions, look: Look, merges_case: bool
) -> tuple[dict[str, list[Variable]], list[Variable]]:
    """Return a yes/no variable for each option of each column, and for each part of an option that holds commas."""
    uses = look(partial(_count_options, separators, options), operator.add) if separators else Counter()
    variables, parts = {}, []
    for name, separator in separators.items():
        written = {key[1]: count for key, count in uses.items() if key[0] == name and len(key) == 2}
        merged, counts = merge_by_case(written) if merges_case else {each: each for each in written}, Counter[str]()
        for option, count in written.items():
            counts[merged[option]] += count
        ranked = sorted(counts, key=lambda option: (-counts[option], option))
        common = [each for each in ranked if counts[each] >= (options.min_count or max(3, counts.total() / 1000))]
        common = ranked if len(ranked) - len(common) <= _FEW_RARE and not options.min_count else common
        common = sorted(common[: options.max_states], key=state_order)
        free = [option for option in common if f"{name}: {option}" not in options.named]
        wholes = [Choice(name, separator, run) for run in _inseparable(name, free, uses)]
        taken = {option for whole in wholes for option in whole.options}
        singly = [Choice(name, separator, (option,)) for option in common]
        parts += [_answer(each.text, each, merges_case) for each in singly if each.text in taken]
        chosen = sorted((x for x in singly + wholes if x.text not in taken), key=lambda x: state_order(x.text))
        choices = {choice.text: choice for choice in chosen}
        if len(common) < len(ranked):
            choices[OTHER] = Choice(name, separator, tuple(common), other=True)
        variables[name] = [_answer(text, choice, merges_case) for text, choice in choices.items()]
    return variables, parts


def _answer(text: str, choice: Choice, merges_case: bool) -> Variable:
    return Variable(f"{choice.column}: {text}", (NO, YES), merges_case=merges_case, recipe=choice)


def _inseparable(name: str, answers: list[str], uses: Counter[tuple[str, ...]]) -> Iterator[tuple[str, ...]]:
    """Yield the runs of answers that only ever follow each other, as the parts of "Snacks, sweets, drinks" do."""
    following = {
        first: second
        for first, second in permutations(answers, 2)
        if uses[name, first] == uses[name, second] == uses[name, first, second] >= _FEWEST_TOGETHER
    }
    for first in following.keys() - following.values():
        run = [first]
        while run[-1] in following and following[run[-1]] not in run:
            run.append(following[run[-1]])
        yield tuple(run)


def with_answers_of(variables: Sequence[Variable], labels: Iterable[str]) -> list[Variable]:
    """Return the variables of one column, and one more for each answer of these cells that they do not cover."""
    choices = [variable.recipe for variable in variables if isinstance(variable.recipe, Choice)]
    if any(choice.other for choice in choices):
        return list(variables)
    first, key = choices[0], fold_case if variables[0].merges_case else str
    known = {key(option) for choice in choices for option in choice.options}
    answers = {key(option): option for label in labels for option in listed_options(label, first.separator)}
    more = [
        replace(variables[0], name=f"{first.column}: {option}", recipe=replace(first, options=(option,)))
        for folded, option in answers.items()
        if folded not in known
    ]
    return [*variables, *more]
