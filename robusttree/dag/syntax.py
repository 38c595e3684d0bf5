"""A DAG as text: dagitty's, plain DOT, or bnlearn's ``[a][b|a]``. The first two share a grammar."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import pyparsing as pp

from robusttree.dag.graph import Dag
from robusttree.errors import InputError, quoted
from robusttree.names import Pair

_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_KEYWORDS = ("strict", "dag", "pdag", "mag", "pag", "digraph", "graph", "subgraph", "node", "edge")
_ROLES = {
    **dict.fromkeys(("exposure", "e", "source"), "exposure"),
    **dict.fromkeys(("outcome", "o", "target"), "outcome"),
    **dict.fromkeys(("latent", "l", "unobserved", "u"), "latent"),
}
_DIRECTIONS = {"->": "forward", "→": "forward", "<-": "back", "←": "back", "<->": "both", "↔": "both"}
_MOST_ARCS = 250_000  # two groups in braces can stand for very many


class _Name(NamedTuple):
    text: str  # as it is written, with any quotes
    line: int


class _Arrow(NamedTuple):
    text: str
    line: int


@dataclass(frozen=True)
class _Statement:
    """A chain of nodes and groups with arrows between them. A group is a list of statements."""

    parts: list[Any]
    attributes: list[list[_Name]]  # each a key, or a key and its value


@cache
def _grammar() -> pp.ParserElement:
    def token(pattern: str, kind: type, called: str) -> pp.ParserElement:
        found = pp.Regex(pattern, re.DOTALL).set_name(called)
        return found.set_parse_action(lambda text, place, own: [kind(own[0], pp.lineno(place, text))])

    # A name may hold a hyphen, as long as that starts no arrow.
    name = token(r'"(?:[^"\\]|\\.)*"|-?[\w.](?:[\w.]|-(?=\w))*|<(?!-)(?:[^<>]|<[^<>]*>)*>', _Name, "a name")
    arrow = token(r"<->|->|<-@?|--@?|@-[>@-]|[→←↔]", _Arrow, "an arrow")
    comma = pp.Suppress(pp.one_of(", ;"))
    attribute = pp.Group(name + pp.Opt(pp.Suppress("=") - name), aslist=True)
    attributes = pp.ZeroOrMore(pp.Suppress("[") - pp.ZeroOrMore(attribute | comma) + pp.Suppress("]"))
    statements = pp.Forward()
    opening = pp.Opt(pp.CaselessKeyword("subgraph") + pp.Opt(name)) + "{"
    group = pp.Group(pp.Suppress(opening) - statements + pp.Suppress("}"), aslist=True)
    end = (group | name + pp.Suppress(pp.ZeroOrMore(":" + name))).set_name("a name")
    chain = pp.Group(end + pp.ZeroOrMore(arrow - end), aslist=True) + pp.Group(attributes, aslist=True)
    chain.set_parse_action(lambda own: _Statement(own[0], own[1]))
    statements <<= pp.ZeroOrMore(pp.Suppress((name + "=") - name) | chain | comma)
    kind = pp.one_of("dag pdag mag pag digraph graph", caseless=True, as_keyword=True)
    header = pp.Suppress(pp.Opt(pp.CaselessKeyword("strict"))) + kind + pp.Suppress(pp.Opt(name) + "{")
    whole = header - statements + pp.Suppress("}" + pp.Opt(";")) | statements
    return (whole + pp.StringEnd()).ignore(pp.cpp_style_comment | pp.python_style_comment).parse_with_tabs()


@cache
def _model_string() -> pp.ParserElement:
    name = pp.Regex(r"[^\[\]|:\s](?:[^\[\]|:\n]*[^\[\]|:\s])?").set_name("a name")
    parents = pp.Suppress("|") - name + pp.ZeroOrMore(pp.Suppress(":") - name)
    family = pp.Group(pp.Suppress("[") - name + pp.Opt(parents) + pp.Suppress("]"), aslist=True)
    return (pp.OneOrMore(family) + pp.StringEnd()).parse_with_tabs()


def read_dag(text: str) -> Dag:
    """A syntax error is refused with its line."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    try:
        if text.lstrip().startswith("["):
            families = _model_string().parse_string(text)
            arcs = tuple((parent, child) for child, *parents in families for parent in parents)
            return Dag(nodes=tuple(family[0] for family in families), arcs=arcs)
        statements = list(_grammar().parse_string(text))
        found = _Found(is_dot=bool(statements) and isinstance(statements[0], str) and "graph" in statements[0])
        found.add([each for each in statements if isinstance(each, _Statement)])
    except pp.ParseBaseException as error:
        rest = error.line[error.col - 1 :].strip()
        what = f"{quoted(rest)} is not understood" if rest else "it ends before a name, a ] or a }"
        raise InputError(
            f"The DAG cannot be read in line {error.lineno}: {what}. Write arcs as in a -> b, and put a name with "
            'spaces or signs in double quotes, as in "blood pressure".'
        ) from None
    except RecursionError:
        raise InputError("The DAG cannot be read: its braces are nested too deeply.") from None
    return found.dag()


