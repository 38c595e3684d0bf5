"""One question to a model: a column's probabilities when some others are observed, or set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.analysis.rows.interventions import doubts_of_effect, propensity, with_columns_set
from robusttree.analysis.rows.new_rows import (
    code_given_values,
    named_values,
    new_rows_reader,
    note_rows_not_asked,
    predicted_variable,
)
from robusttree.arrays import Array, Floats
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.recipes import OneHot
from robusttree.data.columns.variable import Variable
from robusttree.errors import InputError, check_fraction, listed, quoted
from robusttree.model.bounds import bound_answer
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.inference import refuse_impossible
from robusttree.model.intervals import CONSTANTS, interval_ends, variance_of_answer
from robusttree.model.levels import even_values
from robusttree.model.new_evidence import are_within, evidence_of
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.outside_columns import made_from
from robusttree.notes import Note

NO_HIDDEN_CAUSE = "assuming no hidden common cause"
_UNTYPICAL = 0.15  # the share of the rows that the scarce states lack
_NOTABLE = 0.05  # a change in a probability
_ROUNDING = 1e-12  # by which bounds are widened, as a share


@dataclass(frozen=True, eq=False)
class Answer:
    variable: Variable
    probabilities: Floats
    reader: NewRows  # with its notes
    model: FittedModel
    network: BayesNet  # in which the columns that are set have no parents
    evidence: Evidence
    propensities: Sequence[tuple[int, Floats]]  # of the nodes that are set
    is_effect: bool  # some column was set
    is_given: bool  # the asked one

    def interval(self, level: float) -> tuple[Floats, Floats]:
        check_fraction("level", level)
        reliability = self.model.reliability
        if reliability is None:
            raise InputError(self.why_no_intervals)
        if asked := _nodes_of(self.model, self.variable.name):
            draws = self.model.draws
            variance = variance_of_answer(self.network, reliability, draws, asked, self.evidence, self.propensities)
        else:  # it was set aside, so these are the data's own proportions
            variance = CONSTANTS.first / max(own.sum() for own in reliability.rows)
        lower, upper = interval_ends(self.probabilities, 0 if self.is_given else variance, level)
        return lower, np.where(self.probabilities == 0, 0, upper) if self._rules_out_states else upper

    @property
    def why_no_intervals(self) -> str:
        if self.model.kind is ModelKind.IMPORTED:
            return (
                "This model has no intervals: it is from another tool's file, which does not say what rows it rests on."
            )
        return (
            "Intervals need a network that release 0.5 or a later one has learned: run robusttree network, or "
            "learn_network. A tree's model has bounds instead."
        )

    @property
    def _rules_out_states(self) -> bool:
        return self.network.index.get(self.variable.name) in self.evidence.hints

    @property
    def why_no_bounds(self) -> str | None:
        model, name = self.model, self.variable.name
        if model.kind is not ModelKind.TREE:
            return "Only a tree's model has proved bounds. A network that is fitted to rows has estimated intervals."
        if model.counted is None:
            return "Bounds need the tree's counts, which a model from before release 0.6 lacks. Learn it again."
        if model.target not in (None, name):
            return (
                f"This tree has bounds only for its target, {quoted(str(model.target))}. For {quoted(name)}, learn "
                "one with that target, or with none."
            )
        if self.is_effect:
            return "Bounds are for values that are given, and not for those that are set."
        if self._answers is None:
            return f"{quoted(name)} was split or set aside, so it is no column of the tree and has no bounds."
        return None

    @property
    def _answers(self) -> Array | None:
        """Mark ``[state of the asked node, answer]``. A box of a joined question is one state against the others."""
        if (cases := self.model.cases(self.variable.name)) is None:
            return np.eye(len(self.variable.states), dtype=bool)
        is_box = any(isinstance(x.recipe, OneHot) for x in made_from(self.variable.name, self.model.variables))
        return cases.shares > 0 if is_box else None

    def bounds(self) -> tuple[Floats, Floats, Floats]:
        """Return the tree's own probabilities, which no score has calibrated, and their lower and upper bounds."""
        model, answers = self.model, self._answers
        if self.why_no_bounds or model.counted is None or answers is None:
            raise InputError(self.why_no_bounds)
        if self.is_given:
            return self.probabilities, self.probabilities, self.probabilities
        own = replace(model, score=None).probabilities(self.evidence, self.variable.name)[0].clip(0, 1)
        (asked,), has_target = _nodes_of(model, self.variable.name), model.target is not None
        lower, upper = bound_answer(self.network, model.counted, self.evidence, asked, answers, has_target=has_target)
        if model.counted.has_missing_cells:  # the tables are then scaled to agree, which no filling need do
            lower, upper = np.minimum(lower, own), np.maximum(upper, own)
        return own, lower * (1 - _ROUNDING), np.minimum(upper * (1 + _ROUNDING), 1)


