"""Which links differ between groups beyond chance. Trees are never compared edge by edge: the pairs' tables are."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat

import numpy as np
from scipy.special import chdtri, chndtrinc

from robusttree import defaults
from robusttree.analysis.advice.tree_notes import are_strata_thin, strata_notes
from robusttree.analysis.groups.splitting import Groups, learn_group, split_into_groups
from robusttree.analysis.named_edges import name_edges
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.analysis.tree.records import TreeFromFile, TreeWithData
from robusttree.analysis.views import FINDING, ContrastView, Difference, TreeView, Untested
from robusttree.analysis.wording.edge_tables import EdgeTable, people_a_unit
from robusttree.analysis.wording.finding_kinds import RULED_OUT, Roles
from robusttree.analysis.wording.sentences import Worded, difference_sentence, where_in
from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, listed, plural
from robusttree.names import Pair
from robusttree.notes import Note
from robusttree.pairs.design_effects import DesignTables, design_batches
from robusttree.pairs.findings.directions import trend_of
from robusttree.pairs.findings.group_tests import common_association, difference_p_values, differing_cell
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass, measure_intraclass
from robusttree.pairs.link_variation import with_own_effects
from robusttree.pairs.ranks import Ranks
from robusttree.tree.settings import Settings

_USUALLY = 0.8  # the probability of finding a difference
_TOO_LARGE = 0.6  # a gap between two shares that few real differences have


@dataclass(frozen=True, eq=False)
class GroupContrast:
    view: ContrastView
    trees: dict[str, TreeWithData | TreeFromFile]
    tables: dict[str, PairTables] | None  # by group, all of the same variables; None if it was loaded
    paths: tuple[str, ...] = ()

    def tables_of(self, pair: Pair) -> list[EdgeTable]:
        """Return the pair's table in each group."""
        tables = (self.tables or {}).values()
        return [EdgeTable.of(np.atleast_3d(own.table(*(own.index[x] for x in pair))), []) for own in tables]


def contrast_groups(counts: CountRecord, by: str, settings: Settings, *, direct: bool = False) -> GroupContrast:
    """With ``direct``, the links are those of a network. Otherwise each pair is compared by itself."""
    try:
        groups = split_into_groups(counts, by, settings)
        trees = {name: learn_group(name, own, groups.settings) for name, own in groups.counts.items()}
        view = (_direct_view if direct else _pairwise_view)(groups, {name: tree.view for name, tree in trees.items()})
    except RowsGone as error:
        raise InputError(f"A contrast needs the rows, but {error}. Pass the file or the frame itself.") from None
    return GroupContrast(view, dict(trees), groups.tables, counts.paths)


