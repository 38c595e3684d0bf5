"""Stored JSON back into records. Nothing in a file is run, and every value is checked against its field's type."""

import sys
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

from robusttree.data.labels import encodable
from robusttree.errors import InputError

Record = TypeVar("Record")

_NAMES = {str: "text", bool: "true or false", int: "a whole number", float: "a finite number"}


class Damaged(InputError):
    """The message says what is wrong, and the caller adds where."""


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Damaged(what)


def decode_as(kind: type[Record], value: object, where: str = "the file") -> Record:
    """Keys that this release does not know are passed over: later ones may add keys within a version."""
    return typing.cast(Record, _decoder(kind)(value, where))  # type: ignore[arg-type]


@cache
def _decoder(kind: Any) -> Callable[[Any, str], Any]:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _either(
            [_decoder(each) for each in arguments if each is not types.NoneType], types.NoneType in arguments
        )
    if origin in (tuple, list):
        return _sequence(
            origin, [_decoder(each) for each in arguments if each is not ...], ... in arguments or origin is list
        )
    if origin in (dict, Mapping):
        return _mapping(_decoder(arguments[1]))
    return _scalar(kind) if kind in _NAMES else (lambda value, _: value) if kind is Any else _record(kind)


def _scalar(kind: type) -> Callable[[Any, str], Any]:
    def decode(value: Any, where: str) -> Any:
        is_finite = type(value) in (int, float) and abs(value) <= sys.float_info.max
        fits = is_finite if kind is float else type(value) is kind
        if not fits:
            raise Damaged(f"{where} must be {_NAMES[kind]}")
        return encodable(value) if kind is str else value

    return decode


def _either(options: list[Callable[[Any, str], Any]], may_be_null: bool) -> Callable[[Any, str], Any]:
    def decode(value: Any, where: str) -> Any:
        if value is None and may_be_null:
            return None
        for option in options[:-1]:
            try:
                return option(value, where)
            except Damaged:
                continue
        return options[-1](value, where)

    return decode


def _sequence(kind: Any, items: list[Callable[[Any, str], Any]], any_length: bool) -> Callable[[Any, str], Any]:
    def decode(value: Any, where: str) -> Any:
        expect(isinstance(value, list) and (any_length or len(value) == len(items)), f"{where} must be a list")
        if items == [_decoder(float)] and any_length and set(map(type, value)) == {float} and np.isfinite(value).all():
            return kind(value)  # a table may have a hundred thousand
        return kind(items[0 if any_length else k](item, where) for k, item in enumerate(value))

    return decode


def _mapping(item: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    def decode(value: Any, where: str) -> Any:
        expect(isinstance(value, dict), f"{where} must be an object")
        return {encodable(key): item(each, where) for key, each in value.items()}

    return decode


def _record(kind: Any) -> Callable[[Any, str], Any]:
    decoders = {name: _decoder(hint) for name, hint in typing.get_type_hints(kind).items()}
    if is_dataclass(kind):
        needed = {each.name for each in fields(kind) if each.default is MISSING and each.default_factory is MISSING}
    else:
        needed = set(kind._fields) - set(kind._field_defaults)

    def decode(value: Any, where: str) -> Any:
        if not isinstance(value, dict) or not needed <= value.keys():
            raise Damaged(f"{where} must have the keys {', '.join(sorted(needed))}")
        return kind(**{name: decoders[name](each, repr(name)) for name, each in value.items() if name in decoders})

    return decode
