"""Work on several cores. pyarrow and NumPy release the interpreter's lock, so threads are enough."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from threading import Lock
from typing import TypeVar

import pyarrow as pa
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # each holds a block, and one thread has to take in what they all produce


def cores() -> int:
    """Return how many threads to use. pyarrow heeds ``OMP_NUM_THREADS``."""
    return min(pa.cpu_count(), _MOST_THREADS)


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like ``map``, but a few items ahead. A single item starts no thread."""
    items, threads = iter(items), cores()
    first = list(islice(items, 2))
    if len(first) < 2 or threads < 2:
        yield from map(function, chain(first, items))
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="robusttree")
    try:
        waiting = deque(pool.submit(function, first.pop(0)) for _ in range(2))
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


_LIMITING = Lock()


@contextmanager
def one_thread_for_products() -> Iterator[None]:
    """Small matrix products gain nothing from threads, and on busy cores each would wait for them.

    The limit is one for the whole process, and only the thread that set it can lift it. So one call does both.
    """
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()
