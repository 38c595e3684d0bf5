"""Other tools' files of discrete networks as a model: BIF, XMLBIF, Hugin's and GeNIe's."""

import gzip
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, quoted
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.nodes import BayesNet, Node
from robusttree.printing import warn
from robusttree.storage.noisy_max import noisy_max_nodes, with_all_rows

LARGEST_FILE, MOST_CELLS = 50_000_000, 20_000_000  # bytes once unpacked; and in all tables
_METHODS = {".bif": "loadBIF", ".net": "loadNET", ".xdsl": "loadXDSL"}
_METHODS |= dict.fromkeys((".bifxml", ".xmlbif", ".xml"), "loadBIFXML")
_TOLERANCE = 0.011  # of a distribution's sum, so that thirds with two decimals pass
_LONGEST_WAIT = 300  # seconds
_OURS = re.compile(r"\A(network robusttree \{|% These arcs )|<NAME>robusttree</NAME>")
_OF_GENIE = {"equation": "continuous", "mau": "utility", "noisymax": "noisy-MAX", "noisyadder": "noisy-adder"}


class _Family(NamedTuple):
    name: str
    states: list[str]
    parents: list[str]
    table: Array  # an axis for each parent, and a last one for its own states


def format_of(path: str | os.PathLike[str]) -> str | None:
    """Return the suffix of such a file, which may be packed with gzip; or None if it is of another kind."""
    suffix = os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]
    return suffix if suffix in _METHODS else None


