"""How often the check of a DAG contradicts a true one, and whether it names the arcs that are left out.

    pip install ".[benchmark]" && python experiments/dag_checks.py [SECTION]...

The DAGs are random, with 12 columns and about 16 arcs. The peers test the same independences at the same level.
"""

import argparse
import math
import resource
import time
import warnings
from collections import Counter
from collections.abc import Callable

import networkx as nx
import numpy as np
import pandas as pd
from extra_links import shipped_network
from joblib import Parallel, delayed
from whole_networks import table

import robusttree as rt
from robusttree.experiment.networks import network_sample

COLUMNS, MOST_PARENTS = 12, 3
DESIGNS = ("categories", "numbers", "mixed", "bent", "missing cells", "weights", "clusters")
TRUE_SAMPLES, LACKING_SAMPLES, PEER_SAMPLES, SLOW_SAMPLES = 100, 20, 20, 3
LEFT_OUT = 3  # arcs in each sample
BENDS = (np.tanh, lambda x: np.abs(x) - 0.8, lambda x: np.maximum(x, 0), lambda x: np.sin(1.5 * x), lambda x: x)
Arcs = list[tuple[str, str]]


def random_arcs(rng: np.random.Generator, columns: int = COLUMNS) -> Arcs:
    names = [f"x{k}" for k in rng.permutation(columns)]
    return [
        (names[parent], names[k])
        for k in range(1, columns)
        for parent in rng.choice(k, min(k, rng.choice(range(1, MOST_PARENTS + 1), p=[0.55, 0.35, 0.1])), replace=False)
    ]


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / max(values.std(), 1e-9)


