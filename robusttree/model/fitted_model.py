"""A network, with all that is needed to read new rows for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from robusttree.arrays import Array
from robusttree.data.options import ReadOptions
from robusttree.model.inference import posterior
from robusttree.model.network import Network
from robusttree.model.score import Score, class_chances


@dataclass(frozen=True)
class FittedModel:
    """The record that a ``Model`` wraps."""

    network: Network
    names: tuple[str, ...]  # in file order
    options: ReadOptions
    paths: tuple[str, ...] = ()  # of the data, which saving must not overwrite
    score: Score | None = None  # if set, it gives the target's chances

    def chances(self, codes: Sequence[Array], name: str) -> Array:
        """Return ``[row, state]`` for one variable, given the rows' other cells."""
        if self.score is None or name != self.network.variables[0].name:
            return posterior(self.network, codes, name)
        return class_chances(self.score, dict(zip(self.network.index, codes, strict=True)))
