"""The options of a figure."""

from dataclasses import dataclass
from numbers import Real

from robusttree.errors import InputError


@dataclass(frozen=True, kw_only=True)
class FigureOptions:
    tree_only: bool = False
    width: float | None = None  # in centimetres
    caption: bool = True

    def __post_init__(self) -> None:
        if self.width is not None and (not isinstance(self.width, Real) or not 3 <= float(self.width) <= 500):
            raise InputError(f"width must be a number of centimetres from 3 to 500; got {self.width!r}.")

    @property
    def inches(self) -> float | None:
        return None if self.width is None else self.width / 2.54