@dataclass
class _Found:
    is_dot: bool
    nodes: list[str] = field(default_factory=list)
    links: dict[str, list[Pair]] = field(default_factory=lambda: {"forward": [], "back": [], "both": []})
    roles: dict[str, list[str]] = field(default_factory=lambda: {role: [] for role in _ROLES.values()})
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, statements: Sequence[_Statement]) -> list[str]:
        """Return the nodes that they name."""
        named, defaults = list[str](), ("graph", "node", "edge") if self.is_dot else ("graph",)
        for statement in statements:
            first, arrows = statement.parts[0], statement.parts[1::2]
            if isinstance(first, _Name) and first.text.lower() in defaults and statement.attributes and not arrows:
                continue
            ends = [[self._text(x)] if isinstance(x, _Name) else self.add(x) for x in statement.parts[::2]]
            values = {
                self._text(key).lower(): self._text(own[0]) if own else "true" for key, *own in statement.attributes
            }
            named += [name for own in ends for name in own]
            self.nodes += [name for own in ends for name in own]
            for arrow, left, right in zip(arrows, ends, ends[1:], strict=False):
                self._add_links(arrow, left, right, values)
            if not arrows:
                self._describe(ends[0], values)
        return list(dict.fromkeys(named))

    def _text(self, name: _Name) -> str:
        if name.text.startswith('"'):
            escaped = '"' if self.is_dot else '"\\'
            return re.sub(r"\\(.)", lambda x: x[1] if x[1] in escaped else x[0], name.text[1:-1], flags=re.DOTALL)
        return name.text[1:-1] if name.text.startswith("<") else name.text

    def _add_links(self, arrow: _Arrow, left: list[str], right: list[str], values: dict[str, str]) -> None:
        if arrow.text not in _DIRECTIONS:
            raise InputError(
                f"The link {arrow.text} in line {arrow.line} of the DAG has no direction. Write -> or <-, or <-> for a "
                "hidden common cause."
            )
        if role := next((key for key in values if key in _ROLES and values[key] == "true"), None):
            raise InputError(f"In line {arrow.line} of the DAG, [{role}] follows an arc. Give the node its own line.")
        if sum(map(len, self.links.values())) + len(left) * len(right) > _MOST_ARCS:
            raise InputError(f"In line {arrow.line}, the DAG passes the limit of {_MOST_ARCS:,} arcs.")
        drawn = values.get("dir", "")
        self.links[drawn if drawn in self.links else _DIRECTIONS[arrow.text]] += product(left, right)

    def _describe(self, names: list[str], values: dict[str, str]) -> None:
        for key, value in values.items():
            if key in _ROLES and value.lower() in ("true", "1"):
                self.roles[_ROLES[key]] += names
        try:
            x, y = map(float, values.get("pos", "").rstrip("!").split(","))
        except ValueError:
            return  # a place that cannot be read changes only the figure
        if len(names) == 1 and math.isfinite(x + y):
            self.positions[names[0]] = x, -y if self.is_dot else y

    def dag(self) -> Dag:
        return Dag(
            nodes=tuple(self.nodes),
            arcs=(*self.links["forward"], *((v, u) for u, v in self.links["back"])),
            confounded=tuple(self.links["both"]),
            hidden=tuple(dict.fromkeys(self.roles["latent"])),
            exposures=tuple(dict.fromkeys(self.roles["exposure"])),
            outcomes=tuple(dict.fromkeys(self.roles["outcome"])),
            positions=self.positions,
        )


def dagitty_text(dag: Dag) -> str:
    def spelt(name: str) -> str:
        is_plain = _PLAIN_NAME.fullmatch(name) and name.lower() not in _KEYWORDS
        return name if is_plain else '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'

    lines, roles = [], {"exposure": dag.exposures, "outcome": dag.outcomes, "latent": dag.hidden}
    for name in dag.nodes:
        attributes = [role for role, names in roles.items() if name in names]
        attributes += ['pos="{:.3f},{:.3f}"'.format(*dag.positions[name])] if name in dag.positions else []
        lines.append(spelt(name) + (f" [{','.join(attributes)}]" if attributes else ""))
    lines += [f"{spelt(u)} -> {spelt(v)}" for u, v in dag.arcs]
    lines += [f"{spelt(u)} <-> {spelt(v)}" for u, v in dag.confounded]
    return "\n".join(["dag {", *lines, "}\n"])
