"""A fitted network as a file for other tools: BIF, XMLBIF or Hugin's.

Variables have the names that BIF allows. States keep what both pgmpy and pyAgrum read back from the format.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.bin_tables import ConditionalTable
from robusttree.printing import UNPRINTABLE, warn

# A name starts with a letter. An underscore is escaped only where it could be taken for the start of an escape. Readers
# find blocks by searching for the keywords, wherever they stand.
_KEYWORDS = r"variable|probability|property|network|table|default|(?:type|discrete)$"
_NOT_BIF = rf"[^A-Za-z0-9_-]|^[0-9-]|_(?=x[0-9A-F])|(?={_KEYWORDS})."
_LIKE_AN_ESCAPE = r"_(?=x[0-9A-F]|x_)"
_NOT_BIF_STATE = rf"[^A-Za-z0-9_.%?-]|^[^A-Za-z_]|{_LIKE_AN_ESCAPE}|(?={_KEYWORDS})."
_NOT_XML_STATE = rf"{UNPRINTABLE.pattern}|[^\S ]|^ | $|(?<= ) |{_LIKE_AN_ESCAPE}"
_NOT_HUGIN_STATE = rf"""[^!-~]|["(),\\]|/(?=[/*])|{_LIKE_AN_ESCAPE}"""
_NOT_HUGIN = r"-|(?=(?:node|potential)$)."
_NOT_HUGIN += r"|^(?=(?:net|data|states|label|position|class|continuous|decision|utility|name)$)."
_BIF_RULE = "_xH_ in a name stands for the character with the hexadecimal code H"


def _bif_state(text: str) -> str:
    """One that starts with a digit has to be a whole number."""
    return text if re.fullmatch(r"-?[0-9]{1,9}", text) else _escaped(_NOT_BIF_STATE, text)


class _Mapped(NamedTuple):
    name: str
    states: list[str]
    parents: list[str]
    probabilities: Array


def _mapped(
    tables: Sequence[ConditionalTable], kind: str, state_name: Callable[[str], str], spell: Callable[[str], str] = str
) -> dict[str, _Mapped]:
    """``spell`` changes the variables' names once more."""
    names = {name: spell(own) for name, own in _variable_names([table.variable for table in tables]).items()}
    found = [
        _Mapped(
            names[x.variable.name],
            list(map(state_name, x.variable.states)),
            [names[parent.name] for parent in x.parents],
            x.probabilities,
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
    mapped = _mapped(tables, "BIF", _bif_state)
    lines = ["network robusttree {", "}"] + ([f"// {remark}"] if remark else [])
    for name, states, _, _ in mapped.values():
        lines += [f"variable {name} {{", f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};", "}"]
    for name, _, parents, probabilities in mapped.values():
        given = f" | {', '.join(parents)}" if parents else ""
        heads = [f"({', '.join(each)})" if each else "table" for each in product(*(mapped[x].states for x in parents))]
        rows = probabilities.reshape(len(heads), -1).tolist()
        lines.append(f"probability ( {name}{given} ) {{")
        lines += [f"  {head} {', '.join(map(repr, row))};" for head, row in zip(heads, rows, strict=True)]
        lines.append("}")
    return "\n".join(lines) + "\n"


def xmlbif_text(tables: Sequence[ConditionalTable], remark: str) -> str:
    mapped = _mapped(tables, "XMLBIF", partial(_escaped, _NOT_XML_STATE)).values()
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f"<!-- {remark} -->",
        '<BIF VERSION="0.3">',
        "<NETWORK>",
        "<NAME>robusttree</NAME>",
    ]
    for name, states, _, _ in mapped:
        outcomes = "".join(f"<OUTCOME>{escape(state)}</OUTCOME>" for state in states)
        status = "<PROPERTY>status = estimated</PROPERTY>"
        lines.append(f'<VARIABLE TYPE="nature"><NAME>{name}</NAME>{outcomes}{status}</VARIABLE>')
    for name, _, parents, probabilities in mapped:
        given = "".join(f"<GIVEN>{x}</GIVEN>" for x in parents)
        table = " ".join(map(repr, probabilities.ravel().tolist()))
        lines.append(f"<DEFINITION><FOR>{name}</FOR>{given}<TABLE>{table}</TABLE></DEFINITION>")
    return "\n".join([*lines, "</NETWORK>", "</BIF>\n"])


def hugin_text(tables: Sequence[ConditionalTable], remark: str) -> str:
    def nested(probabilities: Array) -> str:
        parts = (
            map(nested, probabilities)
            if probabilities.ndim > 1
            else (np.format_float_positional(x, trim="0") for x in probabilities)
        )
        return f"({' '.join(parts)})"

    mapped = _mapped(
        tables, "Hugin's format", partial(_escaped, _NOT_HUGIN_STATE), partial(_escaped, _NOT_HUGIN)
    ).values()
    lines = [f"% {remark}", "net {", "}"]
    for name, states, _, _ in mapped:
        labels = " ".join(f'"{state}"' for state in states)
        lines += [f"node {name} {{", f"  states = ({labels});", "}"]
    for name, _, parents, probabilities in mapped:
        lines += [
            f"potential ({' '.join([name, *['|'] * bool(parents), *parents])}) {{",
            f"  data = {nested(probabilities)};",
            "}",
        ]
    return "\n".join(lines) + "\n"


def _escaped(pattern: str, text: str) -> str:
    return re.sub(pattern, lambda match: f"_x{ord(match[0]):X}_", text) or "_x_"


def _variable_names(variables: Sequence[Variable]) -> dict[str, str]:
    """pgmpy takes names that differ only by case for one, so their capitals are escaped."""
    uses = Counter(variable.name.lower() for variable in variables)
    return {x.name: _escaped(f"{_NOT_BIF}|[A-Z]" if uses[x.name.lower()] > 1 else _NOT_BIF, x.name) for x in variables}
