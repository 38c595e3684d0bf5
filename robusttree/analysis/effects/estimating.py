"""From counts to an effect: the columns to adjust for, the rows that have both ends, and the estimates in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from robusttree.analysis.effects.adjusting import Choice, choose_columns, columns_to_read
from robusttree.analysis.effects.comparisons import Compared, Problem, compare_by_unit, compare_states
from robusttree.analysis.effects.effect_words import Amounts, effect_sentence, level_text, unit_of
from robusttree.analysis.effects.ends import FEWEST_PEOPLE, Outcome, compared_states, measured_values, outcome_of
from robusttree.analysis.effects.given_columns import given_samples
from robusttree.analysis.effects.records import EffectQuestion, EffectView, EstimatedEffect
from robusttree.analysis.named_columns import refuse_with_any_gaps, with_columns, with_only
from robusttree.analysis.network.given_dag import fit_dag
from robusttree.analysis.samples import design_of, sample_notes, sorted_sample, variates_of
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import MOST_ROWS
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, listed, plural, quoted
from robusttree.names import edge_name
from robusttree.notes import Note, note_texts

_FEW_CLUSTERS = 20
_MANY_MISSING = 0.3  # of a column's cells


@dataclass(frozen=True, eq=False)
class _Rows:
    """Those that have both the cause and the outcome."""

    counts: CountRecord
    question: EffectQuestion
    block: Block
    outcome: Outcome
    states: list[int] | None  # of the cause, the reference first; None if it counts by its value
    notes: list[Note]

    def gaps(self, columns: Sequence[str]) -> dict[str, float]:
        """Return the share of missing cells, for those of the columns that have any."""
        shares = {name: float(np.mean(self.block.codes[self.counts.tables.index[name]] < 0)) for name in columns}
        return {name: share for name, share in shares.items() if share}

    def compared(self, columns: Sequence[str]) -> Compared:
        tables, question = self.counts.tables, self.question
        ends = cause, _ = [tables.index[name] for name in (question.cause, question.outcome)]
        samples = given_samples(self.counts, self.block, sorted(map(tables.index.__getitem__, columns)), ends)
        problem = Problem(question.cause, samples, bool(self.gaps(columns)), self.outcome, question.level)
        if self.states is None:
            return compare_by_unit(problem, variates_of(tables, self.block, tables.is_ordered)[cause])
        arms = (self.block.codes[cause][:, None] == self.states).argmax(axis=1)
        return compare_states(problem, arms, [tables.variables[cause].states[k] for k in self.states])


@one_thread_for_products()
def estimate_effect(counts: CountRecord, question: EffectQuestion, progress: Progress = no_progress) -> EstimatedEffect:
    refuse_with_any_gaps(counts, "effect", "it takes cells to be missing at random")
    read = with_columns(replace(counts, by_class=None), columns_to_read(question))
    ends = [question.cause, question.outcome]
    for flag, name in zip(("--cause", "--outcome"), ends, strict=True):
        if with_only(read, [name], f"{flag} names").set_aside.get(name) == "empty":
            raise InputError(f"{flag}: no row has a value in {quoted(name)}.")
    choice, check = choose_columns(read, question), list(_contradictions(read, question, progress))
    counts = with_only(read, [*ends, *choice.columns, *choice.own_tier], "The adjustment names")
    if empty := [name for name in choice.columns if name not in counts.names]:
        raise InputError(f"No row has a value in {listed(empty)}, so it cannot be adjusted for.")
    progress("Estimating the effect", 0.0)
    rows = _rows_with_both(counts, question)
    found, variables = rows.compared(choice.columns), {x.name: x for x in counts.variables}
    doubts = [*check, *choice.notes, *found.notes, *_sample_doubts(rows, choice.columns)]
    notes = [
        *(x for x in doubts if x.kind != "doubt"),
        *_own_tier_notes(rows, choice),
        *rows.notes,
        *_read_notes(counts),
    ]
    people = design_of(counts, rows.block).people
    sentence = effect_sentence(
        found.rows[0],
        [variables[name] for name in ends],
        [variables[name] for name in choice.columns],
        rows.outcome.scale,
        question.level,
        people,
        chosen_by=choice.chosen_by,
        is_filled=bool(rows.gaps(choice.columns)),
    )
    view = EffectView(
        cause=question.cause,
        outcome=question.outcome,
        adjusted_for=choice.columns,
        chosen_by=choice.chosen_by,
        scale=rows.outcome.scale,
        level=float(question.level),
        rows=people,
        sentence=sentence,
        comparisons=found.rows,
        overlaps=found.overlaps,
        warnings=note_texts(x for x in doubts if x.kind == "doubt"),
        notes=note_texts(notes),
    )
    return EstimatedEffect(view, notes, counts.paths)


def _contradictions(counts: CountRecord, question: EffectQuestion, progress: Progress) -> Iterator[Note]:
    check = question.dag and fit_dag(counts, question.dag, None, progress).view.check
    if check and check.contradicted:
        names = [edge_name(counts.short[x.u], counts.short[x.v]) for x in check.missing_links[:3]]
        how = f": it lacks {', '.join(names)}{' and more' * (len(check.missing_links) > 3)}" if names else ", if weakly"
        text = f"The data contradicts the DAG{how}. So it may ask for the wrong columns; network --dag has the details."
        yield Note("doubt", text)


def _rows_with_both(counts: CountRecord, question: EffectQuestion) -> _Rows:
    sample = sorted_sample(counts, "An effect")
    block = sample if counts.options.survey_weights else _one_row_a_person(sample)
    k, outcome, people = (
        counts.tables.index[question.cause],
        outcome_of(counts, block, question),
        design_of(counts, block).copies,
    )
    cause, states, notes = counts.tables.variables[k], None, [*sample_notes(counts, sample, "effect"), *outcome.notes]
    has_both = (
        ~np.isnan(outcome.responses[:, 0])
        & (block.codes[k] >= 0)
        & (block.codes[k] != cause.missing_code(counts.options))
    )
    if (lacking := float(people[~has_both].sum())) > 0:
        text = (
            f"Left out {plural(lacking, 'row')} without the cause or the outcome. If those differ, so may the effect."
        )
        notes.append(Note("no answer", text))
    if cause.name in block.values and not question.has_bands:
        if question.reference is not None:
            raise InputError(
                f"--reference: {quoted(cause.name)} is a measurement. To compare its bands, pass --bins too."
            )
        if len(np.unique(measured_values(cause, block)[has_both])) < 2 or people[has_both].sum() < 2 * FEWEST_PEOPLE:
            raise InputError(
                f"--cause: too few rows have both {quoted(cause.name)} and the outcome, or all the same value."
            )
    else:
        states, rare = compared_states(cause, block.codes[k][has_both], people[has_both], question.reference)
        has_both, notes = has_both & np.isin(block.codes[k], states), notes + rare
    block, outcome = block.rows(np.flatnonzero(has_both)), replace(outcome, responses=outcome.responses[has_both])
    if block.clusters is not None and len(np.unique(design_of(counts, block).clusters)) < 2:  # type: ignore[arg-type]
        raise InputError("The rows that have both the cause and the outcome are all in one cluster. It takes two.")
    return _Rows(counts, question, block, outcome, states, notes)


def _one_row_a_person(block: Block) -> Block:
    """A row that stands for many must be in every fold. Past the limit on rows, each piece stands for several."""
    if block.weights is None:
        return block
    pieces = np.rint(block.weights * min(MOST_ROWS / block.weights.sum(), 1)).astype(np.intp).clip(1)
    weights = (block.weights / pieces).repeat(pieces)
    return replace(block.rows(np.arange(block.size).repeat(pieces)), weights=None if (weights == 1).all() else weights)


def _sample_doubts(rows: _Rows, columns: Sequence[str]) -> Iterator[Note]:
    clusters = design_of(rows.counts, rows.block).clusters
    if clusters is not None and (number := len(np.unique(clusters))) < _FEW_CLUSTERS:
        yield Note("doubt", f"With only {plural(number, 'cluster')}, the interval is rough.")
    if gaps := rows.gaps(columns):
        text = f"Missing cells of {listed(list(gaps))} were filled several times from similar rows"
        yield Note("filled", f"{text}, and the interval allows for that.")
    if mostly := list(compress(gaps, (share > _MANY_MISSING for share in gaps.values()))):
        text = f"Over {_MANY_MISSING:.0%} of the cells of {listed(mostly)} are missing."
        yield Note("doubt", f"{text} Unless that question was skipped by design, some of its confounding may be left.")


def _own_tier_notes(rows: _Rows, choice: Choice) -> Iterator[Note]:
    """The tiers do not say whether those columns come before the cause or after it."""
    if others := [name for name in choice.own_tier if name in rows.counts.names]:
        opening = f"The tiers leave open whether {listed(others)} comes before {quoted(rows.question.cause)}."
        try:
            first = rows.compared([*choice.columns, *others]).rows[0]
        except InputError as error:
            yield Note("own tier", f"{opening} Its own tier cannot be adjusted for too. {error}")
        else:
            amounts, interval = Amounts(first, rows.outcome.scale), level_text(rows.question.level)
            found = f"{amounts.of(first.estimate)}{unit_of(rows.outcome.scale)} ({interval} {amounts.interval})"
            yield Note("own tier", f"{opening} Adjusted for its own tier too, the estimate is {found}.")


def _read_notes(counts: CountRecord) -> list[Note]:
    """Only those about the columns in use. An effect takes no bins, and no cells pair by pair."""
    used = {name for variable in counts.usable for name in (variable.name, *variable.sources)}
    return [
        note
        for note in counts.notes
        if note.kind not in ("binned", "missing", "set aside") and (not note.columns or used.intersection(note.columns))
    ]
