"""What Python can ask of the core. Each task is short, so that progress shows and Ctrl-C works between them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from numba.core import event

from robusttree.arrays import Array
from robusttree.network.core.compiling import Announcer, cached, fingerprint
from robusttree.network.core.directions import fix_directions
from robusttree.network.core.orders import choose_all_parents, network_of, sweep, take_best_order
from robusttree.network.core.records import Cache, Choices, Network, Order, Rows, Scratch
from robusttree.network.core.score import family_log_likelihood, family_penalty


class Task(IntEnum):
    CHOOSE_PARENTS = 0
    TRY_ALL_ORDERS = 1
    CLIMB = 2  # one sweep
    DRAW = 3  # one sweep at random, and a network from it
    BEST_NETWORK = 4


def _compile(version: int) -> tuple[Callable[..., float], Callable[..., tuple[float, float]], Callable[..., int]]:
    """The functions hold ``version``, which makes it a part of their key in Numba's cache."""

    def run(
        task: int, rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, network: Network
    ) -> float:
        """Return the order's score."""
        is_draw = task == Task.DRAW
        if task == Task.TRY_ALL_ORDERS:
            take_best_order(rows, choices, scratch, cache, order)
        if task <= Task.TRY_ALL_ORDERS:
            choose_all_parents(rows, choices, scratch, cache, order)
        if task == Task.CLIMB or is_draw:
            sweep(rows, choices, scratch, cache, order, is_draw)
        if task == Task.BEST_NETWORK or is_draw:
            network_of(rows, choices, scratch, cache, order, network, is_draw)
        total = 0.0 * version
        for column in range(len(order.columns)):
            total += order.scores[column]
        return total

    def weigh(rows: Rows, scratch: Scratch, child: int, parents: Array) -> tuple[float, float]:
        """Return a family's log-likelihood and its penalty."""
        found = family_log_likelihood(rows, scratch, child, parents, len(parents))
        return found + 0.0 * version, family_penalty(rows, child, parents, len(parents))

    def orient(is_certain: Array, network: Network) -> int:
        fix_directions(is_certain, network)
        return version

    return cached(run), cached(weigh), cached(orient)


run, weigh, orient = _compile(fingerprint())


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", Announcer()):
        yield
