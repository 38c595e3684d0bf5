"""A fitted network as a BIF file."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import product

from robusttree.data.columns.variable import Variable
from robusttree.model.network import Network
from robusttree.printing import warn

# A name starts with a letter. An underscore is escaped only where it could be taken for the start of an escape. Readers
# find blocks by searching for the keywords, wherever they stand.
_NOT_BIF = (
    r"[^A-Za-z0-9_-]|^[0-9-]|_(?=x[0-9A-F])|(?=variable|probability|property|network|table|default|(?:type|discrete)$)."
)
_BIF_RULE = "_xH_ in a name stands for the character with the hexadecimal code H"


def bif_name(text: str, *, capitals: bool = False, is_variable: bool = False) -> str:
    if re.fullmatch(r"0|[1-9][0-9]{0,8}", text) and not is_variable:
        return text
    pattern = f"{_NOT_BIF}|[A-Z]" if capitals else _NOT_BIF
    return re.sub(pattern, lambda match: f"_x{ord(match[0]):X}_", text) or "_x_"


def bif_text(network: Network) -> str:
    names = _variable_names(network.variables)
    states = {variable.name: list(map(bif_name, variable.states)) for variable in network.variables}
    if any(names[each.name] != each.name or states[each.name] != list(each.states) for each in network.variables):
        warn(f"BIF restricts names, so some were mapped: {_BIF_RULE}.")
    lines = ["network robusttree {", "}"]
    for name, own in states.items():
        lines += [f"variable {names[name]} {{", f"  type discrete [ {len(own)} ] {{ {', '.join(own)} }};", "}"]
    for family in network.all_families:
        parents = [parent.name for parent in network.parents(family)]
        given = f" | {', '.join(names[parent] for parent in parents)}" if parents else ""
        heads = [f"({', '.join(each)})" if each else "table" for each in product(*(states[name] for name in parents))]
        rows = family.chances.reshape(len(heads), -1).tolist()
        lines.append(f"probability ( {names[family.variable.name]}{given} ) {{")
        lines += [f"  {head} {', '.join(map(repr, row))};" for head, row in zip(heads, rows, strict=True)]
        lines.append("}")
    return "\n".join(lines) + "\n"


def _variable_names(variables: Sequence[Variable]) -> dict[str, str]:
    """pgmpy takes names that differ only by case for one, so their capitals are escaped."""
    uses = Counter(variable.name.lower() for variable in variables)
    return {
        each.name: bif_name(each.name, capitals=uses[each.name.lower()] > 1, is_variable=True) for each in variables
    }
