"""The learning options, checked once."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import chain, product
from typing import Any, TypeGuard

from robusttree import defaults
from robusttree.data.labels import column_name
from robusttree.data.options import as_tuple
from robusttree.errors import InputError, check_choice, check_fraction
from robusttree.idm.information import check_method
from robusttree.names import Pair, edge_name, is_pattern
from robusttree.pairs.screen.candidates import Screen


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
    adjust: tuple[str, ...] = ()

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
        plain["adjust"] = tuple(dict.fromkeys(map(column_name, as_tuple(self.adjust))))
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if self.target is not None and self.adjust:
            raise InputError(
                "--adjust does not apply with --target. To adjust for the target too, name it in --adjust."
            )
        if self.given and self.credibility is not None:
            raise InputError(f"--credibility does not apply with {self.given_flag}. The confidence does.")
        if self.given and self.method == "crude":
            raise InputError(f"--method crude does not apply with {self.given_flag}. Use first-order or exact.")
        if both := [pair for pair in self.require if pair in self.forbid or pair[::-1] in self.forbid]:
            raise InputError(f"The edge {edge_name(*both[0])} is both required and forbidden.")

    @property
    def given(self) -> tuple[str, ...]:
        """The columns within whose states the edges are links: the target, or those that are adjusted for."""
        return self.adjust if self.target is None else (self.target,)

    @property
    def named(self) -> set[str]:
        """What the options may mean as columns. In ``adjust``, "a,b" may be one or two."""
        parts = (part.strip() for name in self.adjust for part in name.split(","))
        return {*self.given, *parts, *chain(*self.require, *self.forbid)}

    @property
    def screen(self) -> Screen:
        uses_links = self.confidence or self.extra_links or bool(self.target)
        return Screen(self.significance, self.require, self.forbid, uses_links, has_classes=bool(self.given))

    @property
    def given_flag(self) -> str:
        return "--adjust" if self.adjust else "--target"


def _is_several(given: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _pairs(role: str, given: object) -> tuple[Pair, ...]:
    """An end of a forbidden pair may be a list of columns. A tuple is one column's label, of several levels."""
    pairs: dict[frozenset[str], Pair] = {}
    for pair in given if _is_several(given) else [given]:
        ends = list(pair) if _is_several(pair) else []
        are_sets = [_is_several(end) and not isinstance(end, tuple) for end in ends]
        if len(ends) != 2 or (role == "require" and any(are_sets)):
            raise InputError(f"{role} must be a list of pairs of columns, such as [('a', 'b')]; got {given!r}.")
        sides = [list(map(column_name, end if is_set else [end])) for end, is_set in zip(ends, are_sets, strict=True)]
        for u, v in product(*(sorted(x) if isinstance(end, Set) else x for x, end in zip(sides, ends, strict=True))):
            if u != v or (role == "forbid" and is_pattern(u)):
                pairs.setdefault(frozenset((u, v)), (u, v))
            elif not any(are_sets):
                raise InputError(f"{role}: {edge_name(u, v)} joins a column to itself.")
    return tuple(pairs.values())
