"""How often the network's 95% intervals hold, by kind of question. It is a part of predictions.py.

On a real table the truth is the proportion among 100 or more rows that were not learned from, which has its own
sampling error. On a known network it is that of the network.
"""

import warnings
from collections.abc import Iterator
from itertools import islice

import networkx as nx
import numpy as np
import pandas as pd
from extra_links import shipped_network
from scipy.special import expit, ndtr
from scipy.stats import beta
from whole_networks import gaussian_source

import robusttree as rt

LEARNED, QUESTIONS = 1500, 60
FEWEST_OTHERS = 100  # rows that a question is judged on
RARE = 0.5  # of the rows that a combination would have if its columns were independent
NEARBY = 0.03  # of the rows, on each side of a given number
TRUE_ROWS = 100_000
USUAL, SELDOM, NUMBERS, WHOLE, DO = KINDS = (
    "usual combinations",
    "rare combinations",
    "a measurement given",
    "all columns given",
    "`do`",
)
KNOWN = ("asia", "sachs", "child", "insurance", "alarm", "hepar2")


def judged(kind: str, found: pd.DataFrame, truth: np.ndarray, learned: np.ndarray | None = None) -> dict:
    """Each state of the asked column is one interval. ``learned`` counts those of the matching rows."""
    holds = (found.lower - 1e-9 <= truth) & (truth <= found.upper + 1e-9)
    result = {"kind": kind, "holds": holds.mean(), "width": (found.upper - found.lower).mean()}
    if learned is not None:
        lower = np.nan_to_num(beta.ppf(0.025, learned, learned.sum() - learned + 1), nan=0)  # Clopper and Pearson's
        upper = np.nan_to_num(beta.ppf(0.975, learned + 1, learned.sum() - learned), nan=1)
        result["width of the rows"] = (upper - lower).mean()
    return result


def on_a_real_table(model: rt.Model, raw: pd.DataFrame, states: pd.DataFrame, bins: dict) -> list[dict]:
    """Equally many questions have one, two, three and four columns given; with a measurement, up to three."""
    rng, results = np.random.default_rng(0), []
    labels = {name: model.query(name).index for name in states}

    def ask(kind: str, asked: str, given: dict, matches: np.ndarray) -> None:
        found, own = model.intervals(asked, given), states[asked].to_numpy()
        old, new = (np.bincount(own[matches & x], minlength=len(found)) for x in (is_learned, ~is_learned))
        results.append(judged(kind, found, new / new.sum(), old))

    is_learned = states.index < LEARNED
    for count in range(1, 5):
        for kind in (USUAL, SELDOM):
            for asked, given, matches in islice(combinations(states, count, kind == SELDOM, rng), QUESTIONS):
                ask(kind, asked, {name: labels[name][state] for name, state in given.items()}, matches)
        for asked, name, number, given, matches in islice(with_a_number(raw, states, bins, count, rng), QUESTIONS):
            ask(NUMBERS, asked, {name: number, **{x: labels[x][state] for x, state in given.items()}}, matches)
    return results


def combinations(states: pd.DataFrame, count: int, is_rare: bool, rng: np.random.Generator) -> Iterator[tuple]:
    """Yield a column, some others as a random row of that kind has them, and the rows that match."""
    cells = states.to_numpy()
    for _ in range(10 * QUESTIONS if count > is_rare else 0):
        asked, *given = rng.choice(states.shape[1], count + 1, replace=False)
        rows = np.flatnonzero(cells[:, [asked, *given]].min(axis=1) >= 0)
        own = cells[np.ix_(rows, given)]
        cell = np.unique(np.ravel_multi_index(own.T, own.max(axis=0, initial=0) + 1), return_inverse=True)[1]
        independent = len(rows) * np.prod([np.bincount(x)[x] / len(x) for x in own.T], axis=0)
        is_judged = np.bincount(cell, rows >= LEARNED)[cell] >= FEWEST_OTHERS
        if len(fitting := np.flatnonzero(is_judged & ((np.bincount(cell)[cell] < RARE * independent) == is_rare))):
            row = rng.choice(fitting)
            matches = np.isin(np.arange(len(cells)), rows[cell == cell[row]])
            yield states.columns[asked], dict(zip(states.columns[given], own[row], strict=True)), matches


