"""Run a config: draw every sample, measure it, and write the results."""

import csv
import hashlib
import io
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from robusttree import defaults, idm
from robusttree.errors import InputError, check_whole
from robusttree.experiment import calibration
from robusttree.experiment import folder as files
from robusttree.experiment.classification import reliability_tables
from robusttree.experiment.config import Config, load_config, settings_at
from robusttree.experiment.limits import Limits
from robusttree.experiment.sources import Source
from robusttree.experiment.studies import STUDIES
from robusttree.report.exports.spreadsheet import spreadsheet_text
from robusttree.report.text.progress import progress_bar
from robusttree.storage.output_files import write_files

_RESUME = "The finished samples are kept: run the same command again to resume."
_LARGE_SAMPLE = 100  # the paper's rates are limits, so slopes are fitted from here up where the grid allows
_PRINTED = {"exact": (0.5639, 0.6256), "first-order": (0.5564, 0.6404)}  # the paper cuts them off at four digits


def run_experiment(
    config: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    jobs: int = 1,
    progress: bool = False,
    max_runs: int = defaults.MAX_RUNS,
    max_memory: float = defaults.MAX_MEMORY,
) -> pd.DataFrame:
    """Run the study in a TOML config, write its results to the folder ``out``, and return those of ``results.csv``.

    The results do not depend on ``jobs``. An unfinished run in ``out`` is resumed, and a finished one is left as it is.
    ``max_runs`` and ``max_memory``, in gigabytes for one sample, limit what the config may ask for.
    ``progress`` reports how far the run is.

    >>> import robusttree as rt
    >>> results = rt.run_experiment("experiments/quick.toml", "out")
    >>> sorted(set(results["measure"]))
    ['any_false_edge', 'false_edges', 'true_edges']
    """
    check_whole("jobs", jobs, 1)
    checked, folder = load_config(Path(config), Limits(max_runs, max_memory)), Path(out)
    if not files.is_complete(folder, checked):  # a complete folder may be read-only
        with files.claim_folder(folder):
            manifest = files.open_manifest(folder, checked)
            if not manifest["complete"]:
                _run(checked, folder, manifest, jobs, progress)
    try:
        return _parse_results((folder / files.RESULTS).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {folder / files.RESULTS} ({error}). Delete it to run the study again.") from None


def _run(config: Config, folder: Path, manifest: dict[str, Any], jobs: int, progress: bool) -> None:
    from robusttree.experiment.charts import study_figures

    start, done = time.perf_counter(), files.read_journal(folder)
    samples = list(product(config.sources, config.grid["rows"], range(config.repetitions)))
    resumed = len(done)
    waiting = [k for k in range(len(samples)) if k not in done]
    tasks = (delayed(_measure)(config, k, *samples[k], os.getpid()) for k in waiting)
    try:
        with progress_bar(progress) as report:
            for entry in Parallel(jobs, return_as="generator_unordered", batch_size=1)(tasks):
                files.add_to_journal(folder, entry)
                done[entry["sample"]] = entry
                report(config.study, len(done) / len(samples))
    except BrokenExecutor:
        raise InputError(f"A worker process was killed, perhaps for lack of memory. {_RESUME}") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}. {_RESUME}") from None
    results = _results_csv(config, samples, done)
    write_files({folder / files.RESULTS: results})
    tables = summary_tables(config, _parse_results(results))
    write_files({folder / name: table_bytes(table) for name, table in tables.items()})
    write_files({folder / name: content for name, content in study_figures(config, tables).items()})
    timings = {
        "jobs": jobs,
        "wall_seconds": round(time.perf_counter() - start, 1),
        "sample_seconds": round(sum(entry["seconds"] for entry in done.values()), 1),
        "samples": len(samples),
        "samples_resumed": resumed,
    }
    # The manifest goes last, so that a folder is complete only when all of it is there.
    finished = manifest | {"complete": True, "results_sha256": hashlib.sha256(results).hexdigest(), "timings": timings}
    write_files({folder / files.MANIFEST: files.manifest_bytes(finished)})
    (folder / files.JOURNAL).unlink()


