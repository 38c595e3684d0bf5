"""The format ``robusttree-contrast``, written and read. Each group holds a tree as ``robusttree-tree`` does."""

from dataclasses import asdict, dataclass
from typing import Any

from robusttree.analysis.views import ContrastView, Difference, DirectLink, Untested
from robusttree.notes import note_texts, stored_notes
from robusttree.storage.documents import json_text
from robusttree.storage.tree_json import read_tree, tree_entries
from robusttree.storage.type_checks import decode_as, expect

FORMAT, VERSION = "robusttree-contrast", 2  # only direct links need version 2: release 0.5 would take them for pairs


@dataclass(frozen=True)
class _Group:
    name: str


@dataclass(frozen=True)
class _Contrast:
    by: str
    groups: list[_Group]
    differences: list[Difference]
    tested: int
    summary: str
    notes: list[str]
    links: list[DirectLink] | None = None
    untested: list[Untested] | None = None


def read_contrast(stored: dict[str, Any]) -> ContrastView:
    own = decode_as(_Contrast, stored)
    trees = {group.name: read_tree(tree) for group, tree in zip(own.groups, stored["groups"], strict=True)}
    expect(len(trees) == len(own.groups) > 1, "there must be two groups or more, with different names")
    names = {name for tree in trees.values() for name in tree.names}
    for each in own.differences:
        expect(each.u != each.v and {each.u, each.v} <= names, "a difference must join two of the variables")
        expect(each.column in (None, each.u, each.v), "a difference's column must be one of its ends")
        expect(0 <= each.p_value <= 1, "a p-value must lie between 0 and 1")
    if own.links is not None:
        _check_links(own.links, own.differences, names, len(trees))
    return ContrastView(
        by=own.by,
        trees=trees,
        differences=own.differences,
        tested=own.tested,
        summary=own.summary,
        notes=stored_notes(own.notes),
        links=own.links,
        untested=own.untested,
    )


def _check_links(links: list[DirectLink], differences: list[Difference], names: set[str], groups: int) -> None:
    compared = {(link.u, link.v) for link in links if sum(own is not None for own in link.groups) > 1}
    expect(all((each.u, each.v) in compared for each in differences), "a difference must be one of the links")
    for link in links:
        expect(link.u != link.v and {link.u, link.v} <= names, "a link must join two of the variables")
        expect(
            len(link.groups) == groups and 0 <= (link.p_value or 0) <= 1, "a link must have its test, and each group"
        )
        for own in filter(None, link.groups):
            expect(
                0 <= own.strength <= 1 and -1 <= own.lower <= own.upper <= 1, "an interval's bounds must be in order"
            )


def write_contrast(view: ContrastView) -> str:
    results = {"by": view.by, "summary": view.summary, "tested": view.tested}
    results |= {"differences": list(map(vars, view.differences)), "notes": note_texts(view.notes)}
    for key, records in (("links", view.links), ("untested", view.untested)):
        if records is not None:
            results[key] = list(map(asdict, records))
    groups = [{"name": name, **tree_entries(tree)} for name, tree in view.trees.items()]
    return json_text({"format": FORMAT, "version": 1 if view.links is None else VERSION, **results, "groups": groups})
