"""Time and memory: against pgmpy and bnlearn, at start-up, on long files, and as the data grows.

    pip install ".[benchmark]"
    python experiments/speed.py [peers] [start-up] [streaming] [growth]

Each case runs in a process of its own, so that its peak memory is its own. Needs Linux or macOS.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

DATASETS = Path(__file__).parent.parent / "datasets"
FEW = [2, 3, 4]
BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024  # of ru_maxrss


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def tree_frame(rows: int, columns: int, states: list[int], seed: int = 0) -> Any:
    import numpy as np

    from robusttree.experiment.sources import random_tree_sample

    rngs = np.random.default_rng(0), np.random.default_rng(seed + 1)
    return random_tree_sample(rows, *rngs, columns=columns, states=states, strength=[0.3, 0.9]).frame


def median_seconds(work: Callable[[], object], runs: int) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * BYTES_A_UNIT / 1e6


def against_peers(rows: int, columns: int, states: list[int], with_pgmpy: bool) -> str:
    import robusttree as rt

    frame = tree_frame(rows, columns, states)
    completed = set(map(frozenset, rt.learn(frame).completed))
    ours, memory = median_seconds(lambda: rt.learn(frame), 7), peak_megabytes()
    warnings.simplefilter("ignore")
    import pybnlearn

    shared = len(completed & set(map(frozenset, pybnlearn.chow_liu(frame).arcs)))
    peers = [median_seconds(lambda: pybnlearn.chow_liu(frame), 5)]
    if with_pgmpy:
        from joblib.externals.loky import get_reusable_executor
        from pgmpy.estimators import TreeSearch

        peers.append(median_seconds(lambda: TreeSearch(frame, frame.columns[0]).estimate(show_progress=False), 3))
        get_reusable_executor().shutdown()  # pgmpy's idle workers would keep this process alive
    cells = [f"{seconds:.3g} s ({seconds / ours:.3g}×)" for seconds in peers] + ["not run"] * (not with_pgmpy)
    shape = f"{rows:,} × {columns:,}, {'2–4' if states == FEW else states[0]}"
    return f"| {shape} | {ours:.3g} s | {memory:.0f} MB | {' | '.join(cells)} | {shared} of {columns - 1} |"


def peers() -> None:
    print(
        "| rows × columns, states | robusttree | peak memory | bnlearn's C | pgmpy | same edges |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for case in (
        (20_000, 37, FEW, True),
        (100_000, 100, FEW, False),
        (5_000, 1_000, FEW, False),
        (100_000, 30, [20], False),
    ):
        print(apart(against_peers, *case), flush=True)


def command(*arguments: object) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one run of the command line."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "robusttree", *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(line)}")
    return time.perf_counter() - start, usage.ru_maxrss * BYTES_A_UNIT / 1e6


def start_up() -> None:
    print("| command | time |\n|---|---|")
    cases = {"--help": ["--help"]} | {f"learn {path.name}": ["learn", path] for path in sorted(DATASETS.glob("*.csv"))}
    for name, arguments in cases.items():
        print(
            f"| `robusttree {name}` | {statistics.median(command(*arguments)[0] for _ in range(5)):.2f} s |", flush=True
        )


def write_long_file(path: Path, rows: int, measured: int) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    def piece(seed: int) -> pa.Table:
        frame, rng = tree_frame(250_000, 30, FEW, seed), np.random.default_rng(seed)
        numbers = {
            name: (frame[name].cat.codes + rng.normal(size=len(frame))).round(6) for name in frame.columns[:measured]
        }
        return pa.Table.from_pandas(frame.astype(str).assign(**numbers), preserve_index=False)

    schema, plain = piece(0).schema, csv.WriteOptions(quoting_style="none")
    is_csv = path.suffix == ".csv"
    with csv.CSVWriter(path, schema, write_options=plain) if is_csv else parquet.ParquetWriter(path, schema) as writer:
        for seed in range(rows // 250_000):
            writer.write_table(piece(seed))


def streaming() -> None:
    print(
        "| file, 30 columns | 500,000 rows | 5,000,000 rows | time ratio | memory ratio |", "|---" * 5 + "|", sep="\n"
    )
    for name, suffix, measured in (
        ("CSV", ".csv", 0),
        ("CSV, 5 measured columns", ".csv", 5),
        ("Parquet", ".parquet", 0),
    ):
        runs = []
        for rows in (500_000, 5_000_000):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"long{suffix}")
                apart(write_long_file, path, rows, measured)
                runs.append(command("learn", path))
        cells = [f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in runs]
        print(
            f"| {name} | {' | '.join(cells)} | {runs[1][0] / runs[0][0]:.1f} | {runs[1][1] / runs[0][1]:.2f} |",
            flush=True,
        )


def grown(rows: int, columns: int, distinct: int) -> str:
    import robusttree as rt

    frame = (
        tree_frame(rows, distinct, FEW).iloc[:, [k % distinct for k in range(columns)]].set_axis(range(columns), axis=1)
    )
    count, learn = rt.count, rt.learn
    start = time.perf_counter()
    counts = count(frame)
    counted = time.perf_counter()
    tree = learn(counts)
    times = f"{counted - start:.2f} s | {time.perf_counter() - counted:.2f} s"
    copies = "" if distinct == columns else f", copies of {distinct}"
    edges = f"{len(tree.kept):,} / {len(tree.undecided):,}"
    return f"| {rows:,} × {columns:,}{copies} | {times} | {peak_megabytes():.0f} MB | {edges} |"


def growth() -> None:
    print("| rows × columns | count | learn | peak memory | kept / undecided |", "|---" * 5 + "|", sep="\n")
    cases = [(rows, 50, 50) for rows in (50_000, 500_000, 5_000_000)] + [(5_000, p, p) for p in (50, 500, 5_000)]
    for case in cases + [(5_000, p, distinct) for distinct in (1, 50) for p in (200, 2_000)]:
        print(apart(grown, *case), flush=True)


if __name__ == "__main__":
    sections = {"peers": peers, "start-up": start_up, "streaming": streaming, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}; default: all")
    for section in parser.parse_args().sections or sections:
        if section not in sections:
            parser.error(f"unknown section {section!r}")
        sections[section]()
        print()
