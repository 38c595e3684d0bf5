"""Where samples come from: random trees, a file to subsample, or a Bayesian network."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robusttree import defaults
from robusttree.api import count_for
from robusttree.data.columns.new_rows import NewRows
from robusttree.data.formats.files import FilePart
from robusttree.errors import InputError, check_column
from robusttree.experiment.keys import REQUIRED, Check, as_list, each, one_of, read_table, share, text, whole
from robusttree.experiment.learners import chow_liu
from robusttree.experiment.mess import MESS_KEYS, WRITE_IN_LABELS, Mess
from robusttree.experiment.networks import network_sample, read_network
from robusttree.experiment.simulations import Sample, random_network_frame, random_tree_sample, seen_states

_MOST_HELD_OUT = 1000
POPULATION = 50_000  # rows that stand for a simulated network
_KEYS: dict[str, dict[str, tuple[Any, Check]]] = {
    "random-trees": {
        "columns": (10, whole(0, defaults.MAX_COLUMNS)),
        "states": ([2, 3, 4], each(whole(2, defaults.MAX_STATES))),
        "strength": ([0.2, 0.8], each(share)),
        "noise_columns": (0, whole(0, defaults.MAX_COLUMNS)),
    },
    "random-networks": {
        "columns": (10, whole(2, defaults.MAX_COLUMNS)),
        "states": ([2, 3, 4], each(whole(2, 20))),
        "parents": (2, whole(1, 3)),
    },
    "csv": {
        "path": (REQUIRED, text),
        "target": (None, text),
        "columns": (None, each(text)),
        "ignore": (None, each(text)),
        "categorical": (None, each(text)),
        "numeric": (None, each(text)),
        "na": (None, each(text)),
        "bins": (defaults.BINS, whole(2)),
        "missing": ("pairwise", one_of(("pairwise", "category"))),
        "sep": (None, text),
        "decimal": (None, text),
        "encoding": (None, text),
    },
    "bif": {"path": (REQUIRED, text)},
}


@dataclass(frozen=True)
class Source:
    keys: dict[str, Any]  # as in the config, with defaults
    file: Path | None = None
    checksum: str | None = None

    @property
    def name(self) -> str:
        return str(self.keys["name"])

    @property
    def mess(self) -> Mess:
        return Mess(**{key: value for key, value in self.keys.items() if key in MESS_KEYS})

    def sizes(self) -> list[int]:
        """Return the number of states of each column; for a random model, what it is on average."""
        return self._own_sizes() + [WRITE_IN_LABELS] * (self.mess.write_in_columns + self.mess.follow_up_columns)

    def _own_sizes(self) -> list[int]:
        if self.file is None:
            states = round(np.mean(as_list(self.keys["states"])))
            return [states] * int(self.keys["columns"] + self.keys.get("noise_columns", 0))
        if self.keys["kind"] == "bif":
            return list(map(len, read_network(self.file, self.checksum).states.values()))
        return [len(column.cat.categories) for _, column in self.whole_file().frame.items()]

    def sample(self, rows: int, model_rng: np.random.Generator, rng: np.random.Generator) -> Sample:
        """``model_rng`` makes the random tree, which is then the same at every sample size."""
        if self.mess == Mess():
            return self._tidy_sample(rows, model_rng, rng)
        population = self._tidy_sample(POPULATION, model_rng, model_rng)
        return self.mess.draw(population.frame, population.truth, rows, rng)

    def _tidy_sample(self, rows: int, model_rng: np.random.Generator, rng: np.random.Generator) -> Sample:
        if self.file is None:
            return random_tree_sample(rows, model_rng, rng, **_options(self.keys))
        if self.keys["kind"] == "bif":
            return network_sample(read_network(self.file, self.checksum), rows, rng)
        whole_file = self.whole_file()
        chosen = rng.choice(len(whole_file.frame), rows, replace=False)
        return Sample(seen_states(whole_file.frame.iloc[chosen]), whole_file.truth)

    def resample(self, rows: int, model_rng: np.random.Generator, rng: np.random.Generator) -> Sample:
        """Draw with replacement from a whole data set. The truth is its Chow–Liu tree, with ties broken at random."""
        if self.keys["kind"] == "csv":
            population = self.whole_file().frame
        elif self.keys["kind"] == "random-networks":
            population = random_network_frame(POPULATION, model_rng, model_rng, **_options(self.keys))
        else:
            population = self._tidy_sample(POPULATION, model_rng, model_rng).frame
        truth = chow_liu(Sample(population, set()).counts(), ties=model_rng)
        return self.mess.draw(population, truth, rows, rng)

    def split(self, rows: int, model_rng: np.random.Generator, rng: np.random.Generator) -> Sample:
        """Draw rows to learn from, and hold out others. Both have the states of the whole file."""
        frame, target = self.labelled_rows(), self.keys["target"]
        order = rng.permutation(len(frame))
        return Sample(frame.iloc[order[:rows]], set(), frame.iloc[order[rows : rows + _MOST_HELD_OUT]], target)

    def labelled_rows(self) -> pd.DataFrame:
        frame = self.whole_file().frame
        check_column(self.keys.get("target", ""), list(frame), "source.target")
        return frame.dropna(subset=self.keys["target"])

    def whole_file(self) -> Sample:
        given = _options(self.keys).items()
        options = tuple((key, tuple(value) if isinstance(value, list) else value) for key, value in given)
        return _coded_file(self.file, self.checksum, options, self.keys.get("target"))


def _options(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in ("kind", "name", "path", "target", *MESS_KEYS)}


def read_source(table: Any, folder: Path, kinds: Collection[str], most_rows: int) -> Source:
    """Check a source's keys, and open its file now, so that nothing fails halfway through a run."""
    if not isinstance(table, dict):
        raise InputError(f"source must be a table; got {table!r}.")
    one_of(kinds)("source.kind, for this study,", table.get("kind"))
    keys = read_table(
        table, "source.", {"kind": (REQUIRED, text), "name": (None, text), **_KEYS[table["kind"]], **MESS_KEYS}
    )
    keys = {key: value for key, value in keys.items() if value is not None}
    keys.setdefault("name", Path(keys.get("path", keys["kind"])).stem)
    if "path" not in keys:
        if len(as_list(keys.get("strength"))) > 2 or keys["columns"] + keys.get("noise_columns", 0) < 2:
            raise InputError("source.strength must be a number or a range [low, high], and there must be two columns.")
        return Source(keys)
    file = folder / keys["path"]
    if not file.is_file():
        raise InputError(f"source.path: there is no file {keys['path']!r}. Paths start from the config's folder.")
    with file.open("rb") as content:
        source = Source(keys, file, hashlib.file_digest(content, "sha256").hexdigest())
    if keys["kind"] == "bif":
        read_network(file, source.checksum)
    elif most_rows > (available := len(source.whole_file().frame)):
        raise InputError(f"grid.rows must be at most {available}, the rows of {keys['path']!r}; got {most_rows}.")
    return source


@lru_cache(maxsize=8)
def _coded_file(file: Path, checksum: str, options: tuple[tuple[str, Any], ...], target: str | None) -> Sample:
    counts = count_for(file, dict(options), by=target)
    variables = counts.tables.variables
    if len(variables) < 2:
        raise InputError(f"source.path: {file.name} has fewer than two usable columns.")
    chunks = [chunk.codes for chunk in NewRows(variables, counts.options, strict=True).read(FilePart(file, file.name))]
    columns = {
        variable.name: pd.Categorical.from_codes(
            np.concatenate(codes), variable.states, ordered=bool(variable.ordered or variable.bins)
        )
        for variable, codes in zip(variables, zip(*chunks, strict=True), strict=True)
    }
    return Sample(pd.DataFrame(columns), chow_liu(counts))
