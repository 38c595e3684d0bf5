"""Monte Carlo checks of the screen's level and of the credible intervals. Run: python experiments/guarantees.py"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from exact_intervals import random_table
from scipy.signal import lfilter
from scipy.special import entr, ndtri

import robusttree as rt
from robusttree import idm
from robusttree.experiment.mess import Mess

NOISE = {
    "booleans": (10, 200, [0.5, 0.5]),
    "three equal states": (10, 10_000, [1 / 3] * 3),
    "twelve equal states": (10, 300, [1 / 12] * 12),
    "rare booleans (2%)": (20, 200, [0.98, 0.02]),
    "six states, 70% to 1%": (10, 100, [0.7, 0.2, 0.05, 0.03, 0.01, 0.01]),
    "four equal states": (10, 15, [0.25] * 4),
    "booleans with one or two ones": (30, 300, [0.995, 0.005]),
    "a skewed five-point scale": (20, 100, [0.6, 0.25, 0.1, 0.04, 0.01]),
    "fifty equal states": (6, 300, [1 / 50] * 50),
}
DATA_SETS, TABLES, DRAWS = 2000, 300, 10_000

Design = tuple[pd.DataFrame, dict[str, str]]  # rows of noise, and the keywords that describe them


def independent(columns: int, rows: int, chances: list[float], rng: np.random.Generator) -> Design:
    return pd.DataFrame(rng.choice(len(chances), (rows, columns), p=chances)).astype("category"), {}


def write_ins(rng: np.random.Generator) -> Design:
    frame = independent(6, 300, [1 / 3] * 3, rng)[0].rename(columns=str)
    sample = Mess(write_in_columns=3, follow_up_columns=3).draw(frame, set(), 300, rng)
    return frame.assign(**sample.noise), {}


def one_group_asked(rng: np.random.Generator) -> Design:
    frame, young = pd.DataFrame(rng.choice(list("abc"), (2000, 8))), np.arange(2000) < 300
    frame.loc[~young, :5] = None
    return frame.assign(w=np.where(young, 3.0, 1.0)), {"survey_weights": "w"}


def oversampled(chances: list[float], factor: float, rng: np.random.Generator) -> Design:
    """Those with the last answer in either of two columns are drawn at another rate."""
    people = rng.choice(len(chances), (20_000, 8), p=chances)
    rates = np.where((people[:, :2] == len(chances) - 1).any(axis=1), factor, 1.0)
    drawn = rng.choice(len(people), 600, p=rates / rates.sum())
    return pd.DataFrame(people[drawn]).assign(w=1 / rates[drawn]), {"survey_weights": "w"}


def clustered(clusters: int, size: int, states: int, alike: float, rng: np.random.Generator) -> Design:
    """Scales, cut from normal scores of which the share ``alike`` of the variance is the cluster's."""
    cluster = np.repeat(np.arange(clusters), size)
    scores = alike**0.5 * rng.normal(size=(clusters, 8))[cluster] + (1 - alike) ** 0.5 * rng.normal(
        size=(len(cluster), 8)
    )
    return pd.DataFrame(np.digitize(scores, ndtri(np.arange(1, states) / states))).assign(c=cluster), {"cluster": "c"}


def repeated(rng: np.random.Generator) -> Design:
    sample = Mess(cluster_size=5).draw(independent(8, 20_000, [0.5, 0.5], rng)[0].rename(columns=str), set(), 500, rng)
    return sample.frame.assign(c=sample.clusters), {"cluster": "c"}


def households(rng: np.random.Generator) -> Design:
    frame, _ = clustered(150, 4, 3, 0.7, rng)
    frame = frame.mask(rng.random(frame.shape) < [0.15] * 8 + [0]).assign(w=rng.lognormal(0, 0.6, 150)[frame["c"]])
    return frame, {"cluster": "c", "survey_weights": "w"}


def varying_links(states: int, rng: np.random.Generator) -> Design:
    """In each of 40 sites, every column follows a common score or runs against it. On the whole they are unrelated."""
    site = np.repeat(np.arange(40), 40)
    loadings = rng.uniform(-0.7, 0.7, (40, 8))[site]
    scores = loadings * rng.normal(size=(1600, 1)) + np.sqrt(1 - loadings**2) * rng.normal(size=(1600, 8))
    return pd.DataFrame(np.digitize(scores, ndtri(np.arange(1, states) / states))).assign(c=site), {"cluster": "c"}


