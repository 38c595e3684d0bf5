"""A public object is a thin wrapper: its record can change from release to release, and its members cannot."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Record = TypeVar("Record")


@dataclass(frozen=True, eq=False, repr=False)
class Wrapper(Generic[Record]):
    _record: Record


def record_of(wrapper: Wrapper[Record]) -> Record:
    """The one way in for the rest of the package."""
    return wrapper._record  # noqa: SLF001


def copied_frame(make: Callable[[Any], "pd.DataFrame"]) -> "pd.DataFrame":
    """A property whose frame is made once. Each caller gets a copy, so that changing it in place changes no result."""
    key = f"_frame_of_{make.__name__}"

    @wraps(make)
    def get(wrapper: Any) -> "pd.DataFrame":
        if key not in vars(wrapper):
            vars(wrapper)[key] = make(wrapper)
        return vars(wrapper)[key].copy()

    return property(get)
