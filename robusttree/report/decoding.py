"""Stored JSON back into records. Nothing in a file is run, and every value is checked against its field's type."""

import json
import math
import os
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from robusttree.data.labels import encodable
from robusttree.errors import InputError

Record = TypeVar("Record")

_BYTES_A_CHARACTER = 8  # that parsed JSON takes
_CHARACTERS_A_LIST = 12  # that take as much memory as an empty list or object
_BLOCK = 1 << 20
_NAMES = {str: "text", bool: "true or false", int: "a whole number", float: "a finite number"}


class Damaged(InputError):
    """The message says what is wrong, and the caller adds where."""


def read_json(given: str | os.PathLike[str], max_memory: float) -> dict[str, Any]:
    path, most = Path(given).expanduser(), max_memory * 1e9 / _BYTES_A_CHARACTER
    try:
        with path.open("rb") as file:
            content = bytearray(file.read(_BLOCK))
            if not content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
                kind = "is a pickle, which is no stored format" if content[:1] == b"\x80" else "is no JSON document"
                raise InputError(f"{path} {kind}. Name a file that robusttree wrote with --model, --json or save.")
            size = path.stat().st_size
            while max(size, len(content)) <= most and (block := file.read(_BLOCK)):
                content += block
        if max(size, len(content)) + _CHARACTERS_A_LIST * sum(map(content.count, b"[{")) > most:
            raise InputError(f"{path} would need over the limit of {max_memory:g} GB to open. Raise --max-memory.")
        return dict(json.loads(content.decode("utf-8-sig")))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or cut short: it is not valid JSON ({str(error)[:100]}).") from None


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Damaged(what)


def decoded(kind: type[Record], value: object, where: str = "the file") -> Record:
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
        fits = (
            type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)
            if kind is float
            else type(value) is kind
        )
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
