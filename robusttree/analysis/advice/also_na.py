"""The shortest flags that make the suspected codes missing, and spare the same values where they are answers."""

import re
from collections import defaultdict
from collections.abc import Mapping

from robusttree.data.columns.missing_codes import may_hold
from robusttree.data.columns.profile import Profile

_MOST_NAMED_SINGLY = 3
_LONG_LIST = 300  # characters; past this, a pattern may cut a word
_WORD = r"[^\W\d_]+|\d+[\W_]|[\W_]"


def also_na_flags(codes: Mapping[str, list[str]], profiles: Mapping[str, Profile]) -> list[str]:
    """A code is named once for all columns, unless it is a real value in one of them."""
    values = []
    for label in dict.fromkeys(label for labels in codes.values() for label in labels):
        having = [name for name, labels in codes.items() if label in labels]
        real = [name for name, each in profiles.items() if label not in codes.get(name, ()) and may_hold(each, label)]
        values += [f"{names}={label}" for names in _briefly(having, real)] if real else [label]
    return [word for value in values for word in ("--also-na", value)]


def _briefly(wanted: list[str], spared: list[str]) -> list[str]:
    """Name many columns by the start of their names, where no spared one starts so, and in one list."""
    if len(wanted) <= _MOST_NAMED_SINGLY:
        return wanted
    by_start, piece = defaultdict(list), "." if len(",".join(wanted)) > _LONG_LIST and len(wanted) > 20 else _WORD
    for name in wanted:
        starts = (name[: found.end()] for found in re.finditer(piece, name))
        safe = (x for x in starts if not set(x) & set(",*?=") and not any(y.startswith(x) for y in spared))
        by_start[next(safe, None)].append(name)
    names = [x for start, own in by_start.items() for x in ([f"{start}*"] if start and len(own) > 1 else own)]
    return list(filter(None, [",".join(x for x in names if "," not in x), *(x for x in names if "," in x)]))