def read_text(path: str | os.PathLike[str], largest: int) -> str:
    """Older tools write Latin-1."""
    try:
        with (gzip.open if os.fspath(path).lower().endswith(".gz") else open)(os.path.expanduser(path), "rb") as file:
            content = file.read(largest + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(content) > largest:
        raise InputError(f"{path} is over the limit of {largest / 1e6:g} MB for such a file.")
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def read_other_network(path: str | os.PathLike[str], max_memory: float) -> FittedModel:
    """Its arcs count as settled, since whoever built it chose them."""
    text, suffix = read_text(path, LARGEST_FILE), str(format_of(path))
    try:
        families = _families(text, suffix, max_memory)
        if noisy := noisy_max_nodes(text):
            families = _completed(families, noisy)
        if _OURS.search(text):
            families = [
                _Family(_unescaped(name), list(map(_unescaped, states)), list(map(_unescaped, parents)), table)
                for name, states, parents, table in families
            ]
        network = _network(families)
    except InputError as error:
        raise InputError(f"Cannot open {path}: {str(error).rstrip('.')}.") from None
    return FittedModel(
        kind=ModelKind.IMPORTED,
        network=network,
        names=tuple(family.name for family in families),
        options=ReadOptions().for_new_rows(),
        paths=(os.fspath(path),),
        settled=frozenset((parent, family.name) for family in families for parent in family.parents),
    )


def _completed(families: list[_Family], noisy: set[str]) -> list[_Family]:
    """The tool that writes such files also gives no table to a node that has no arcs."""
    linked = {name for family in families if family.parents for name in (family.name, *family.parents)}
    if bare := [x.name for x in families if x.name not in linked and not x.table.any()]:
        warn(f"The file has no probabilities and no arcs for {listed(bare)}. Its states count as equally likely.")
    return [
        x._replace(table=np.full(len(x.states), 1 / len(x.states)) if x.name in bare else with_all_rows(x.table))
        if x.name in (*bare, *noisy)
        else x
        for x in families
    ]


def _unescaped(text: str) -> str:
    """Undo what our own exports do to the characters that a format forbids."""
    return re.sub(r"_x((?:10|[0-9A-F])?[0-9A-F]{0,4})_", lambda found: chr(int(found[1], 16)) if found[1] else "", text)


def _families(text: str, suffix: str, max_memory: float) -> list[_Family]:
    text, method, others, declared = _prepared(text, _METHODS[suffix])
    if others:
        kinds = (
            f"{kind} ({listed([x for x in others if others[x] == kind], 5)})" for kind in sorted({*others.values()})
        )
        raise InputError(f"only discrete nodes with a table of probabilities are read, and some are {'; '.join(kinds)}")
    try:
        families = _by_pyagrum(text, method, max_memory)
    except InputError as error:
        is_about_states = re.search(r"discrete \[|states *=", str(error)) and method in ("loadBIF", "loadNET")
        if not (families := _by_pgmpy(text, method) if is_about_states else []):
            raise
    if len(families) != declared or not families:
        raise InputError(f"it declares {declared:,} nodes, but {len(families):,} could be read")
    return families


def _prepared(text: str, method: str) -> tuple[str, str, dict[str, str], int]:
    """Return the text for pyAgrum and its method, the nodes that are of other kinds, and the number of all nodes."""
    if method in ("loadBIF", "loadNET"):
        comment = r"//[^\n]*|/\*.*?(?:\*/|\Z)" if method == "loadBIF" else r"%[^\n]*"
        bare = re.sub(rf'"[^"\n]*"|{comment}', " ", text, flags=re.DOTALL)
        if method == "loadBIF":
            others = re.findall(r"\bvariable\s+([^\s{]+)\s*\{[^{}]*?\btype\s+continuous", bare)
            declared = len(re.findall(r"\bvariable\s+[^\s{]*\s*\{", bare))
            return text + "\n", method, dict.fromkeys(others, "continuous"), declared
        found = re.findall(r"\b(continuous|decision|utility|function)(?:\s+node)?\s+(\w+)\s*\{", bare)
        return text + "\n", method, {name: kind for kind, name in found}, len(re.findall(r"\bnode\s+\w+\s*\{", bare))
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which no network needs")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"it is no valid XML ({error})") from None
    if root.tag == "smile":
        return _prepared_xdsl(root)
    kinds = {x.findtext("NAME", "").strip(): x.get("TYPE", "nature").lower() for x in root.iter("VARIABLE")}
    return (
        ElementTree.tostring(root, "unicode"),
        "loadBIFXML",
        {k: x for k, x in kinds.items() if x != "nature"},
        len(kinds),
    )


def _prepared_xdsl(root: ElementTree.Element) -> tuple[str, str, dict[str, str], int]:
    """pyAgrum would pass over a deterministic node, so that gets a table. It names the nodes as GeNIe shows them."""
    nodes = root.findall("nodes/*")
    for node in (each for each in nodes if each.tag == "deterministic"):
        states, results = [x.get("id") for x in node.findall("state")], node.findtext("resultingstates", "").split()
        node.tag, table = "cpt", ElementTree.SubElement(node, "probabilities")
        table.text = " ".join(str(int(state == result)) for result in results for state in states)
    shown = Counter(name.text for name in root.iterfind("extensions//node/name"))
    for node in root.iterfind("extensions//node[name]"):
        for name in (each for each in node.findall("name") if shown[each.text] > 1):
            name.text = node.get("id")
    others = {x.get("id", ""): _OF_GENIE.get(x.tag, x.tag) for x in nodes if x.tag != "cpt"}
    if root.find("dynamic") is not None:
        others |= {x.get("id", ""): "dynamic" for x in root.iterfind("dynamic/*")}
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode"),
        "loadXDSL",
        others,
        len(nodes),
    )


