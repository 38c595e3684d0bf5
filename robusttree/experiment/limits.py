"""How much a config may ask for. All of it is checked before any sample is drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from robusttree import defaults
from robusttree.data.counting.kernels import check_memory, count_type
from robusttree.errors import InputError, check_positive, check_whole

LARGEST_CONFIG, LARGEST_NETWORK = 1_000_000, 20_000_000  # bytes
_RUNS_A_POINT = 200  # the limit on grid points is this much lower than that on runs
_BYTES_A_CELL, _BYTES_A_ROW = 16, 64  # while a sample is drawn and counted


@dataclass(frozen=True)
class Limits:
    max_runs: int = defaults.MAX_RUNS
    max_memory: float = defaults.MAX_MEMORY

    def __post_init__(self) -> None:
        check_whole("max_runs", self.max_runs, 1)
        check_positive("max_memory", self.max_memory)

    def check_grid(self, grid: Mapping[str, Sequence[Any]], repetitions: int, sources: int, learners: int) -> None:
        points, most = math.prod(map(len, grid.values())), max(self.max_runs, defaults.MAX_RUNS) // _RUNS_A_POINT
        if points > most:
            raise InputError(
                f"The grid has {points:,} points, over the limit of {most:,}. List fewer values, or raise --max-runs."
            )
        if (runs := points * repetitions * sources * learners) > self.max_runs:
            raise InputError(
                f"Grid points × repetitions × sources × learners make {runs:,} runs, over the limit of "
                f"{self.max_runs:,}. Lower repetitions, or raise --max-runs."
            )

    def check_sample(self, name: str, rows: int, sizes: Sequence[int]) -> None:
        """``sizes`` has the number of states of each column."""
        if (needed := rows * (len(sizes) * _BYTES_A_CELL + _BYTES_A_ROW) / 1e9) > self.max_memory:
            raise InputError(
                f"A sample of {rows:,} rows from {name!r} needs about {needed:.3g} GB, over the limit of "
                f"{self.max_memory:g} GB. Lower grid.rows, or raise --max-memory."
            )
        try:
            check_memory(
                sizes, count_type(rows, False), self.max_memory, advice="Raise --max-memory, or choose fewer columns."
            )
        except InputError as error:
            raise InputError(f"The source {name!r}: {error}") from None
