"""An edge's weight is the information of its two columns: plain, or given the target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm import closed_form, conditional, exact
from robusttree.idm.closed_form import Bounds
from robusttree.idm.search import Goal, Minimum

_Result = TypeVar("_Result")
OfPadded = Callable[[Array, float, Array | None], _Result]  # takes tables, s, and the marks of their real cells


@dataclass(frozen=True, kw_only=True)
class Measure:
    expected_information: Callable[[Array], Array]
    uniform_information: OfPadded[Array]
    vertex_information: Callable[[Array, float], Array]
    tangent_bounds: OfPadded[Bounds]
    first_order_planes: Callable[[Array, float], tuple[Array, Array]]
    first_order_bounds: OfPadded[tuple[Array, Array]]
    least_information: Callable[[Array, float, str, Goal], Minimum]
    greatest_information: Callable[[Array, float, str, Goal], Minimum]
    least_lead: Callable[[Array, Array, float, str, Goal], Minimum]


def _never_padded(function: Callable[[Array, float], _Result]) -> OfPadded[_Result]:
    """Tables with classes come in batches of one shape."""
    return lambda tables, s, _real: function(tables, s)


PLAIN = Measure(
    expected_information=closed_form.expected_information,
    uniform_information=closed_form.uniform_information,
    vertex_information=closed_form.vertex_information,
    tangent_bounds=closed_form.tangent_bounds,
    first_order_planes=closed_form.first_order_planes,
    first_order_bounds=closed_form.first_order_bounds,
    least_information=exact.least_information,
    greatest_information=exact.greatest_information,
    least_lead=exact.least_lead,
)
CONDITIONAL = Measure(
    expected_information=conditional.expected_information,
    uniform_information=_never_padded(conditional.uniform_information),
    vertex_information=conditional.vertex_information,
    tangent_bounds=_never_padded(conditional.tangent_bounds),
    first_order_planes=conditional.first_order_planes,
    first_order_bounds=_never_padded(conditional.first_order_bounds),
    least_information=conditional.least_information,
    greatest_information=conditional.greatest_information,
    least_lead=conditional.least_lead,
)


def measure_of(tables: PairTables) -> Measure:
    return PLAIN if tables.target is None else CONDITIONAL
