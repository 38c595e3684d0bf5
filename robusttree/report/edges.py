"""The builder's arrays, by index and in name order, as named edges in file order."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from robusttree.data.counting.counted import Counts
from robusttree.idm.interval import Array
from robusttree.report.views import Edge, TreeView
from robusttree.tree.builder import Reason, Structure, intervals, widened
from robusttree.tree.candidates import penalties
from robusttree.tree.settings import Pair, Settings


def _file_places(counts: Counts) -> Array:
    return np.argsort([counts._tables.index[name] for name in counts.variables])


def file_ordered(counts: Counts, edges: Iterable[tuple[int, int]]) -> list[Pair]:
    place, names = _file_places(counts), counts.variables
    return [(names[min(place[a], place[b])], names[max(place[a], place[b])]) for a, b in edges]


def edge_frame(
    counts: Counts, structure: Structure, settings: Settings, pairs: Array, bounds: Array | None = None
) -> pd.DataFrame:
    """Return a row for each of the pairs, indexed by pair. Without ``bounds``, they get closed-form ones."""
    tables, graph, place = counts._tables, structure.pairs.graph.subgraph(pairs), _file_places(counts)
    if bounds is None:
        bounds = widened(tables, graph, intervals(tables, graph, settings, None), settings)
    first, second = np.minimum(place[graph.u], place[graph.v]), np.maximum(place[graph.u], place[graph.v])
    n, reason, names = structure.pairs.n[pairs], structure.reason[pairs], pd.Index(counts.variables)
    columns = {
        "u": names.take(first),
        "v": names.take(second),
        "status": pd.Index([each.status for each in Reason]).take(reason),
        "reason": pd.Index([each.text for each in Reason]).take(reason),
        "lower": bounds[0],
        "upper": bounds[1],
        "n": n.astype(np.int64) if tables.joint.dtype.kind == "i" else n,
        "gap": bounds[2],
        "penalty": penalties(tables, graph, n, settings.penalty),
        "completed": np.isin(pairs, structure.standing[structure.completed]),
    }
    return pd.DataFrame(columns, index=pairs).iloc[np.lexsort((second, first))]


def edge_list(frame: pd.DataFrame) -> list[Edge]:
    """Return the kept edges, then the undecided, then the discarded, each strongest first."""
    rank = np.where(frame["status"] == "kept", 0, np.where(frame["status"] == "undecided", 1, 2))
    order = np.lexsort((frame.index, -frame["lower"].to_numpy(), rank))
    columns = []
    for _, column in frame.items():
        # Each distinct value becomes one Python object, however many edges share it.
        codes, values = pd.factorize(column)
        columns.append(np.array(values.tolist(), dtype=object)[codes[order]].tolist())
    return list(map(Edge._make, zip(*columns, strict=True)))


def all_pairs(counts: Counts, structure: Structure, view: TreeView) -> pd.DataFrame:
    frame = edge_frame(counts, structure, view.settings, np.arange(len(structure.reason)))
    index, graph = counts._tables.index, structure.pairs.graph
    standing = [graph.edge(index[edge.u], index[edge.v]) for edge in view.edges]
    for column in ("lower", "upper", "gap"):
        frame.loc[standing, column] = np.array([getattr(edge, column) for edge in view.edges], dtype=float)
    return frame.reset_index(drop=True)
