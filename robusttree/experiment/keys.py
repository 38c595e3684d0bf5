"""Reading a table of a config: every key is known, and every value is checked."""

from collections.abc import Callable, Collection
from typing import Any

from robusttree.errors import InputError, suggestion

Check = Callable[[str, Any], None]  # takes the key's full name and its value

REQUIRED: Any = object()


def read_table(table: object, prefix: str, keys: dict[str, tuple[Any, Check]]) -> dict[str, Any]:
    """Return the table with defaults filled in. ``keys`` gives each key's default and check."""
    if not isinstance(table, dict):
        raise InputError(f"{prefix.rstrip('.')} must be a table; got {table!r}.")
    for key in table:
        if key not in keys:
            raise InputError(f"Unknown key {prefix + key!r}.{suggestion(key, keys)} Allowed here: {', '.join(keys)}.")
    for key, (default, check) in keys.items():
        if key in table:
            check(prefix + key, table[key])
        elif default is REQUIRED:
            raise InputError(f"The key {prefix + key!r} is missing.")
    return {key: table.get(key, default) for key, (default, _) in keys.items()}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def each(check: Check) -> Check:
    """Allow one value, or a list of different ones."""

    def check_all(name: str, value: Any) -> None:
        values = as_list(value)
        for item in values:
            check(name, item)
        if not values or len(set(values)) < len(values):
            raise InputError(f"{name} must list at least one value, and none twice; got {value!r}.")

    return check_all


def whole(least: int, most: int = 10**9) -> Check:
    def check(name: str, value: Any) -> None:
        if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,}; got {value!r}.")

    return check


def one_of(allowed: Collection[str]) -> Check:
    def check(name: str, value: Any) -> None:
        if not isinstance(value, str) or value not in allowed:
            hint = suggestion(str(value), allowed)
            raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.{hint}")

    return check


def level_or_none(name: str, value: Any) -> None:
    if value != "none" and not (isinstance(value, float) and 0 < value < 1):
        raise InputError(f'{name} must be a number between 0 and 1, both excluded, or "none"; got {value!r}.')


def share(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1:
        raise InputError(f"{name} must be a number above 0 and at most 1; got {value!r}.")


def text(name: str, value: Any) -> None:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes; got {value!r}.")
