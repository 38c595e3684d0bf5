"""Independent, slow and plain versions of what the library computes, and random inputs for them."""

import itertools
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import digamma

ROOT = Path(__file__).parent.parent
FILES = ROOT / "tests" / "files"
DATASETS = ROOT / "datasets"
CHAIN = {("region", "income"), ("income", "car"), ("car", "commute")}


def entropy(a):
    """Equation 5 of the paper, along the last axis."""
    mass = a.sum(axis=-1, keepdims=True)
    return (a / mass * (digamma(mass + 1) - digamma(a + 1))).sum(axis=-1)


def information(a):
    """Expected mutual information of Dirichlet parameters a[..., i, j]."""
    a = np.asarray(a, dtype=float)
    return entropy(a.sum(axis=-1)) + entropy(a.sum(axis=-2)) - entropy(a.reshape(*a.shape[:-2], -1))


def random_table(rng, largest=4, most=60):
    shape = rng.integers(2, largest + 1, size=2)
    chances = rng.dirichlet(np.full(shape.prod(), rng.choice([0.15, 0.5, 3.0])))
    return rng.multinomial(rng.integers(0, most), chances).reshape(shape).astype(float)


def random_prior(rng, shape, prior):
    """A vertex, a point near a face or an interior point of the prior set."""
    spread = rng.choice([0.0, 0.05, 0.3, 2.0])

    def point(size):
        return rng.dirichlet(np.full(size, spread)) if spread else np.eye(size)[rng.integers(size)]

    if prior == "full":
        return point(int(np.prod(shape))).reshape(shape)
    joint = np.ones(())
    for size in shape:
        joint = np.multiply.outer(joint, point(size))
    return joint


def random_frame(rng, columns, rows, *, states=(2, 3), missing=0.0, strength=(0.3, 0.9)):
    """Each column copies an earlier one with some probability. Categoricals, so that no column is ever binned."""
    data = {}
    for k in range(columns):
        size = int(rng.choice(states))
        codes = rng.integers(size, size=rows)
        if k:
            parent = data[f"x{rng.integers(k)}"][0]
            codes = np.where(rng.random(rows) < rng.uniform(*strength), parent % size, codes)
        data[f"x{k}"] = codes, size
    return pd.DataFrame(
        {
            name: pd.Categorical.from_codes(
                np.where(rng.random(rows) < missing, -1, codes), list("abcdefghijklmnopqrst"[:size])
            )
            for name, (codes, size) in data.items()
        }
    )


def pair_tables(frame, names):
    """Count row by row."""
    tables = {}
    for u, v in itertools.combinations(names, 2):
        table = np.zeros((len(frame[u].cat.categories), len(frame[v].cat.categories)))
        for i, j in zip(frame[u].cat.codes, frame[v].cat.codes, strict=True):
            if i >= 0 and j >= 0:
                table[i, j] += 1
        tables[u, v] = table
    return tables


def weights_under(tables, names, joint_prior, s):
    """Each pair's expected information when it sees its margin of one prior over all columns."""
    weights = {}
    for (u, v), table in tables.items():
        others = tuple(k for k, name in enumerate(names) if name not in (u, v))
        weights[u, v] = float(information(table + s * joint_prior.sum(axis=others)))
    return weights


def best_forest(weights):
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in weights.items())
    forest = nx.maximum_spanning_tree(graph)
    return {edge for edge in weights if forest.has_edge(*edge)}


def spanning_trees(names, edges):
    return [set(chosen) for chosen in itertools.combinations(edges, len(names) - 1) if _spans(names, chosen)]


def _spans(names, edges):
    graph = nx.Graph(list(edges))
    return len(graph) == len(names) and nx.is_connected(graph)


def statuses(tree):
    return {(row.u, row.v): row.status for row in tree.edges.itertuples()}


def all_tables(counts):
    """Everything that counts say about the data, in a form that == compares."""
    pairs = itertools.combinations_with_replacement(sorted(counts.variables), 2)
    return counts.rows, {(u, v): counts.table(u, v).to_dict("split") for u, v in pairs}


def small_frame(rng, columns, rows, **options):
    """A random frame in which no column is constant."""
    while True:
        frame = random_frame(rng, columns, rows, **options)
        if frame.nunique().min() > 1:
            return frame


def totals(counts, name="x"):
    return dict(zip(counts.states(name), np.diag(counts.table(name, name)).tolist(), strict=True))


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


def waves(rows=600, groups=2, seed=0):
    """All columns but noise follow one trait. In the last group, c is cut loose."""
    rng = np.random.default_rng(seed)
    trait, wave = rng.random(rows) < 0.5, np.arange(rows) * groups // rows
    frame = pd.DataFrame({name: trait ^ (rng.random(rows) < 0.12) for name in "abcd"})
    frame["c"] = frame["c"].where(wave < groups - 1, rng.random(rows) < 0.5)
    frame["noise"] = rng.random(rows) < 0.5
    return frame.map({True: "yes", False: "no"}.get).assign(wave=[f"w{k + 1}" for k in wave])


def pasted(text):
    """The flags that end a note or a refusal."""
    return shlex.split(re.split("pass |read the file: ", text)[-1])
