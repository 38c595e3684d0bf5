"""The learning options, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass

from robusttree import defaults
from robusttree.data.labels import column_name
from robusttree.errors import InputError, check_choice, check_fraction
from robusttree.idm.information import check_method

Pair = tuple[str, str]


@dataclass(frozen=True)
class Settings:
    """The keywords of ``learn``, which documents them."""

    s: float = 1.0
    prior: str = "full"
    method: str = "exact"
    significance: float | None = defaults.SIGNIFICANCE
    penalty: str = "none"
    credibility: float | None = None
    require: tuple[Pair, ...] = ()
    forbid: tuple[Pair, ...] = ()
    tolerance: float = defaults.TOLERANCE
    budget: int = defaults.BUDGET
    confidence: bool = True
    target: str | None = None
    merge_copies: bool = False
    extra_links: bool = True

    def __post_init__(self) -> None:
        check_method(self.s, self.prior, self.method, self.tolerance, self.budget)
        check_choice("penalty", self.penalty, defaults.PENALTIES)
        if not isinstance(self.confidence, bool):
            raise InputError(
                f"confidence must be True or False; got {self.confidence!r}. Tree.confident takes a level."
            )
        plain: dict[str, object] = {"s": float(self.s), "tolerance": float(self.tolerance), "budget": int(self.budget)}
        for name in ("significance", "credibility"):
            if (value := getattr(self, name)) is not None:
                check_fraction(name, value)
                plain[name] = float(value)
        plain |= {name: _pairs(name, getattr(self, name)) for name in ("require", "forbid")}
        plain |= {"merge_copies": bool(self.merge_copies), "extra_links": bool(self.extra_links)}
        if self.target is not None:
            plain["target"] = column_name(self.target)
            if self.credibility is not None:
                raise InputError("--credibility does not apply with --target. The confidence does.")
            if self.method == "crude":
                raise InputError("--method crude does not apply with --target. Use first-order or exact.")
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if both := [pair for pair in self.require if pair in self.forbid or pair[::-1] in self.forbid]:
            raise InputError(f"The edge {edge_name(*both[0])} is both required and forbidden.")


def edge_name(u: str, v: str) -> str:
    return f"{u} – {v}"


def _pairs(role: str, given: object) -> tuple[Pair, ...]:
    pairs: dict[frozenset[str], Pair] = {}
    for pair in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        if len(ends) != 2:
            raise InputError(f"{role} must be a list of pairs of columns, such as [('a', 'b')]; got {given!r}.")
        u, v = map(column_name, ends)
        if u == v:
            raise InputError(f"{role}: {edge_name(u, v)} joins a column to itself.")
        pairs.setdefault(frozenset((u, v)), (u, v))
    return tuple(pairs.values())
