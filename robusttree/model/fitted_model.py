"""A network, with all that is needed to read new rows for it."""

from dataclasses import dataclass

from robusttree.data.options import ReadOptions
from robusttree.model.network import Network


@dataclass(frozen=True)
class FittedModel:
    """The record that a ``Model`` wraps."""

    network: Network
    names: tuple[str, ...]  # in file order
    options: ReadOptions
    paths: tuple[str, ...] = ()  # of the data, which saving must not overwrite