def _by_pyagrum(text: str, method: str, max_memory: float) -> list[_Family]:
    with tempfile.TemporaryDirectory() as folder:
        source, out, script = Path(folder, "line"), Path(folder, "tables"), Path(__file__).with_name("agrum_process.py")
        source.write_text(text, encoding="utf-8", errors="replace")
        command = [sys.executable, str(script), str(source), method, str(min(max_memory, 1)), str(out)]
        try:
            ended = subprocess.run(command, capture_output=True, timeout=_LONGEST_WAIT, check=False)
        except subprocess.TimeoutExpired:
            raise InputError(f"pyAgrum did not finish reading it in {_LONGEST_WAIT} seconds") from None
        if ended.returncode:
            last = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"it is damaged or too large, and pyAgrum stopped on it ({last[:200] or 'with a crash'})")
        found = json.loads(out.with_suffix(".json").read_text(encoding="utf-8"))
        if "error" in found:
            raise InputError(_first_error(found["error"], str(source)))
        if out.stat().st_size > 8 * min(MOST_CELLS, max_memory * 1e9 / 32):
            raise InputError(
                f"its tables have {out.stat().st_size // 8:,} cells, over the limit of {MOST_CELLS:,} or --max-memory"
            )
        values, sizes, start, families = np.fromfile(out), {x["name"]: len(x["states"]) for x in found["nodes"]}, 0, []
    for node in found["nodes"]:
        shape = [sizes[name] for name in (*node["parents"], node["name"])]
        families.append(_Family(**node, table=values[start : (start := start + math.prod(shape))].reshape(shape)))
    return families


def _first_error(message: str, source: str) -> str:
    """pyAgrum lists errors and warnings, each with the line that it is about."""
    if "alloc" in message or "Memory" in message:
        return f"its tables are too large; they may have {MOST_CELLS:,} cells"
    entries = re.findall(rf"{re.escape(source)}:(\d+): *\d+ : (\w+) : (?:Warning : )?(.*)\n(.*)", message)
    for line, _, what, shown in (x for x in entries if x[1] == "error" or " data " in x[2]):
        return f"line {line}: {what.rstrip('.')}, in {shown.strip()[:150]!r}"
    return " ".join(message.replace(source, "the file").removeprefix("[pyAgrum]").split())[:300]


def _by_pgmpy(text: str, method: str) -> list[_Family]:
    """It takes the names of states that pyAgrum rejects, such as "<5" or "Asy/Patch". Empty if it fails too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from pgmpy.readwrite import BIFReader, NETReader

        try:
            reader = (BIFReader if method == "loadBIF" else NETReader)(string=text)
            tables = {table.variable: table for table in reader.get_model().get_cpds()}
            return [
                _Family(x, tables[x].state_names[x], tables[x].variables[1:], np.moveaxis(tables[x].values, 0, -1))
                for x in reader.variable_names
            ]
        except Exception:  # its readers have no class of errors
            return []


def _network(families: list[_Family]) -> BayesNet:
    by_name = {family.name: family for family in families}
    if len(by_name) < len(families) or any(len(set(x.states)) < max(len(x.states), 1) for x in families):
        raise InputError("each node and each of its states must have a name of its own")
    try:
        order = list(TopologicalSorter({x.name: x.parents for x in families}).static_order())
    except CycleError as error:
        raise InputError(f"its arcs form a cycle: {' → '.join(error.args[1])}") from None
    place = {name: k for k, name in enumerate(order)}
    return BayesNet(
        tuple(
            Node(
                Variable(x.name, tuple(x.states), merges_case=True, declared=True, value_type="text"),
                tuple(place[parent] for parent in x.parents),
                _checked_table(x, by_name),
            )
            for x in map(by_name.__getitem__, order)
        )
    )


def _checked_table(family: _Family, by_name: dict[str, _Family]) -> Array:
    sums = family.table.sum(axis=-1)
    is_wrong = ~(np.abs(sums - 1) <= _TOLERANCE) | (family.table < 0).any(axis=-1)
    if is_wrong.any():
        cell = np.unravel_index(is_wrong.argmax(), sums.shape)
        given = ", ".join(f"{x} = {by_name[x].states[k]}" for x, k in zip(family.parents, cell, strict=True))
        raise InputError(
            f"the probabilities of {quoted(family.name)}{f' given {given}' * bool(given)} add up to {sums[cell]:.4g}. "
            "They must add up to 1, and none be negative"
        )
    return family.table / sums[..., None]
