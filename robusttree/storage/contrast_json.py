"""The format ``robusttree-contrast``, written and read. Each group holds a tree as ``robusttree-tree`` does."""

from dataclasses import dataclass
from typing import Any

from robusttree.analysis.views import ContrastView, Difference
from robusttree.notes import note_texts, stored_notes
from robusttree.storage.documents import json_text
from robusttree.storage.tree_json import read_tree, tree_entries
from robusttree.storage.type_checks import decode_as, expect

FORMAT, VERSION = "robusttree-contrast", 1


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


def read_contrast(stored: dict[str, Any]) -> ContrastView:
    own = decode_as(_Contrast, stored)
    trees = {group.name: read_tree(tree) for group, tree in zip(own.groups, stored["groups"], strict=True)}
    expect(len(trees) == len(own.groups) > 1, "there must be two groups or more, with different names")
    names = {name for tree in trees.values() for name in tree.names}
    for each in own.differences:
        expect(each.u != each.v and {each.u, each.v} <= names, "a difference must join two of the variables")
        expect(each.column in (None, each.u, each.v), "a difference's column must be one of its ends")
        expect(0 <= each.p_value <= 1, "a p-value must lie between 0 and 1")
    return ContrastView(
        by=own.by,
        trees=trees,
        differences=own.differences,
        tested=own.tested,
        summary=own.summary,
        notes=stored_notes(own.notes),
    )


def write_contrast(view: ContrastView) -> str:
    results = {"by": view.by, "summary": view.summary, "tested": view.tested}
    results |= {"differences": list(map(vars, view.differences)), "notes": note_texts(view.notes)}
    groups = [{"name": name, **tree_entries(tree)} for name, tree in view.trees.items()]
    return json_text({"format": FORMAT, "version": VERSION, **results, "groups": groups})