def _generator(*key: object) -> np.random.Generator:
    """Seed by what is drawn, not by its place in the grid. So a new grid value changes no other sample."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(key).encode()).digest()))


@cache
def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end this worker if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getpid() != parent and threading.current_thread() is threading.main_thread() and os.getppid() == parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=watch, daemon=True).start()


def _measure(config: Config, number: int, source: Source, rows: int, repetition: int, parent: int) -> dict[str, Any]:
    _follow(parent)
    start, key = time.perf_counter(), (config.seed, source.name, repetition)
    sample = STUDIES[config.study].draw(source, rows, _generator(*key, "model"), _generator(*key, rows, "rows"))
    points = [settings_at(point) for point in config.points]
    measured = STUDIES[config.study].measure(sample, points, config.learners, _generator(*key, rows, "study"))
    values = [
        (k, learner, name, f"{value:.9g}") for k, learner, measures in measured for name, value in measures.items()
    ]
    return {"sample": number, "seconds": time.perf_counter() - start, "values": values}


def _results_csv(config: Config, samples: list[tuple[Source, int, int]], done: dict[int, dict[str, Any]]) -> bytes:
    points, by_learner = config.points, any(learner for entry in done.values() for _, learner, *_ in entry["values"])

    def rows() -> Iterator[list[object]]:
        yield ["source", *config.grid, "repetition", *(["learner"] if by_learner else []), "measure", "value"]
        for number, (source, size, repetition) in enumerate(samples):
            for k, learner, measure, value in done[number]["values"]:
                named = [learner] if by_learner else []
                yield [spreadsheet_text(source.name), size, *points[k].values(), repetition, *named, measure, value]

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows())
    return text.getvalue().encode()


def _parse_results(results: bytes) -> pd.DataFrame:
    texts = dict.fromkeys(("source", "significance", "credibility"), str)
    return pd.read_csv(io.BytesIO(results), dtype=texts | {"value": float}, keep_default_na=False)


def summary_tables(config: Config, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    keys = [column for column in results if column not in ("repetition", "value")]
    summary = (
        results.groupby(keys, sort=False)["value"]
        .agg(mean="mean", standard_error="sem", repetitions="size")
        .reset_index()
    )
    tables = {"summary.csv": summary}
    if config.study == "paper":
        tables |= {"slopes.csv": _slopes(results), "worked-example.csv": _worked_example()}
    if config.study == "calibration":
        tables |= calibration.tables(results)
    if config.study == "classification" and len(results):
        tables |= reliability_tables(results)
    return tables


def table_bytes(table: pd.DataFrame) -> bytes:
    return str(table.to_csv(index=False, float_format="%.5g", lineterminator="\n")).encode()


def _slopes(results: pd.DataFrame) -> pd.DataFrame:
    """Fit log(value) against log(rows) in each repetition; their spread gives the standard error."""
    large = results[results["rows"] >= _LARGE_SAMPLE]
    used = large if large["rows"].nunique() > 1 else results
    keys = [column for column in results if column not in ("rows", "repetition", "value")]
    fits = [
        (*key[:-1], np.polyfit(np.log(group["rows"]), np.log(group["value"]), 1)[0])
        for key, group in used[used["value"] > 0].groupby([*keys, "repetition"], sort=False)
        if len(group) > 1
    ]
    slopes = pd.DataFrame(fits, columns=[*keys, "slope"]).astype({"slope": float}).groupby(keys, sort=False)["slope"]
    return slopes.agg(slope="mean", standard_error="sem").reset_index().assign(from_rows=used["rows"].min())


def _worked_example() -> pd.DataFrame:
    found = {method: idm.entropy_interval([3, 6], s=1.0, method=method) for method in _PRINTED}
    rows = [(method, f"{each.lower:.10f}", f"{each.upper:.10f}", *_PRINTED[method]) for method, each in found.items()]
    return pd.DataFrame(rows, columns=["method", "lower", "upper", "printed_lower", "printed_upper"])
