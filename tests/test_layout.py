"""The layout that docs/architecture.md describes."""

import ast
import re
from collections import Counter

import pytest

from tests.oracles import ROOT

PACKAGE = ROOT / "robusttree"
GROUND = ["version", "arrays", "defaults", "printing", "names", "errors", "notes"]
ORDER = [
    *GROUND,
    *("data", "data.formats", "data.columns", "data.counting", "idm", "dag", "adjusted"),
    *("pairs", "pairs.screen", "pairs.findings", "network.core", "network"),
    *("tree", "tree.verdicts", "tree.confidence", "model"),
    *("analysis", "analysis.wording", "analysis.advice"),
    *("analysis.tree", "analysis.rows", "analysis.network", "analysis.groups", "analysis.effects", "storage"),
    *("report.text", "report.figures", "report.page", "report.exports", "report"),
    *("results", "api", "classifier", "search_estimator", "experiment", "cli", "__main__"),
]
TOP = sorted(path.name for path in PACKAGE.glob("[!_]*") if path.suffix != ".typed")


def part_of(module):
    return max((part for part in ORDER if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def own_imports(path):
    return [name.removeprefix("robusttree.") for name in imports(path) if name.startswith("robusttree.")]


def modules(folder):
    return sorted((PACKAGE / folder).rglob("*.py")) if (PACKAGE / folder).is_dir() else [PACKAGE / folder]


@pytest.mark.parametrize("folder", TOP)
def test_imports_go_one_way(folder):
    for path in modules(folder):
        own = part_of(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
        allowed = ["arrays", "defaults", "errors", "idm"] if own == "idm" else ORDER[: ORDER.index(own) + 1]
        assert set(map(part_of, own_imports(path))) <= {*allowed}, path


def test_of_the_model_only_a_tree_s_own_fit_needs_the_tree():
    needing = {path.name for path in modules("model") for name in own_imports(path) if name.startswith("tree.")}
    assert needing <= {"score_fitting.py"}


def test_reports_and_storage_reach_no_statistics():
    for path in modules("report") + modules("storage"):
        computing = (
            "idm",
            "pairs.screen",
            "pairs.findings",
            "tree.verdicts",
            "tree.confidence",
            "network",
            "network.core",
        )
        assert [name for name in own_imports(path) if part_of(name) in computing] == [], path
        assert [name for name in imports(path) if name.startswith(("scipy.special", "scipy.stats"))] == [], path
    scripts = {path.name: path.read_text(encoding="utf-8") for path in sorted((PACKAGE / "report").rglob("*.js"))}
    # The calculator has to work offline. A browser test holds it to the model's own answers.
    assert [name for name, text in scripts.items() if re.search(r"Math\.(log|sqrt)", text)] == [
        "inference.js",
        "intervals.js",
    ]


def test_results_holds_one_class_a_file():
    for path in (PACKAGE / "results").glob("[!_]*.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        assert sum(isinstance(node, ast.ClassDef) for node in body) == 1, path


@pytest.mark.parametrize("folder", TOP)
def test_no_two_modules_of_a_part_differ_only_by_an_ending(folder):
    names = {path.stem for path in modules(folder)}
    stems = Counter(re.sub(r"(ation|ion|ing|ed|er|e)?s?$", "", name, count=1) for name in names)
    assert [stem for stem, uses in stems.items() if uses > 1] == []


def test_every_folder_has_its_folder_of_tests_and_its_line_in_the_architecture():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for folder in (path.parent.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/__init__.py")):
        assert ".".join(folder.parts) in ORDER
        assert list((ROOT / "tests" / folder).rglob("test_*.py")), folder
        assert f"`{folder.name}/`" in page
