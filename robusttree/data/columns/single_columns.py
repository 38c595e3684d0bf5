"""What each column is, taken by itself: a measurement, a category, a list of answers, or something to set aside."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from robusttree import defaults
from robusttree.data.columns import kinds
from robusttree.data.columns.decimals import file_decimal, measurement_decimal, state_decimal
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.identifiers import Sign, are_postcodes, sign_of_labels, sign_of_numbers
from robusttree.data.columns.kinds import FEW_NUMBERS, NUMBERS_AND_TEXT
from robusttree.data.columns.many_labels import Summary
from robusttree.data.columns.missing_codes import codes_in, is_mark, may_hold
from robusttree.data.columns.multi_select import forced_separator, separator_of
from robusttree.data.columns.notes import Decisions
from robusttree.data.columns.profile import Profile, Scan
from robusttree.data.columns.ranges import end_bin, open_end
from robusttree.data.columns.scales import is_no_answer
from robusttree.data.columns.values import values_in_bins, with_value_type
from robusttree.data.columns.variable import Variable, bin_states, state_names
from robusttree.data.columns.write_ins import FEWEST_ROWS, is_write_in, pool_rare_states
from robusttree.data.labels import clean_label, fold_case, marked_number, merge_by_case, plain_number, state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import Problem, listed, words_and_flags
from robusttree.notes import Note

TOO_MANY_STATES = "too many states"
_FEW_STRAYS = 5
_FEWEST_MEASURED = 6  # distinct values
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")
_FOR_STRAYS = ("--numeric", "--also-na", "--categorical")
_MOST_CODES = 50  # whole numbers, which beside words such as X and Y are taken for names
_MOST_READINGS = 25  # likewise for fractions, beside words such as Positive


@dataclass(frozen=True)
class ListsAnswers:
    separator: str


Outcome = Variable | ListsAnswers | str  # text is the reason to set the column aside


class SingleColumns:
    def __init__(self, scan: Scan, options: ReadOptions, decisions: Decisions) -> None:
        self._scan, self._options, self._decisions = scan, options, decisions
        self.summaries = {
            name: profile.summary(options.of(name))
            for name, profile in scan.profiles.items()
            if self._may_be_measurement(name, profile)
        }
        written = [summary for name, summary in self.summaries.items() if not scan.profiles[name].typed]
        self._decimal = options.decimal or file_decimal(written)
        self.merges_case = scan.is_file and not (options.keep_case or options.keep_spelling)
        self.problems: list[Problem] = []
        self.doubts: list[Problem] = []  # those of them for which only a column is set aside
        self.kept_as_states: dict[str, list[str]] = {}  # columns of a few numbers, with their words

    def _is_index(self, name: str) -> bool:
        scan = self._scan
        return kinds.is_index_name(name) or (
            name == scan.first_column and name in scan.unnamed and self._options.header
        )

    def _is_numeric(self, name: str) -> bool:
        return name in self._options.numeric or name in self._options.given_edges

    def _may_be_measurement(self, name: str, profile: Profile) -> bool:
        if self._is_numeric(name):
            return True
        if name in self._options.categorical or name in self._options.split or profile.declared is not None:
            return False
        return (
            profile.many is not None
            or len(profile.cells) > FEW_NUMBERS
            or 0 < profile.cells.total() == len(profile.cells)
            or self._are_few_rows(profile.cells.total(), len(profile.cells))
        )

    def _are_few_rows(self, cells: int, distinct: int) -> bool:
        """Say whether the values are few only because the rows are."""
        return self._options.weights is None and distinct >= max(_FEWEST_MEASURED, 0.75 * cells)

    def outcome(self, name: str) -> Outcome:
        profile, summary, options = self._scan.profiles[name], self.summaries.get(name), self._options.of(name)
        labels = profile.many.words if profile.many else profile.answers(options)
        if name in options.split:
            return ListsAnswers(forced_separator(name, labels))
        may_list = (
            name not in options.categorical and not self._is_numeric(name) and (not summary or summary.word_cells)
        )
        separator = separator_of(labels) if may_list else None
        # "1,2" may be a number.
        if separator and name not in options.named and not all(marked_number(clean_label(x), ",") for x in labels):
            return ListsAnswers(separator)
        outcome = None if summary is None or separator else self._measurement(name, summary, profile.typed)
        if outcome is None:
            outcome = self._category(name, profile, summary, list(labels))
        if isinstance(outcome, Variable) and len(outcome.states) > options.max_states:
            outcome = TOO_MANY_STATES
        if isinstance(outcome, str) and separator:
            return ListsAnswers(separator)
        return outcome if isinstance(outcome, str) else with_value_type(outcome, profile)

    def with_its_gaps(self, name: str, variable: Variable) -> Variable:
        """Note the column's missing cells, and give them a state if the options ask for one."""
        profile, summary, options = self._scan.profiles[name], self.summaries.get(name), self._options.of(name)
        markers = [label for label in options.missing_among(profile.cells) if label not in variable.states]
        words = summary.words if summary is not None and variable.lenient else {}
        strays = any(end_bin(label, variable.bins or ()) is None for label in words)
        if not variable.states or not (markers or profile.nulls or strays):
            return variable
        self._decisions.add("missing", name, *map(clean_label, markers))
        return variable.with_missing(options)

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
            sign = sign_of_numbers(name, self._scan.profiles[name], summary, options.of(name))
            if reason is None and (sign is Sign.SURE or are_postcodes(numbers, summary.words)):
                reason = kinds.IDENTIFIER
            if name in options.needed or (reason == kinds.IDENTIFIER and name in options.named):
                reason = None
            is_fractional = not (numbers.whole or summary.word_cells) and self._are_few_rows(
                numbers.cells, len(numbers.tops)
            )
            are_codes = kinds.are_coded_answers(name, numbers, options.max_states) and not summary.word_cells
            if reason or are_codes or (len(numbers.tops) <= FEW_NUMBERS and not is_fractional):
                return reason
        elif not numbers.cells and name not in options.given_edges:
            return self._refused(Problem(f"--numeric: the column {name!r} holds no number.", None))
        known = "." if typed else options.decimal
        decimal = known or measurement_decimal(name, summary, self._decimal, self._scan.separator)
        is_ignored = isinstance(decimal, Problem) and decimal.flags == ("--ignore", name)
        if isinstance(decimal, Problem):
            self._refused(decimal)
            if is_ignored and not forced and name not in options.named:
                self.doubts.append(decimal)
                return NUMBERS_AND_TEXT
        edges = self._edges(name, summary, numbers if isinstance(decimal, Problem) else summary.numbers[decimal])
        strays = [label for label in summary.words if end_bin(label, edges) is None]
        if strays and not forced and not is_ignored:
            problem = self._about_strays(
                name, numbers, sorted(strays, key=lambda label: (-summary.words[label], label))
            )
            if name in options.named or isinstance(decimal, Problem):
                self._refused(problem)
            elif problem.flags == ("--categorical", name) and self._scan.profiles[name].many is None:
                self.kept_as_states[name] = strays
                return None
            else:
                self.problems.append(problem)
                self.doubts.append(problem)
                return NUMBERS_AND_TEXT
        if isinstance(decimal, Problem):
            return "refused"
        if ends := sorted(summary.words.keys() - strays):
            self._decisions.add("open ends", name, *ends)
        self._decisions.add("binned", name)
        if decimal == ",":
            self._decisions.add("decimal comma", name)
        elif summary.two_ways and "," in summary.two_ways:
            self._decisions.add("thousands", name)
        if strays:
            self._decisions.add("strays", name)
        return Variable(
            name,
            bin_states(edges),
            bins=edges,
            decimal=decimal,
            lenient=forced,
            spans=() if name in options.given_edges or ends else summary.numbers[decimal].spans(edges),
            **values_in_bins(summary.numbers[decimal], edges),
        )

    def _edges(self, name: str, summary: Summary, numbers: Histogram) -> tuple[float, ...]:
        """No edge cuts through an answer such as "60+", unless that would take most of them."""
        if given := self._options.given_edges.get(name):
            return given
        ends = {label: span for label in summary.words if (span := open_end(label))}
        row = numbers.weights.sum() / max(numbers.cells, 1)
        below, above = (row * sum(summary.words[x] for x, span in ends.items() if math.isinf(span[k])) for k in (0, 1))
        bins = self._options.bins if isinstance(self._options.bins, int) else defaults.BINS
        edges = numbers.with_ends(below, above).edges(bins)
        clear = tuple(edge for edge in edges if not any(low <= edge < high for low, high in ends.values()))
        return clear if 2 * len(clear) >= len(edges) else numbers.edges(bins)

    def _about_strays(self, name: str, numbers: Histogram, strays: list[str]) -> Problem:
        """A mark such as ".." is named once for all columns, if it is an answer in none."""
        categories = (x for other, x in self._scan.profiles.items() if other not in self.summaries)
        answers = (x for x in categories if any(may_hold(x, label) for label in strays))
        are_marks = all(map(is_mark, strays)) and all(codes_in(x, None, self._options) for x in answers)
        flags = ("--also-na", ",".join(sorted(map(clean_label, strays)))) if are_marks else ("--numeric", name)
        advice = " Such text can only count as missing, unless all values stay states (--categorical)."
        are_answers = not any(is_mark(label) or is_no_answer(label) for label in strays)
        if are_answers and len(numbers.tops) <= min(
            _MOST_CODES if numbers.whole else _MOST_READINGS, numbers.cells / 3
        ):
            flags, advice = ("--categorical", name), " All values can stay states, or the text be missing (--numeric)."
        text = f"The column {name!r} holds numbers, but also {listed(strays, 3)}."
        earlier = [x.flags for x in self.problems if x.flags and x.flags[0] in _FOR_STRAYS]
        return Problem("" if flags in earlier else text + advice * (not earlier), flags)

    @property
    def advice(self) -> tuple[Note, ...]:
        """On the columns that hold both numbers and text."""
        to_mend = [x for x in self.doubts if x.flags and x.flags[0] == "--ignore"]  # no flag can read these
        notes = [Note("decimal marks", f"{x.text} For now, it is set aside.") for x in to_mend]
        if others := [x for x in self.doubts if x not in to_mend]:
            text, flags = words_and_flags(others)
            notes.append(
                Note("numbers and text", f"{text} For now, such a column is set aside. To use it, pass", (), flags)
            )
        if names := list(self.kept_as_states):
            words = listed(sorted({label for own in self.kept_as_states.values() for label in own}), 3)
            text = (
                f"Kept all values of {listed(names)} as states, since there are few, and among the numbers is {words}. "
                "To bin the numbers and count such text as missing, pass"
            )
            notes.append(
                Note(
                    "numbers and text",
                    text,
                    tuple(names),
                    words_and_flags([Problem("", ("--numeric", x)) for x in names])[1],
                )
            )
        return tuple(notes)

    def _refused(self, problem: Problem) -> str:
        self.problems.append(problem)
        return "refused"

    def _category(self, name: str, profile: Profile, summary: Summary | None, labels: list[str]) -> Variable | str:
        options = self._options.of(name)
        if profile.many is not None:
            exempt = summary is None
            return (not exempt and kinds.kind_of_text(name, profile.many.words, is_index=False)) or TOO_MANY_STATES
        if profile.declared is not None:
            all_differ = profile.cells.total() == len(labels) > FEW_NUMBERS
            if all_differ and name not in (*options.categorical, *options.needed):
                return kinds.IDENTIFIER
            return self._pooled(self._declared(name, profile, labels), self._row_counts(profile))
        decimal = "." if profile.typed else state_decimal(labels, self._decimal, self._scan.separator)
        state_of = state_names(labels, decimal, options)
        weights: Counter[str] = Counter()
        for label, state in state_of.items():
            weights[state] += profile.weights[label]
        merged = merge_by_case(weights) if self.merges_case else {state: state for state in weights}
        cells, rows = Counter[str](), Counter[str]()
        for label, state in state_of.items():
            cells[merged[state]] += profile.cells[label]
            rows[merged[state]] += self._row_counts(profile)[label]
        exempt = name in (*options.categorical, *options.needed) or all(
            plain_number(x) or x.lower() in ("inf", "-inf") for x in cells
        )
        reason = None if exempt else kinds.kind_of_text(name, cells, is_index=self._is_index(name))
        if not exempt and reason in (None, kinds.IDENTIFIER) and sign_of_labels(name, cells) is Sign.SURE:
            is_set_aside_anyway = not 0 < sum(n >= FEWEST_ROWS for n in cells.values()) < options.max_states
            reason = reason if is_set_aside_anyway else kinds.IDENTIFIER
        if reason and not (reason == kinds.IDENTIFIER and name in options.named and max(cells.values()) > 1):
            return reason
        states = tuple(sorted(cells, key=state_order))
        variable = self._pooled(Variable(name, states, decimal=decimal, merges_case=self.merges_case), rows)
        if len(states) > options.max_states and is_write_in(variable, rows, options):  # others are pooled once counted
            variable = pool_rare_states(variable, rows, FEWEST_ROWS)
        if len(variable.states) <= options.max_states:
            self._note_spellings(name, state_of, merged, decimal)
        return variable

    def _row_counts(self, profile: Profile) -> Counter[str]:
        return profile.cells if self._options.survey_weights else profile.weights

    def _pooled(self, variable: Variable, rows: Counter[str]) -> Variable:
        variable = pool_rare_states(
            variable, rows, 0 if variable.name == self._options.target else self._options.min_count or 0
        )
        if variable.pools:
            self._decisions.add("pooled", variable.name)
        return variable

    def _declared(self, name: str, profile: Profile, labels: list[str]) -> Variable:
        """A categorical's states stand as they are. Only markers that the caller names are taken out."""
        options = self._options.of(name)
        states = [state for state in profile.declared or () if not options.names_as_missing(state)]
        if any(map(options.is_missing, set(states).difference(labels))):
            self._decisions.add("declared marker", name)
        undeclared = sorted(set(labels) - set(states), key=state_order)
        states, kind = list(dict.fromkeys(states + undeclared)), profile.value_type or "text"
        return Variable(
            name, tuple(states), declared=True, ordered=profile.ordered, by_codes=profile.by_codes, value_type=kind
        )

    def _note_spellings(self, name: str, state_of: dict[str, str], merged: dict[str, str], decimal: str | None) -> None:
        states, decisions = set(merged.values()), self._decisions
        if len(merged) < len(state_of):
            decisions.add("spellings", name)
        if len(states) < len(merged):
            decisions.add("case", name)
        if decimal == "," and any("," in label for label in state_of):
            decisions.add("decimal comma", name)
        alike = defaultdict(list)
        for state in sorted(states):
            alike[re.sub(r"\s+", " ", fold_case(state).translate(_TYPOGRAPHY)).rstrip(".,;!")].append(state)
        for group in alike.values():
            if len({fold_case(state) for state in group}) > 1:
                decisions.add("lookalikes", name, f"{name[-24:]}: {' / '.join(group)}")
