"""Our classifier beside the usual ones, on rows that none of them has seen."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from robusttree.analysis.named_edges import name_edges
from robusttree.analysis.tree.records import weigh_terms
from robusttree.arrays import Array
from robusttree.data.counting.classes import count_by_class
from robusttree.experiment.bands import band_sums, pooled_bands
from robusttree.experiment.learners import build_verdicts, chow_liu
from robusttree.experiment.simulations import Sample
from robusttree.model.forest_model import direct_edges, fit_network
from robusttree.model.inference import posterior
from robusttree.model.nodes import Evidence
from robusttree.model.score import class_probabilities
from robusttree.names import Pair
from robusttree.tree.settings import Settings

STATED = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99)  # the lower ends of the bands of a prediction's own probability
_LEAST_CHANCE = 1e-3  # of a class, for the learners that can state 0


def measures(
    sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator
) -> Iterator[tuple[int, str, dict[str, float]]]:
    """The usual networks add one to each count. "naive-bayes-s" has our tables, and shows what the edges add."""
    counts = sample.counts()
    if sample.held_out is None or sample.target not in counts.names or len(counts.names) < 2:
        return
    counts = count_by_class(counts, [str(sample.target)])
    tables, roots = counts.tables, counts.names
    truth, held_out = sample.held_out[sample.target].cat.codes.to_numpy(), sample.held_out
    codes = {name: held_out[name].cat.codes.to_numpy() for name in roots} | {sample.target: np.full_like(truth, -1)}

    def by_network(edges: Iterable[Pair], s: float, each_cell: float | None = None) -> Array:
        network = fit_network(tables, direct_edges(edges, roots), s, counts.rows, each_cell=each_cell)
        return posterior(network, Evidence.of([codes[name] for name in network.index]), 0)

    usual = {
        "naive-bayes": by_network([], 1, 1),
        "plain-tan": by_network(sorted((min(e), max(e)) for e in chow_liu(counts)), 1, 1),
    }
    usual |= _other_learners(sample.frame, held_out, roots, str(sample.target), int(rng.integers(2**32)))
    for k, settings in enumerate(points):
        # The completed forest is the best one under the uniform prior, whatever the method.
        structure = build_verdicts(counts, replace(settings, method="first-order", target=sample.target))
        forest = name_edges(counts, map(structure.pairs.graph.ends, structure.edges[structure.completed]))
        ours = {
            "naive-bayes-s": by_network([], settings.s),
            "uncalibrated": by_network(forest, settings.s),
            "robust": class_probabilities(weigh_terms(counts, structure.pairs, forest), codes),
        }
        yield from ((k, name, _scores(chances, truth)) for name, chances in (usual | ours).items())


def _other_learners(
    frame: pd.DataFrame, held_out: pd.DataFrame, names: list[str], target: str, seed: int
) -> dict[str, Array]:
    """Both have scikit-learn's defaults, and see a 0/1 column for each of our states."""
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.linear_model import LogisticRegression

    seen, unseen = (pd.get_dummies(rows[names]).to_numpy(float) for rows in (frame, held_out))
    learners = {
        "logistic": LogisticRegression(max_iter=1000),
        "random-forest": RandomForestClassifier(random_state=seed),
    }
    found = {}
    for name, learner in learners.items():
        chances = np.zeros((len(unseen), len(frame[target].cat.categories)))
        learner.fit(seen, frame[target].cat.codes)
        chances[:, learner.classes_] = learner.predict_proba(unseen)
        found[name] = (floored := np.where(chances > 0, chances, _LEAST_CHANCE)) / floored.sum(axis=1, keepdims=True)
    return found


def _scores(chances: Array, truth: Array) -> dict[str, float]:
    given = np.maximum(chances[np.arange(len(truth)), truth], np.finfo(float).tiny)
    right = chances.argmax(axis=1) == truth
    found = {"accuracy": float(right.mean()), "log_loss": float(-np.log(given).mean())}
    return found | band_sums(chances.max(axis=1), right, STATED, "predictions")


def reliability_tables(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Pool the predictions of all repetitions and sources."""
    return {"reliability.csv": pooled_bands(results, ["rows", "learner"], "predictions")}
