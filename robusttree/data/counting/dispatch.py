"""From what the caller gives as data to counts, here or on a cluster."""

from contextlib import closing
from functools import partial
from typing import Any

from robusttree.data.columns.profile import Scan
from robusttree.data.counting.dask_passes import file_runner, frame_runner, is_dask_frame
from robusttree.data.counting.passes import count_parts
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.runner import LocalRunner, Progress
from robusttree.data.formats.cells import Part
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.grouped_parts import source_of
from robusttree.data.formats.sources import parts_of
from robusttree.data.options import ReadOptions


def count_pairs(data: Any, options: ReadOptions, scheduler: str | None, progress: Progress) -> tuple[CountRecord, Scan]:
    if is_dask_frame(data):
        with frame_runner(data, scheduler, progress) as run:
            return count_parts(run, options, partial(frame_runner, data, scheduler))
    with parts_of(data, options) as parts:
        paths = tuple(str(part.origin or part.path) for part in map(source_of, parts) if isinstance(part, FilePart))
        if scheduler is not None:
            with file_runner(parts, scheduler, progress) as run:
                return count_parts(run, options, partial(file_runner, parts, scheduler), paths)
        with closing(LocalRunner(parts, progress)) as local:
            return count_parts(local, options, partial(_rereading, parts), paths)


def _rereading(parts: list[Part]) -> closing[LocalRunner]:
    return closing(LocalRunner(parts, keeps=False))
