"""Which findings a reader sees first."""

from collections import Counter
from dataclasses import dataclass

from robusttree import defaults
from robusttree.analysis.views import FINDING, Finding, TreeView
from robusttree.analysis.wording.finding_kinds import RULED_OUT

_LEADS = 4


_USES_A_ROUND = 2  # findings about one column, before others get their turn


@dataclass(frozen=True)
class Highlights:
    findings: list[Finding]
    are_leads: bool  # none is sure, so these are the likeliest
    others: list[Finding]  # the sure links that only show how the survey was built


def is_telling(finding: Finding) -> bool:
    return finding.kind in (FINDING, RULED_OUT)


def _in_reading_order(findings: list[Finding]) -> list[Finding]:
    """The strongest leads. After it, neither the links within one question nor one column is to fill the screen."""
    uses, rounds = Counter[str](), {}
    for each in sorted(findings, key=lambda x: (x.kind != FINDING, x.is_thin, x.same_question)):
        rounds[each] = max(uses[each.u], uses[each.v]) // _USES_A_ROUND + 2 * each.same_question
        uses.update((each.u, each.v))
    rounds |= dict.fromkeys([each for each in findings if each.kind == FINDING and not each.is_thin][:1], -1)
    return sorted(findings, key=lambda each: (each.kind != FINDING, each.is_thin, rounds[each]))


def first_findings(sure: list[Finding], likeliest: list[Finding], target: str | None = None) -> Highlights:
    """The links of a ``target`` come first, and then those of its neighbours, through which others bear on it."""
    telling, leads = (list(filter(is_telling, each)) for each in (sure, likeliest))
    others = [each for each in sure if not is_telling(each)]
    chosen = telling or leads[:_LEADS]
    direct = [each for each in chosen if target in (each.u, each.v)]
    near = {name for each in direct for name in (each.u, each.v)}
    rest = sorted(_in_reading_order([x for x in chosen if x not in direct]), key=lambda x: near.isdisjoint((x.u, x.v)))
    return Highlights(direct + rest, are_leads=not telling, others=others)


def highlights(view: TreeView) -> Highlights:
    level = defaults.CONFIDENT if view.settings.confidence else 0
    copied = {name for group in view.copies for name in group}  # the undecided edges of copies only tie with each other
    leads = [x for x in view.completed if not x.is_assumed and (x.status == "kept" or copied.isdisjoint(x.ends))]
    leads.sort(key=lambda edge: (edge.status != "kept", -(edge.confidence or 0)))
    sure = (edge for edge in view.confident(level) if not edge.is_assumed)
    return first_findings(view.findings_of(sure), view.findings_of(leads))
