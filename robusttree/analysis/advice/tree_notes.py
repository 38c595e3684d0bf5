"""The wording of the notes on a tree."""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from robusttree.analysis.views import Edge, TreeView
from robusttree.analysis.wording.summaries import ShortNames, edge_names
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.tables import PairTables
from robusttree.data.options import BY_TARGET, ReadOptions
from robusttree.errors import listed, plural, quoted
from robusttree.names import Pair
from robusttree.notes import Note
from robusttree.pairs.all_pairs import Pairs
from robusttree.tree.settings import Settings

_NOTHING_KEPT = "No edge is kept"
RARE_BELOW = 10  # rows
_RARE_CLASS = 0.05
_THIN_STRATUM = 15  # rows
_LONG_LIST = 200  # characters


def why_nothing_is_kept(edges: list[Edge], settings: Settings, pairs: Pairs, covers_gaps: bool) -> str | None:
    if any(edge.status == "kept" for edge in edges):
        return None
    if not len(pairs.n):
        return f"{_NOTHING_KEPT}: there is only one column beside the target."
    if not pairs.n.any():
        return f"{_NOTHING_KEPT}: no two columns are known in the same row. Check --na, or try --missing category."
    if not pairs.allowed.any():
        which = "" if pairs.forbidden.all() else " that shares a row"
        return f"{_NOTHING_KEPT}: every pair{which} is forbidden. Drop a --forbid."
    if not edges:
        return (
            f"{_NOTHING_KEPT}: no {'allowed ' if settings.forbid else ''}pair passes the screen for dependence at "
            f"level {settings.significance:g}. The columns may be independent, or the rows too few. Try more rows, "
            "fewer columns or states, a higher --significance, or --no-screen to rank the pairs all the same."
        )
    why = f"{_NOTHING_KEPT}: each of the {len(edges):,} undecided edges has a rival that it is not proved to beat."
    if covers_gaps:
        return why
    tips = ["more rows", "a smaller --s"] + (["--method exact"] if settings.method != "exact" else [])
    tips += ["--prior product"] if settings.prior == "full" else []
    tips += ["a lower --credibility"] if settings.credibility is not None else []
    return f"{why} Try {', '.join(tips)}, or --merge-copies if a column copies another."


def budget_notes(view: TreeView, short: ShortNames) -> list[Note]:
    notes, edges = [], view.edges
    if loose := list(filter(view.is_loose, edges)):
        notes.append(
            f"The budget ran out on the interval of {edge_names([edge.ends for edge in loose], short)}: a proved "
            f"outer bound, but up to {max(edge.gap for edge in loose):.1e} nats too wide. A larger --budget may "
            "close the gap."
        )
    if open_verdicts := [edge.ends for edge in edges if edge.reason == "budget spent"]:
        which = edge_names(open_verdicts, short)
        notes.append(f"The budget ran out on the verdict of {which}. A larger --budget may decide.")
    return [Note("budget", text) for text in notes]


def penalty_note(edges: list[Pair], many_valued: Variable | None, short: ShortNames) -> Note:
    """``many_valued`` is the first edge's column with more states; None if the cause is the number of rows."""
    bias = "pairs with fewer rows"
    if many_valued is not None:
        name, states = short[many_valued.name], f"{len(many_valued.states)} states"
        bias = f"columns with many states, here {f'{quoted(name)} ({states})' if len(name) < 30 else states}"
    text = f"Mutual information favours {bias}. With --penalty bic, {edge_names(edges, short, 1)} would not be kept."
    return Note("bias", text, edges[0])


def few_rows_note(displaced: list[tuple[tuple[Pair, float], tuple[Pair, float]]], short: ShortNames) -> Note:
    """``displaced`` has each winner and its loser, both with their rows."""
    cases = [
        " stands in the place of ".join(f"{edge_names([ends], short)} ({plural(rows, 'row')})" for ends, rows in case)
        for case in displaced[:3]
    ]
    more = f"; and {len(displaced) - 3:,} more" if len(displaced) > 3 else ""
    return Note(
        "bias",
        f"An edge looks stronger on few rows than it is: {'; '.join(cases)}{more}. "
        "--forbid rules an edge out, and --penalty bic corrects part of the bias.",
    )


def no_rows_note(why: str) -> Note:
    return Note(
        "no rows",
        f"The confidence uses the pair counts alone, without the rows, because {why}. It is then a little more "
        "cautious, but too bold on few rows with many missing cells.",
    )