def _pairwise_view(groups: Groups, trees: dict[str, TreeView]) -> ContrastView:
    differences, tested, reach = compare_links(groups)
    index = groups.pooled.tables.index
    edges = dict.fromkeys(edge.ends for tree in trees.values() for edge in tree.edges)
    return ContrastView(
        by=groups.by.name,
        trees=trees,
        differences=differences,
        tested=int(tested.sum()) // 2,
        summary=_summary(len(differences), int(tested.sum()) // 2, len(trees), reach) + _not_compared(groups),
        notes=_notes(groups),
        untested=[Untested(u, v, _why_untested(groups, u, v)) for u, v in edges if not tested[index[u], index[v]]],
    )


def _why_untested(groups: Groups, u: str, v: str) -> str:
    for name, own in groups.counts.items():
        for end in (x for x in (u, v) if x in own.not_varying):
            what = "has only one answer" if own.not_varying[end] == "constant" else "was never answered"
            return f"{groups.pooled.short[end]} {what} {where_in(groups.by, name)}"
    return "no two groups vary over the same answers of both columns"


def _direct_view(groups: Groups, trees: dict[str, TreeView]) -> ContrastView:
    from robusttree.analysis.groups.direct_links import contrast_direct_links  # only a search needs Numba

    found = contrast_direct_links(groups)
    return ContrastView(
        by=groups.by.name,
        trees=trees,
        differences=found.differences,
        tested=sum(link.p_value is not None for link in found.links),
        summary=found.summary + _not_compared(groups),
        notes=_notes(groups) + found.notes,
        links=found.links,
    )


@one_thread_for_products()
def compare_links(groups: Groups) -> tuple[list[Difference], Array, float]:
    """Return the differences, a matrix of the tested pairs, and the gap between shares that is usually found."""
    quick = replace(groups.settings, confidence=False, extra_links=False, method="first-order")
    pooled = learn_tree(groups.pooled, quick).structure
    graph = pooled.pairs.graph
    p, worth = _test_pairs(groups, graph, groups.settings.significance or defaults.SIGNIFICANCE)
    tested = ~np.isnan(p) & ~pooled.pairs.forbidden
    levels = _levels(tested, pooled.edges[pooled.completed], groups.settings)
    found = sorted(np.flatnonzero(tested & (p < levels)).tolist(), key=p.__getitem__)
    roles = Roles(groups.pooled)
    differences = [_describe(groups, roles, graph.ends(pair), p[pair]) for pair in found]
    matrix = np.zeros((graph.size,) * 2, bool)
    matrix[graph.u, graph.v] = matrix[graph.v, graph.u] = tested
    return _by_column(differences), matrix, _detectable_gap(worth[:, tested], levels[tested])


def _test_pairs(groups: Groups, graph: Graph, level: float) -> tuple[Array, Array]:
    """Return each pair's p-value, and what its rows are worth in each group. Each group has its own design effects."""
    tables, intraclasses = list(groups.tables.values()), []
    for counts, own in zip(groups.counts.values(), tables, strict=True):
        clusters = counts.tallies.clusters
        intraclasses.append(None if clusters is None else measure_intraclass(own, counts.coded_rows, clusters))
    p, worth = np.empty(len(graph.u)), np.empty((len(tables), len(graph.u)))
    for places, stacked, ranks in _side_by_side(tables, intraclasses, graph):
        p[places], worth[:, places] = difference_p_values(stacked, ranks, level), stacked.sum(axis=(0, 1, 3))
    if any(intraclasses) and len(chosen := np.flatnonzero(p < level)):
        intraclasses = _with_own_effects(groups, intraclasses, graph.subgraph(chosen))
        for places, stacked, ranks in _side_by_side(tables, intraclasses, graph.subgraph(chosen)):
            p[chosen[places]] = difference_p_values(stacked, ranks, level)
    return p, worth


def _side_by_side(
    tables: list[PairTables], intraclasses: list[Intraclass | None], graph: Graph
) -> Iterator[tuple[Array, Array, Ranks | None]]:
    """Yield batches of ``[i, j, group, stratum, position]``, each table over its design effect."""
    for together in zip(*map(design_batches, tables, intraclasses, repeat(graph)), strict=True):
        places, first = together[0]
        shape = (*first.counts.shape[:2], -1, len(places))
        yield places, np.stack([batch.for_comparisons.reshape(shape) for _, batch in together], axis=2), first.ranks


def _with_own_effects(groups: Groups, intraclasses: list[Intraclass | None], graph: Graph) -> list[Intraclass | None]:
    """A link may vary between a group's clusters in just the way in which the groups differ."""
    tables, departures = list(groups.tables.values()), dict[int, Array]()
    for places, stacked, _ in _side_by_side(tables, intraclasses, graph):
        fitted = common_association(stacked)
        departures.update(
            zip(places.tolist(), np.moveaxis((stacked - fitted) * reciprocal(fitted.round(9)), -1, 0), strict=True)
        )

    def in_group(group: int, places: Array, batch: DesignTables) -> Array:
        return np.stack([departures[k][:, :, group] for k in places.tolist()], axis=-1).reshape(batch.counts.shape)

    return [
        intraclass and with_own_effects(own, counts.coded_rows, intraclass, graph, partial(in_group, k))
        for k, (own, counts, intraclass) in enumerate(zip(tables, groups.counts.values(), intraclasses, strict=True))
    ]


def _levels(tested: Array, tree: Array, settings: Settings) -> Array:
    """The edges of the tree of all rows share half of the family-wise level, and all other pairs the other half."""
    in_tree = np.isin(np.arange(len(tested)), tree)
    sizes = int((tested & in_tree).sum()), int((tested & ~in_tree).sum())
    share = (settings.significance or defaults.SIGNIFICANCE) / (2 if all(sizes) else 1)
    return np.where(in_tree, share / max(sizes[0], 1), share / max(sizes[1], 1))


def _describe(groups: Groups, roles: Roles, ends: tuple[int, int], p: float) -> Difference:
    shared, places = groups.pooled.tables, [where_in(groups.by, name) for name in groups.tables]
    a, b = sorted(ends, key=lambda k: -shared.sizes[k])
    table = np.stack([np.atleast_3d(own.table(a, b)) for own in groups.tables.values()], axis=2)
    when, then = (Worded(shared.variables[k], roles.scale(k)) for k in (a, b))
    cells = differing_cell(table, _telling_states(roles, a), _telling_states(roles, b))
    cells = [
        x and replace(x, people=x.people * people_a_unit(own, shared.variables[a].name)[x.i])
        for x, own in zip(cells, groups.counts.values(), strict=True)
    ]
    sentence = difference_sentence(dict(zip(places, cells, strict=True)), when, then, shared.strata)
    if min(len(when.scale), len(then.scale)) > 2:
        trends = (trend_of(table[:, :, g], (roles.ranks(a), roles.ranks(b))) for g in range(len(places)))
        shown = (
            f"{x:+.2f}".replace("-", "−") + f" {where}"
            for where, x in zip(places, trends, strict=True)
            if not np.isnan(x)
        )
        of_bins = " of the bins" if when.variable.bins or then.variable.bins else ""
        sentence += f" Rank correlation{of_bins}, from −1 to +1: {', '.join(shown)}."
    ((u, v),) = name_edges(groups.pooled, [ends])
    kind = roles.kind(a, b, next(filter(None, cells)))
    return Difference(
        u=u, v=v, p_value=float(p), sentence=sentence, column=None, kind=FINDING if kind == RULED_OUT else kind
    )


def _telling_states(roles: Roles, column: int) -> Array:
    """Mark the states that a sentence had best be about: the ends of a scale, or else any answer."""
    if scale := roles.scale(column):
        return np.isin(np.arange(len(roles.non_answers[column])), [scale[0], scale[-1]])
    return ~roles.non_answers[column]


def _by_column(differences: list[Difference]) -> list[Difference]:
    """One changed column changes many pairs. The column that is in most differences takes them, and so on."""
    found = list(differences)
    while ends := Counter(name for each in found if each.column is None for name in (each.u, each.v)):
        ((name, times),) = ends.most_common(1)
        if times < 2:
            break
        found = [replace(x, column=name) if x.column is None and name in (x.u, x.v) else x for x in found]
    return found


def _detectable_gap(worth: Array, levels: Array) -> float:
    """Return the gap between two shares that is usually found if the smallest group has it and the largest has none.

    That is for a typical pair of even yes/no columns, whose gap has a standard error of ``1/√n``.
    """
    if not len(levels):
        return np.inf
    smallest, largest = np.where(worth > 0, worth, np.inf).min(axis=0), worth.max(axis=0)
    needed = chndtrinc(chdtri(len(worth) - 1, np.median(levels)), len(worth) - 1, 1 - _USUALLY)
    return float(np.sqrt(needed * np.median(1 / smallest + 1 / largest)))


def _summary(found: int, tested: int, groups: int, reach: float) -> str:
    if not tested:
        return "Nothing can be compared: no allowed pair of columns varies over the same answers in two of the groups."
    among = f"between the {groups} groups beyond chance, of {plural(tested, 'pair')} tested."
    verdict = (
        f"{plural(found, 'link')} differ{'s' * (found == 1)} {among} Other differences between the trees may be chance."
        if found
        else f"No link differs {among} Trees that look different may be chance: two halves of one sample do too."
    )
    if reach > _TOO_LARGE:
        return f"{verdict} The smallest group is too small to tell: even large differences would often be missed."
    return (
        f"{verdict} Groups of this size usually show it if a link between two yes/no answers changes by about "
        f"{5 * max(round(20 * reach), 1)} percentage points. Smaller changes may be missed."
    )


def _not_compared(groups: Groups) -> str:
    names = listed([groups.pooled.short[name] for name in groups.coded_apart], 3)
    return (
        f" {names} could not be compared in full, as the groups have different answers." if groups.coded_apart else ""
    )


def _notes(groups: Groups) -> list[Note]:
    """Each group's tree has its own notes too."""
    notes, given = groups.pooled.notes + groups.notes, groups.pooled.tables
    if given.strata:
        notes += strata_notes(given, groups.pooled.rows)
        if thin := [name for name, own in groups.counts.items() if are_strata_thin(own.tables)]:
            notes.append(Note("strata", f"The strata are too thin to tell much within {listed(thin)}."))
    if few := [x for x, own in groups.counts.items() if own.tallies.clusters and own.tallies.clusters.are_few]:
        notes.append(Note("clusters", f"Few clusters are in {listed(few)}, so the tests are rough."))
    return notes
