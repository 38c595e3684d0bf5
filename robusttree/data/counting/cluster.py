"""The same passes on Dask. Workers read and count; only profiles and counts travel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from robusttree.data.counting.passes import Progress, Result
from robusttree.data.formats.cells import Part
from robusttree.data.formats.frames import FramePart
from robusttree.data.formats.parquet import parquet_row_groups
from robusttree.data.formats.sources import FilePart
from robusttree.errors import InputError

_CONNECT_SECONDS = 3
_MOST_PIECES = 64  # of one Parquet file


def is_dask_frame(data: object) -> bool:
    return type(data).__module__.startswith("dask") and hasattr(data, "to_delayed") and hasattr(data, "columns")


@dataclass(frozen=True)
class DaskRunner:
    parts: list[Any]  # parts, or delayed calls that make them
    client: Any  # None: whichever scheduler Dask is set to use
    progress: Progress

    def __call__(self, stage: str, task: Callable[..., Result], add: Callable[[Result, Result], Result]) -> Result:
        from dask import delayed

        # Neighbours are added, so the order of the parts is kept and no worker holds more than two results.
        call = delayed(_call, pure=False)
        level = [call(_Task(task), part) for part in self.parts]
        while len(level) > 1:
            sums = [call(_Task(add), *level[k : k + 2]) for k in range(0, len(level) - 1, 2)]
            level = sums + level[2 * len(sums) :]
        self.progress(stage, 0.0)
        result = level[0].compute(scheduler=self.client)
        self.progress(stage, 1.0)
        if isinstance(result, InputError):
            raise result
        return result


class _Task:
    """Hides a function and its arguments from Dask, which would take them apart in search of other tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _call(task: _Task, *arguments: Any) -> Any:
    """Bad input comes back as a value, so that workers do not log it as their own failure."""
    try:
        errors = [argument for argument in arguments if isinstance(argument, InputError)]
        return errors[0] if errors else task.content(*(a.content if isinstance(a, _Task) else a for a in arguments))
    except InputError as error:
        return error


def frame_partitions(frame: Any) -> list[Any]:
    from dask import delayed

    return [delayed(FramePart, pure=False)(partition) for partition in frame.to_delayed()]


def file_pieces(parts: list[Part]) -> list[Any]:
    """One task for each file, and for each run of row groups of a Parquet file."""
    pieces = []
    for part in parts:
        if not isinstance(part, FilePart) or part.is_copy:
            raise InputError("--scheduler counts files that the workers can open, not streams or pandas DataFrames.")
        groups = 1
        if part.kind == "parquet":
            with part.named_errors():
                groups = parquet_row_groups(part.path)
        step = max(-(-groups // _MOST_PIECES), 1)
        runs = [range(k, min(k + step, groups)) for k in range(0, groups, step)] if groups > 1 else [None]
        pieces += [_Task(replace(part, groups=run)) for run in runs]
    return pieces


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs the extra 'distributed'. In a copy of the project, run: pip install '.[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            raise InputError(
                f"The Dask scheduler at {address!r} has no workers. Start some with: dask worker {address}"
            )
        try:
            yield client
        except KilledWorker:
            raise InputError("Dask workers keep dying on this data. Give them more memory; see their logs.") from None