def answer(model: FittedModel, column: object, given: object, do: object, unseen: str) -> Answer:
    """The answer's reader has a note for each reason to doubt it."""
    variable = predicted_variable(model, column)
    observed, chosen = (named_values(model, {} if x is None else x, role) for x, role in ((given, "given"), (do, "do")))
    if both := observed.keys() & chosen.keys():
        raise InputError(f"{quoted(min(both))} is both given and set. Name it in one of given and do.")
    network, propensities, new = model.network, [], new_rows_reader(model, unseen, {})
    if chosen:
        settings = _read(model, new_rows_reader(model, "error", {}), chosen, "do")[1]
        network = with_columns_set(model, settings.observed(), settings)
        propensities = [(k, propensity(model, k, settings)) for k in settings.observed()]
        asked = _nodes_of(model, variable.name)
        new.notes |= dict.fromkeys(doubts_of_effect(model, network, propensities, variable.name, asked))
    chunk, evidence = _read(model, new, observed | chosen, "given")
    refuse_impossible(network, evidence)
    new.notes |= dict.fromkeys(_doubts_of_ranges(model, chunk))
    new.notes |= dict.fromkeys(_doubts_of_missing_cells(model, evidence, variable.name) if not chosen else ())
    note_rows_not_asked(model, new, evidence, variable.name)
    if (own := _given_state(model, variable, evidence, chunk, new)) >= 0:
        found = np.eye(len(variable.states))[own]
    else:  # that a question was asked says nothing of the rows, once something is set
        answering = replace(model, network=network, follow_ups=(), answer_rates=()) if chosen else model
        found = answering.probabilities(evidence, variable.name)[0]
        new.notes |= dict.fromkeys(_who_answers(answering, evidence, variable, found))
    return Answer(variable, found, new, model, network, evidence, propensities, bool(chosen), is_given=own >= 0)


def _read(model: FittedModel, new: NewRows, values: object, role: str) -> tuple[CodedRows, Evidence]:
    chunk = code_given_values(model, new, values, role)
    return chunk, _with_blank_boxes(model.network, evidence_of(model.network, new, chunk), chunk)


def _nodes_of(model: FittedModel, name: str) -> list[int]:
    cases = model.cases(name)
    return [model.network.index[each] for each in (cases.codes if cases else [name])]


def _given_state(model: FittedModel, variable: Variable, evidence: Evidence, chunk: CodedRows, new: NewRows) -> int:
    """Return the asked column's own state, or a negative number if what is given leaves several open."""
    if (place := model.network.index.get(variable.name)) is not None:
        states = set(model.network.nodes[place].states[evidence.shares(model.network, place)[:, 0] > 0].tolist())
        return states.pop() if len(states) == 1 else -1
    if variable.name not in chunk.rows.columns:
        return -1
    if any(isinstance(x.recipe, OneHot) for x in made_from(variable.name, model.variables)):
        return int(Coder(chunk.rows.columns, 1, new.options).is_on(variable.name)[0])
    return int(variable.codes(chunk.rows.columns[variable.name], new.options, strict=False)[0])


