"""A part imports only the parts before it."""

import ast

import pytest

from tests.oracles import ROOT

PACKAGE = ROOT / "robusttree"
ORDER = [
    *(
        "version",
        "arrays",
        "printing",
        "defaults",
        "names",
        "errors",
        "data",
        "data.formats",
        "data.columns",
        "data.counting",
        "idm",
        "tree",
        "model",
    ),
    *("report", "results", "api", "classifier", "experiment", "cli", "__main__"),
]


def part_of(module):
    return max((part for part in ORDER if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("robusttree"):
            yield from (part_of(f"{node.module}.{name.name}".removeprefix("robusttree.")) for name in node.names)


@pytest.mark.parametrize("folder", sorted(path.name for path in PACKAGE.glob("[!_]*") if path.suffix != ".typed"))
def test_imports_go_one_way(folder):
    for path in (PACKAGE / folder).rglob("*.py") if (PACKAGE / folder).is_dir() else [PACKAGE / folder]:
        own = part_of(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
        allowed = ["arrays", "defaults", "errors", "idm"] if own == "idm" else ORDER[: ORDER.index(own) + 1]
        assert set(imported_parts(path)) <= {*allowed, None}, path
