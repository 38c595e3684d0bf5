"""A Dask cluster that can run the job: checked at the start, and watched while it works."""

import logging
import os
import pkgutil
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from robusttree.errors import InputError, listed
from robusttree.version import __version__

_CONNECT_SECONDS = 3
SILENT_SECONDS = 30  # with no sign of life from the scheduler, or from any worker
_POLL_SECONDS = 1
_NEEDED = "robusttree.data.counting.dispatch:__name__"  # imports all that a task needs


class ClusterFailure(InputError):
    """The fault lies with the cluster, not with the data."""


@dataclass
class Connection:
    client: Any
    paths: Sequence[str] = ()  # that every worker must see
    checked: set[str] = field(default_factory=set)

    @property
    def address(self) -> str:
        return str(self.client.scheduler.address)

    def threads(self) -> int:
        return max(sum(worker["nthreads"] for worker in self.workers().values()), 1)

    def workers(self) -> dict[str, Any]:
        with self._lost_scheduler():
            return dict(self.client.sync(self.client.scheduler.identity, callback_timeout=SILENT_SECONDS)["workers"])

    def check(self) -> None:
        """The scheduler unpacks the tasks too, so it needs the package as much as the workers do."""
        with self._lost_scheduler():
            try:
                self.client.run_on_scheduler(pkgutil.resolve_name, _NEEDED)
                version = self.client.run_on_scheduler(pkgutil.resolve_name, "robusttree:__version__")
            except ImportError as error:
                version = error
        _check_version(f"scheduler at {self.address}", version)
        self._check_workers(self.workers())

    def _check_workers(self, workers: Collection[str]) -> None:
        if not (new := sorted(set(workers) - self.checked)):
            return

        def ask(function: Any, argument: object) -> dict[str, Any]:
            with self._lost_scheduler():
                answers = self.client.run(function, argument, workers=new, on_error="return")
            return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

        for worker, answer in ask(pkgutil.resolve_name, _NEEDED).items():
            if isinstance(answer, Exception):
                _check_version(f"worker at {worker}", answer)
        for worker, version in ask(pkgutil.resolve_name, "robusttree:__version__").items():
            _check_version(f"worker at {worker}", version)
        for path in self.paths:
            if blind := [worker for worker, sees in ask(os.path.exists, path).items() if sees is False]:
                raise ClusterFailure(
                    f"The Dask workers {listed(blind, 3)} cannot see {path}. Put it on a shared drive."
                )
        self.checked.update(new)

    def result(self, job: Any) -> Any:
        from distributed import KilledWorker

        with self._lost_scheduler():
            future, beats, alive = self.client.compute(job), set[float](), time.monotonic()
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)  # waits
                    break
                self._check_workers(workers := self.workers())
                before, beats = beats, {worker["last_seen"] for worker in workers.values()}
                if beats - before or not self.checked:  # a cluster of the caller's own may still be starting
                    alive = time.monotonic()
                if time.monotonic() - alive > SILENT_SECONDS:
                    future.cancel()
                    raise ClusterFailure(
                        f"The Dask scheduler at {self.address} has had no live worker for {SILENT_SECONDS} seconds. "
                        "See the workers' logs, start them, and run this again."
                    )
            if future.status != "error":
                return future.result()
        if isinstance(future.exception(), KilledWorker):
            self._check_workers(self.workers())
            raise ClusterFailure("Dask workers keep dying on this data. Give them more memory; see their logs.")
        return future.result()  # raises the task's own error

    @contextmanager
    def _lost_scheduler(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        try:
            if self.client.status != "running":
                raise ConnectionError
            yield
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise ClusterFailure("Lost the Dask scheduler. See its log, start it, and run this again.") from None
            raise


def _check_version(where: str, found: object) -> None:
    if found != __version__:
        fault = f"cannot load robusttree ({found})" if isinstance(found, Exception) else f"has robusttree {found}"
        raise ClusterFailure(
            f"The Dask {where} {fault}. Install robusttree {__version__} on the scheduler and on every worker."
        )


def current_connection() -> Connection | None:
    """Return the caller's own cluster, if Dask is set to use one."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    if not hasattr(client, "run_on_scheduler"):
        return None
    (connection := Connection(client)).check()
    return connection


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Its log would repeat, with tracebacks, what one message says."""
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


@contextmanager
def connect_to_scheduler(address: str, paths: Sequence[str] = ()) -> Iterator[Connection]:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterFailure(
            "--scheduler needs the extra 'distributed'. In a copy of the project, run: pip install '.[distributed]'"
        ) from None
    with _quiet_client():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ClusterFailure(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
        try:
            connection = Connection(client, paths)
            if not connection.workers():
                raise ClusterFailure(
                    f"The Dask scheduler at {address!r} has no workers. Start some with: dask worker {address}"
                )
            connection.check()
            yield connection
        finally:
            with suppress(OSError):
                client.close()
