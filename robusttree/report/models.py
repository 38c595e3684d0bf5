"""A fitted network for pgmpy, as BIF, and as a table of intervals."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from robusttree.model.network import Family
from robusttree.report.text import warn

# An underscore is escaped only where it could be taken for the start of an escape.
_NOT_BIF = re.compile(r"[^A-Za-z0-9_-]|_(?=x[0-9A-F])")
# Readers find blocks by searching for these words, wherever they stand.
_BIF_KEYWORD = re.compile(r"(?=variable|probability|property|network|table|default).")
_BIF_RULE = "_xH_ in a name stands for the character with the hexadecimal code H"


def pgmpy_model(network: Sequence[Family], names: Sequence[str]) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    model.add_edges_from([(each.parent.name, each.variable.name) for each in network if each.parent])
    for family in network:
        own, parents = family.variable, [family.parent] if family.parent else []
        table = TabularCPD(
            own.name,
            len(own.states),
            family.chances.T,
            evidence=[parent.name for parent in parents] or None,
            evidence_card=[len(parent.states) for parent in parents] or None,
            state_names={variable.name: list(variable.states) for variable in (own, *parents)},
        )
        model.add_cpds(table)
    return model


def conditionals_frame(network: Sequence[Family]) -> pd.DataFrame:
    rows = [
        (
            each.variable.name,
            state,
            each.parent and each.parent.name,
            given,
            each.chances[i, j],
            each.lower[i, j],
            each.upper[i, j],
        )
        for each in network
        for i, given in enumerate(each.parent.states if each.parent else [None])
        for j, state in enumerate(each.variable.states)
    ]
    return pd.DataFrame(rows, columns=["variable", "state", "parent", "parent_state", "probability", "lower", "upper"])


def bif_name(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return f"_x{ord(match[0]):X}_"

    return _BIF_KEYWORD.sub(escape, _NOT_BIF.sub(escape, text)) or "_x_"


def bif(network: Sequence[Family]) -> str:
    if any(bif_name(text) != text for each in network for text in (each.variable.name, *each.variable.states)):
        warn(f"BIF restricts names, so some were mapped: {_BIF_RULE}.")
    lines = ["network robusttree {", f"  property {_BIF_RULE} ;", "}"]
    for family in network:
        states = ", ".join(map(bif_name, family.variable.states))
        lines += [
            f"variable {bif_name(family.variable.name)} {{",
            f"  type discrete [ {len(family.variable.states)} ] {{ {states} }};",
            "}",
        ]
    for family in network:
        given = f" | {bif_name(family.parent.name)}" if family.parent else ""
        heads = [f"({bif_name(state)})" for state in family.parent.states] if family.parent else ["table"]
        lines.append(f"probability ( {bif_name(family.variable.name)}{given} ) {{")
        lines += [
            f"  {head} {', '.join(map(repr, row))};" for head, row in zip(heads, family.chances.tolist(), strict=True)
        ]
        lines.append("}")
    return "\n".join(lines) + "\n"