def _with_blank_boxes(network: BayesNet, evidence: Evidence, chunk: CodedRows) -> Evidence:
    """Boxes of a joined question that are given as blank rule out their answers."""
    hints = dict(evidence.hints)
    for k, variable in enumerate(network.variables):
        boxes = variable.sources if isinstance(variable.recipe, OneHot) else ()
        blank = [place for place, name in enumerate(boxes) if name in chunk.rows.columns]
        if chunk.codes[k][0] == -1 and 0 < len(blank) < len(boxes):
            hints[k] = np.where(np.isin(range(network.sizes[k]), blank), -np.inf, 0.0)[:, None]
    return replace(evidence, hints=hints)


def _doubts_of_missing_cells(model: FittedModel, evidence: Evidence, name: str) -> Iterator[Note]:
    """The rows that have a given column may be untypical in the asked one. The answer is then not their proportion."""
    asked, reliability = model.network.index.get(name), model.reliability
    if asked is None or reliability is None:
        return
    rows = model.network.nodes[asked].by_state(reliability.rows[asked])
    allowed_for = {x.column for x in model.follow_ups} | {x.column for x in model.answer_rates}
    for k in (k for k in evidence.observed() if model.variables[k].name not in allowed_for):
        usual = reliability.shared[k, asked]
        answering = np.array([reliability.scarce.get((k, asked, state), usual) for state in range(len(rows))])
        if rows @ (usual - answering) > _UNTYPICAL * usual * rows.sum():
            given = quoted(model.variables[k].name)
            text = (
                f"{given} is missing far more often with some values of {quoted(name)}. The answer is for all rows, as "
                f"if each had a value there, so the rows that do have one may show another proportion. If {given} "
                "does not apply to the others, learn with --missing category."
            )
            yield Note("untypical rows", text, (model.variables[k].name, name))


def _who_answers(model: FittedModel, evidence: Evidence, variable: Variable, found: Floats) -> Iterator[Note]:
    """The data cannot tell whether a missing cell does not apply, or was left out. So the note has the other answer."""
    index, given = model.network.index, evidence.observed()
    rates = [x for x in model.answer_rates if index[x.column] in given and evidence.codes[index[x.teller], 0] < 0]
    if not rates:
        return
    of_all = replace(model, answer_rates=()).probabilities(evidence, variable.name)[0]
    state = int(np.abs(of_all - found).round(9).argmax())
    if abs(of_all[state] - found[state]) > _NOTABLE:
        columns, tellers = dict.fromkeys(x.column for x in rates), dict.fromkeys(x.teller for x in rates)
        text = (
            f"{listed(columns)} {'is' if len(columns) == 1 else 'are'} missing far more often with some values of "
            f"{listed(tellers)}. The answer is for the rows that have a value there. If the others have one too, and "
            f"only left it out, then among all rows {quoted(variable.states[state])} has the probability "
            f"{of_all[state]:.2f}, and not {found[state]:.2f}."
        )
        yield Note("untypical rows", text, (*columns, variable.name))


def _doubts_of_ranges(model: FittedModel, chunk: CodedRows) -> Iterator[Note]:
    for k, ((_, subset),) in chunk.subsets.items():
        node, name = model.network.nodes[k], model.variables[k].name
        if subset.spans and node.levels is None:
            inside = are_within(even_values(node.variable, None), subset.spans)
            is_cut = inside.any(axis=1) & ~inside.all(axis=1)
            if is_cut.any() or not inside.any():
                cut = [node.variable.states[state] for state in np.flatnonzero(is_cut)]
                text = (
                    f"This model knows {quoted(name)} only by its bins, and the range takes a part of "
                    f"{listed(cut) or 'one'}. That part counts like its whole bin, so the answer is rough. Learn with "
                    "--bins at the range's ends, or ask a network."
                )
                yield Note("rough range", text, (name,))
        elif subset.spans and node.levels is not None:
            least, most = node.levels.least, node.levels.most
            if not subset.states and all(high < least or low > most for low, high in subset.spans):
                text = (
                    f"The numbers of {quoted(name)} ran from {least:g} to {most:g}, so none is in that range. "
                    "It counts as the nearest that were seen."
                )
                yield Note("rough range", text, (name,))
