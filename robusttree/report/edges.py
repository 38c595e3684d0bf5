"""The builder's arrays, by index and in name order, as named edges in file order."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from robusttree.data.counting.counted import Counted
from robusttree.idm.interval import Array
from robusttree.report.views import Edge, TreeView
from robusttree.tree.builder import Reason, Structure
from robusttree.tree.candidates import penalties
from robusttree.tree.intervals import Intervals, intervals, widened
from robusttree.tree.settings import Pair, Settings


def _file_places(counts: Counted) -> Array:
    return np.argsort([counts.tables.index[name] for name in counts.names])


def file_ordered(counts: Counted, edges: Iterable[tuple[int, int]]) -> list[Pair]:
    place, names = _file_places(counts), counts.names
    return [(names[min(place[a], place[b])], names[max(place[a], place[b])]) for a, b in edges]


def edge_frame(
    counts: Counted, structure: Structure, settings: Settings, pairs: Array, bounds: Intervals | None = None
) -> pd.DataFrame:
    """Return a row for each of the pairs, indexed by pair. Without ``bounds``, they get closed-form ones."""
    tables, graph, place = counts.tables, structure.pairs.graph.subgraph(pairs), _file_places(counts)
    if bounds is None:
        bounds = widened(tables, graph, intervals(tables, graph, settings, None), settings)
    first, second = np.minimum(place[graph.u], place[graph.v]), np.maximum(place[graph.u], place[graph.v])
    n, reason, names = structure.pairs.n[pairs], structure.reason[pairs], pd.Index(counts.names)
    columns = {
        "u": names.take(first),
        "v": names.take(second),
        "status": pd.Index([each.status for each in Reason]).take(reason),
        "reason": pd.Index([each.text for each in Reason]).take(reason),
        "lower": bounds.lower,
        "upper": bounds.upper,
        "n": n.astype(np.int64) if tables.joint.dtype.kind == "i" else n,
        "gap": bounds.gap,
        "penalty": penalties(tables, graph, n, settings.penalty),
        "completed": np.isin(pairs, structure.standing[structure.completed]),
    }
    return pd.DataFrame(columns, index=pairs).iloc[np.lexsort((second, first))]


def edge_list(frame: pd.DataFrame) -> list[Edge]:
    """Return the kept edges, then the undecided, then the discarded, each strongest first."""
    rank = np.where(frame["status"] == "kept", 0, np.where(frame["status"] == "undecided", 1, 2))
    order = np.lexsort((frame.index, -frame["lower"].to_numpy(), rank))
    columns = []
    for field in Edge._fields:
        # Each distinct value becomes one Python object, however many edges share it.
        codes, values = pd.factorize(frame[field])
        columns.append(np.array(values.tolist(), dtype=object)[codes[order]].tolist())
    return list(map(Edge._make, zip(*columns, strict=True)))


def all_pairs(counts: Counted, structure: Structure, view: TreeView) -> pd.DataFrame:
    frame = edge_frame(counts, structure, view.settings, np.arange(len(structure.reason)))
    index, graph = counts.tables.index, structure.pairs.graph
    standing = [graph.edge(index[edge.u], index[edge.v]) for edge in view.edges]
    for column in ("lower", "upper", "gap"):
        frame.loc[standing, column] = np.array([getattr(edge, column) for edge in view.edges], dtype=float)
    return frame.reset_index(drop=True)
