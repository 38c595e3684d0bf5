"""What fits on a first screen, for a tree and for a network."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from rich.cells import cell_len

from robusttree.analysis.network.records import NetworkView
from robusttree.analysis.views import Difference, Finding, TreeView
from robusttree.analysis.wording.finding_kinds import HOUSEKEEPING, NON_ANSWER, RECODE
from robusttree.analysis.wording.highlights import Highlights
from robusttree.errors import plural
from robusttree.names import edge_name
from robusttree.report.text.listings import WIDTH, Listing, Passage, Passages, as_text
from robusttree.report.text.numbers import confidence_text

_LINES = 70
KIND_TITLES = {
    RECODE: "Recodes, where one column determines the other",
    NON_ANSWER: "Non-answers, such as “Does not apply” or “None”",
    HOUSEKEEPING: "Housekeeping, such as weights and devices",
}


@dataclass(frozen=True)
class Room:
    """How many of each are shown."""

    findings: int
    kept: int
    undecided: int
    extra_links: int
    characters: int  # for a list of names

    @property
    def is_full(self) -> bool:
        return self.findings == sys.maxsize


_EVERYTHING = Room(*[sys.maxsize] * 5)


IN_A_NOTEBOOK = Room(20, sys.maxsize, 100, 30, 2000)


_EVER_BRIEFER = [
    Room(20, 40, 30, 20, 600),
    Room(14, 22, 8, 8, 400),
    *(Room(k + 2, k, k // 3 + 1, k // 2 + 1, 90 + 15 * k) for k in range(12, 0, -1)),
]


def and_more(hidden: int, what: str) -> list[str]:
    return [f"and {plural(hidden, f'more {what}')}; --full shows all"] if hidden > 0 else []


def names_line(title: str, names: list[str], characters: int) -> str | None:
    fitting = max(sum(length <= characters for length in accumulate(cell_len(name) + 2 for name in names)), 1)
    more = f" and {len(names) - fitting:,} more" if len(names) > fitting else ""
    return f"{title} ({len(names):,}): {', '.join(names[:fitting])}{more}" if names else None


def fitted_text(describe: Callable[[Room], Passages], *, full: bool) -> str:
    """Unless ``full``, it fits a tall terminal."""
    for room in [_EVERYTHING] if full else _EVER_BRIEFER:
        if (text := as_text(describe(room), WIDTH)).count("\n") < _LINES:
            break
    return text


def findings_listing(title: str, first: Highlights, room: Room, has_confidence: bool) -> Listing | None:
    stated = first.findings[: room.findings]
    rows = [(*([confidence_text(each.confidence)] if has_confidence else []), each.sentence) for each in stated]
    rows += [(*([""] if has_confidence else []), x) for x in and_more(len(first.findings) - len(stated), "finding")]
    return Listing(title, (), rows) if rows else None


def other_kinds(first: Highlights, short: Mapping[str, str], room: Room, has_confidence: bool) -> list[Passage]:
    if not room.is_full:
        return [kinds_in_brief(first.others, short)]
    kinds = ((title, [each for each in first.others if each.kind == kind]) for kind, title in KIND_TITLES.items())
    found = (
        findings_listing(f"{title} ({len(own):,})", replace(first, findings=own), room, has_confidence)
        for title, own in kinds
    )
    return list(filter(None, found))


def unused_columns(view: TreeView | NetworkView, room: Room) -> list[str | None]:
    aside = [f"{view.short[name]} ({why})" for name, why in view.set_aside.items()]
    return [
        names_line("Isolated", [view.short[name] for name in view.isolated], room.characters),
        names_line("Set aside", aside, room.characters),
    ]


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
