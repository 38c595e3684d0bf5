"""A contrast of groups in words."""

from dataclasses import replace

from robusttree.analysis.views import FINDING, ContrastView, Difference
from robusttree.data.formats.grouped_parts import GROUP_COLUMN
from robusttree.errors import plural
from robusttree.names import edge_name
from robusttree.report.text.first_screen import kinds_in_brief
from robusttree.report.text.listings import Listing, Passage
from robusttree.report.text.numbers import amount_text

_MOST_TOLD = 12
_MOST_PARTNERS = 6


def contrast_headline(view: ContrastView) -> str:
    given = next(iter(view.trees.values())).given_names
    by = "file" if view.by == GROUP_COLUMN else view.by
    return f"{plural(len(view.trees), 'group')} by {by}{f', with links given {given}' * bool(given)}."


def told_by_column(view: ContrastView) -> list[tuple[str, Difference]]:
    """Return a title and the surest difference for each changed column, and for each difference that stands alone."""
    together: dict[object, list[Difference]] = {}
    for each in sorted(view.differences, key=lambda each: each.kind != FINDING):
        together.setdefault(each.column if each.column and each.kind == FINDING else (each.u, each.v), []).append(each)
    return [(_title(own, view), own[0]) for own in together.values()]


def _title(differences: list[Difference], view: ContrastView) -> str:
    first = differences[0]
    if first.column is None or len(differences) == 1:
        kind = "" if first.kind == FINDING else f"{first.kind}; "
        return f"{edge_name(view.short[first.u], view.short[first.v])} ({kind}{p_text(first.p_value)}):"
    others = [view.short[each.v if each.u == first.column else each.u] for each in differences]
    more = f" and {len(others) - _MOST_PARTNERS:,} more" if len(others) > _MOST_PARTNERS else ""
    return (
        f"{view.short[first.column]} is linked differently to {len(others):,} columns: "
        f"{', '.join(others[:_MOST_PARTNERS])}{more}. The surest ({p_text(first.p_value)}):"
    )


def p_text(p: float) -> str:
    return "p < 0.000001" if p < 1e-6 else f"p = {p:.6f}".rstrip("0") if p < 1e-3 else f"p = {p:.2g}"


def describe_contrast(view: ContrastView, *, full: bool = False) -> list[Passage]:
    rows = [
        (amount_text(tree.people or tree.rows), len(tree.having("kept")), view.title_of(name))
        for name, tree in view.trees.items()
    ]
    page: list[Passage] = [Listing(contrast_headline(view), ("rows", "kept edges", "group"), rows), view.summary]
    if full:
        return page + [(_title([replace(x, column=None)], view), x.sentence) for x in view.differences]
    told = [(title, each) for title, each in told_by_column(view) if each.kind == FINDING]
    page += [(title, each.sentence) for title, each in told[:_MOST_TOLD]]
    page += filter(None, [kinds_in_brief(view.differences, view.short)])
    return page + (["For every difference, pass --full."] if min(len(told), _MOST_TOLD) < len(view.differences) else [])
