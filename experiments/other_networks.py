"""Whether other tools' networks answer as they do in pyAgrum. Run: python experiments/other_networks.py [NAME]...

It takes every discrete network of under 500 nodes that pgmpy ships. Each question gives one to ten nodes, as a drawn
row has them. pgmpy answers for the networks that pyAgrum cannot read.
"""

import gzip
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyagrum
from extra_links import shipped_network
from whole_networks import table

import robusttree as rt

QUESTIONS, MOST_NODES = 20, 500
EXACT = 1e-5  # pyAgrum reads single precision, and leaves sums as they are rounded
STATED = 0.01  # the error of an answer from draws, unless a warning gives a larger one


def peer(name: str, text: str) -> Callable[[str, dict], np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "network.bif")).write_text(text)
        try:
            network = pyagrum.loadBN(str(path))
        except pyagrum.GumException:
            from pgmpy.inference import VariableElimination

            inference = VariableElimination(shipped_network(name))
            return lambda asked, given: inference.query([asked], given, show_progress=False).values

    def answer(asked: str, given: dict) -> np.ndarray:
        inference = pyagrum.LazyPropagation(network)
        inference.setEvidence({x: network.variable(x).labels().index(state) for x, state in given.items()})
        inference.addTarget(asked)
        return inference.posterior(asked).toarray()

    return answer


def compare(name: str, path: Path, text: str) -> list[str]:
    model, rng, expected = rt.load(path), np.random.default_rng(0), peer(name, text)
    gaps, stated, seconds = [], [], []
    for _, row in model.sample(QUESTIONS, 0).iterrows():
        asked, *given = rng.choice(model.variables, min(rng.integers(2, 12), len(row)), replace=False).tolist()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            found = model.query(asked, row[given])
        seconds.append(time.perf_counter() - start)
        stated.append(
            max(
                (float(x) for each in caught for x in re.findall(r"off by ([\d.]*\d)", str(each.message))),
                default=STATED,
            )
        )
        gaps.append(np.abs(found.to_numpy() - expected(asked, dict(row[given]))).max())
    counts = sum(gap <= EXACT for gap in gaps), sum(gap <= most for gap, most in zip(gaps, stated, strict=True))
    return [
        str(len(model.variables)),
        *map(str, counts),
        f"{max(gaps):.1e}",
        f"{max(stated):g}",
        f"{max(seconds):.1f} s",
    ]


if __name__ == "__main__":
    rows = {}
    for path in sorted(Path(str(files("pgmpy")), "utils", "example_models").glob("*.bif.gz")):
        name, text = path.name.partition(".")[0], gzip.decompress(path.read_bytes()).decode()
        if name in (sys.argv[1:] or [name]) and text.count("variable ") < MOST_NODES:
            rows[name] = compare(name, path, text)
    header = ["nodes", "exact", "within the stated error", "largest gap", "largest stated error", "slowest"]
    table([f"of {QUESTIONS} questions", *header], rows)
