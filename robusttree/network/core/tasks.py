"""What Python can ask of the core. Each task is short, so that progress shows and Ctrl-C works between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from numba.core import event

from robusttree.arrays import Array
from robusttree.network.core.compiling import Announcer, cached
from robusttree.network.core.directions import fix_directions
from robusttree.network.core.orders import choose_all_parents, network_of, sweep, take_best_order
from robusttree.network.core.records import Cache, Choices, Order, ParentSets, Rows, Scratch
from robusttree.network.core.score import family_log_likelihood, family_penalty


class Task(IntEnum):
    CHOOSE_PARENTS = 0
    TRY_ALL_ORDERS = 1
    CLIMB = 2  # one sweep
    DRAW = 3  # one sweep at random, and a network from it
    BEST_NETWORK = 4


@cached
def run(
    task: int, rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, network: ParentSets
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
    total = 0.0
    for column in range(len(order.columns)):
        total += order.scores[column]
    return total


@cached
def weigh(rows: Rows, scratch: Scratch, child: int, parents: Array) -> tuple[float, float]:
    """Return a family's log-likelihood and its penalty."""
    found = family_log_likelihood(rows, scratch, child, parents, len(parents))
    return found, family_penalty(rows, child, parents, len(parents))


@cached
def orient(is_certain: Array, network: ParentSets) -> None:
    fix_directions(is_certain, network)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", Announcer()):
        yield
