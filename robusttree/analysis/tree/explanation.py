"""Why a pair has its verdict, as a record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, product

import numpy as np
import pandas as pd

from robusttree.analysis.advice.missing_costs import verdicts_if_random
from robusttree.analysis.named_columns import standing_for, with_columns
from robusttree.analysis.named_edges import name_edges
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.analysis.tree.records import TreeWithData
from robusttree.analysis.tree.witness import Witness, table_frame
from robusttree.analysis.views import Edge, Finding
from robusttree.analysis.wording.edge_tables import explain_cells
from robusttree.analysis.wording.summaries import ShortNames, edge_names
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name
from robusttree.errors import InputError
from robusttree.names import Pair
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Reason
from robusttree.tree.verdicts.facts import facts_about
from robusttree.tree.verdicts.witnesses import FoundPrior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExplanationFields:
    """The public fields of an ``Explanation``, which documents them."""

    u: str
    v: str
    status: str
    reason: str
    table: pd.DataFrame
    p_value: float
    rivals: list[Pair]
    margin: float | None
    holds_at: float | None
    fails_at: float | None
    inside: Witness | None
    outside: Witness | None
    path: list[Pair]
    confidence: float | None
    likely_rival: Pair | None


@dataclass(frozen=True)
class GapsContext:
    """For a verdict that holds whatever the missing cells held."""

    lacking: dict[str, float]  # how many rows lack each of the pair's columns
    rival_edges: list[Edge]
    status_if_random: str


@dataclass(frozen=True)
class ExplanationContext:
    """What the words need beside the fields."""

    edge: Edge
    settings: Settings
    screen_level: float | None
    likely_rival: Edge | None
    finding: Finding | None
    short: ShortNames
    proved_over: str
    gaps: GapsContext | None

    def name(self, ends: Pair) -> str:
        return edge_names([ends], self.short)


def explain_pair(tree: TreeWithData, first: object, second: object) -> tuple[ExplanationFields, ExplanationContext]:
    tree, first, second = _as_variables(tree, first, second)
    counts, settings = tree.counts, tree.view.settings
    a, b = (counts.position(name, "explain") for name in (first, second))
    if a == b:
        raise InputError(f"explain needs two different columns; got {counts.tables.variables[a].name!r} twice.")
    pair = tree.structure.pairs.graph.edge(a, b)
    ((u, v),) = name_edges(counts, [(a, b)])
    edge = next((each for each in tree.view.edges if each.ends == (u, v)), None)
    edge = edge or tree.edges_of(np.array([pair]))[0]
    facts = facts_about(counts.tables, tree.structure, settings, pair)
    likely = tree.likely_rival((u, v)) if settings.confidence else None
    finding = next((each for _, each in explain_cells(counts, [edge], 1, settings)[0]), None)
    fields = ExplanationFields(
        u=u,
        v=v,
        status=edge.status,
        reason=edge.reason,
        table=_table(counts, u, v),
        p_value=facts.p_value,
        rivals=name_edges(counts, facts.rivals),
        margin=facts.margin,
        holds_at=facts.holds_at,
        fails_at=facts.fails_at,
        inside=_witness(counts, facts.inside),
        outside=_witness(counts, facts.outside),
        path=name_edges(counts, facts.path),
        confidence=edge.confidence,
        likely_rival=likely.ends if likely else None,
    )
    short = {x.name: x.name for x in [counts.tables.target] if x} | counts.short  # strata may have a joined name
    context = ExplanationContext(
        edge=edge,
        settings=settings,
        screen_level=facts.level,
        likely_rival=likely,
        finding=finding,
        short=short,
        proved_over=tree.view.proved_over,
        gaps=_gaps_context(tree, pair, facts.rivals),
    )
    return fields, context


def _as_variables(tree: TreeWithData, *labels: object) -> tuple[TreeWithData, str, str]:
    """A column that was joined or split means the best placed of the pairs that it went into.

    Where this tree has no such pair, as for two boxes of one question, it is learned again with the columns.
    """
    counts, (first, second) = tree.counts, map(column_name, labels)
    options = [pair for pair in product(*(standing_for(counts, x) for x in labels)) if pair[0] != pair[1]]
    if first == second or (options == [(first, second)] and {first, second} <= counts.tables.index.keys()):
        return tree, first, second
    if options and set(chain(*options)) <= counts.tables.index.keys():
        pairs = [tree.structure.pairs.graph.edge(*(counts.tables.index[x] for x in pair)) for pair in options]
        return tree, *tree.edges_of(np.array(pairs))[0].ends
    if {first, second}.isdisjoint(variable.name for variable, _ in counts.reserves):
        return tree, first, second
    return learn_tree(with_columns(replace(counts, by_class=None), labels), tree.view.settings), first, second


def _gaps_context(tree: TreeWithData, pair: int, rivals: Sequence[tuple[int, int]]) -> GapsContext | None:
    tables, graph = tree.counts.tables, tree.structure.pairs.graph
    if tables.gaps is None:
        return None
    return GapsContext(
        lacking={tables.variables[k].name: float(tables.gaps[k]) for k in graph.ends(pair) if tables.gaps[k]},
        rival_edges=tree.edges_of(np.array([graph.edge(*ends) for ends in rivals], dtype=np.intp)),
        status_if_random=Reason(verdicts_if_random(tables, tree.structure, tree.view.settings).reason[pair]).status,
    )


def _table(counts: CountRecord, u: str, v: str) -> pd.DataFrame:
    tables = counts.tables
    cells, ends = tables.table(tables.index[u], tables.index[v]), [tables.variables[tables.index[x]] for x in (u, v)]
    if tables.target is not None:
        cells, ends = np.moveaxis(cells, -1, 0), [tables.target, *ends]
    return table_frame(
        cells.astype(np.int64) if tables.joint.dtype.kind == "i" else cells, {x.name: list(x.states) for x in ends}
    )


def _witness(counts: CountRecord, found: FoundPrior | None) -> Witness | None:
    if found is None:
        return None
    target = counts.tables.target
    index = counts.tables.index | ({} if target is None else {target.name: len(counts.tables.variables)})
    columns = [x for x in counts.usable if x.name in index]
    columns += [target] if target is not None and target not in columns else []
    parts = [
        (weight, {x.name: dict(zip(x.states, shares[index[x.name]], strict=False)) for x in columns})
        for weight, shares in zip(found.prior.weights.tolist(), found.prior.factors.tolist(), strict=True)
    ]
    return Witness(
        parts=parts,
        tree=name_edges(counts, found.tree),
        rival=name_edges(counts, [found.rival])[0],
        columns=[each.name for each in columns if index[each.name] in found.columns],
        _target=None if target is None else target.name,
    )