def simulate(design: str, arcs: Arcs, rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    """Return the rows, and the options to read them with."""
    return as_sampled(design, *population(design, arcs, 4 * rows if design == "weights" else rows, rng), rng)


def population(design: str, arcs: Arcs, size: int, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the cells, and the numbers by which they act. A child sees its parents as the table has them.

    All designs from "mixed" on have skewed numbers, ratings and categories; from "bent" on, links bend too.
    """
    graph, cluster, signals, cells = nx.DiGraph(arcs), np.arange(size) // 10, {}, {}
    kinds = {"categories": ["category"], "numbers": ["normal"]}.get(design, ["normal", "skewed", "rating", "category"])
    for name in nx.topological_sort(graph):
        noise, kind = rng.normal(size=size), rng.choice(kinds)
        if design == "clusters":
            noise = math.sqrt(0.6) * noise + math.sqrt(0.4) * rng.normal(size=cluster[-1] + 1)[cluster]
        bends = BENDS if design in DESIGNS[3:] else BENDS[-1:]
        effects = (
            standardised(rng.choice(bends)(signals[x])) if cells[x].dtype.kind == "f" else signals[x]
            for x in graph.pred[name]
        )
        latent = standardised(noise + sum(rng.choice([-1, 1]) * rng.uniform(0.4, 0.9) * own for own in effects))
        if kind in ("normal", "skewed"):
            cells[name], signals[name] = np.exp(0.8 * latent) if kind == "skewed" else latent, latent
        else:
            cuts = (
                np.sort(rng.uniform(-0.3, 0.3, 4) + np.linspace(-1.2, 1.2, 4))
                if kind == "rating"
                else [[0.3], [-0.4, 0.8], [-0.8, 0.1, 1.3]][rng.integers(3)]
            )
            codes = np.digitize(latent, cuts)
            cells[name] = codes + 1 if kind == "rating" else rng.permutation(list("pqrs"))[codes]
            signals[name] = standardised(codes)
    return pd.DataFrame(cells), pd.DataFrame(signals)


def as_sampled(
    design: str, frame: pd.DataFrame, signals: pd.DataFrame, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict]:
    if design == "missing cells":
        return frame.mask(rng.random(frame.shape) < rng.uniform(0, 0.2, frame.shape[1])), {}
    if design == "weights":  # who is asked depends on two of the columns
        first, second = (signals[name] > 0 for name in rng.choice(list(frame), 2, replace=False))
        chance = np.where(first == second, 0.4, 0.1)
        return frame.assign(weight=1 / chance)[rng.random(len(frame)) < chance], {"survey_weights": "weight"}
    return (frame.assign(site=frame.index // 10), {"cluster": "site"}) if design == "clusters" else (frame, {})


def checked(frame: pd.DataFrame, arcs: Arcs, options: dict) -> rt.Network:
    warnings.simplefilter("ignore")
    graph = nx.DiGraph(arcs)
    graph.add_nodes_from(frame.filter(regex="^x"))
    return rt.fit_network(frame, graph, **options)


def true_dag(design: str, rows: int, seed: int) -> tuple[pd.DataFrame, rt.Network]:
    rng = np.random.default_rng([seed, rows, DESIGNS.index(design)])
    frame, options = simulate(design, arcs := random_arcs(rng), rows, rng)
    return frame, checked(frame, arcs, options)


def in_parallel(work: Callable, samples: int, *arguments: object) -> list:
    return Parallel(2)(delayed(work)(*arguments, seed) for seed in range(samples))


def is_contradicted(design: str, rows: int, seed: int) -> bool:
    return bool(true_dag(design, rows, seed)[1].checks.contradicted.any())


def false_alarms() -> None:
    found = {
        design: [np.mean(in_parallel(is_contradicted, TRUE_SAMPLES, design, rows)) for rows in (300, 3000)]
        for design in DESIGNS
    }
    found["**all**"] = list(np.mean(list(found.values()), axis=0))
    table(
        ["true DAGs that are contradicted", "300 rows", "3,000 rows"],
        {k: [f"{x:.1%}" for x in own] for k, own in found.items()},
    )


def named_links(design: str, seed: int) -> Counter:
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    frame, options = simulate(design, arcs := random_arcs(rng), 2000, rng)
    lacking = [arcs[k] for k in rng.choice(len(arcs), LEFT_OUT, replace=False)]
    links = checked(frame, [arc for arc in arcs if arc not in lacking], options).missing_links
    named = set(map(frozenset, zip(links.u, links.v, strict=True)))
    right = len(named.intersection(map(frozenset, lacking)))
    return Counter(lacking=LEFT_OUT, right=right, wrong=len(named) - right)


def missing_arcs() -> None:
    found = {design: sum(in_parallel(named_links, LACKING_SAMPLES, design), Counter()) for design in DESIGNS}
    found["**all**"] = sum(found.values(), Counter())
    rows = {name: [f"{x['right']} of {x['lacking']}", str(x["wrong"])] for name, x in found.items()}
    table(["at 2,000 rows", "left-out arcs that are named", "other pairs that are named"], rows)


def by_bnlearn(frame: pd.DataFrame, u: str, v: str, given: list[str]) -> float:
    """With its default test for the columns' kinds."""
    import pybnlearn

    typed = frame[[u, v, *given]].apply(lambda x: x.astype(float if pd.api.types.is_numeric_dtype(x) else "category"))
    numbers = typed.select_dtypes(float).shape[1]
    test = {0: "mi", typed.shape[1]: "cor"}.get(numbers, "mi-cg")
    return pybnlearn.ci_test(typed, u, v, given or None, test=test)["p.value"]


def by_pgmpy(frame: pd.DataFrame, u: str, v: str, given: list[str]) -> float:
    """Pillai's trace on the residuals of boosted trees, its test for mixed data."""
    from pgmpy.ci_tests import PillaiTrace

    typed = frame[[u, v, *given]].apply(lambda x: x.astype(float if pd.api.types.is_numeric_dtype(x) else "category"))
    return PillaiTrace(typed).run_test(u, v, given)[1]


def with_a_peer(test: Callable, design: str, seed: int) -> tuple[bool, float]:
    """A peer gets the complete cases of each test, and neither weights nor clusters."""
    (frame, network), start = true_dag(design, 3000, seed), time.process_time()
    p_values = [
        test(frame.dropna(subset=[x.u, x.v, *x.given]), x.u, x.v, list(x.given)) for x in network.checks.itertuples()
    ]
    return bool(np.nanmin(p_values) < 0.05 / len(p_values)), time.process_time() - start


def peers() -> None:
    rows = {}
    for design in DESIGNS:
        found = (
            np.array(in_parallel(with_a_peer, n, test, design))
            for test, n in ((by_bnlearn, PEER_SAMPLES), (by_pgmpy, SLOW_SAMPLES))
        )
        rows[design] = [f"{own[:, 0].sum():.0f} of {len(own)}, {own[:, 1].mean():.1f} s" for own in found]
    table(
        ["true DAGs that are contradicted at 3,000 rows, and the time", "bnlearn's tests", "pgmpy's Pillai test"], rows
    )


def speed() -> None:
    rng, alarm = np.random.default_rng(0), shipped_network("alarm")
    arcs, rows = random_arcs(rng, 200), {}
    cases = {
        "alarm, 5,000 rows": (network_sample(alarm, 5000, rng).frame, list(alarm.edges)),
        "200 mixed columns, 2,000 rows": (simulate("bent", arcs, 2000, rng)[0], arcs),
        "the same with missing cells": (simulate("missing cells", arcs, 2000, rng)[0], arcs),
    }
    for name, (frame, own) in cases.items():
        start = time.perf_counter()
        (network := rt.fit_network(frame, own)).model()
        seconds, memory = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        pairs = math.comb(frame.shape[1], 2) - len(own)
        rows[name] = [f"{seconds:.1f} s", f"{memory:.0f} MB", f"{len(network.checks):,} of {pairs:,}"]
    table(["a DAG, checked and fitted", "time", "peak memory so far", "independences tested"], rows)


SECTIONS = {each.__name__.replace("_", "-"): each for each in (false_alarms, missing_arcs, peers, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
