"""Running a pass over the parts of the data, in this process. The rows are parsed by the first pass alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import islice
from typing import Protocol, TypeVar

from robusttree.data.columns.selection import Rows, Selection, select
from robusttree.data.counting.shelf import Shelf
from robusttree.data.formats.cells import Part
from robusttree.data.options import ReadOptions

Result = TypeVar("Result")
Progress = Callable[[str, float], None]  # the name of a stage, and the share of it that is done


def no_progress(stage: str, done: float) -> None:
    """Ignore a report."""


class Runner(Protocol):
    def headers(self, options: ReadOptions) -> list[list[str]]:
        """Return each part's column names."""

    def total(
        self,
        stage: str,
        options: ReadOptions,
        task: Callable[[Selection], Result],
        add: Callable[[Result, Result], Result],
    ) -> Result:
        """Return the sum of the task's results on the parts, in order."""


class LocalRunner:
    """With ``keeps``, the first pass shelves the cells, and the later ones read those if the shelf held."""

    def __init__(self, parts: Sequence[Part], progress: Progress = no_progress, *, keeps: bool = True) -> None:
        self._parts, self._progress, self._keeps = parts, progress, keeps
        self._shelves = {True: Shelf[Rows](), False: Shelf[Rows](spills=False)}  # a frame's cells are in memory anyway
        self._shelved: list[tuple[Selection, int]] = []  # each part, with its number of chunks

    def headers(self, options: ReadOptions) -> list[list[str]]:
        return [part.open(options).header for part in self._parts]

    def total(
        self,
        stage: str,
        options: ReadOptions,
        task: Callable[[Selection], Result],
        add: Callable[[Result, Result], Result],
    ) -> Result:
        def reported(number: int, chunks: Iterable[Rows]) -> Iterator[Rows]:
            for rows in chunks:
                yield rows
                self._progress(stage, (number + rows.done) / len(self._parts))

        selections = enumerate(self._selections(options))
        return reduce(add, (task(replace(each, chunks=reported(k, each.chunks))) for k, each in selections))

    def _selections(self, options: ReadOptions) -> Iterator[Selection]:
        if self._shelved and all(shelf.intact for shelf in self._shelves.values()):
            replays = {is_file: iter(shelf) for is_file, shelf in self._shelves.items()}
            return (replace(each, chunks=islice(replays[each.is_file], count)) for each, count in self._shelved)
        selections = map(partial(select, options=options), self._parts)
        if self._shelved or not self._keeps:
            return selections
        return (replace(each, chunks=self._shelving(each)) for each in selections)

    def _shelving(self, selection: Selection) -> Iterator[Rows]:
        count = 0
        for rows in selection.chunks:
            self._shelves[selection.is_file].append(rows)
            count += 1
            yield rows
        self._shelved.append((replace(selection, chunks=()), count))

    def close(self) -> None:
        for shelf in self._shelves.values():
            shelf.close()
