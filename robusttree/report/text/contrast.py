"""A contrast of groups in words."""

from dataclasses import replace

from robusttree.analysis.views import FINDING, ContrastView, Difference
from robusttree.analysis.wording.sentences import strength_in_words
from robusttree.data.formats.grouped_parts import GROUP_COLUMN
from robusttree.errors import plural
from robusttree.names import edge_name, short_names
from robusttree.report.text.first_screen import kinds_in_brief
from robusttree.report.text.listings import Listing, Passage
from robusttree.report.text.numbers import amount_text, p_value_text

DIRECT = (
    "A direct link is what is left between two columns once their neighbours are allowed for. Its strength runs from 0 "
    "to 1, with a 95% interval in brackets."
)
MAY_BE_NONE = "its interval includes 0"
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
    if view.links is not None:
        return _describe_direct(view, full)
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


def _describe_direct(view: ContrastView, full: bool) -> list[Passage]:
    sizes = [(amount_text(tree.people or tree.rows), view.title_of(name)) for name, tree in view.trees.items()]
    page: list[Passage] = [Listing(contrast_headline(view), ("rows", "group"), sizes), (view.summary, DIRECT)]
    told = [(title, each.sentence) for title, each in told_by_column(view)]
    page += told if full else told[:_MOST_TOLD]
    if not full or not view.links:
        return page + ["For every link in every group, pass --full."] * bool(view.links)
    rows = [
        (
            *(strength_in_words(x.strength, x.sign, x.lower, x.upper) if x else "–" for x in link.groups),
            "–" if link.p_value is None else p_value_text(link.p_value),
            edge_name(view.short[link.u], view.short[link.v]),
        )
        for link in view.links
    ]
    header = (*short_names(list(view.trees)).values(), "p-value", "link")
    return [*page, Listing("All links, the strongest first. Only those named above differ beyond chance", header, rows)]
