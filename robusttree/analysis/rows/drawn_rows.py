"""New rows drawn from a model, with given values and with measurements as numbers."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.analysis.rows.new_rows import code_given_values, new_rows_reader, where_not_asked
from robusttree.arrays import Array
from robusttree.data.columns.new_rows import CodedRows, with_decimal
from robusttree.data.columns.ranges import Span
from robusttree.data.columns.variable import Variable
from robusttree.data.options import ReadOptions
from robusttree.errors import quoted
from robusttree.model.drawn_numbers import DrawnRows, draw_numbers, in_agreement
from robusttree.model.fitted_model import FittedModel
from robusttree.model.follow_ups import FollowUp, rows_not_asked, unknown_to
from robusttree.model.inference import refuse_impossible
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.sampling import sample_codes
from robusttree.printing import warn


@dataclass(frozen=True)
class DrawnColumn:
    variable: Variable
    codes: Array
    numbers: Array | None  # of a measurement, if they were asked for


def draw_rows_from(
    model: FittedModel, rows: int, seed: int | None, numbers: bool, given: Mapping[Any, Any] | None
) -> Iterator[list[DrawnColumn]]:
    """Yield chunks of the model's columns in file order. The states are the same with and without ``numbers``."""
    network, evidence, spans = model.network, None, dict[int, Sequence[Span]]()
    tied = {name for each in model.derived for name in (each.column, each.source)}
    measured = [k for k, x in enumerate(network.variables) if x.bins is not None and (numbers or x.name in tied)]
    if given is not None and not (isinstance(given, Sized) and len(given) == 0):
        new = new_rows_reader(model, "error", {})
        chunk = code_given_values(model, new, given)
        evidence = evidence_of(network, new, chunk)
        refuse_impossible(network, evidence)
        for note in new.notes:
            warn(str(note))
        spans = {k: _spans_given(network.variables[k], k, chunk, model.options) for k in evidence.observed()}
        evidence = model.with_questions_asked(evidence)
    streams, invented = np.random.default_rng(seed).spawn(len(network.variables)), dict[FollowUp, None]()
    for codes in sample_codes(network, rows, seed, evidence):
        values = {k: draw_numbers(network.nodes[k], codes[k], streams[k], spans.get(k, ())) for k in measured}
        drawn = in_agreement(network, model.derived, DrawnRows(codes, values), spans)
        follow_ups = unknown_to(network, model.follow_ups)
        invented |= {x: None for x in follow_ups if rows_not_asked(network, x, Evidence(drawn.codes)).any()}
        yield [
            DrawnColumn(
                network.variables[k], network.nodes[k].states[drawn.codes[k]], drawn.numbers.get(k) if numbers else None
            )
            for k in map(network.index.__getitem__, model.names)
        ]
    if invented:
        _warn_of_invented_answers(network, list(invented))


def _spans_given(variable: Variable, place: int, chunk: CodedRows, options: ReadOptions) -> Sequence[Span]:
    """A single number is a span too."""
    if place in chunk.subsets:
        subset, edges = chunk.subsets[place][0][1], (-np.inf, *(variable.bins or ()), np.inf)
        bins = (Span(np.nextafter(edges[k], np.inf), edges[k + 1]) for k in subset.states if k < len(edges) - 1)
        return (*subset.spans, *bins) if subset.spans else ()
    if variable.bins is None or not 0 <= chunk.codes[place][0] <= len(variable.bins):
        return ()
    column, options = chunk.rows.columns[variable.name], options.of(variable.name)
    number = float(with_decimal(variable, column, options).numbers(column, options)[0])
    return (Span(number, number),)


def _warn_of_invented_answers(network: BayesNet, follow_ups: Sequence[FollowUp]) -> None:
    cases = list({x.column: f"{quoted(x.column)} where {where_not_asked(network, x)}" for x in follow_ups}.values())
    more = f"; and {len(cases) - 3:,} more" if len(cases) > 3 else ""
    warn(
        f"In the data, some rows have no answer because the question was not asked: {'; '.join(cases[:3])}{more}. "
        "The drawn rows have one there all the same. To draw such blanks too, learn with --missing category."
    )
