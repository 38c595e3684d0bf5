"""Time and memory: against pgmpy, bnlearn and deeprob-kit, at start-up, on long files, and as the data grows.

    pip install ".[benchmark]" && pip install --no-deps deeprob-kit  # its trees need no PyTorch
    python experiments/speed.py [SECTION]...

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
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

DATASETS = Path(__file__).parent.parent / "datasets"
FEW = [2, 3, 4]
TREE_ONLY: dict[str, Any] = {"confidence": False, "extra_links": False}
BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024  # of ru_maxrss


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def tree_frame(rows: int, columns: int, states: list[int], seed: int = 0) -> Any:
    import numpy as np

    from robusttree.experiment.simulations import random_tree_sample

    rngs = np.random.default_rng(0), np.random.default_rng(seed + 1)
    return random_tree_sample(rows, *rngs, columns=columns, states=states, strength=[0.3, 0.9]).frame


def median_seconds(work: Callable[[], object], runs: int) -> float:
    return in_turns([work], runs)[0]


def in_turns(works: list[Callable[[], object]], runs: int) -> list[float]:
    """Return each work's median time. They take turns, so that a slow spell of the machine falls on all."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(runs):
        for work, times in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return list(map(statistics.median, seconds))


def peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * BYTES_A_UNIT / 1e6


def against_peers(rows: int, columns: int, states: list[int], with_pgmpy: bool) -> str:
    import robusttree as rt

    frame = tree_frame(rows, columns, states)
    completed = set(map(frozenset, rt.learn(frame, **TREE_ONLY).completed))
    memory = peak_megabytes()
    warnings.simplefilter("ignore")
    import pybnlearn

    shared = len(completed & set(map(frozenset, pybnlearn.chow_liu(frame).arcs)))
    works = [lambda: rt.learn(frame, **TREE_ONLY), lambda: pybnlearn.chow_liu(frame)]
    ours, *peers = in_turns(works, 5 if columns > 100 else 21)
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


def against_binary_clt(rows: int, columns: int) -> str:
    warnings.simplefilter("ignore")
    import numpy as np
    from deeprob.spn.structure.cltree import BinaryCLT

    import robusttree as rt

    def theirs(array: np.ndarray) -> Any:
        tree = BinaryCLT(list(range(columns)), root=0)
        tree.fit(array, [[0, 1]] * columns)
        return tree

    frame = tree_frame(rows, columns, [2]).apply(lambda column: column.cat.codes)
    ready, names = frame.to_numpy(np.float32), frame.columns
    edges = {frozenset(names[[child, parent]]) for child, parent in enumerate(theirs(ready).tree) if parent >= 0}
    shared = len(edges & set(map(frozenset, rt.learn(frame, **TREE_ONLY).completed)))
    works = [lambda: rt.learn(frame, **TREE_ONLY), lambda: theirs(frame.to_numpy(np.float32)), lambda: theirs(ready)]
    ours, *peers = in_turns(works, 7 if columns > 100 else 21)
    cells = " | ".join(f"{seconds:.3g} s ({seconds / ours:.2g}×)" for seconds in peers)
    return f"| {rows:,} × {columns:,} | {ours:.3g} s | {cells} | {shared} of {columns - 1} |"


def binary() -> None:
    print("| rows × columns of 0 and 1 | robusttree | `BinaryCLT` | on a ready array | same edges |")
    print("|---" * 5 + "|")
    for case in ((100_000, 100), (5_000, 1_000)):
        print(apart(against_binary_clt, *case), flush=True)


def with_confidence(rows: int, columns: int, bootstrap: bool) -> str:
    warnings.simplefilter("ignore")
    import pybnlearn

    import robusttree as rt

    def theirs() -> object:
        if bootstrap:
            return pybnlearn.boot_strength(frame, algorithm="chow.liu", replicates=200)
        return pybnlearn.chow_liu(frame)

    frame = tree_frame(rows, columns, FEW)
    rt.learn(frame)
    ours, peer = in_turns([lambda: rt.learn(frame), theirs], 3)
    work = "200 replicates" if bootstrap else "one plain run"
    return f"| {rows:,} × {columns:,} | {ours:.3g} s | {work} | {peer:.3g} s ({peer / ours:.3g}×) |"


