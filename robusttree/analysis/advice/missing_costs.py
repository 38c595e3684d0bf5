"""What it costs to assume nothing about the missing cells, and which statements still do."""

from dataclasses import replace

import numpy as np

from robusttree.analysis.views import CoveredGaps
from robusttree.analysis.wording.summaries import ShortNames
from robusttree.data.counting.tables import PairTables
from robusttree.errors import plural, quoted
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.any_filling import costliest_gaps
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.contenders import CandidateBounds
from robusttree.tree.verdicts.searches import Searches


def verdicts_if_random(tables: PairTables, structure: Structure, settings: Settings) -> Structure:
    plain = replace(tables, gaps=None)
    return build_structure(plain, settings, Searches(settings, plain), structure.pairs)[0]


def weigh_gaps(
    tables: PairTables, structure: Structure, candidates: CandidateBounds, settings: Settings, short: ShortNames
) -> tuple[list[CoveredGaps], str | None]:
    """Return the columns with missing cells, and the advice on them."""
    if tables.gaps is None:
        return [], None
    if_random = verdicts_if_random(tables, structure, settings)
    lost = if_random.having("kept") & ~structure.having("kept")
    advice = (
        "Intervals and verdicts hold whatever the missing cells held. The screen, the confidence, the findings, the "
        "extra links and the model still assume that cells are missing at random."
    )
    if lost.any():
        advice += f" Cells missing at random would keep {plural(lost.sum(), 'more edge')}."
    elif not structure.having("kept").any():
        lost = if_random.reference.holds(structure.pairs.graph.u, structure.pairs.graph.v)
    shares, blamed = tables.gaps / tables.filled_rows, np.flatnonzero(lost[candidates.pair])
    if worst := costliest_gaps(
        shares, candidates.graph, candidates.lower, candidates.upper, if_random.reference, blamed
    ):
        which = ", ".join(f"{quoted(short[tables.variables[k].name])} ({_percent(shares[k])} missing)" for k in worst)
        advice += f" The missing cells that cost the most are in {which}; --ignore leaves a column out."
    columns = zip(tables.variables, shares.tolist(), strict=True)
    return [CoveredGaps(name=x.name, missing=share) for x, share in columns if share], advice


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if 1e-5 < share < 0.995 else "nearly all" if share > 0.5 else "under 0.001%"
