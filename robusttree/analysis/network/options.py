"""The options of a network, checked once, and what they say of the columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name
from robusttree.data.options import as_tuple
from robusttree.errors import InputError, suggestion
from robusttree.names import Pair, matching_names
from robusttree.network.knowledge import Knowledge
from robusttree.pairs.screen.candidates import named_pairs
from robusttree.tree.settings import Settings

MOST_COLUMNS = 500
_FOR_TREES = "It is an option of the tree, which learn gives."
_INSTEAD = {
    "adjust": "A network allows for the other columns by itself; put background columns in the first --tier.",
}


@dataclass(frozen=True)
class NetworkOptions:
    """The keywords of ``learn_network``, which documents them. The arcs, parent first, come only from pgmpy's kind."""

    tiers: tuple[tuple[str, ...], ...] = ()
    require: tuple[Pair, ...] = ()
    forbid: tuple[Pair, ...] = ()
    confidence: bool = True
    required_arcs: tuple[Pair, ...] = ()
    forbidden_arcs: tuple[Pair, ...] = ()
    target: str | None = None

    def __post_init__(self) -> None:
        settings = Settings(require=self.require, forbid=self.forbid, confidence=self.confidence)
        for name, value in (
            ("tiers", checked_tiers(self.tiers)),
            ("require", settings.require),
            ("forbid", settings.forbid),
            ("target", None if self.target is None else column_name(self.target)),
        ):
            object.__setattr__(self, name, value)

    @property
    def of_tree(self) -> Settings:
        """For the reader and the checks of names."""
        return Settings(require=self.require + self.required_arcs, forbid=self.forbid, confidence=False)

    def is_assumed(self, u: str, v: str) -> bool:
        return (u, v) in self.require + self.required_arcs or (v, u) in self.require


def checked_tiers(given: object) -> tuple[tuple[str, ...], ...]:
    if given is None:
        return ()
    if isinstance(given, str | Set | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"tiers must be a list, earliest first, such as [['age', 'sex'], 'Q*']; got {given!r}.")
    return tuple(tuple(map(column_name, sorted(x, key=str) if isinstance(x, Set) else as_tuple(x))) for x in given)


def refuse_tree_options(names: Iterable[str], missing: object) -> None:
    """Before any data is read."""
    for name in names:
        if name in Settings.__dataclass_fields__:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to a network. {_INSTEAD.get(name, _FOR_TREES)}"
            )
    if missing == "any":
        raise InputError("--missing any does not apply to a network, which takes cells to be missing at random.")


def knowledge_of(counts: CountRecord, options: NetworkOptions) -> Knowledge:
    """Turn the tiers and the required and forbidden links into matrices. Contradictions are refused."""
    tables = counts.tables
    named = tiers_of(tables.variables, options.tiers, counts.order)
    tier = np.array([named.get(variable.name, -1) for variable in tables.variables])
    earlier, forbidden = (tier >= 0) & (tier < tier[:, None]), named_pairs(tables, options.forbid)
    for u, v in options.forbidden_arcs:
        if u in tables.index and v in tables.index:
            forbidden[tables.index[v], tables.index[u]] = True
    for u, v in options.required_arcs:
        parent, child = tables.index[u], tables.index[v]
        if forbidden[child, parent]:
            raise InputError(f"The arc {u} → {v} is both required and forbidden.")
        earlier[child, parent] = True
    required = named_pairs(tables, options.of_tree.require)
    earlier |= required & forbidden.T
    if options.required_arcs or options.forbidden_arcs:
        _refuse_cycle(earlier, [variable.name for variable in tables.variables])
    return Knowledge(required=required, forbidden=forbidden, earlier=earlier)


def tiers_of(
    variables: Sequence[Variable], tiers: tuple[tuple[str, ...], ...], columns: Iterable[str] | None = None
) -> dict[str, int]:
    """Return the tier of each variable that has one. A column that was joined or split passes its tier on.

    With the file's ``columns``, a name that matches none of them is refused.
    """
    aliases = {x.name: (x.name, *x.sources, *x.parts) for x in variables}
    names, found = list(dict.fromkeys(chain(columns or (), *aliases.values()))), dict[str, int]()
    for number, tier in enumerate(tiers):
        matched = set(names_in(tier, names, None if columns is None else "--tier"))
        for name in (name for name, own in aliases.items() if matched.intersection(own)):
            if found.setdefault(name, number) != number and columns is not None:
                raise InputError(f"--tier: {name!r} is in two tiers, {found[name] + 1} and {number + 1}.")
    return found


def names_in(given: Iterable[str], names: Sequence[str], flag: str | None) -> Iterator[str]:
    """Each given text is a name, a pattern, or several with commas. With a flag, one that matches none is refused."""
    for part in (x.strip() for each in given for x in ([each] if matching_names(each, names) else each.split(","))):
        if not (matched := matching_names(part, names)) and flag:
            raise InputError(f"{flag}: no column matches {part!r}.{suggestion(part, names)}")
        yield from matched


def is_earlier(tiers: Mapping[str, int], first: str, second: str) -> bool:
    return first in tiers and second in tiers and tiers[first] < tiers[second]


def _refuse_cycle(earlier: Array, names: list[str]) -> None:
    import networkx as nx

    graph = nx.DiGraph([(names[parent], names[child]) for child, parent in np.argwhere(earlier)])
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [u for u, _ in nx.find_cycle(graph)]
        raise InputError(f"The required arcs and the tiers form a cycle: {' before '.join([*cycle, cycle[0]])}.")
