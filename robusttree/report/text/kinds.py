"""The links that only show how a survey was built: one line for each kind."""

from collections.abc import Mapping, Sequence

from rich.cells import cell_len

from robusttree.analysis.views import Difference, Finding
from robusttree.analysis.wording.finding_kinds import HOUSEKEEPING, NON_ANSWER, RECODE
from robusttree.names import edge_name
from robusttree.report.text.listings import WIDTH

KIND_TITLES = {
    RECODE: "Recodes, where one column determines the other",
    NON_ANSWER: "Non-answers, such as “Does not apply” or “None”",
    HOUSEKEEPING: "Housekeeping, such as weights and devices",
}


def kinds_in_brief(links: Sequence[Finding] | Sequence[Difference], short: Mapping[str, str]) -> tuple[str, ...]:
    lines = []
    for kind, title in KIND_TITLES.items():
        if names := [edge_name(short[each.u], short[each.v]) for each in links if each.kind == kind]:
            opening = f"{title} ({len(names):,})"
            ways = (
                f"{opening}: {', '.join(names[:k])}{', …' * (k < len(names))}" for k in range(min(len(names), 9), 0, -1)
            )
            lines.append(next((line for line in ways if cell_len(line) <= WIDTH), f"{opening}; --full shows them."))
    return tuple(lines)
