"""Does the forecast of sure edges come true? Run: python experiments/forecast.py [more CSV files]

Each data set stands for a population. A forecast from one sample is set against the mean of larger samples.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import robusttree as rt
from robusttree.experiment.simulations import random_network_frame
from robusttree.experiment.sources import read_source

DATASETS = Path(__file__).parent.parent / "datasets"
ROWS, GROWTHS, SAMPLES = (100, 300), (4, 10), 20


def population_in(path: str | Path) -> tuple[str, pd.DataFrame]:
    source = read_source({"kind": "csv", "path": str(path)}, Path(), ["csv"], 0)
    return source.name, source.whole_file().frame


def learn_from(population: pd.DataFrame, rows: int, rng: np.random.Generator) -> rt.Tree:
    return rt.learn(population.iloc[rng.integers(len(population), size=rows)], method="first-order", extra_links=False)


def errors(population: pd.DataFrame, rng: np.random.Generator) -> list[tuple[int, float, float]]:
    """Return the growth, the true gain and the forecast's error, for each sample."""
    found = []
    for rows in ROWS:
        trees = [learn_from(population, rows, rng) for _ in range(SAMPLES)]
        for growth in GROWTHS:
            truth = np.mean([len(learn_from(population, rows * growth, rng).confident()) for _ in range(SAMPLES)])
            found += [(growth, truth - len(x.confident()), abs(x.forecast(rows * growth) - truth)) for x in trees]
    return found


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    populations = dict(map(population_in, sorted(DATASETS.glob("*.csv"))))
    populations["a network with loops"] = random_network_frame(
        50_000, rng, rng, columns=15, states=[2, 3, 4], parents=2
    )
    populations |= dict(map(population_in, sys.argv[1:]))  # last, so that they change no other figure
    print(
        "| mean error / true gain, in edges |", " | ".join(f"{k} times the rows" for k in GROWTHS), "|\n|---|---|---|"
    )
    for name, population in populations.items():
        means = pd.DataFrame(errors(population, rng)).groupby(0).mean().to_numpy()
        print(f"| {name} |", " | ".join(f"{error:.1f} / {gain:.1f}" for gain, error in means), "|", flush=True)
