"""The coded rows behind some counts, for the passes that come after counting."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.selection import Selection
from robusttree.data.counting.blocks import Block, state_totals
from robusttree.data.counting.runner import Result, Runner
from robusttree.data.counting.shelf import Shelf
from robusttree.data.options import ReadOptions

Task = Callable[[Iterable[Block]], Result]
Change = Callable[[Block], Block]
Connect = Callable[[], AbstractContextManager[Runner]]


class RowsGone(Exception):
    """The rows can no longer be had. The message says why."""


@dataclass(frozen=True)
class Reread:
    """Rows that were not kept here: they are on a cluster, or the temporary folder had no room."""

    connect: Connect
    options: ReadOptions
    coded: Callable[[Selection], Iterator[Block]]
    sizes: tuple[int, ...]
    totals: Floats  # of each state, which show whether the data has changed since

    def total(self, task: Task[Result], add: Callable[[Result, Result], Result]) -> Result:
        checked = partial(_with_totals, task=task, coded=self.coded, sizes=self.sizes)
        try:
            with self.connect() as run:
                result, totals = run.total("Reading again", self.options, checked, partial(_add_both, add))
        except Exception as error:  # a lost file or cluster can raise anything
            raise RowsGone(f"they could not be read again: {str(error).rstrip('.')}") from None
        if not np.allclose(totals, self.totals, rtol=1e-10, atol=0):
            raise RowsGone("the data has changed since it was counted")
        return result


def _with_totals(
    selection: Selection, task: Task[Result], coded: Callable[[Selection], Iterator[Block]], sizes: Sequence[int]
) -> tuple[Result, Floats]:
    totals = np.zeros(sum(sizes))

    def blocks() -> Iterator[Block]:
        for block in coded(selection):
            totals[:] += state_totals(block, sizes)
            yield block

    return task(blocks()), totals


def _add_both(
    add: Callable[[Result, Result], Result], first: tuple[Result, Floats], second: tuple[Result, Floats]
) -> tuple[Result, Floats]:
    (one, its_totals), (other, other_totals) = first, second
    return add(one, other), its_totals + other_totals


@dataclass(frozen=True)
class Recoding:
    """Variable ``k`` was variable ``order[k]``, whose state ``i`` became ``lookups[k][i]``."""

    order: tuple[int, ...]
    lookups: tuple[Array, ...]  # each ends with -1, for the missing cells
    scale: float = 1.0  # of the weights

    def __call__(self, block: Block) -> Block:
        codes = [lookup[block.codes[k]] for k, lookup in zip(self.order, self.lookups, strict=True)]
        return replace(block, codes=np.array(codes)).scaled(self.scale)

    def then(self, later: "Recoding") -> "Recoding":
        lookups = (lookup[self.lookups[k]] for k, lookup in zip(later.order, later.lookups, strict=True))
        return Recoding(tuple(self.order[k] for k in later.order), tuple(lookups), self.scale * later.scale)


@dataclass(frozen=True)
class Changed:
    """Other rows, of which each block is changed when it is read."""

    batch: "Batch"
    change: Change

    def total(self, task: Task[Result], add: Callable[[Result, Result], Result]) -> Result:
        return self.batch.total(partial(_on_changed, task, self.change), add)


@dataclass(frozen=True)
class Batch:
    source: Shelf[Block] | Reread | Changed
    recoding: Recoding | None = None

    def total(self, task: Task[Result], add: Callable[[Result, Result], Result]) -> Result:
        task = task if self.recoding is None else partial(_on_changed, task, self.recoding)
        return task(self.source) if isinstance(self.source, Shelf) else self.source.total(task, add)


def _on_changed(task: Task[Result], change: Change, blocks: Iterable[Block]) -> Result:
    return task(block for block in map(change, blocks) if block.size)


@dataclass(frozen=True)
class KeptRows:
    batches: tuple[Batch, ...] = ()
    why_gone: str | None = None

    def total(self, task: Task[Result], add: Callable[[Result, Result], Result]) -> Result:
        """Return the sum of the task's results, which must not depend on how the rows are split or ordered."""
        if self.why_gone:
            raise RowsGone(self.why_gone)
        try:
            return reduce(add, (batch.total(task, add) for batch in self.batches))
        except OSError as error:
            raise RowsGone(str(error)) from None

    def recoded(self, recoding: Recoding) -> "KeptRows":
        batches = (replace(b, recoding=b.recoding.then(recoding) if b.recoding else recoding) for b in self.batches)
        return replace(self, batches=tuple(batches))

    def changed(self, change: Change) -> "KeptRows":
        return replace(self, batches=tuple(Batch(Changed(batch, change)) for batch in self.batches))

    def __add__(self, other: "KeptRows") -> "KeptRows":
        """Shelves of like size are merged, so a sum of any number of batches holds little memory and few files."""
        if why_gone := self.why_gone or other.why_gone:
            return KeptRows(why_gone=why_gone)
        both = self.batches + other.batches
        shelved = sorted((batch for batch in both if isinstance(batch.source, Shelf)), key=_nbytes)
        merged: list[Batch] = []
        for batch in shelved:
            if merged and _nbytes(batch) <= 2 * _nbytes(merged[-1]):
                batch = _merge_batches(merged.pop(), batch)
            merged.append(batch)
        return KeptRows((*merged, *(batch for batch in both if not isinstance(batch.source, Shelf))))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds no rows."""
        return KeptRows, ((), "the counts came from a pickle")

    def __deepcopy__(self, memo: object) -> "KeptRows":
        return self


def _nbytes(batch: Batch) -> int:
    return batch.source.nbytes if isinstance(batch.source, Shelf) else 0


def _merge_batches(*batches: Batch) -> Batch:
    shelf = Shelf[Block]()

    def shelve(blocks: Iterable[Block]) -> None:
        for block in blocks:
            shelf.append(block)

    try:
        for batch in batches:
            batch.total(shelve, lambda *_: None)
    except OSError:
        shelf.close()
    return Batch(shelf)
