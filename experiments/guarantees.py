"""Monte Carlo checks of the screen's level and of the credible intervals. Run: python experiments/guarantees.py"""

import numpy as np
import pandas as pd
from exact_intervals import random_table
from scipy.special import entr

import robusttree as rt
from robusttree import idm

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


def has_an_edge(frame: pd.DataFrame) -> bool:
    tree = rt.learn(frame, confidence=False, categorical=frame.columns)
    return bool(tree.kept or tree.undecided)


def noise(rng: np.random.Generator) -> None:
    print("| independent columns of | rows × columns | data sets with an edge |\n|---|---|---|")
    for name, (columns, rows, chances) in NOISE.items():
        frames = (pd.DataFrame(rng.choice(len(chances), (rows, columns), p=chances)) for _ in range(DATA_SETS))
        print(
            f"| {name} | {rows:,} × {columns} | {np.mean([has_an_edge(frame) for frame in frames]):.1%} |", flush=True
        )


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
