"""Stored JSON as the object that wrote it."""

import os

from robusttree.errors import InputError, check_positive
from robusttree.report import model_json, stored
from robusttree.report.decoding import read_json
from robusttree.report.intervals import intervals_from
from robusttree.results.compared import Compared
from robusttree.results.comparison import Comparison
from robusttree.results.intervals import TableIntervals
from robusttree.results.learned import Stored
from robusttree.results.model import Model
from robusttree.results.tree import Tree

_VERSIONS = {
    model_json.FORMAT: model_json.VERSION,
    "robusttree-tree": 1,
    "robusttree-comparison": 1,
    "robusttree-interval": 1,
}
_ADVICE = {
    "robusttree-experiment": "It belongs to a results folder, which run_experiment opens.",
    "robusttree-columns": "It describes a file's columns; any JSON reader opens it.",
}


def loaded(path: str | os.PathLike[str], max_memory: float) -> Model | Tree | Comparison | TableIntervals:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a JSON file; got {type(path).__name__}.")
    check_positive("max_memory", max_memory)
    document = read_json(path, max_memory)
    kind, version = str(document.get("format")), document.get("version")
    if kind not in _VERSIONS:
        raise InputError(f"{path} is no model or result of robusttree. {_ADVICE.get(kind, '')}".strip())
    if type(version) is int and version > _VERSIONS[kind]:
        raise InputError(
            f"{path} is of version {version} of {kind}, from a newer release. Upgrade robusttree to open it."
        )
    try:
        if type(version) is not int or version < 1:
            raise InputError("it has no valid version")
        if kind == model_json.FORMAT:
            return Model(model_json.model_from(document))
        if kind == "robusttree-tree":
            return Tree(Stored.of(stored.tree_from(document)))
        if kind == "robusttree-interval":
            return TableIntervals(intervals_from(document))
        view = stored.comparison_from(document)
        return Comparison(Compared(Stored.of(view.full), Stored.of(view.product), view))
    except InputError as error:
        raise InputError(f"{path} is damaged: {str(error).rstrip('.')}.") from None
