"""Which findings a reader sees first."""

from dataclasses import dataclass

from robusttree import defaults
from robusttree.analysis.views import Finding, TreeView

_LEADS = 4


@dataclass(frozen=True)
class Highlights:
    findings: list[Finding]
    are_leads: bool  # none is sure, so these are the likeliest

    @property
    def total(self) -> int:
        return len(self.findings)


def first_findings(sure: list[Finding], likeliest: list[Finding]) -> Highlights:
    """Links between different questions come first, since those within one surprise nobody."""
    return Highlights(sorted(sure or likeliest[:_LEADS], key=lambda each: each.same_question), are_leads=not sure)


def highlights(view: TreeView) -> Highlights:
    level = defaults.CONFIDENT if view.settings.confidence else 0
    copied = {name for group in view.copies for name in group}  # the undecided edges of copies only tie with each other
    leads = [x for x in view.completed if not x.is_assumed and (x.status == "kept" or copied.isdisjoint(x.ends))]
    leads.sort(key=lambda edge: (edge.status != "kept", -(edge.confidence or 0)))
    sure = (edge for edge in view.confident(level) if not edge.is_assumed)
    return first_findings(view.findings_of(sure), view.findings_of(leads))
