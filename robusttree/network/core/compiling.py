"""How the core is compiled, and kept for the next time."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
# Without Numba's reference counts, passing a tuple of arrays costs next to nothing.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": {"reassoc", "contract"}}


def compiled(function: Function) -> Function:
    """For a function that only other compiled ones call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For one that has a single caller. Each layer of compiled functions optimises all those below it once more."""
    return cast(
        Function, numba.njit(inline="always", no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    )


def cached(function: Function) -> Function:
    """For one that Python calls. It is kept beside the source, or else in the user's cache, or else not at all."""
    try:
        return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def fingerprint() -> int:
    """Of all that the machine code depends on. Numba itself watches only the file of the cached function."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return int(hashlib.sha256(sources + repr(numba.config.BOUNDSCHECK).encode()).hexdigest()[:12], 16)


class Announcer(event.Listener):
    """Says why there is a wait, when one begins."""

    has_spoken = False

    def on_start(self, _: event.Event) -> None:
        if not Announcer.has_spoken and sys.stderr:
            print("Note: Compiling the search for this machine. That takes up to about 20 s, once.", file=sys.stderr)
        Announcer.has_spoken = True

    def on_end(self, _: event.Event) -> None:
        pass


@intrinsic
def _count_bits(_: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


count_bits: Any = _count_bits
