"""From profiles to variables: which columns are used, with which states, and a note for each decision."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from robusttree import defaults
from robusttree.data.columns import kinds
from robusttree.data.columns.decimals import file_decimal, measurement_decimal, state_decimal
from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.many_labels import Summary
from robusttree.data.columns.notes import Decisions
from robusttree.data.columns.profile import Profile, Survey, is_padding
from robusttree.data.columns.variable import EMPTY_STATE, MISSING_STATE, Variable, bin_states, state_name
from robusttree.data.labels import clean, folded, merged_by_case, plain_number, state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, quoted

TOO_MANY_STATES = "too many states"
_FREQUENCY_NAMES = {"freq", "frequency", "count", "counts", "n", "weights", "wgt", "fweight", "sample_weight"}
_FEW_STRAYS = 5
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")


@dataclass(frozen=True)
class Plan:
    """``variables`` still holds constant and empty columns: in another batch of rows they may vary."""

    variables: tuple[Variable, ...]
    set_aside: dict[str, str]
    notes: tuple[str, ...]
    varying: frozenset[str]


def make_plan(survey: Survey, options: ReadOptions) -> Plan:
    planner = _Planner(survey, options)
    variables, set_aside, varying = [], {}, set()
    for name, profile in survey.profiles.items():
        if name in survey.unnamed and is_padding(profile):
            continue
        outcome = planner.variable(name, profile)
        if isinstance(outcome, str):
            set_aside[name] = outcome
            continue
        variables.append(outcome)
        if len(outcome.states) > 1 and (profile.many is not None or len(profile.cells) > 1):
            varying.add(name)
    return Plan(tuple(variables), set_aside, planner.decisions.notes(options), frozenset(varying))


class _Planner:
    def __init__(self, survey: Survey, options: ReadOptions) -> None:
        self._survey, self._options = survey, options
        self._summaries = {
            name: profile.summary(options)
            for name, profile in survey.profiles.items()
            if self._may_be_measurement(name, profile)
        }
        written = [summary for name, summary in self._summaries.items() if not survey.profiles[name].typed]
        self._decimal = options.decimal or file_decimal(written)
        self.decisions = Decisions()

    def _is_index(self, name: str) -> bool:
        survey = self._survey
        return kinds.is_index_name(name) or (
            name == survey.first_column and name in survey.unnamed and self._options.header
        )

    def _is_numeric(self, name: str) -> bool:
        return name in self._options.numeric or name in self._options.given_edges

    def _may_be_measurement(self, name: str, profile: Profile) -> bool:
        if self._is_numeric(name):
            return True
        if name in self._options.categorical or profile.declared is not None:
            return False
        return (
            profile.many is not None
            or len(profile.cells) > FEW_NUMBERS
            or 0 < profile.cells.total() == len(profile.cells)
        )

    def variable(self, name: str, profile: Profile) -> Variable | str:
        """Return the column's variable, or the reason to set it aside."""
        summary = self._summaries.get(name)
        outcome = None if summary is None else self._measurement(name, summary, profile.typed)
        if outcome is None:
            outcome = self._category(name, profile, summary)
        if isinstance(outcome, str):
            return outcome
        if len(outcome.states) > self._options.max_states:
            return TOO_MANY_STATES
        markers = [label for label in profile.cells if self._options.is_missing(label) and label not in outcome.states]
        strays = summary is not None and outcome.lenient and summary.word_cells > 0
        if outcome.states and (markers or profile.nulls or strays):
            self.decisions.missing(name, [clean(label) for label in markers])
            if self._options.missing == "category":
                outcome = replace(outcome, states=tuple(dict.fromkeys((*outcome.states, MISSING_STATE))))
        may_count = self._options.weights is None and name.lower() in _FREQUENCY_NAMES and outcome.states
        if may_count and (outcome.bins is not None or all(map(plain_number, outcome.states))):
            self.decisions.add("frequency", name)
        return outcome

    def _measurement(self, name: str, summary: Summary, typed: bool) -> Variable | str | None:
        """Return None if the column is no measurement."""
        options, forced = self._options, self._is_numeric(name)
        numbers = max(summary.numbers.values(), key=lambda histogram: histogram.cells)
        mostly_numbers = summary.word_cells <= 0.1 * summary.cells or len(summary.words) <= _FEW_STRAYS
        if not forced:
            if not (numbers.cells and mostly_numbers):
                return None
            reason = kinds.kind_of_numbers(
                name, numbers, is_index=self._is_index(name), zero_padded=summary.zero_padded
            )
            if reason or len(numbers.tops) <= FEW_NUMBERS:
                return reason
            if summary.word_cells:
                strays = sorted(summary.words, key=lambda label: (-summary.words[label], label))
                raise InputError(
                    f"The column {name!r} holds numbers, but also {listed(strays, 3)}. To count those as missing, pass "
                    f"--numeric {quoted(name)} or list them in --na; to keep all values as states, --categorical; "
                    "to leave the column out, --ignore."
                )
        elif not numbers.cells and name not in options.given_edges:
            raise InputError(f"--numeric: the column {name!r} holds no number.")
        decimal = (
            "."
            if typed
            else options.decimal or measurement_decimal(name, summary, self._decimal, self._survey.separator)
        )
        bins = options.bins if isinstance(options.bins, int) else defaults.BINS
        edges = options.given_edges.get(name) or summary.numbers[decimal].edges(bins)
        self.decisions.add("binned", name)
        if decimal == ",":
            self.decisions.add("decimal comma", name)
        elif summary.two_ways and "," in summary.two_ways:
            self.decisions.add("thousands", name)
        if summary.word_cells:
            self.decisions.add("strays", name)
        return Variable(name, bin_states(edges), edges, decimal, lenient=forced)

    def _category(self, name: str, profile: Profile, summary: Summary | None) -> Variable | str:
        options = self._options
        if profile.many is not None:
            exempt = summary is None
            return (not exempt and kinds.kind_of_text(name, profile.many.words, is_index=False)) or TOO_MANY_STATES
        labels = [label for label in profile.cells if not options.is_missing(label)]
        if profile.declared is not None:
            all_differ = profile.cells.total() == len(labels) > FEW_NUMBERS
            if all_differ and name not in options.categorical:
                return kinds.IDENTIFIER
            return self._declared(name, profile.declared, labels, profile.ordered)
        decimal = "." if profile.typed else state_decimal(labels, self._decimal, self._survey.separator)
        state_of = {label: state_name(label, decimal, options) for label in labels}
        merges_case = self._survey.is_file and not (options.keep_case or options.keep_spelling)
        weights: Counter[str] = Counter()
        for label, state in state_of.items():
            weights[state] += profile.weights[label]
        merged = merged_by_case(weights) if merges_case else {state: state for state in weights}
        cells: Counter[str] = Counter()
        for label, state in state_of.items():
            cells[merged[state]] += profile.cells[label]
        exempt = name in options.categorical or all(map(plain_number, cells))
        if not exempt and (reason := kinds.kind_of_text(name, cells, is_index=self._is_index(name))):
            return reason
        if len(cells) <= options.max_states:
            self._note_spellings(name, state_of, merged, decimal)
        return Variable(name, tuple(sorted(cells, key=state_order)), decimal=decimal, merges_case=merges_case)

    def _declared(self, name: str, declared: tuple[str, ...], labels: list[str], ordered: bool) -> Variable:
        """A categorical's states stand as they are. Only markers that the caller names are taken out."""
        options = self._options
        states = [state for state in declared if options.na is None or not options.is_missing(state)]
        if any(options.is_missing(state) for state in states):
            self.decisions.add("declared marker", name)
        undeclared = sorted(set(labels) - set(states), key=state_order)
        return Variable(name, tuple(dict.fromkeys(states + undeclared)), declared=True, ordered=ordered)

    def _note_spellings(self, name: str, state_of: dict[str, str], merged: dict[str, str], decimal: str | None) -> None:
        states = set(merged.values())
        if len(merged) < len(state_of):
            self.decisions.add("spellings", name)
        if len(states) < len(merged):
            self.decisions.add("case", name)
        if decimal == "," and any("," in label for label in state_of):
            self.decisions.add("decimal comma", name)
        if EMPTY_STATE in states:
            self.decisions.add("empty state", name)
        alike = defaultdict(list)
        for state in sorted(states):
            alike[re.sub(r"\s+", " ", folded(state).translate(_TYPOGRAPHY)).rstrip(".,;!")].append(state)
        for group in alike.values():
            if len({folded(state) for state in group}) > 1:
                self.decisions.add("lookalikes", f"{name}: {' / '.join(group)}")
