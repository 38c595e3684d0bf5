"""Our classifier beside naive Bayes and the plain tree-augmented one, on rows that none of them has seen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robusttree.data.counting.classes import count_by_class
from robusttree.experiment.learners import build_verdicts, chow_liu
from robusttree.experiment.simulations import Sample
from robusttree.model.inference import posterior
from robusttree.model.network import Network, direct_edges, fit_network
from robusttree.tree.settings import Settings

CLASSIFIERS = ("naive-bayes", "naive-bayes-s", "plain-tan", "robust")


def measures(
    sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator
) -> Iterator[tuple[int, str, dict[str, float]]]:
    """The usual classifiers add one to each count. "naive-bayes-s" has our tables, and shows what the edges add."""
    counts = sample.counts()
    if sample.target not in counts.names or len(counts.names) < 2:
        return
    counts = count_by_class(counts, str(sample.target))
    tables, roots = counts.tables, counts.names
    no_edges, full_tree = (
        direct_edges([], roots),
        direct_edges(sorted((min(e), max(e)) for e in chow_liu(counts)), roots),
    )
    for k, settings in enumerate(points):
        # The completed forest is the best one under the uniform prior, whatever the method.
        structure = build_verdicts(counts, replace(settings, method="first-order", target=sample.target))
        ends = map(structure.pairs.graph.ends, structure.edges[structure.completed])
        forest = direct_edges(((tables.variables[u].name, tables.variables[v].name) for u, v in ends), roots)
        networks = (
            fit_network(tables, no_edges, settings.s, each_cell=1),
            fit_network(tables, no_edges, settings.s),
            fit_network(tables, full_tree, settings.s, each_cell=1),
            fit_network(tables, forest, settings.s),
        )
        yield from ((k, name, _scores(network, sample)) for name, network in zip(CLASSIFIERS, networks, strict=True))


def _scores(network: Network, sample: Sample) -> dict[str, float]:
    assert sample.held_out is not None
    truth, *features = (sample.held_out[variable.name].cat.codes.to_numpy() for variable in network.variables)
    chances = posterior(network, [np.full_like(truth, -1), *features], network.variables[0].name)
    stated = np.maximum(chances[np.arange(len(truth)), truth], np.finfo(float).tiny)
    return {"accuracy": float(np.mean(chances.argmax(axis=1) == truth)), "log_loss": float(-np.log(stated).mean())}
