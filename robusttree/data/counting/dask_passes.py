"""The same passes on Dask. Workers read and count; only profiles and counts travel, so each pass reads again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from operator import add as joined
from typing import Any

from robusttree.data.columns.selection import Selection, select
from robusttree.data.counting.dask_connection import (
    ClusterFailure,
    Connection,
    connect_to_scheduler,
    current_connection,
)
from robusttree.data.counting.runner import Progress, Result, no_progress
from robusttree.data.formats.cells import Part
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.frames import without_placeholders
from robusttree.data.formats.grouped_parts import source_of
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

_PIECES_A_THREAD = 4  # so that a slow or lost worker holds up little


def is_dask_frame(data: object) -> bool:
    return (
        type(data).__module__.startswith("dask")
        and hasattr(data, "to_delayed")
        and getattr(data, "ndim", 0) == 2
        and hasattr(data, "columns")
    )


@dataclass
class DaskRunner:
    parts: list[Any]  # parts, or delayed calls that make them
    connection: Connection | None  # None: one of Dask's schedulers in this process
    progress: Progress
    pieces: list[Any] | None = None  # the parts cut finer, once that has been done

    def headers(self, options: ReadOptions) -> list[list[str]]:
        return self._sum(self.parts, partial(_header, options), joined)

    def total(
        self,
        stage: str,
        options: ReadOptions,
        task: Callable[[Selection], Result],
        add: Callable[[Result, Result], Result],
    ) -> Result:
        self.progress(stage, 0.0)
        if self.pieces is None:
            wanted = -(-_PIECES_A_THREAD * (self.connection.threads() if self.connection else 1) // len(self.parts))
            self.pieces = [_Task(piece) for part in self.parts for piece in part.content.pieces(options, wanted)]
        on_part = partial(_run_on_part, task, options)
        try:
            result = self._sum(self.pieces, on_part, add)
        except InputError as error:
            if isinstance(error, ClusterFailure) or len(self.pieces) == len(self.parts):
                raise
            # A cut inside a quoted cell, or bad input, whose line number only the whole file can tell.
            self.pieces = self.parts
            result = self._sum(self.parts, on_part, add)
        self.progress(stage, 1.0)
        return result

    def _sum(self, parts: list[Any], task: Callable[[Part], Result], add: Callable[[Result, Result], Result]) -> Result:
        from dask import delayed

        # Neighbours are added, so the order of the parts is kept and no worker holds more than two results.
        call = delayed(_call, pure=False)
        level = [call(_Task(task), part) for part in parts]
        while len(level) > 1:
            sums = [call(_Task(add), *level[k : k + 2]) for k in range(0, len(level) - 1, 2)]
            level = sums + level[2 * len(sums) :]
        result = self.connection.result(level[0]) if self.connection else level[0].compute()
        if isinstance(result, InputError):
            raise result
        return result


def _header(options: ReadOptions, part: Part) -> list[list[str]]:
    return [part.open(options).header]


def _run_on_part(task: Callable[[Selection], Result], options: ReadOptions, part: Part) -> Result:
    return task(select(part, options))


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


@contextmanager
def frame_runner(frame: Any, address: str | None, progress: Progress = no_progress) -> Iterator[DaskRunner]:
    from dask import delayed

    parts = [delayed(without_placeholders, pure=False)(partition) for partition in frame.to_delayed()]
    with nullcontext(current_connection()) if address is None else connect_to_scheduler(address) as connection:
        yield DaskRunner(parts, connection, progress, pieces=parts)


@contextmanager
def file_runner(parts: list[Part], address: str, progress: Progress = no_progress) -> Iterator[DaskRunner]:
    files = [part for part in map(source_of, parts) if isinstance(part, FilePart) and not part.is_copy]
    if len(files) < len(parts):
        raise InputError(
            "--scheduler counts files that the workers can open, not streams, zip files or tables in memory."
        )
    with connect_to_scheduler(address, [str(files[0].path)]) as connection:
        yield DaskRunner(list(map(_Task, parts)), connection, progress)
