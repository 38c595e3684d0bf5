"""Dependency trees whose edges hold under every prior of the Imprecise Dirichlet Model, and estimated networks.

The names in ``__all__``, here and in ``robusttree.idm``, are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from robusttree.errors import InputError
from robusttree.version import __version__ as __version__

if TYPE_CHECKING:
    from robusttree import idm
    from robusttree.api import compare, contrast, count, effect, fit_network, learn, learn_network, load
    from robusttree.classifier import TreeClassifier
    from robusttree.experiment.runner import run_experiment
    from robusttree.results.comparison import Comparison
    from robusttree.results.contrast import Contrast
    from robusttree.results.counts import Counts
    from robusttree.results.effect import Effect
    from robusttree.results.explanation import Explanation
    from robusttree.results.model import Model
    from robusttree.results.network import Network
    from robusttree.results.tree import Tree
    from robusttree.search_estimator import NetworkSearch

__all__ = [
    "Comparison",
    "Contrast",
    "Counts",
    "Effect",
    "Explanation",
    "InputError",
    "Model",
    "Network",
    "NetworkSearch",
    "Tree",
    "TreeClassifier",
    "compare",
    "contrast",
    "count",
    "effect",
    "fit_network",
    "idm",
    "learn",
    "learn_network",
    "load",
    "run_experiment",
]

# Loaded on first use, so that `robusttree --help` does not wait for NumPy and pandas.
_HOMES = {
    "compare": "api",
    "contrast": "api",
    "count": "api",
    "effect": "api",
    "Effect": "results.effect",
    "fit_network": "api",
    "learn": "api",
    "learn_network": "api",
    "load": "api",
    "Network": "results.network",
    "NetworkSearch": "search_estimator",
    "Model": "results.model",
    "TreeClassifier": "classifier",
    "Counts": "results.counts",
    "run_experiment": "experiment.runner",
    "Comparison": "results.comparison",
    "Contrast": "results.contrast",
    "Explanation": "results.explanation",
    "Tree": "results.tree",
}


def __getattr__(name: str) -> Any:
    if name == "idm":
        return import_module("robusttree.idm")
    if name in _HOMES:
        return getattr(import_module(f"robusttree.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'robusttree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
