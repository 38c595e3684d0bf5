"""An edge's weight is the information of its two columns: plain, or given the target."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm import closed_form, conditional, exact
from robusttree.idm.closed_form import Bounds
from robusttree.idm.search import Minimum


@dataclass(frozen=True, kw_only=True)
class Measure:
    expected_information: Callable[[Array], Array]
    uniform_information: Callable[..., Array]
    vertex_information: Callable[[Array, float], Array]
    vertex_bounds: Callable[..., Bounds]
    first_order_planes: Callable[[Array, float], tuple[Array, Array]]
    closed_forms: Mapping[str, Callable[..., tuple[Array, Array]]]
    least_information: Callable[..., Minimum]
    greatest_information: Callable[..., Minimum]
    least_lead: Callable[..., Minimum]


PLAIN = Measure(
    expected_information=closed_form.expected_information,
    uniform_information=closed_form.uniform_information,
    vertex_information=closed_form.vertex_information,
    vertex_bounds=closed_form.vertex_bounds,
    first_order_planes=closed_form.first_order_planes,
    closed_forms=closed_form.CLOSED_FORMS,
    least_information=exact.least_information,
    greatest_information=exact.greatest_information,
    least_lead=exact.least_lead,
)
CONDITIONAL = Measure(
    expected_information=conditional.expected_information,
    uniform_information=conditional.uniform_information,
    vertex_information=conditional.vertex_information,
    vertex_bounds=conditional.vertex_bounds,
    first_order_planes=conditional.first_order_planes,
    closed_forms={"first-order": conditional.first_order_bounds},
    least_information=conditional.least_information,
    greatest_information=conditional.greatest_information,
    least_lead=conditional.least_lead,
)


def measure_of(tables: PairTables) -> Measure:
    return PLAIN if tables.target is None else CONDITIONAL
