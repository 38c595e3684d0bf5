"""Open a stored file of any format. A new format gets a module of its own, and a line in ``_READERS``."""

import os
from collections.abc import Callable
from typing import Any

from robusttree.analysis.effects.records import EffectView
from robusttree.analysis.network.records import LearnedNetwork
from robusttree.analysis.tree.table_intervals import IntervalsView
from robusttree.analysis.views import ComparisonView, ContrastView, TreeView
from robusttree.errors import InputError, check_positive
from robusttree.model.fitted_model import FittedModel
from robusttree.storage import (
    comparison_json,
    contrast_json,
    effect_json,
    interval_json,
    model_json,
    network_json,
    tree_json,
)
from robusttree.storage.documents import read_json
from robusttree.storage.other_networks import format_of, read_other_network

StoredRecord = FittedModel | TreeView | ComparisonView | ContrastView | IntervalsView | LearnedNetwork | EffectView

# For each format: its newest version, and its reader.
_READERS: dict[str, tuple[int, Callable[[dict[str, Any]], StoredRecord]]] = {
    model_json.FORMAT: (model_json.VERSION, model_json.read_model),
    tree_json.FORMAT: (tree_json.VERSION, tree_json.read_tree),
    comparison_json.FORMAT: (comparison_json.VERSION, comparison_json.read_comparison),
    contrast_json.FORMAT: (contrast_json.VERSION, contrast_json.read_contrast),
    network_json.FORMAT: (network_json.VERSION, network_json.read_network),
    effect_json.FORMAT: (effect_json.VERSION, effect_json.read_effect),
    interval_json.FORMAT: (interval_json.VERSION, interval_json.read_intervals),
}
_ADVICE = {
    "robusttree-experiment": "It belongs to a results folder, which run_experiment opens.",
    "robusttree-columns": "It describes a file's columns; any JSON reader opens it.",
}


def read_stored(path: str | os.PathLike[str], max_memory: float) -> StoredRecord:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a file; got {type(path).__name__}.")
    check_positive("max_memory", max_memory)
    if format_of(path):
        return read_other_network(path, max_memory)
    document = read_json(path, max_memory)
    kind, version = str(document.get("format")), document.get("version")
    if kind not in _READERS:
        raise InputError(f"{path} is no model or result of robusttree. {_ADVICE.get(kind, '')}".strip())
    newest, read = _READERS[kind]
    if type(version) is int and version > newest:
        raise InputError(
            f"{path} is of version {version} of {kind}, from a newer release. Upgrade robusttree to open it."
        )
    try:
        if type(version) is not int or version < 1:
            raise InputError("it has no valid version")
        return read(document)
    except InputError as error:
        raise InputError(f"{path} is damaged: {str(error).rstrip('.')}.") from None