def target_notes(tables: PairTables, rows: float, options: ReadOptions) -> list[Note]:
    if tables.target is None:
        return []
    notes, name, totals = [], quoted(tables.target.name), tables.class_totals
    if not np.isclose(lacking := rows - totals.sum(), 0, atol=1e-9 * rows):
        text = f"Left out {plural(lacking, 'row')} in which the target {name} is missing."
        notes.append(Note("target", text, (tables.target.name,)))
    if tables.target.pools:
        text = f"The rare classes of {name} were pooled when it was counted. Give learn the data itself to keep them."
        notes.append(Note("target", text, (tables.target.name,)))
    is_rare = (totals > 0) & (totals < min(_RARE_CLASS * totals.sum(), totals.max() / 5))
    if (
        is_rare.any()
        and options.bins != BY_TARGET
        and any(x.bins and x.name not in options.given_edges for x in tables.variables)
    ):
        rare = listed([tables.target.states[k] for k in np.flatnonzero(is_rare)], 3)
        text = f"Few rows have {rare} for {name}, and wide bins can hide them. For finer cuts, pass"
        notes.append(Note("target", text, (tables.target.name,), "--bins target"))
    return notes


def rare_states_note(columns: int) -> Note:
    text = f"{columns:,} isolated columns have many answers that few rows give, which can hide their links."
    return Note("rare states", f"{text} To pool those answers, pass", flags=f"--min-count {RARE_BELOW}")


def _typical_stratum(tables: PairTables) -> float:
    return float(tables.class_totals @ tables.class_totals / max(tables.class_totals.sum(), 1e-300))


def are_strata_thin(tables: PairTables) -> bool:
    """They are if a typical row's stratum has fewer rows than a typical table has cells."""
    return _typical_stratum(tables) < max(_THIN_STRATUM, float(np.median(tables.sizes)) ** 2)


def strata_notes(tables: PairTables, rows: float) -> list[Note]:
    assert tables.strata is not None
    notes, names, totals = [], listed([column.name for column in tables.strata.columns]), tables.class_totals
    if not np.isclose(lacking := rows - totals.sum(), 0, atol=1e-9 * rows):
        notes.append(f"Left out {plural(lacking, 'row')} with a missing value in what is adjusted for: {names}.")
    if are_strata_thin(tables):
        notes.append(
            f"The {np.count_nonzero(totals):,} strata of {names} are too thin to tell much: a typical row is in one of "
            f"{plural(round(_typical_stratum(tables)), 'row')}. A missing edge then says nothing. "
            "Adjust for fewer columns, or use fewer --bins."
        )
    return [Note("strata", text, tuple(column.name for column in tables.strata.columns)) for text in notes]


def copies_note(groups: list[list[str]], short: ShortNames, effect: str) -> Note:
    shown = [
        " = ".join(
            [quoted(short[name]) for name in names[:4]] + ([f"{len(names) - 4:,} more"] if len(names) > 4 else [])
        )
        for names in groups[:5]
    ]
    fitting = sum(length < _LONG_LIST for length in accumulate(map(len, shown)))
    shown = shown[: max(fitting, 1)]
    more = f"; and {plural(len(groups) - len(shown), 'more group')}" if len(groups) > len(shown) else ""
    return Note(
        "copies", f"These columns determine each other: {'; '.join(shown)}{more}. {effect}", tuple(chain(*groups))
    )


def copies_notes(groups: list[list[str]], settings: Settings, short: ShortNames, *, can_merge: bool) -> list[Note]:
    if settings.merge_copies:
        effect = "One of each group stands for it, and the others hang from that one."
    else:
        remedy = "--merge-copies lets one stand for each group" if can_merge else "--ignore leaves the spare ones out"
        effect = f"Their edges to other columns tie, and so stay undecided; {remedy}."
    return [copies_note(groups, short, effect)] if groups else []


def blanks_notes(found: Sequence[Pair], short: ShortNames) -> list[Note]:
    """``found`` has each column that is blank by design, with the one that tells when."""
    cases = [f"{quoted(short[teller])} tells when {quoted(short[column])} is blank" for column, teller in found[:3]]
    cases = cases if len("".join(cases)) < _LONG_LIST else cases[:1]
    more = f"; and so for {plural(len(found) - len(cases), 'more column')}" if len(found) > len(cases) else ""
    text = (
        f"{'; '.join(cases)}{more}. Such links, as to a follow-up question, are not seen while blanks are left out. "
        "To see them, pass"
    )
    return [Note("follow-up", text, tuple(column for column, _ in found), "--missing category")] if found else []
