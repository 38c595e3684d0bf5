"""A public object is a thin wrapper: its record can change from release to release, and its members cannot."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Record = TypeVar("Record")


@dataclass(frozen=True, eq=False, repr=False)
class Wrapper(Generic[Record]):
    _record: Record


def record_of(wrapper: Wrapper[Record]) -> Record:
    """The one way in for the rest of the package."""
    return wrapper._record  # noqa: SLF001
