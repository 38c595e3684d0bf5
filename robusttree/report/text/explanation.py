"""One verdict in plain words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from robusttree.analysis.tree.explanation import ExplanationContext, ExplanationFields, GapsContext
from robusttree.analysis.tree.witness import Witness
from robusttree.analysis.wording.summaries import ShortNames, edge_names
from robusttree.errors import plural
from robusttree.names import short_names
from robusttree.report.text.listings import Listing
from robusttree.report.text.numbers import amount_text, confidence_text, digits_for, interval_text, round_down

_WIDEST_TABLE = 200  # characters


def describe_explanation(it: ExplanationFields, context: ExplanationContext) -> list[str | Listing]:
    edge, settings = context.edge, context.settings
    bounds = interval_text(edge.lower, edge.upper, digits_for([edge]))
    what = "expected mutual information" if settings.credibility is None else "mutual information, credibly,"
    what += f" given {' and '.join(context.short[name] for name in settings.given)}" if settings.given else ""
    penalty = f" The BIC penalty takes {edge.penalty:.4f} off." if edge.penalty else ""
    counts = _counts_listing(it.table, context.short)
    opening = f"{context.name((it.u, it.v))} is {it.status}. "
    if context.gaps and context.gaps.lacking:
        lacking = " and ".join(
            f"{amount_text(rows)} lack {context.short[x]}" for x, rows in context.gaps.lacking.items()
        )
        opening += f"Both columns are known in {plural(edge.n or 0, 'row')}; {lacking}. "
        opening += f"Whatever those cells held, its {what} lies in {bounds} nats."
    else:
        opening += f"On {plural(edge.n or 0, 'row')}, its {what} lies in {bounds} nats."
    why = {"kept": _why_kept, "undecided": _why_undecided, "discarded": _why_discarded}[it.status]
    # The most striking cell of a pair that may be noise is no finding.
    finding = [context.finding.sentence] if context.finding and it.reason != "not significant" else []
    return [opening + penalty, *finding, counts, *why(it, context), *_about_samples(context)]


def _short_states(states: Iterable[str]) -> list[str]:
    return list(short_names(list(states)).values())


def _counts_listing(table: pd.DataFrame, short: ShortNames) -> Listing:
    heads = _short_states(state if isinstance(state, str) else " / ".join(state) for state in table.index)
    across, cells = _short_states(table.columns), [list(map(amount_text, row)) for row in table.to_numpy().tolist()]
    widths = [2 + max(len(name), *(len(row[k]) for row in cells)) for k, name in enumerate(across)]
    shown = max(int(np.searchsorted(np.cumsum(widths), _WIDEST_TABLE)), 2)
    more = f"; the first {shown} of its {len(across)} states" if shown < len(across) else ""
    down = " / ".join(short[name] for name in table.index.names)
    title = f"Counts of {down} (down) by {short[table.columns.name]} (across{more})"
    rows = [(head, *row[:shown]) for head, row in zip(heads, cells, strict=False)]
    return Listing(title, ("", *across[:shown]), rows, text_columns=0)


def _about_samples(context: ExplanationContext) -> list[str]:
    edge, rival = context.edge, context.likely_rival
    if not edge.is_estimated:
        return []
    words = (
        f"The verdict is about priors. About samples: its confidence is {confidence_text(edge.confidence)}, the "
        "estimated probability that a far larger sample would have this edge in its best tree."
    )
    if context.gaps:
        words += " That assumes that cells are missing at random."
    if rival is not None:
        share = "" if rival.confidence is None else f", whose own confidence is {confidence_text(rival.confidence)}"
        words += f" The rival most likely to take its place is {context.name(rival.ends)}{share}."
    return [words]


def _why_kept(it: ExplanationFields, context: ExplanationContext) -> list[str | Listing]:
    if it.reason == "assumed":
        return ["It is assumed, not proved: it was required."]
    if it.reason == "copy":
        return ["It is assumed, not proved: one column is a copy of the other, and --merge-copies hangs it there."]
    screened = ["Only the pairs that pass the screen are rivals; --no-screen lets all compete."] * (
        context.screen_level is not None
    )
    if it.margin is None:
        return ["It has no rival: no other candidate links its two sides. So it is kept for every s.", *screened]
    limit = "the largest tried" if it.fails_at is None else f"and fails at s = {it.fails_at:g}"
    return [
        f"Its nearest rival is {context.name(it.rivals[0])}, which it beats by at least "
        f"{round_down(it.margin, 4 if it.margin > 1e-3 else 8)} nats {context.proved_over}.",
        f"The proof still holds at s = {it.holds_at:g}, {limit}. (s is the number of rows that a prior is worth.)",
        *screened,
    ]


def _why_discarded(it: ExplanationFields, context: ExplanationContext) -> list[str | Listing]:
    if it.reason == "forbidden":
        return ["It was forbidden."]
    if it.reason == "merged copy":
        return ["One of its columns is a copy, and with --merge-copies another column stands for it."]
    if it.reason == "no shared rows":
        return ["No row has both columns, so nothing can be said about the pair."]
    if it.reason == "not significant":
        return [
            f"It fails the screen for dependence: its p-value is {it.p_value:.3g}, and with this many pairs it would "
            f"have to be below {context.screen_level:.3g}. That is no proof of independence."
            + (
                " The screen assumes that cells are missing at random, so a filling may still put the pair in the tree."
                if context.gaps
                else ""
            )
        ]
    title = f"This path joins the same columns. Each edge on it is kept, or is the stronger {context.proved_over}:"
    return [Listing(title, (), [(context.name(step),) for step in it.path])]


def _why_undecided(it: ExplanationFields, context: ExplanationContext) -> list[str | Listing]:
    if context.gaps:
        return _why_gaps_leave_it_open(context, context.gaps)
    page: list[str | Listing] = []
    if it.rivals:
        page.append(
            f"{'Its rival is' if len(it.rivals) == 1 else 'Its rivals are'} {edge_names(it.rivals, context.short, 8)}."
        )
    if it.inside:
        page.append(
            f"In: {_prior_words(it, it.inside, context)} puts it in the best tree, ahead of "
            f"{context.name(it.inside.rival)}."
        )
    if it.outside:
        page.append(f"Out: {_prior_words(it, it.outside, context)} puts {context.name(it.outside.rival)} in its place.")
    if it.inside and it.outside:
        return [*page, "Both were checked by rebuilding the tree, so the edge is contested: the prior decides."]
    sought = [words for words, found in (("puts it in", it.inside), ("takes it out", it.outside)) if not found]
    causes = " Its rivals may only be within sampling noise of it." if context.settings.credibility is not None else ""
    causes += " A larger --budget may decide it." if it.reason == "budget spent" else ""
    return [
        *page,
        f"No prior was found that {' or that '.join(sought)}, and none is ruled out: the question is open.{causes}",
    ]


def _why_gaps_leave_it_open(context: ExplanationContext, gaps: GapsContext) -> list[str | Listing]:
    digits = digits_for([context.edge, *gaps.rival_edges])
    rows = [(interval_text(x.lower, x.upper, digits), context.name(x.ends)) for x in gaps.rival_edges]
    rivals = [Listing("It is not proved to beat these rivals:", ("information, nats", "edge"), rows)] if rows else []
    return [
        *rivals,
        "No filling is searched for, so it is open whether one really changes the tree here. "
        f"If cells are missing at random, the edge is {gaps.status_if_random}.",
    ]


def _prior_words(it: ExplanationFields, witness: Witness, context: ExplanationContext) -> str:
    names = dict.fromkeys((it.u, it.v, *witness.rival, *witness.columns))
    parts = []
    for weight, shares in witness.parts:
        rows = context.settings.s * weight
        size = "one more row" if rows == 1 else f"{rows:.3g} more rows" if rows > 1 else f"{rows:.3g} of a row"
        if all(len(set(each.values())) == 1 for each in shares.values()):
            parts.append(f"{size} spread evenly over all states")
            continue
        parts.append(
            f"{size} with " + ", ".join(f"{context.short[name]} = {_share_words(shares[name])}" for name in names)
        )
    return ", plus ".join(parts)


def _share_words(shares: dict[str, float]) -> str:
    present = {state: share for state, share in shares.items() if share > 0}
    if len(present) == 1:
        return _short_states(present)[0]
    parts = (f"{share:.0%} {state}" for state, share in zip(_short_states(present), present.values(), strict=True))
    return f"({', '.join(parts)})"
