"""What storage and the reports are given of a network."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from robusttree import defaults
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.nodes import NetworkNode, groups_of, neighbours_of
from robusttree.analysis.network.options import NetworkOptions, is_earlier, tiers_of
from robusttree.analysis.network.structure import DagCheck
from robusttree.analysis.views import Edge, Finding
from robusttree.analysis.wording.edge_tables import EdgeTable, edge_tables
from robusttree.analysis.wording.highlights import Highlights, first_findings
from robusttree.dag.graph import Dag
from robusttree.data.columns.variable import Variable, short_titles
from robusttree.data.counting.record import CountRecord
from robusttree.model.bin_tables import ConditionalTable
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.names import Pair
from robusttree.notes import Note
from robusttree.pairs.findings.descriptions import strength_of
from robusttree.tree.settings import Settings

ESTIMATED = "This network is estimated, not proved. Only a link's verdict in the tree is proved."
ASSUMED = "The arcs of this network are assumed. Its probabilities are estimated, not proved."
ARROWS = (
    f"An arrow is shown only from a confidence of {defaults.CONFIDENT} in its direction. Arrows assume that two "
    "columns have no hidden common cause, and on surveys many do not hold up."
)


@dataclass(frozen=True, kw_only=True)
class Arc:
    """The fields are the columns of ``Network.arcs``, which documents them."""

    u: str
    v: str
    confidence: float | None
    arrow: float | None
    information: float
    trend: float | None
    n: float
    verdict: str
    strength: float | None = None  # None in files of version 1
    sign: int | None = None
    p_value: float | None = None  # only in a user's DAG
    lower: float | None = None  # None in files from before 0.6
    upper: float | None = None
    turned_by: str | None = None

    @property
    def weight(self) -> float:
        """The strength, or for a file of version 1 the nearest thing to it."""
        return strength_of(self.information) if self.strength is None else self.strength

    @property
    def place_in_tree(self) -> str:
        """Beside an estimated link, "discarded" would read as rejected."""
        return "outside the tree" if self.verdict == "discarded" else self.verdict

    @property
    def ends(self) -> tuple[str, str]:
        return self.u, self.v

    @property
    def is_unsupported(self) -> bool:
        """It is assumed, and the data does not show it."""
        return self.p_value is not None and self.p_value >= defaults.SIGNIFICANCE

    @property
    def is_doubtful(self) -> bool:
        return self.is_unsupported or (self.confidence is not None and self.confidence < defaults.CONFIDENT)

    @property
    def has_arrow(self) -> bool:
        return (self.arrow or 0) >= defaults.CONFIDENT


@dataclass(frozen=True, kw_only=True)
class NetworkView:
    """All that is printed, drawn and stored of a network but its model. A stored file gives it back."""

    variables: list[Variable]  # in file order
    arcs: list[Arc]  # those with the most information first
    findings: list[Finding]
    rows: float
    people: int | None  # with survey weights, under which ``rows`` is what they are worth
    clustered: bool
    options: NetworkOptions
    set_aside: dict[str, str]
    notes: list[Note]
    dag: Dag | None = None  # if the user gave the arcs
    check: DagCheck | None = None
    stored_about: str = ""  # a file keeps the words of its release

    @property
    def about(self) -> str:
        return self.stored_about or (ASSUMED if self.dag else f"{ESTIMATED} {ARROWS}")

    def is_assumed(self, arc: Arc) -> bool:
        return self.dag is not None or self.options.is_assumed(*arc.ends)

    @cached_property
    def joined_by_hidden(self) -> list[Pair]:
        """The arcs that the model has in place of hidden nodes."""
        return self.dag.joined_by_hidden() if self.dag else []

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @cached_property
    def short(self) -> dict[str, str]:
        return short_titles(self.variables, list(self.set_aside))

    @cached_property
    def tiers(self) -> dict[str, int]:
        """Of the columns that are in one."""
        return tiers_of(self.variables, self.options.tiers)

    @cached_property
    def settled(self) -> frozenset[tuple[str, str]]:
        """The arcs whose direction has enough confidence, or follows from what the user said."""
        tiers, required = self.tiers, self.options.required_arcs
        known = (x.ends for x in self.arcs if x.has_arrow or is_earlier(tiers, *x.ends) or x.ends in required)
        return frozenset(known).difference(self.joined_by_hidden)

    @property
    def isolated(self) -> list[str]:
        links = [*(arc.ends for arc in self.arcs), *((*self.dag.arcs, *self.dag.confounded) if self.dag else ())]
        linked = {name for ends in links for name in ends}
        return [name for name in self.names if name not in linked]

    @cached_property
    def finding_of(self) -> dict[tuple[str, str], Finding]:
        return {(each.u, each.v): each for each in self.findings}

    @cached_property
    def by_strength(self) -> list[Arc]:
        return sorted(self.arcs, key=lambda arc: -arc.weight)

    @cached_property
    def neighbours(self) -> dict[str, dict[str, float]]:
        return neighbours_of(self.names, {arc.ends: arc.weight for arc in self.arcs})

    @cached_property
    def groups(self) -> dict[str, int]:
        return groups_of(self.names, {arc.ends: arc.weight for arc in self.arcs})

    def confident(self, level: float) -> list[Arc]:
        """A user's arcs have no confidence. They pass if the data shows them, in a test at 1 less the level."""
        if self.dag:
            return [arc for arc in self.arcs if (arc.p_value or 0) <= 1 - level]
        return [arc for arc in self.arcs if (arc.confidence or 0) >= level]

    @property
    def links_by_weight(self) -> list[tuple[str, str]]:
        """The sure links and then the others, each with the strongest first."""
        return [arc.ends for arc in sorted(self.by_strength, key=lambda arc: arc.is_doubtful)]

    def findings_of(self, arcs: Iterable[Arc]) -> list[Finding]:
        return [self.finding_of[arc.ends] for arc in arcs if arc.ends in self.finding_of]

    def sign_of(self, arc: Arc) -> str:
        if arc.sign is not None:
            return {1: "+", -1: "−"}.get(arc.sign, "")
        return (self.finding_of[arc.ends].direction or "") if arc.ends in self.finding_of else ""

    @property
    def highlights(self) -> Highlights:
        """A link that was required is no finding."""
        free = [arc for arc in self.by_strength if not self.options.is_assumed(*arc.ends)]
        sure = [arc for arc in free if not arc.is_doubtful]
        return first_findings(
            self.findings_of(sure),
            self.findings_of([] if self.dag else sorted(free, key=lambda x: -(x.confidence or 0))),
            self.options.target,
        )


