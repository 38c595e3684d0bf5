"""A fitted network as a file for other tools: BIF, XMLBIF or Hugin's. All have the names that BIF allows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.forest_model import ConditionalTable
from robusttree.printing import warn

# A name starts with a letter. An underscore is escaped only where it could be taken for the start of an escape. Readers
# find blocks by searching for the keywords, wherever they stand.
_NOT_BIF = (
    r"[^A-Za-z0-9_-]|^[0-9-]|_(?=x[0-9A-F])|(?=variable|probability|property|network|table|default|(?:type|discrete)$)."
)
_NOT_HUGIN = r"-|^(?=(?:net|node|potential|data|states|label|position|class|continuous|decision|utility|name)$)."
_BIF_RULE = "_xH_ in a name stands for the character with the hexadecimal code H"


def bif_name(text: str, *, capitals: bool = False, is_variable: bool = False) -> str:
    if re.fullmatch(r"0|[1-9][0-9]{0,8}", text) and not is_variable:
        return text
    pattern = f"{_NOT_BIF}|[A-Z]" if capitals else _NOT_BIF
    return _escaped(pattern, text) or "_x_"


class _Mapped(NamedTuple):
    name: str
    states: list[str]
    parents: list[str]
    chances: Array


def _mapped(tables: Sequence[ConditionalTable], kind: str, spell: Callable[[str], str] = str) -> dict[str, _Mapped]:
    """``spell`` changes the variables' names once more."""
    names = {name: spell(own) for name, own in _variable_names([table.variable for table in tables]).items()}
    found = [
        _Mapped(
            names[x.variable.name],
            list(map(bif_name, x.variable.states)),
            [names[parent.name] for parent in x.parents],
            x.chances,
        )
        for x in tables
    ]
    if any(
        (x.name, tuple(x.states)) != (own.variable.name, own.variable.states)
        for x, own in zip(found, tables, strict=True)
    ):
        warn(f"{kind} restricts names, so some were mapped: {_BIF_RULE}.")
    return {each.name: each for each in found}


def bif_text(tables: Sequence[ConditionalTable], remark: str = "") -> str:
    mapped = _mapped(tables, "BIF")
    lines = ["network robusttree {", "}"] + [f"// {remark}"] * bool(remark)
    for name, states, _, _ in mapped.values():
        lines += [f"variable {name} {{", f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};", "}"]
    for name, _, parents, chances in mapped.values():
        given = f" | {', '.join(parents)}" if parents else ""
        heads = [f"({', '.join(each)})" if each else "table" for each in product(*(mapped[x].states for x in parents))]
        rows = chances.reshape(len(heads), -1).tolist()
        lines.append(f"probability ( {name}{given} ) {{")
        lines += [f"  {head} {', '.join(map(repr, row))};" for head, row in zip(heads, rows, strict=True)]
        lines.append("}")
    return "\n".join(lines) + "\n"


def xmlbif_text(tables: Sequence[ConditionalTable], remark: str) -> str:
    mapped = _mapped(tables, "XMLBIF").values()
    lines = [
        '<?xml version="1.0"?>',
        f"<!-- {remark} -->",
        '<BIF VERSION="0.3">',
        "<NETWORK>",
        "<NAME>robusttree</NAME>",
    ]
    for name, states, _, _ in mapped:
        outcomes = "".join(f"<OUTCOME>{state}</OUTCOME>" for state in states)
        lines.append(f'<VARIABLE TYPE="nature"><NAME>{name}</NAME>{outcomes}<PROPERTY>estimated</PROPERTY></VARIABLE>')
    for name, _, parents, chances in mapped:
        given, table = "".join(f"<GIVEN>{x}</GIVEN>" for x in parents), " ".join(map(repr, chances.ravel().tolist()))
        lines.append(f"<DEFINITION><FOR>{name}</FOR>{given}<TABLE>{table}</TABLE></DEFINITION>")
    return "\n".join([*lines, "</NETWORK>", "</BIF>\n"])


def hugin_text(tables: Sequence[ConditionalTable], remark: str) -> str:
    def nested(chances: Array) -> str:
        parts = map(nested, chances) if chances.ndim > 1 else (np.format_float_positional(x, trim="0") for x in chances)
        return f"({' '.join(parts)})"

    mapped = _mapped(tables, "Hugin's format", partial(_escaped, _NOT_HUGIN)).values()
    lines = [f"% {remark}", "net {", "}"]
    for name, states, _, _ in mapped:
        labels = " ".join(f'"{state}"' for state in states)
        lines += [f"node {name} {{", f"  states = ({labels});", "}"]
    for name, _, parents, chances in mapped:
        lines += [
            f"potential ({' '.join([name, *['|'] * bool(parents), *parents])}) {{",
            f"  data = {nested(chances)};",
            "}",
        ]
    return "\n".join(lines) + "\n"


def _escaped(pattern: str, text: str) -> str:
    return re.sub(pattern, lambda match: f"_x{ord(match[0]):X}_", text)


def _variable_names(variables: Sequence[Variable]) -> dict[str, str]:
    """pgmpy takes names that differ only by case for one, so their capitals are escaped."""
    uses = Counter(variable.name.lower() for variable in variables)
    return {
        each.name: bif_name(each.name, capitals=uses[each.name.lower()] > 1, is_variable=True) for each in variables
    }