def with_a_number(
    raw: pd.DataFrame, states: pd.DataFrame, bins: dict, count: int, rng: np.random.Generator
) -> Iterator[tuple]:
    """The rows that match have about the same number, and it is their mean that is given."""
    ranks = {name: raw[name].rank(pct=True).to_numpy() for name in states if name in bins}
    for _ in range(10 * QUESTIONS if ranks and count < 4 else 0):
        name, row = rng.choice(list(ranks)), rng.integers(len(states))
        asked, *given = rng.choice(states.columns.drop(name), count, replace=False)
        own = states[given].to_numpy()
        matches = (np.abs(ranks[name] - ranks[name][row]) <= NEARBY) & (own == own[row]).all(axis=1)
        matches &= states[asked].to_numpy() >= 0
        if own[row].min(initial=0) >= 0 and matches[LEARNED:].sum() >= FEWEST_OTHERS:
            yield asked, name, raw[name][matches].mean(), dict(zip(given, own[row], strict=True)), matches


def on_five_columns(states: pd.DataFrame) -> list[dict]:
    """No rows agree in all columns of a wide table, so this learns from five at a time."""
    rng, results = np.random.default_rng(0), []
    for _ in range(6):
        own = states.sample(5, axis=1, random_state=rng)
        frame = own.map("s{}".format).mask(own < 0).astype("category")
        model = rt.learn_network(frame[:LEARNED], confidence=False).model()
        for asked, given, matches in islice(combinations(own, 4, False, rng), QUESTIONS // 6):
            if len(model.variables) == 5:
                found = model.intervals(asked, {name: f"s{state}" for name, state in given.items()})
                truth = frame[asked][LEARNED:][matches[LEARNED:]].value_counts(normalize=True)[found.index]
                results.append(judged(WHOLE, found, truth.to_numpy()))
    return results


def on_a_known_network(name: str) -> list[dict]:
    """The tiers are the true order of the columns, and the search chooses the links."""
    warnings.simplefilter("ignore")
    true, rng, results = shipped_network(name), np.random.default_rng(0), []
    order = list(nx.lexicographical_topological_sort(true))

    def probabilities(column: str, rows: dict) -> np.ndarray:
        table = true.get_cpds(column)
        return table.values[(slice(None), *(rows[x] for x in table.variables[1:]))].reshape(len(table.values), -1)

    def draw(count: int, fixed: dict) -> dict:
        rows = {}
        for x in order:
            drawn = (probabilities(x, rows).cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
            rows[x] = np.full(count, fixed[x]) if x in fixed else drawn
        return rows

    for _ in range(3):
        rows = draw(LEARNED, {})
        frame = pd.DataFrame({x: pd.Categorical.from_codes(rows[x], true.states[x]) for x in order})
        frame = frame.loc[:, frame.nunique() > 1]
        model = rt.learn_network(frame, tiers=list(frame), confidence=False).model()
        for asked in rng.choice(model.variables, QUESTIONS):
            row, size = draw(1, {}), len(true.states[asked])
            ways = {x: own.repeat(size) for x, own in row.items()} | {asked: np.arange(size)}
            own = [np.broadcast_to(probabilities(x, ways), (len(true.states[x]), size)) for x in order]
            truth = np.prod([table[ways[x], range(size)] for x, table in zip(order, own, strict=True)], axis=0)
            found = model.intervals(asked, {x: true.states[x][row[x][0]] for x in model.variables if x != asked})
            results.append(judged(WHOLE, found.loc[true.states[asked]], truth / truth.sum()))
        pairs = [(x, y) for x in model.variables for y in model.variables if x != y and nx.has_path(true, x, y)]
        for cause, asked in (pairs[k] for k in rng.integers(len(pairs), size=QUESTIONS // 3)):
            state = rng.choice(np.unique(rows[cause]))
            truth = np.bincount(draw(TRUE_ROWS, {cause: state})[asked], minlength=len(true.states[asked])) / TRUE_ROWS
            found = model.intervals(asked, do={cause: true.states[cause][state]})
            results.append(judged(DO, found.loc[true.states[asked]], truth))
    return results


def on_a_gaussian_network(name: str) -> list[dict]:
    """Given all other numbers, a column is normal around its regression on them."""
    warnings.simplefilter("ignore")
    rng, results = np.random.default_rng(0), []
    draw = gaussian_source(name, rng)[1]
    population, counts = draw(TRUE_ROWS), rt.count(draw(LEARNED))
    model, centred = rt.learn_network(counts, confidence=False).model(), population - population.mean()
    precision = pd.DataFrame(np.linalg.inv(population.cov()), population.columns, population.columns)
    for row, asked in enumerate(rng.choice(model.variables, 3 * QUESTIONS)):
        mean = population[asked][row] - precision[asked] @ centred.iloc[row] / precision[asked][asked]
        below = ndtr((np.array([-np.inf, *counts.bins[asked], np.inf]) - mean) * np.sqrt(precision[asked][asked]))
        results.append(judged(WHOLE, model.intervals(asked, population.iloc[row].drop(asked)), np.diff(below)))
    return results


def under_confounding(design: str) -> list[dict]:
    """A confounder sets the treatment of most rows, or is close to its dose."""
    warnings.simplefilter("ignore")
    rng, results, (kind, closeness) = np.random.default_rng(0), [], CONFOUNDED[design]

    def draw(rows: int, fixed: float | None = None) -> pd.DataFrame:
        if kind == "treatment":
            z = rng.random(rows) < 0.5
            x = (z == (rng.random(rows) < closeness)) * 1.0 if fixed is None else fixed
            return pd.DataFrame({"z": z, "x": x, "y": rng.random(rows) < 0.1 + 0.2 * x + 0.5 * z})
        z = rng.normal(size=rows)
        x = closeness * z + rng.normal(0, np.sqrt(1 - closeness**2), rows) if fixed is None else fixed
        return pd.DataFrame({"z": z, "x": x, "y": rng.random(rows) < expit(2 * z - 0.5 * x)})

    truths = {x: draw(10 * TRUE_ROWS, x).y.mean() for x in ((0, 1) if kind == "treatment" else (-1, 1))}
    for _ in range(QUESTIONS):
        model = rt.learn_network(draw(LEARNED), tiers=["z", "x", "y"], confidence=False).model()
        results += [judged(DO, model.intervals("y", do={"x": x}), np.array([1 - p, p])) for x, p in truths.items()]
    return results


CONFOUNDED = {
    "a confounder sets 80% of the treatments": ("treatment", 0.8),
    "a confounder sets 98% of the treatments": ("treatment", 0.98),
    "a confounder and a dose at r = 0.7": ("dose", 0.7),
    "a confounder and a dose at r = 0.96": ("dose", 0.96),
}
SIMULATED = {
    **dict.fromkeys(KNOWN, on_a_known_network),
    **dict.fromkeys(("ecoli70", "magic-niab"), on_a_gaussian_network),
    **dict.fromkeys(CONFOUNDED, under_confounding),
}


def summary(results: dict[str, list[dict]], fewest: int = 30) -> dict[str, list[str]]:
    """Each source counts alike in a mean. It takes part in a kind if it has enough questions of it."""
    frame = pd.concat({name: pd.DataFrame(own) for name, own in results.items() if own}, names=["source"])
    rows = {}
    for kind in KINDS:
        grouped = frame[frame.kind == kind].drop(columns="kind").groupby("source")
        own = grouped.mean()[grouped.size() >= fewest]
        if len(own):
            widths = (f"{own[x].mean():.3f}".replace("nan", "") for x in ("width", "width of the rows") if x in own)
            worst = f"{own.holds.min():.0%}, {own.holds.idxmin()}"
            rows[kind] = [str(len(own)), f"{own.holds.mean():.1%}", worst, *widths]
    return rows
