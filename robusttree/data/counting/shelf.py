"""A list that moves from memory to a temporary file when it grows large."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Generic, Protocol, TypeVar

MEMORY_BYTES = 24 << 20


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Item = TypeVar("Item", bound=Sized)


class Shelf(Generic[Item]):
    """The file has no name, so the system removes it however the process ends; else it goes with the shelf.

    If the file cannot be written, the shelf lets go of everything and is no longer ``intact``.
    """

    def __init__(self, *, spills: bool = True) -> None:
        self.nbytes, self.intact = 0, True
        self._spills = spills
        self._held: list[Item] = []
        self._file: IO[bytes] | None = None
        self._offsets: list[int] = []
        self._lock = threading.Lock()

    def append(self, item: Item) -> None:
        if not self.intact:
            return
        self._held.append(item)
        self.nbytes += item.nbytes
        if self._spills and self.nbytes > MEMORY_BYTES:
            try:
                self._write_held()
            except OSError:
                self.close()

    def _write_held(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="robusttree-")  # noqa: SIM115
            weakref.finalize(self, _close, self._file)
        for item in self._held:
            self._offsets.append(self._file.tell())
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)  # only this process can reach the file
        self._file.flush()
        self._held = []

    def __iter__(self) -> Iterator[Item]:
        if not self.intact:
            raise OSError("the temporary folder is full, or cannot be written to")
        yield from self._held
        if self._file is not None:
            for offset in self._offsets:
                with self._lock:
                    self._file.seek(offset)
                    item = pickle.load(self._file)
                yield item

    def close(self) -> None:
        self._held, self.intact = [], False
        if self._file is not None:
            _close(self._file)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing tries once more to write what did not fit
        file.close()
