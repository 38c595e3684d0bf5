"""The result of ``Tree.explain``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robusttree.data.counting.record import CountRecord
from robusttree.errors import InputError
from robusttree.report.edges import file_ordered
from robusttree.report.explanation import Context, Findings, Witness, explanation_page, table_frame
from robusttree.report.pages import as_html, as_text
from robusttree.results.learned import Learned
from robusttree.tree.settings import edge_name
from robusttree.tree.verdicts.facts import facts_about
from robusttree.tree.verdicts.witnesses import FoundPrior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation(Findings):
    """Why an edge has its verdict. ``str`` gives it in words. Fields that do not apply are empty or None.

    A kept edge has ``rivals[0]``, its nearest rival; ``margin``, its proved lead in nats; and ``holds_at`` and
    ``fails_at``, values of ``s`` between which the proof ends. An undecided edge has ``rivals`` and, where they were
    found, the witnesses ``inside`` and ``outside``. A candidate that was discarded has the ``path`` that beats it.
    Those are about priors. ``confidence`` is about samples, and so is ``likely_rival``, the pair that another sample
    would most likely put in the edge's place.
    """

    _context: Context

    def __str__(self) -> str:
        return as_text(explanation_page(self, self._context))

    def __repr__(self) -> str:
        return as_text([f"<Explanation: {edge_name(self.u, self.v)} is {self.status} ({self.reason})>"])

    def _repr_html_(self) -> str:
        return as_html(explanation_page(self, self._context))


def explanation(tree: Learned, first: object, second: object) -> Explanation:
    counts, settings = tree.counts, tree.view.settings
    a, b = (counts.position(name, "explain") for name in (first, second))
    if a == b:
        raise InputError(f"explain needs two different columns; got {counts.tables.variables[a].name!r} twice.")
    pair = tree.structure.pairs.graph.edge(a, b)
    ((u, v),) = file_ordered(counts, [(a, b)])
    edge = next((each for each in tree.view.edges if each.ends == (u, v)), None)
    edge = edge or tree.edges_of(np.array([pair]))[0]
    facts = facts_about(counts.tables, tree.structure, settings, pair)
    likely = tree.likely_rival((u, v)) if settings.confidence else None
    return Explanation(
        u=u,
        v=v,
        status=edge.status,
        reason=edge.reason,
        table=_table(counts, u, v),
        p_value=facts.p_value,
        rivals=file_ordered(counts, facts.rivals),
        margin=facts.margin,
        holds_at=facts.holds_at,
        fails_at=facts.fails_at,
        inside=_witness(counts, facts.inside),
        outside=_witness(counts, facts.outside),
        path=file_ordered(counts, facts.path),
        confidence=edge.confidence,
        likely_rival=likely.ends if likely else None,
        _context=Context(
            edge=edge, settings=settings, screen_level=facts.level, likely_rival=likely, short=counts.short
        ),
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
    parts = [
        (weight, {x.name: dict(zip(x.states, shares[index[x.name]], strict=False)) for x in counts.usable})
        for weight, shares in zip(found.prior.weights.tolist(), found.prior.factors.tolist(), strict=True)
    ]
    return Witness(
        parts=parts,
        tree=file_ordered(counts, found.tree),
        rival=file_ordered(counts, [found.rival])[0],
        columns=[each.name for each in counts.usable if index[each.name] in found.columns],
        _target=None if target is None else target.name,
    )
