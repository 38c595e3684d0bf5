"""How the core is compiled, and kept for the next time."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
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


class _ForgivingCache(FunctionCache):
    """A file may be cut short, name a record that is gone, or find no room. None of that is worth more than a wait."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()  # or saving would read the spoilt index again
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled_code)


def cached(function: Function) -> Function:
    """For one that Python calls. It is kept beside the source, or else in the user's cache, or else not at all.

    Numba watches only the file of the cached function, so the fingerprint of the whole core goes into the cache's name.
    """
    if numba.config.DISABLE_JIT:
        return cast(Function, np.errstate(all="ignore")(function))  # as compiled code wraps round, and takes log(0)
    function.__qualname__ += f"_{_fingerprint()}"
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder can be written to
        dispatcher._cache = _ForgivingCache(function)  # noqa: SLF001 (as Numba's own enable_caching does)
    return cast(Function, dispatcher)


@cache
def _fingerprint() -> str:
    """Of all that the machine code depends on."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources + repr((numba.config.BOUNDSCHECK, numba.__version__)).encode()).hexdigest()[:12]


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


count_bits: Any = (lambda word: int(word).bit_count()) if numba.config.DISABLE_JIT else _count_bits
