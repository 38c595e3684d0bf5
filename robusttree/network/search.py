"""The best network from several starts, and how often its links and arrows come back in networks that are drawn."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import count
from typing import TypeVar

import numpy as np

from robusttree.arrays import Array
from robusttree.data.threads import cores
from robusttree.network.core.records import FEW_COLUMNS, Cache, Choices, Order, ParentSets, Rows, Scratch
from robusttree.network.core.tasks import Task, orient, run
from robusttree.network.knowledge import Knowledge

STARTS = 8
CHAINS, DRAWS_A_CHAIN = 4, 80  # from the best starts
_MANY_ARCS, _MANY_PARENTS = 400, 4  # past both, a climb takes seconds, and there are only as many starts as chains
_IDLE_SWEEPS = 2  # after which a climb stops
_NO_GAIN = 0.02  # in a sweep, for each column
_MOST_SWEEPS = 40
# A move past many of a column's links is costly to score and hardly ever drawn, so the draws make shorter ones.
_LINKS_IN_REACH, _LEAST_REACH = 4, 12

Report = Callable[[float], None]  # the share of a stage that is done
Parents = list[list[int]]  # of each column
Result = TypeVar("Result")


def choices_of(
    rows: Rows, candidates: Array, knowledge: Knowledge, costs: Array, earlier: Array | None = None
) -> Choices:
    """Pack the candidates, the user's knowledge and the arcs' costs for the compiled search.

    The matrices are ``[child, parent]``. ``earlier`` replaces that of ``knowledge``, and may hold more than is known:
    it limits the orders, but makes no direction certain.
    """
    free, size = candidates & ~knowledge.required, len(candidates)
    listed = np.argsort(~free, axis=1, kind="stable")
    has_required, is_wide = knowledge.required.sum(axis=1) > 0, np.diff(rows.starts) != 1
    exponents = 2 * (3 / 8 * rows.log_n + np.take_along_axis(costs, listed, axis=1)) / rows.n
    return Choices(
        candidates=np.ascontiguousarray(listed, np.int64),
        counts=free.sum(axis=1, dtype=np.int64),
        places=np.ascontiguousarray(rows.starts[listed], np.uint32),
        is_allowed=np.ones((size, size), bool),
        is_required=np.ascontiguousarray(knowledge.required),
        has_required=has_required,
        is_earlier=np.ascontiguousarray(knowledge.earlier if earlier is None else earlier),
        is_certain=np.ascontiguousarray(knowledge.certain),
        costs=np.ascontiguousarray(costs, float),
        handicaps=np.ascontiguousarray(np.exp(exponents.clip(max=700))),
        is_regression=rows.is_number & ~has_required & ~(free & is_wide).any(axis=1) & (size > FEW_COLUMNS),
        keys=np.random.default_rng(0).integers(1, 2**64, (2, size), np.uint64),
    )


class Search:
    """Runs the compiled tasks on threads: climbs from several starts, and chains of draws from their ends.

    A climb ends in an order that no single move improves, which may not be the best, so there are several. Each start
    and each chain has its own seed, so the number of threads changes no result.
    """

    def __init__(self, rows: Rows, choices: Choices) -> None:
        self.rows, self.choices, self._size = rows, choices, len(rows.sizes)
        self._rooms: list[tuple[Scratch, Cache, ParentSets]] = []  # one for each thread
        self._is_stopped = threading.Event()

    def _do(self, task: Task, order: Order, thread: int = 0, network: ParentSets | None = None) -> float:
        scratch, cache, own = self._room(thread)
        return run(int(task), self.rows, self.choices, scratch, cache, order, network or own)

    def _room(self, thread: int) -> tuple[Scratch, Cache, ParentSets]:
        while len(self._rooms) <= thread:
            self._rooms.append((Scratch.for_rows(self.rows), Cache.empty(), ParentSets.empty(self._size)))
        return self._rooms[thread]

    def _side_by_side(self, work: Callable[[int, int], Result], jobs: int, report: Callable[[], None]) -> list[Result]:
        """Return ``work(job, thread)`` for each job. This thread only waits, so that it can hear Ctrl-C."""
        threads, results, numbers = min(cores(), jobs) if self._size > FEW_COLUMNS else 1, dict[int, Result](), count()
        self._room(threads - 1)

        def take_jobs(thread: int) -> None:
            while (job := next(numbers)) < jobs:
                results[job] = work(job, thread)

        with ThreadPoolExecutor(threads) as pool:
            try:
                running = [pool.submit(take_jobs, thread) for thread in range(threads)]
                while wait(running, 0.2).not_done:
                    report()
            except BaseException:
                self._is_stopped.set()
                raise
        for each in running:
            each.result()
        return [results[job] for job in range(jobs)]

    def start_order(self, seed: int, like: Order | None = None) -> Order:
        """Return a random order, or one like another, in which whatever must come earlier does."""
        rng, earlier = np.random.default_rng(seed), self.choices.is_earlier
        rank = rng.permutation(self._size) if like is None else self._size - like.columns.argsort()
        waiting_for, columns = earlier.sum(axis=1), []
        for _ in range(self._size):
            columns.append(int(np.where(waiting_for == 0, rank, -1).argmax()))
            waiting_for -= earlier[:, columns[-1]]
            waiting_for[columns[-1]] = -1
        return Order.of(np.array(columns), int(rng.integers(2**63)))

    def climb(self, order: Order, patience: int = _IDLE_SWEEPS, thread: int = 0) -> float:
        """Improve the order until some sweeps in a row gain next to nothing, and return its score."""
        if self._size <= FEW_COLUMNS:
            return self._do(Task.TRY_ALL_ORDERS, order, thread)
        score, idle = self._do(Task.CHOOSE_PARENTS, order, thread), 0
        for _ in range(_MOST_SWEEPS):
            before, score = score, self._do(Task.CLIMB, order, thread)
            idle = 0 if score > before + _NO_GAIN * self._size else idle + 1
            if idle == patience or self._is_stopped.is_set():
                break
        return score

    def best_orders(self, report: Report, earlier_best: Sequence[Order] = ()) -> list[Order]:
        """Return the best orders that the starts end in, the very best first. A second search goes on from those."""
        orders = [self.start_order(seed, like) for seed, like in enumerate(earlier_best or [None] * STARTS)]
        starts, done = len(orders), list[int]()
        self._do(Task.CHOOSE_PARENTS, orders[0])  # so that any compiling is done here, where Ctrl-C is heard

        def start(job: int, thread: int) -> float:
            score = -math.inf if self._is_stopped.is_set() else self.climb(orders[job], thread=thread)
            done.append(job)
            return round(score, 4)

        def side_by_side(first: int, last: int) -> list[float]:
            return self._side_by_side(
                lambda job, thread: start(first + job, thread), last - first, lambda: report(len(done) / starts)
            )

        scores = side_by_side(0, CHAINS)
        if starts > CHAINS and orders[0].counts[: self._size].sum() < max(_MANY_ARCS, _MANY_PARENTS * self._size):
            scores += side_by_side(CHAINS, starts)
        return [orders[k] for k in np.argsort(np.negative(scores), kind="stable")[:CHAINS]]

    def best_parents(self, order: Order) -> Parents:
        network = self._room(0)[2]
        self._do(Task.BEST_NETWORK, order)
        return [sorted(own[:size].tolist()) for own, size in zip(network.parents, network.counts, strict=True)]

    def draw(self, orders: Sequence[Order], report: Report) -> tuple[Array, Array]:
        """Return ``[child, parent]`` twice: how often the draws link the two, and how often they fix this direction.

        Each of the ``orders`` starts a chain, which moves columns and picks parents at random, favouring high scores. A
        link that the data hardly needs comes and goes, so its proportion serves as its confidence.
        """
        done: list[int] = []

        def chain(job: int, thread: int) -> ParentSets:
            order, network = orders[job], ParentSets.empty(self._size)
            self._do(Task.CHOOSE_PARENTS, order, thread)
            links = 2 * order.counts[: self._size].mean()
            order = order._replace(reach=max(int(self._size * _LINKS_IN_REACH / max(links, 1)), _LEAST_REACH))
            for _ in range(DRAWS_A_CHAIN):
                if not self._is_stopped.is_set():
                    self._do(Task.DRAW, order, thread, network)
                    orient(self.choices.is_certain, network)
                    done.append(job)
            return network

        draws = CHAINS * DRAWS_A_CHAIN
        networks = self._side_by_side(chain, CHAINS, lambda: report(len(done) / draws))
        arcs, fixed = (
            np.sum(each, axis=0) / draws for each in zip(*((x.arcs_seen, x.fixed_seen) for x in networks), strict=True)
        )
        return arcs + arcs.T, fixed


def fixed_directions(parents: Parents, certain: Array) -> Array:
    """Mark ``[child, parent]`` where every equivalent network that has the ``certain`` directions has that arc."""
    network = ParentSets.empty(len(parents))
    for child, own in enumerate(parents):
        network.parents[child, : len(own)], network.counts[child] = own, len(own)
    orient(np.ascontiguousarray(certain), network)
    return network.is_fixed