def confidence() -> None:
    print("| rows × columns | robusttree, with the confidence | bnlearn's C does | in |", "|---" * 4 + "|", sep="\n")
    for case in ((20_000, 37, True), (2_000, 37, True), (100_000, 100, False), (5_000, 1_000, False)):
        print(apart(with_confidence, *case), flush=True)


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

    is_csv = path.suffix == ".csv"

    def piece(seed: int) -> pa.Table:
        frame, rng = tree_frame(250_000, 30, FEW, seed), np.random.default_rng(seed)
        numbers = {
            name: (frame[name].cat.codes + rng.normal(size=len(frame))).round(6) for name in frame.columns[:measured]
        }
        # Parquet keeps categoricals, which are what bnlearn is fastest on.
        return pa.Table.from_pandas((frame.astype(str) if is_csv else frame).assign(**numbers), preserve_index=False)

    schema, plain = piece(0).schema, csv.WriteOptions(quoting_style="none")
    with csv.CSVWriter(path, schema, write_options=plain) if is_csv else parquet.ParquetWriter(path, schema) as writer:
        for seed in range(rows // 250_000):
            writer.write_table(piece(seed))


def from_a_file(path: Path) -> str:
    warnings.simplefilter("ignore")
    import pandas as pd
    import pybnlearn
    from pyarrow import csv

    import robusttree as rt

    def read() -> pd.DataFrame:
        if path.suffix == ".csv":
            return csv.read_csv(path, convert_options=csv.ConvertOptions(auto_dict_encode=True)).to_pandas()
        return pd.read_parquet(path)

    ours, theirs = in_turns([lambda: rt.learn(path), lambda: pybnlearn.chow_liu(read())], 5)
    reader = "pyarrow" if path.suffix == ".csv" else "pandas"
    return f"| {path.suffix[1:]} | {ours:.3g} s | {theirs:.3g} s ({theirs / ours:.3g}×), read by {reader} |"


def files() -> None:
    print("| file of 2,000,000 × 30 | robusttree | bnlearn's C |\n|---|---|---|")
    for suffix in (".csv", ".parquet"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"long{suffix}")
            apart(write_long_file, path, 2_000_000, 0)
            print(apart(from_a_file, path), flush=True)


def measurements_frame(rows: int, columns: int) -> Any:
    """A random tree of Gaussian measurements, with six decimals."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    values = rng.normal(size=(columns, rows))
    for child in range(1, columns):
        r = rng.uniform(0.4, 0.9)
        values[child] = r * values[rng.integers(child)] + np.sqrt(1 - r**2) * values[child]
    return pd.DataFrame(values.T.round(6)).add_prefix("x")


def on_measurements(rows: int, columns: int, is_file: bool) -> str:
    warnings.simplefilter("ignore")
    import pybnlearn
    from pyarrow import csv

    import robusttree as rt

    frame = measurements_frame(rows, columns)
    works = [lambda: rt.learn(frame), lambda: pybnlearn.chow_liu(frame)]
    with tempfile.TemporaryDirectory() as folder:
        if is_file:
            frame.to_csv(path := Path(folder, "measured.csv"), index=False, float_format="%.6f")
            works = [lambda: rt.learn(path), lambda: pybnlearn.chow_liu(csv.read_csv(path).to_pandas())]
        ours, theirs = in_turns(works, 5 if columns < 100 else 3)
    work = f"{'CSV' if is_file else 'frame'}, {rows:,} × {columns:,}"
    return f"| {work} | {ours:.3g} s | {theirs:.3g} s ({theirs / ours:.2g}×) |"


def measurements() -> None:
    print("| measurements | robusttree | bnlearn's C, Gaussian |\n|---|---|---|")
    for case in ((400_000, 20, True), (1_000_000, 20, False), (200, 1_200, False)):
        print(apart(on_measurements, *case), flush=True)


def rating_scales() -> Any:
    """150 × 60 seven-point ratings of six traits."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    scores = 0.8 * np.repeat(rng.normal(size=(150, 6)), 10, axis=1) + 0.6 * rng.normal(size=(150, 60))
    return pd.DataFrame(np.clip(np.round(1.5 * scores + 4), 1, 7).astype(int))


def ratings_with_gaps() -> Any:
    """4,000 × 150 five-point ratings of 15 related traits. A third of the cells is blank, mostly in whole blocks."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    traits = 0.5 * rng.normal(size=(4000, 1)) + 0.85 * rng.normal(size=(4000, 15))
    loadings = rng.uniform(0.4, 0.85, 150)
    scores = loadings * np.repeat(traits, 10, axis=1) + np.sqrt(1 - loadings**2) * rng.normal(size=(4000, 150))
    blank = np.repeat(rng.random((4000, 15)) < np.linspace(0, 0.6, 15), 10, axis=1) | (rng.random((4000, 150)) < 0.05)
    answers = np.searchsorted([-1.2, -0.4, 0.4, 1.2], scores + rng.normal(0, 0.4, 150)) + 1
    return pd.DataFrame(answers).mask(blank).add_prefix("q")


def near_copies() -> Any:
    """500 × 200: twenty related questions with uneven answers, each put ten times to some, with a few slips."""
    import numpy as np
    import pandas as pd

    rng, columns = np.random.default_rng(0), []
    trait = rng.normal(size=500)
    for states in rng.integers(4, 10, 20):
        answer = np.searchsorted(np.sort(rng.normal(0.3, 1, states - 1)), 0.7 * trait + 0.7 * rng.normal(size=500))
        is_asked = rng.random(500) < rng.uniform(0.1, 1)
        for _ in range(10):
            given = np.where(rng.random(500) < 0.01, rng.integers(states, size=500), answer)
            columns.append(np.where(is_asked, given, np.nan))
    return pd.DataFrame(np.transpose(columns)).add_prefix("q")


def on_a_survey(make: Callable[[], Any]) -> str:
    import robusttree as rt

    frame = make()
    tree, seconds = rt.learn(frame), median_seconds(lambda: rt.learn(frame), 3)
    shape = f"{make.__name__.replace('_', ' ')}, {len(frame):,} × {frame.shape[1]}"
    return f"| {shape} | {seconds:.1f} s | {len(tree.kept)} / {len(tree.undecided):,} |"


def surveys() -> None:
    print("| survey | `rt.learn` | kept / undecided |\n|---|---|---|")
    for make in (rating_scales, near_copies, ratings_with_gaps):
        print(apart(on_a_survey, make), flush=True)


def network_against_tabu(name: str) -> list[float]:
    warnings.simplefilter("ignore")
    import numpy as np
    import pybnlearn
    from extra_links import shipped_network

    import robusttree as rt
    from robusttree.experiment.networks import network_sample
    from robusttree.experiment.simulations import seen_states

    frame = seen_states(network_sample(shipped_network(name), 5000, np.random.default_rng(0)).frame)
    frame = frame.loc[:, frame.nunique() > 1]
    works = [
        lambda: pybnlearn.tabu(frame),
        lambda: rt.learn_network(frame, confidence=False),
        lambda: rt.learn_network(frame),
    ]
    return in_turns(works, 3)


def wide_measurements() -> Any:
    import numpy as np
    from whole_networks import random_gaussian_source

    return random_gaussian_source(500, 4, np.random.default_rng(0))[1](2000)


def network_of(what: str, make: Callable[[], Any]) -> str:
    import robusttree as rt

    frame = make()
    rt.learn_network(frame.iloc[:200, :8])  # it loads the compiled search
    return timed_row(what, [median_seconds(lambda: rt.learn_network(frame), 3)])


def networks() -> None:
    from extra_links import NETWORKS

    print("| network, 5,000 rows | tabu search | robusttree | with the confidence |", "|---" * 4 + "|", sep="\n")
    seconds = {name: apart(network_against_tabu, name) for name in NETWORKS}
    for name, (tabu, *ours) in (seconds | {"all nine": list(map(sum, zip(*seconds.values(), strict=True)))}).items():
        print(f"| {name} | {tabu:.2f} s | {' | '.join(f'{x:.2f} s ({x / tabu:.1f})' for x in ours)} |")
    print("\n| a network with the confidence | time | peak memory |\n|---|---|---|")
    for what, make in (
        ("the survey of 4,000 × 150, a third of it blank", ratings_with_gaps),
        ("2,000 × 100 ratings of one factor", ratings_of_one_factor),
        ("2,000 × 500 measurements with four links each", wide_measurements),
    ):
        print(apart(network_of, what, make), flush=True)


def predictions() -> str:
    warnings.simplefilter("ignore")
    from joblib.externals.loky import get_reusable_executor

    import robusttree as rt

    frame = tree_frame(100_000, 37, FEW)
    model, column = rt.learn(frame).model(), frame.columns[0]
    rows, network = frame.drop(columns=column), model.to_pgmpy()
    few = rows[:2_000]
    whole, ours = (median_seconds(partial(model.predict, each, column), 5) for each in (rows, few))
    theirs = median_seconds(lambda: network.predict(few), 1)
    get_reusable_executor().shutdown()
    return f"| 100,000 | {whole:.3g} s | not run |\n| 2,000 | {ours:.3g} s | {theirs:.3g} s ({theirs / ours:,.0f}×) |"


def predict() -> None:
    print("| rows of 37 columns | `model.predict` | pgmpy's `predict` |\n|---|---|---|", apart(predictions), sep="\n")
    print("\n| `robusttree predict`, rows of a 30-column CSV file | time | peak memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path, model = Path(folder, "long.csv"), Path(folder, "model.json")
        for rows in (500_000, 5_000_000):
            apart(write_long_file, path, rows, 0)
            if not model.exists():
                command("learn", path, "--model", model)
            seconds, memory = command("predict", model, path, "--column", "x00", "--out", Path(folder, "out.csv"))
            print(f"| {rows:,} | {seconds:.1f} s | {memory:.0f} MB |", flush=True)


def ratings_of_one_factor(rows: int = 2000, columns: int = 100) -> Any:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    scores = rng.normal(size=(rows, 1)) + rng.normal(size=(rows, columns))
    return pd.DataFrame(np.digitize(scores, [-1.5, -0.5, 0.5, 1.5]) + 1).add_prefix("q")


def timed_row(what: str, seconds: list[float]) -> str:
    times = "–".join(dict.fromkeys(f"{each:.2f}" for each in (min(seconds), max(seconds))))
    return f"| {what} | {times} s | {peak_megabytes():.0f} MB |"


def answers_of_alarm() -> list[str]:
    import numpy as np
    from extra_links import shipped_network

    import robusttree as rt
    from robusttree.experiment.networks import network_sample

    rng, truth = np.random.default_rng(0), shipped_network("alarm")
    model = rt.learn_network(network_sample(truth, 5000, rng).frame).model()
    whole, lines = network_sample(truth, 100_000, rng).frame, []
    for what, rows in (
        ("complete", whole),
        ("a tenth of their cells missing", whole.mask(rng.random(whole.shape) < 0.1)),
    ):
        seconds = [median_seconds(partial(model.predict, rows, name), 1) for name in model.variables[::4]]
        lines.append(timed_row(f"predict 100,000 rows of alarm, {what}", seconds))
    return lines


def answers_of_ratings() -> list[str]:
    import robusttree as rt

    frame = ratings_of_one_factor()
    network = rt.learn_network(frame, confidence=False)
    works = {"fit the model of 100 ratings of one factor": [network.model]}
    for count in (1, 8, 30):
        rows = (frame.iloc[k, 4 : 4 + count] for k in range(4))
        works[f"query it, with {count} given"] = [partial(network.query, f"q{k}", row) for k, row in enumerate(rows)]
    lines = []
    for what, own in works.items():
        seconds = [median_seconds(work, 1) for work in own]
        lines.append(timed_row(what, seconds))
    return lines


def filling(columns: int, rows: int, bins: int | None) -> str:
    warnings.simplefilter("ignore")
    import numpy as np
    from whole_networks import random_gaussian_source

    import robusttree as rt

    rng = np.random.default_rng(0)
    frame = random_gaussian_source(columns, 4, rng)[1](2000 if bins is None else 20_000)
    model = rt.learn_network(frame, confidence=False, **({"bins": bins} if bins else {})).model()
    gappy = frame[:rows].mask(rng.random((rows, columns)) < 0.2)
    what = f"fill a fifth of {rows} rows of {columns} measurements" + (f" with {bins} bins" if bins else "")
    return timed_row(what, [median_seconds(partial(model.impute, gappy), 1)])


def answers() -> None:
    print("| a network's model | time | peak memory |\n|---|---|---|")
    print(*apart(answers_of_alarm), *apart(answers_of_ratings), sep="\n")
    for case in ((200, 10, None), (200, 100, None), (10, 100, 100)):
        print(apart(filling, *case), flush=True)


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
    sections = {
        "files": files,
        "measurements": measurements,
        "peers": peers,
        "binary": binary,
        "confidence": confidence,
        "surveys": surveys,
        "networks": networks,
        "predict": predict,
        "answers": answers,
        "start-up": start_up,
        "streaming": streaming,
        "growth": growth,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}; default: all")
    for section in parser.parse_args().sections or sections:
        if section not in sections:
            parser.error(f"unknown section {section!r}")
        sections[section]()
        print()
