"""Every method's interval for one table."""

from dataclasses import dataclass
from typing import Any

from robusttree import defaults, idm
from robusttree.idm import CredibleInterval, Interval


@dataclass(frozen=True, kw_only=True)
class MethodInterval:
    """An interval of the mean has a gap and its priors, and a credible one a level."""

    quantity: str
    method: str
    lower: float
    upper: float
    gap: float | None = None
    lower_prior: list[list[float] | float] | None = None
    upper_prior: list[list[float] | float] | None = None
    level: float | None = None
    approximate: bool | None = None

    @classmethod
    def of(cls, quantity: str, method: str, found: Interval | CredibleInterval) -> "MethodInterval":
        own: dict[str, Any]
        if isinstance(found, Interval):
            own = {
                "gap": found.gap,
                "lower_prior": found.lower_prior.tolist(),
                "upper_prior": found.upper_prior.tolist(),
            }
        else:
            own = {"level": found.level, "approximate": found.approximate}
        return cls(quantity=quantity, method=method, lower=found.lower, upper=found.upper, **own)


@dataclass(frozen=True)
class IntervalsView:
    s: float
    table: list[list[float]]
    intervals: list[MethodInterval]


def bound_by_every_method(table: list[list[float]], s: float, level: float, **search: Any) -> IntervalsView:
    """A single row also gets the intervals of its entropy."""
    kinds = ("gaussian", "distribution-free")
    information: dict[str, Interval | CredibleInterval] = {
        **{method: idm.mutual_information_interval(table, s, method=method) for method in ("crude", "first-order")},
        **{prior: idm.mutual_information_interval(table, s, prior=prior, **search) for prior in defaults.PRIORS},
        **{kind: idm.credible_interval(table, level, s, kind=kind, **search) for kind in kinds},
    }
    found = [MethodInterval.of("mutual information", *each) for each in information.items()]
    if len(table) == 1:
        entropy: dict[str, Interval | CredibleInterval] = {
            **{method: idm.entropy_interval(table[0], s, method=method) for method in ("first-order", "exact")},
            **{kind: idm.credible_interval(table[0], level, s, kind=kind) for kind in kinds},
        }
        found += [MethodInterval.of("entropy", *each) for each in entropy.items()]
    return IntervalsView(s=s, table=table, intervals=found)