@dataclass(frozen=True, eq=False)
class LearnedNetwork:
    """The record that a ``Network`` wraps."""

    view: NetworkView
    source: Training | FittedModel  # the second if it was loaded
    edges: Sequence[Edge] = ()  # the arcs' pairs, as the tree has them
    stored_nodes: Sequence[NetworkNode] = ()

    @property
    def counts(self) -> CountRecord | None:
        return self.source.counts if isinstance(self.source, Training) else None

    @cached_property
    def model(self) -> FittedModel:
        if isinstance(self.source, FittedModel):
            return self.source
        view, kind = self.view, ModelKind.DAG if self.view.dag else ModelKind.NETWORK
        return self.source.fit(
            kind, [x.ends for x in view.arcs], view.joined_by_hidden, view.settled, view.options.target
        )

    @cached_property
    def nodes(self) -> Sequence[NetworkNode]:
        explained = self.source.shares_explained(self.view.neighbours) if isinstance(self.source, Training) else {}
        return self.stored_nodes or [
            NetworkNode(
                name=name,
                degree=len(own),
                strength=round(math.fsum(own.values()), 6),
                explained=explained.get(name),
                group=self.view.groups[name],
            )
            for name, own in self.view.neighbours.items()
        ]

    @property
    def tables(self) -> list[ConditionalTable]:
        """On the bins, in file order."""
        return [self.model.tables[self.model.network.index[name]] for name in self.view.names]

    @property
    def paths(self) -> tuple[str, ...]:
        return self.counts.paths if self.counts else ()

    def pair_tables(self) -> list[EdgeTable] | None:
        return edge_tables(self.counts, self.edges, Settings()) if self.counts else None