def time_series(memory: float, rng: np.random.Generator) -> Design:
    values = lfilter([1], [1, -memory], rng.normal(size=(1000, 6)), axis=0)
    return pd.DataFrame(values).assign(hour=np.arange(1000)), {"time": "hour"}


def small_classes(classes: int, rows: int, chances: list[float], rng: np.random.Generator) -> Design:
    frame, _ = independent(10, rows, chances, rng)
    return frame.assign(y=pd.Categorical(rng.integers(classes, size=rows))), {"target": "y"}


DESIGNS: dict[str, Callable[[np.random.Generator], Design]] = {
    **{name: partial(independent, *shape) for name, shape in NOISE.items()},
    "three states, with write-ins and follow-ups": write_ins,
    "weights: only a group of weight 3 is asked": one_group_asked,
    "weights: a rare yes is drawn 8 times as often": partial(oversampled, [0.9, 0.1], 8),
    "weights: a yes of 5% is drawn 20 times as often": partial(oversampled, [0.95, 0.05], 20),
    "weights: the top of a scale is drawn a quarter as often": partial(oversampled, [0.2] * 5, 0.25),
    "clusters: 300 people in 3 waves, booleans": partial(clustered, 300, 3, 2, 0.9),
    "clusters: 40 classes of 25, five-point scales": partial(clustered, 40, 25, 5, 0.4),
    "clusters: 10 sites of 100, three-point scales": partial(clustered, 10, 100, 3, 0.3),
    "clusters: 100 people, who often give the same row again": repeated,
    "clusters: 150 households of 4, with weights and gaps": households,
    "clusters: 40 sites whose links vary, booleans": partial(varying_links, 2),
    "clusters: 40 sites whose links vary, five-point scales": partial(varying_links, 5),
    "time: series that keep 0.95 of each value": partial(time_series, 0.95),
    "time: random walks": partial(time_series, 1.0),
    "a target of 100 classes": partial(small_classes, 100, 600, [0.25] * 4),
    "a target of 100 classes, and booleans at 10%": partial(small_classes, 100, 1000, [0.9, 0.1]),
}


def noise(rng: np.random.Generator) -> None:
    print("| independent columns of | rows × columns | data sets with an edge |\n|---|---|---|")
    for name, design in DESIGNS.items():
        found = 0
        for _ in range(DATA_SETS):
            frame, keywords = design(rng)
            found += bool(
                rt.learn(frame, confidence=False, extra_links=False, method="first-order", **keywords).completed
            )
        print(f"| {name} | {len(frame):,} × {frame.shape[1] - len(keywords)} | {found / DATA_SETS:.1%} |", flush=True)


def sampled_information(rng: np.random.Generator, posterior: np.ndarray) -> np.ndarray:
    masses = rng.gamma(posterior, size=(DRAWS, *posterior.shape))
    p = masses / masses.sum(axis=(1, 2), keepdims=True)
    return entr(p.sum(axis=1)).sum(axis=1) + entr(p.sum(axis=2)).sum(axis=1) - entr(p).sum(axis=(1, 2))


def coverage(rng: np.random.Generator) -> None:
    rows = []
    for _ in range(TABLES):
        table, s = random_table(rng), float(rng.choice([1, 2]))
        mean = idm.mutual_information_interval(table, s)
        drawn = [*np.eye(table.size)[rng.integers(table.size, size=3)], *rng.dirichlet(np.full(table.size, 0.3), 2)]
        priors = [mean.lower_prior, mean.upper_prior, *(prior.reshape(table.shape) for prior in drawn)]
        samples = np.array([sampled_information(rng, table + s * prior) for prior in priors])
        for kind in ("gaussian", "distribution-free"):
            found = idm.credible_interval(table, 0.95, s, kind=kind)
            inside = (found.lower - 1e-12 <= samples) & (samples <= found.upper + 1e-12)
            rows.append((kind, "20 or more" if table.sum() >= 20 else "fewer than 20", inside.mean(axis=1).min()))
    print("\n| 95% interval | counts | least coverage |\n|---|---|---|")
    for (kind, size), least in pd.DataFrame(rows).groupby([0, 1])[2].min().items():
        print(f"| {kind} | {size} | {least:.1%} |")


if __name__ == "__main__":
    noise(np.random.default_rng(0))
    coverage(np.random.default_rng(1))
