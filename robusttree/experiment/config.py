"""An experiment's config. It is data: it is parsed and checked whole, and nothing in it is executed."""

import tomllib
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from robusttree import defaults
from robusttree.errors import InputError, check_positive
from robusttree.experiment.keys import REQUIRED, Check, as_list, each, level_or_none, one_of, read_table, whole
from robusttree.experiment.learners import LEARNERS, NETWORK_LEARNERS
from robusttree.experiment.limits import LARGEST_CONFIG, Limits
from robusttree.experiment.mess import MESS_KEYS, Mess
from robusttree.experiment.sources import POPULATION, Source, read_source
from robusttree.experiment.studies import STUDIES
from robusttree.tree.settings import Settings

VERSION = 1

GRID: dict[str, tuple[Any, Check]] = {
    "rows": (REQUIRED, each(whole(1))),
    "s": (1.0, each(check_positive)),
    "prior": ("full", each(one_of(defaults.PRIORS))),
    "method": ("exact", each(one_of(defaults.METHODS))),
    "significance": (defaults.SIGNIFICANCE, each(level_or_none)),
    "penalty": ("none", each(one_of(defaults.PENALTIES))),
    "credibility": ("none", each(level_or_none)),
}


@dataclass(frozen=True)
class Config:
    study: str
    seed: int
    repetitions: int
    learners: tuple[str, ...]
    grid: dict[str, list[Any]]
    sources: tuple[Source, ...]
    names_learners: bool  # else they are the default

    @property
    def points(self) -> list[dict[str, Any]]:
        """Every combination of the grid's values other than the sample size, as the config writes them."""
        keys = [key for key in self.grid if key != "rows"]
        return [dict(zip(keys, values, strict=True)) for values in product(*(self.grid[key] for key in keys))]

    def resolved(self) -> dict[str, Any]:
        """Return the config with every default filled in."""
        learners = {"learners": list(self.learners)} if self.learners else {}
        plain = {"version": VERSION, "study": self.study, "seed": self.seed, "repetitions": self.repetitions}
        return plain | learners | {"grid": self.grid, "source": [source.keys for source in self.sources]}


def settings_at(point: dict[str, Any]) -> Settings:
    levels: dict[str, Any] = {key: None for key in ("significance", "credibility") if point.get(key) == "none"}
    return Settings(**(point | levels))


def _document(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        content = file.read(LARGEST_CONFIG + 1)
    if len(content) > LARGEST_CONFIG:
        raise InputError(f"The config is over the limit of {LARGEST_CONFIG:,} bytes.")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {str(error).partition(';')[0]}.") from None


def load_config(path: Path, limits: Limits | None = None) -> Config:
    try:
        return _check_config(_document(path), path.absolute().parent, limits or Limits())
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _known_version(name: str, value: Any) -> None:
    if value != VERSION or isinstance(value, bool):
        raise InputError(f"This release reads configs of {name} {VERSION}; got {value!r}.")


def _checked_later(name: str, value: Any) -> None:
    """Accept anything: the tables have keys of their own."""


def _check_config(document: dict[str, Any], folder: Path, limits: Limits) -> Config:
    _known_version("version", document.get("version", VERSION))
    keys: dict[str, tuple[Any, Check]] = {
        "version": (VERSION, _known_version),
        "study": (REQUIRED, one_of(STUDIES)),
        "seed": (REQUIRED, whole(0, 2**63 - 1)),
        "repetitions": (REQUIRED, whole(1)),
        "learners": (list(LEARNERS), each(one_of(LEARNERS + NETWORK_LEARNERS))),
        "grid": (REQUIRED, _checked_later),
        "source": (REQUIRED, _checked_later),
    }
    top = read_table(document, "", keys)
    study = STUDIES[top["study"]]
    if "learners" in document and not study.has_learners:
        raise InputError(f"The key 'learners' does not apply to the study {top['study']!r}.")
    given = read_table(top["grid"], "grid.", {key: GRID[key] for key in GRID if key in study.grid})
    grid = {key: as_list(value) for key, value in given.items()}
    if "s" in grid:
        grid["s"] = [float(s) for s in grid["s"]]
    learners = tuple(as_list(top["learners"])) if study.has_learners else ()
    limits.check_grid(grid, top["repetitions"], len(as_list(top["source"])), max(len(learners), 1))
    most_rows = 0 if study.draw is Source.resample else max(grid["rows"])
    sources = tuple(read_source(table, folder, study.sources, most_rows) for table in as_list(top["source"]))
    for source in sources:
        if (is_messy := source.mess != Mess()) and top["study"] not in ("calibration", "recovery"):
            raise InputError(f"source.{', '.join(MESS_KEYS)} apply only to the studies 'calibration' and 'recovery'.")
        if 2 * source.mess.cluster_size > max(min(grid["rows"]), 2):
            raise InputError("source.cluster_size must leave two clusters at the least of grid.rows.")
        simulates_population = (study.draw is Source.resample or is_messy) and source.keys["kind"] != "csv"
        limits.check_sample(source.name, max(*grid["rows"], POPULATION * simulates_population), source.sizes())
        if ("target" in source.keys) != (study.draw is Source.split):
            raise InputError("source.target is needed by the study 'classification', and applies to no other.")
        if "target" in source.keys and most_rows >= len(source.labelled_rows()):
            raise InputError(f"grid.rows must leave some rows of {source.name!r} to predict; got {most_rows}.")
    names = [source.name for source in sources]
    if not names or len(set(names)) < len(names):
        raise InputError(f"There must be at least one source, each with a name of its own; got the names {names}.")
    config = Config(
        study=top["study"],
        seed=top["seed"],
        repetitions=top["repetitions"],
        learners=learners,
        grid=grid,
        sources=sources,
        names_learners="learners" in document,
    )
    for point in config.points:
        settings_at(point)
    return config
