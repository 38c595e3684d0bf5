"""The result of ``learn_network`` and of ``fit_network``."""

import os
from base64 import b64encode
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from robusttree import defaults
from robusttree.analysis.named_edges import findings_frame, frame_of
from robusttree.analysis.network.nodes import NetworkNode
from robusttree.analysis.network.records import Arc, LearnedNetwork
from robusttree.analysis.network.structure import Check, MissingLink
from robusttree.data.columns.values import own_values
from robusttree.errors import InputError, check_level, plural
from robusttree.model.bin_tables import pgmpy_model
from robusttree.notes import note_texts
from robusttree.report.by_suffix import network_bytes
from robusttree.report.exports.graphs import directed_graph
from robusttree.report.figures.options import FigureOptions
from robusttree.report.text.listings import as_html
from robusttree.report.text.network import describe_network, network_text
from robusttree.results.model import Model
from robusttree.results.wrapper import Wrapper, copied_frame
from robusttree.storage.network_json import write_network
from robusttree.storage.output_files import NETWORK_SUFFIXES, checked_output, write_files

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_IN_A_PICTURE = 80  # columns, for a notebook to draw them unasked


class Network(Wrapper[LearnedNetwork]):
    """A Bayesian network of all columns. It is estimated; only each link's ``verdict`` in the tree is proved."""

    @copied_frame
    def arcs(self) -> pd.DataFrame:
        """A row for each arc from ``u`` to ``v``, those with the most information first.

        ``strength``, from 0 to 1, and ``sign`` are given the other neighbours of both ends, so they are the same
        either way round. Left out are a recode of an end, and a column that the tiers or sure arrows put after both.
        The sign is 0 where an end has no order, or the link no steady trend. ``lower`` and ``upper`` are the 95%
        interval of the strength times its sign, or of the strength if there is no sign. They take the links as given.
        Where the pair by itself has the other sign, ``turned_by`` names the columns that turn it.

        ``confidence`` is the share of drawn networks that link the two, and ``arrow`` the share in which the data or
        the tiers fix this direction. ``information``, in nats a row, and ``trend``, from −1 to 1, are given the other
        parents of ``v``. ``n`` counts the rows that have both, and ``verdict`` is the pair's status in the tree.

        The arcs of your own DAG have no ``confidence``. Their ``strength``, ``sign`` and ``p_value`` are given the
        other parents of ``v``. After a search, which chose the links, ``p_value`` is NaN.
        """
        return frame_of(Arc, self._record.view.arcs).astype(
            dict.fromkeys(
                ("confidence", "arrow", "information", "trend", "strength", "p_value", "lower", "upper"), float
            )
        )

    @copied_frame
    def checks(self) -> pd.DataFrame:
        """A row for each independence that your own DAG implies and that was tested, the surest contradictions first.

        The DAG says that ``u`` and ``v`` are independent among rows that agree on the columns ``given``. ``strength``
        is what is left of their link. ``contradicted`` allows for the number of tests. A learned network has no rows.
        """
        check = self._record.view.check
        return frame_of(Check, check.checks if check else ()).astype(
            {"strength": float, "p_value": float, "contradicted": bool}
        )

    @copied_frame
    def missing_links(self) -> pd.DataFrame:
        """The few arcs from ``u`` to ``v`` that would mend your own DAG, the strongest first.

        The other direction, or a hidden common cause, may do as well. ``strength``, ``sign`` and ``p_value`` are given
        the parents of both ends. A learned network has no rows.
        """
        check = self._record.view.check
        return frame_of(MissingLink, check.missing_links if check else ()).astype({"strength": float, "p_value": float})

    @copied_frame
    def nodes(self) -> pd.DataFrame:
        """A row for each column, by name.

        ``degree`` counts its links, and ``strength`` adds up theirs. ``explained`` is the information of all its
        neighbours over its own entropy, from 0 to 1. ``group`` numbers the communities from 1, the largest first; an
        isolated column has 0.
        """
        frame = frame_of(NetworkNode, self._record.nodes).astype({"explained": float})
        return frame.set_index("name").rename_axis("column")

    @property
    def variables(self) -> list[str]:
        """The columns that were used, in file order."""
        return self._record.view.names

    @property
    def isolated(self) -> list[str]:
        """The columns that have no link."""
        return self._record.view.isolated

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, and what to keep in mind."""
        return note_texts(self._record.view.notes)

    def _reaching(self, level: float) -> list[Arc]:
        check_level(level)
        if level and not self._record.view.options.confidence and not self._record.view.dag:
            raise InputError("This network was learned without the confidence. Pass a level of 0, or learn it again.")
        return self._record.view.confident(level)

    def confident(self, level: float = defaults.CONFIDENT) -> list[tuple[str, str]]:
        """Return the arcs whose link has at least this confidence. Their direction may still be open.

        Of your own DAG, it returns the arcs that the data shows: those whose p-value is at most 1 less the level.
        """
        return [arc.ends for arc in self._reaching(level)]

    def findings(self, level: float = defaults.CONFIDENT) -> pd.DataFrame:
        """Return what each link of ``confident(level)`` says, with the columns of ``Tree.findings``."""
        return findings_frame(self._record.view.findings_of(self._reaching(level)), has_classes=False)

    def model(self) -> Model:
        """Return the fitted network, to predict, impute and sample with. It is fitted on first use."""
        return Model(self._record.model)

    def query(
        self,
        column: object,
        given: Mapping[Any, Any] | None = None,
        *,
        do: Mapping[Any, Any] | None = None,
        unseen: str = "warn",
    ) -> pd.Series:
        """Return the probability of each state of a column, given or setting some others, as ``Model.query`` does.

        >>> import robusttree as rt
        >>> network = rt.learn_network("datasets/penguins.csv")
        >>> network.query("sex", {"species": "Gentoo", "body_mass_g": 5600}).idxmax()
        'male'
        """
        return self.model().query(column, given, do=do, unseen=unseen)

    def intervals(
        self,
        column: object,
        given: Mapping[Any, Any] | None = None,
        *,
        do: Mapping[Any, Any] | None = None,
        level: float = 0.95,
        unseen: str = "warn",
    ) -> pd.DataFrame:
        """Return the same probabilities with estimated intervals, as ``Model.intervals`` does."""
        return self.model().intervals(column, given, do=do, level=level, unseen=unseen)

    def __repr__(self) -> str:
        arcs = plural(len(self._record.view.arcs), "assumed arc" if self._record.view.dag else "estimated arc")
        return f"<Network: {plural(len(self.variables), 'variable')}, {arcs}>"

    def __str__(self) -> str:
        return network_text(self._record.view)

    def _repr_html_(self) -> str:
        text = as_html([*describe_network(self._record.view), *(f"Note: {note}" for note in self.notes)])
        if len(self.variables) > _MOST_IN_A_PICTURE:
            return text
        picture = b64encode(network_bytes(self._record, ".png", FigureOptions(caption=False))).decode()
        return f'<img alt="The network" style="max-width:min(100%,760px)" src="data:image/png;base64,{picture}">{text}'

    def to_pgmpy(self) -> Any:
        """Return a ``DiscreteBayesianNetwork`` with the fitted tables, whose states are the data's own values.

        They are on a measurement's bins, so ``query`` is finer.
        """
        return pgmpy_model(self._record.tables, self.variables, own_values)

    def to_networkx(self) -> "nx.DiGraph":
        """Return a directed graph whose edges carry the columns of ``arcs``."""
        return directed_graph(self._record.view)

    def plot(self, *, ax: "Axes | None" = None, width: float | None = None, caption: bool = True) -> "Figure":
        """Draw the network, into ``ax`` if that is given, and return the figure. ``width`` is in centimetres."""
        from robusttree.report.figures.network_sheet import network_into, network_sheet

        if ax is not None:
            return network_into(ax, self._record.view)
        return network_sheet(self._record.view, FigureOptions(width=width, caption=caption), interactive=True)

    def to_json(self) -> str:
        """Return the network with its tables as JSON, which ``load`` opens. The same input gives the same text."""
        return write_network(self._record)

    def save(self, path: str | os.PathLike[str], *, width: float | None = None, caption: bool = True) -> None:
        """Write the file whole or not at all, and return nothing.

        The suffix is html, json, csv, graphml, dot, dagitty, bif, bifxml or xmlbif, net (Hugin's), png, svg or pdf.
        """
        target = checked_output(path, NETWORK_SUFFIXES, self._record.paths)
        write_files({target: network_bytes(self._record, target.suffix, FigureOptions(width=width, caption=caption))})
