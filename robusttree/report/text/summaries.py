"""The sentences on a whole tree that the terminal, figures and the page share."""

from collections import Counter
from collections.abc import Mapping, Sequence

from robusttree import defaults
from robusttree.analysis.views import Edge, TreeView
from robusttree.analysis.wording.highlights import Highlights, is_telling
from robusttree.errors import plural
from robusttree.report.text.numbers import rows_text

_MOST_HUBS = 3


def headline(view: TreeView, short: Mapping[str, str] | None = None, *, prior: bool = True) -> str:
    settings = view.settings
    parts = [f"s = {settings.s:g}", *([f"{settings.prior} prior set"] if prior else []), f"{settings.method} method"]
    if view.covered_gaps:
        parts[-1] = "outer bounds over every filling of the missing cells"
    parts.append("no screen" if settings.significance is None else f"screen at {settings.significance:g}")
    if settings.penalty != "none":
        parts.append("BIC penalty")
    if settings.credibility is not None:
        parts.append(f"approximate {100 * settings.credibility:g}% credible intervals")
    if settings.target is not None:
        parts.insert(0, f"links given the target {(short or view.short)[settings.target]}")
    if settings.adjust:
        parts.insert(0, f"adjusted for {' and '.join((short or view.short)[name] for name in settings.adjust)}")
    return f"{rows_text(view)}, {plural(len(view.variables), 'column')}; {', '.join(parts)}."


def confidence_sentence(kept: list[Edge]) -> str | None:
    shares = [edge.confidence for edge in kept if edge.confidence is not None and edge.is_estimated]
    if not shares:
        return None
    firm = sum(share >= defaults.CONFIDENT for share in shares)
    proved = "proved " if len(shares) < len(kept) else "kept "
    return (
        f"{firm:,} of {plural(len(shares), proved + 'edge')} {'reaches' if firm == 1 else 'reach'} a confidence of "
        f"{defaults.CONFIDENT}, the estimated probability that a far larger sample gives the same edge."
    )


def about_sentences(view: TreeView) -> list[str]:
    """Return what follows the findings."""
    about = [confidence_sentence(view.having("kept")), _forecast_sentence(view), _low_confidence_sentence(view.edges)]
    return list(filter(None, [*about, _best_connected_sentence(view)]))


def _low_confidence_sentence(edges: Sequence[Edge]) -> str | None:
    if all((edge.confidence or 0) >= defaults.CONFIDENT for edge in edges if edge.is_estimated):
        return None
    return "A low confidence means that another column may be the closer link, not that the two are unrelated."


def findings_title(shown: Highlights, view: TreeView) -> str:
    if not view.settings.confidence:
        return "Leads: no edge is kept" if shown.are_leads else f"Findings ({len(shown.findings):,}): the kept edges"
    if shown.are_leads:
        edge = "other kept edge" if shown.others else "kept edge"
        return f"Leads: no {edge} reaches a confidence of {defaults.CONFIDENT}, so these are the likeliest"
    return f"Findings ({len(shown.findings):,}): kept edges with a confidence of {defaults.CONFIDENT} or more"


def _forecast_sentence(view: TreeView) -> str | None:
    if view.insights is None or view.insights.forecast is None or not view.completed:
        return None
    more = view.insights.forecast > len(view.confident(defaults.CONFIDENT))
    edges = f"about {plural(view.insights.forecast, 'edge')} would" if more else "no more edges are likely to"
    return f"With {defaults.FORECAST_GROWTH} times the rows, {edges} reach {defaults.CONFIDENT}."


def _best_connected_sentence(view: TreeView) -> str | None:
    built_in = {(x.u, x.v) for x in view.findings_of(view.completed) if not is_telling(x)}
    if not (degrees := Counter(name for x in view.having("kept") if x.ends not in built_in for name in x.ends)):
        return None
    if not (hubs := [(name, degree) for name, degree in degrees.most_common(_MOST_HUBS) if degree > 1]):
        return "No column is better connected than the rest: none has more than one kept edge."
    shown = [f"{view.short[name]} ({degree}{' kept edges' * (k == 0)})" for k, (name, degree) in enumerate(hubs)]
    return f"Best connected: {', '.join(shown)}."


def extra_links_sentence(view: TreeView) -> str | None:
    """None if they were not looked for, or if there is no tree to leave anything out."""
    if view.insights is None or view.insights.extra_links is None or not view.completed:
        return None
    if not view.extra_links:
        return "No extra link was found. A tree can still miss two unrelated columns that both bear on a third."
    title = f"Extra links ({len(view.extra_links):,}): pairs outside the tree that their neighbours do not explain; "
    title += "tested, not proved."
    capped = " The search stopped at one link a column, so a tree is a poor summary of this data."
    return title + capped * view.insights.extra_links_capped + " robusttree network estimates all links together."
