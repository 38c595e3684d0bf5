"""What is known before the search: the links that must be there, the arcs that may not, and what comes earlier."""

from dataclasses import dataclass

from robusttree.arrays import Array


@dataclass(frozen=True)
class Knowledge:
    """Each matrix is ``[child, parent]``."""

    required: Array  # symmetric: either direction will do
    forbidden: Array
    earlier: Array  # the second column must come before the first in the order; it has no cycle

    @property
    def certain(self) -> Array:
        """The arcs that cannot be turned."""
        return self.earlier | self.forbidden.T
