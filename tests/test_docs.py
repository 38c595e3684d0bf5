"""The examples in the README, the docs and the docstrings run, and print what they say."""

import dataclasses
import doctest
import importlib
import inspect
import re
import shlex
import shutil
from functools import cached_property
from types import FunctionType

import pytest

import robusttree as rt
from robusttree.analysis.tree.witness import Witness
from robusttree.experiment import config, sources
from robusttree.results.table_intervals import TableIntervals
from robusttree.tree.verdicts.builder import Reason
from tests.oracles import DATASETS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(DATASETS, tmp_path / "datasets")
    shutil.copytree(ROOT / "experiments", tmp_path / "experiments")
    monkeypatch.chdir(tmp_path)


@having("pycon")
def test_python_examples(page, checkout):
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=LENIENT).run(examples).failed == 0


@having("console")
def test_command_examples(page, checkout, run):
    for example in "".join(blocks(page, "console")).split("$ robusttree ")[1:]:
        command, _, shown = example.partition("\n")
        result = run(*shlex.split(command))
        assert result.exit_code == 0, result.stderr
        assert doctest.OutputChecker().check_output(shown or "...", result.stdout, LENIENT), result.stdout


@having("toml")
def test_config_examples(page, write):
    for text in blocks(page, "toml"):
        assert config.load_config(write(text, "example.toml")).points


def test_the_first_command_of_the_readme(checkout, run, tmp_path):
    arguments = blocks(PAGES[0], "sh")[0].split(".venv/bin/robusttree ")[1].splitlines()[0].split()
    assert run(*arguments).exit_code == 0
    assert (tmp_path / "tree.png").exists()


WITH_EXAMPLES = [path for path in sorted((ROOT / "robusttree").rglob("*.py")) if ">>> " in path.read_text("utf-8")]


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.name)
def test_docstrings(path, checkout):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module, optionflags=LENIENT)
    assert attempted > failed == 0


def test_every_public_function_and_method_says_what_it_returns():
    public = [getattr(module, name) for module in (rt, rt.idm) for name in module.__all__ if name != "idm"]
    for owner in filter(inspect.isclass, [*public, Witness, TableIntervals]):
        own = [member for name, member in vars(owner).items() if not name.startswith(("_", "set_"))]
        public += [member for member in own if isinstance(member, FunctionType | property | cached_property)]
    assert [each for each in public if not each.__doc__] == []
    assert [each for each in public if inspect.isfunction(each) and "return" not in each.__doc__.lower()] == []
    assert [each for each in (rt.count, rt.learn, rt.compare, rt.load) if ">>> " not in each.__doc__] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_option_key_and_reason_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    keywords = {name for function in (rt.count, rt.learn) for name in inspect.signature(function).parameters} - {"data"}
    assert [name for name in keywords if not re.search(f"--(no-)?{name.replace('_', '-')}\\b", manual)] == []
    keys = [*config.GRID, *(key for table in sources._KEYS.values() for key in table)]
    keys += [
        field.name
        for field in dataclasses.fields(config.Config)
        if field.name not in ("grid", "sources", "names_learners")
    ]
    assert [key for key in [*keys, *(reason.text for reason in Reason)] if f"`{key}`" not in manual] == []
    assert [name for name in [*rt.__all__, *rt.idm.__all__] if name not in manual] == []
