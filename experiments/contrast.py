"""How often a contrast finds a difference: in random splits, where none is, and when one column is cut loose.

python experiments/contrast.py [REPETITIONS]
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robusttree as rt
from robusttree.analysis.groups.differences import compare_links
from robusttree.analysis.groups.splitting import split_into_groups
from robusttree.analysis.views import Difference
from robusttree.api import count_for
from robusttree.tree.settings import Settings

DATA = Path(__file__).parent.parent / "datasets"
SIZES = (150, 300, 600, 1200)
_MOST_ROWS = 600

Split = tuple[pd.DataFrame, dict[str, str]]


def shipped(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", na_values="?")


def _some(rows: pd.DataFrame, rng: np.random.Generator, most: int = _MOST_ROWS) -> pd.DataFrame:
    return rows.sample(min(len(rows), most), random_state=rng).reset_index(drop=True)


def _at_random(*shares: float) -> Callable[[pd.DataFrame, np.random.Generator], Split]:
    def split(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
        rows = _some(rows, rng)
        return rows.assign(group=rng.choice(len(shares), len(rows), p=shares)), {}

    return split


def shifted_margins(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    """Pairs of columns are drawn apart. One group draws each answer more or less often, which keeps the odds ratios."""
    order, groups = rng.permutation(rows.columns), []
    for tilt in (0, 1):
        drawn = []
        for pair in zip(order[::2], order[1::2], strict=False):
            codes = [pd.factorize(rows[name], use_na_sentinel=False)[0] for name in pair]
            chances = np.prod([_tilts(rows[x], own, rng) ** tilt for x, own in zip(pair, codes, strict=True)], axis=0)
            picked = rng.choice(len(rows), _MOST_ROWS // 2, p=chances / chances.sum())
            drawn.append(rows[list(pair)].iloc[picked].reset_index(drop=True))
        groups.append(pd.concat(drawn, axis=1).assign(group=tilt))
    return pd.concat(groups), {}


def _tilts(column: pd.Series, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A measurement is left alone, since a tilt within its bins would change the bins' odds ratios."""
    return rng.lognormal(0, 0.8 * (column.nunique() < 20), codes.max() + 1)[codes]


def weighted(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    """One group oversamples an answer fivefold, and its weights undo that. Both groups' weights vary by chance too."""
    column, groups = rows[rng.choice(rows.columns[rows.nunique().between(2, 20)])], []
    for group, boost in enumerate((1, 5)):
        chances = np.where(column == column.mode()[0], boost, 1.0)
        picked = rng.choice(len(rows), _MOST_ROWS // 2, p=chances / chances.sum())
        weights = rng.lognormal(0, 0.5, len(picked)) / chances[picked]
        groups.append(rows.iloc[picked].assign(group=group, weight=weights))
    return pd.concat(groups), {"survey_weights": "weight"}


def _repeated(people: pd.DataFrame, times: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each time, one row in five is someone else's."""
    own = np.repeat(np.arange(len(people)), times)
    source = np.where(rng.random(len(own)) < 0.2, rng.integers(len(people), size=len(own)), own)
    return people.iloc[source].assign(person=own)


def clustered(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    repeated = _repeated(_some(rows, rng, 300), 4, rng)
    return repeated.assign(group=repeated["person"] % 2), {"cluster": "person"}


def panel(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    repeated = _repeated(_some(rows, rng, 300), 2, rng)
    return repeated.assign(group=np.arange(len(repeated)) % 2), {"cluster": "person"}


def with_gaps(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    rows = _some(rows, rng)
    group = rng.integers(2, size=len(rows))
    return rows.mask(rng.random(rows.shape) < 0.1 + 0.3 * group[:, None]).assign(group=group), {}


def adjusted(rows: pd.DataFrame, rng: np.random.Generator) -> Split:
    return _at_random(0.5, 0.5)(rows, rng)[0], {"adjust": rng.choice(rows.columns[rows.nunique().between(2, 20)])}


NO_DIFFERENCE = {
    "halves": _at_random(0.5, 0.5),
    "a tenth and the rest": _at_random(0.1, 0.9),
    "five groups": _at_random(*[0.2] * 5),
    "shifted margins": shifted_margins,
    "survey weights": weighted,
    "four rows a person": clustered,
    "the same people twice": panel,
    "unequal gaps": with_gaps,
    "adjusted": adjusted,
}


def differences(data: pd.DataFrame, adjust: Any = (), **reading: Any) -> list[Difference]:
    """The tests of ``rt.contrast(data, by="group")``, without the work of learning each group's tree."""
    return compare_links(split_into_groups(count_for(data, reading), "group", Settings(adjust=adjust)))[0]


def false_alarms(rows: pd.DataFrame, design: str, repetitions: int) -> int:
    splits = (NO_DIFFERENCE[design](rows, np.random.default_rng(seed)) for seed in range(repetitions))
    return sum(bool(differences(data, **options)) for data, options in splits)


def times_found(rows: pd.DataFrame, size: int, repetitions: int) -> int:
    """A column that has a kept edge is shuffled in one of two groups, and a difference must name it."""
    linked, found = sorted({name for edge in rt.learn(rows, confidence=False).kept for name in edge}), 0
    for rng in map(np.random.default_rng, range(repetitions)):
        data = rows.sample(size, replace=True, random_state=rng).reset_index(drop=True)
        column, second = rng.choice(linked), np.arange(size) >= size // 2
        data.loc[second, column] = rng.permutation(data.loc[second, column].to_numpy())
        found += any(column in (each.u, each.v) for each in differences(data.assign(group=second)))
    return found


def main(repetitions: int) -> None:
    sets = {name: shipped(name) for name in ("vote", "mushroom", "penguins")}
    print(f"Of {repetitions}:", *sets, sep="\t")
    for design in NO_DIFFERENCE:
        print(design, *(false_alarms(rows, design, repetitions) for rows in sets.values()), sep="\t", flush=True)
    for size in SIZES:
        print(
            f"found in {size} rows", *(times_found(x, size, repetitions) for x in sets.values()), sep="\t", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
