"""Are the extra links true? On the networks that pgmpy ships, beside bnlearn's hill climbing; and on true trees.

pip install ".[benchmark]" && python experiments/extra_links.py
"""

import gzip
import warnings
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import robusttree as rt
from robusttree.experiment.networks import network_sample
from robusttree.experiment.simulations import random_tree_sample, seen_states

NETWORKS = ("asia", "sachs", "child", "insurance", "alarm", "hailfinder", "hepar2", "win95pts", "water")
ROWS, SAMPLES, TREES = (300, 1000, 5000), 5, 200


def shipped_network(name: str) -> Any:
    from pgmpy.readwrite import BIFReader

    packed = files("pgmpy").joinpath(f"utils/example_models/{name}.bif.gz").read_bytes()
    model = BIFReader(string=gzip.decompress(packed).decode()).get_model()
    for table in model.cpds:
        table.normalize()
    return model


def links_of_each(frame: pd.DataFrame) -> dict[str, set[frozenset[str]]]:
    import pybnlearn

    tree = rt.learn(frame, confidence=False, method="first-order")
    forest, extra = set(map(frozenset, tree.completed)), set(map(frozenset, tree.extra_links[["u", "v"]].to_numpy()))
    climbed = set(map(frozenset, pybnlearn.hc(seen_states(frame[tree.variables])).arcs))
    return {
        "the extra links": extra,
        "the tree": forest,
        "the tree with them": forest | extra,
        "hill climbing": climbed,
    }


def networks(rng: np.random.Generator) -> None:
    found = []
    for model in map(shipped_network, NETWORKS):
        for rows in np.repeat(ROWS, SAMPLES).tolist():
            sample = network_sample(model, rows, rng)
            for learner, links in links_of_each(sample.frame).items():
                found.append((learner, rows, len(links & sample.truth), len(links), len(sample.truth)))
    sums = pd.DataFrame(found).groupby([0, 1], sort=False).sum()
    print("| precision / recall / F1 |", " | ".join(f"{rows:,} rows" for rows in ROWS), "|\n" + "|---" * 4 + "|")
    for learner, own in sums.groupby(level=0, sort=False):
        cells = [
            f"{right / said:.2f} / {right / true:.2f} / {2 * right / (said + true):.2f}"
            for right, said, true in own.to_numpy()
        ]
        print(f"| {learner} | {' | '.join(cells)} |", flush=True)


def true_trees(rng: np.random.Generator) -> None:
    shares = []
    for rows in ROWS:
        wrong = 0
        for _ in range(TREES):
            sample = random_tree_sample(rows, rng, rng, columns=15, states=[2, 3, 4], strength=[0.2, 0.8])
            links = rt.learn(sample.frame, confidence=False, method="first-order").extra_links
            wrong += bool(set(map(frozenset, links[["u", "v"]].to_numpy())) - sample.truth)
        shares.append(f"{wrong / TREES:.1%}")
    print(f"| true trees of 15 columns that get a false one | {' | '.join(shares)} |")


def measured_tree(rows: int, rng: np.random.Generator, planted: float = 0.0) -> pd.DataFrame:
    """Eight skewed measurements, with correlations of 0.6 to 0.9. ``planted`` also joins the first to the last."""
    values = rng.normal(size=(8, rows))
    for child in range(1, 8):
        r, own = rng.uniform(0.6, 0.9), values[child] + planted * (child == 7) * values[0]
        values[child] = r * values[rng.integers(max(child - 2, 0), child)] + np.sqrt(1 - r**2) * own
    return pd.DataFrame(np.exp(values.T)).add_prefix("x")


def items_that_share_age(rows: int, rng: np.random.Generator, planted: float = 0.0) -> pd.DataFrame:
    """Five ratings that each correlate 0.7 with a skewed measurement. ``planted`` also joins the first two."""
    age, own = rng.normal(size=rows), rng.normal(size=(5, rows))
    own[1] += planted * own[0]
    return pd.DataFrame(np.searchsorted([-1.2, -0.4, 0.4, 1.2], 0.7 * age + 0.714 * own).T).assign(age=np.exp(age))


def measurements(rng: np.random.Generator) -> None:
    quick, sizes = {"confidence": False, "method": "first-order"}, (300, 1000, 5000, 100_000)
    cases = {
        "a true tree gets an extra link": lambda n: len(rt.learn(measured_tree(n, rng), **quick).extra_links),
        "a planted extra link is found": lambda n: (
            "x7" in set(rt.learn(measured_tree(n, rng, 0.4), **quick).extra_links.v)
        ),
        "adjusted items with no link get an edge": lambda n: (
            rt.learn(items_that_share_age(n, rng), adjust="age", **quick).completed
        ),
        "a planted adjusted link is found": lambda n: (
            ("0", "1") in rt.learn(items_that_share_age(n, rng, 0.4), adjust="age", **quick).completed
        ),
    }
    print("\n| samples of measurements in which |", " | ".join(f"{n:,} rows" for n in sizes), "|\n" + "|---" * 5 + "|")
    for name, happens in cases.items():
        shares = (np.mean([bool(happens(rows)) for _ in range(TREES)]) for rows in sizes)
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    networks(np.random.default_rng(0))
    true_trees(np.random.default_rng(1))
    measurements(np.random.default_rng(2))
