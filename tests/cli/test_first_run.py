import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from robusttree.cli import main
from robusttree.cli.first_run import FIRST_RUNS


def shown_options(*arguments):
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0
    return set(re.findall(r"^  (--[a-z-]+)", result.output, re.MULTILINE))


@pytest.mark.parametrize("command", FIRST_RUNS)
def test_the_short_help_has_at_most_a_dozen_of_the_commands_options(command):
    short, long = shown_options(command, "-h") - {"--help"}, shown_options(command, "--help")
    assert 0 < len(short) <= 12 < len(long)
    assert short < long


@pytest.mark.parametrize("command", FIRST_RUNS)
def test_its_examples_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    survey = pd.DataFrame(rng.choice(["low", "high"], (80, 4)), columns=["age", "income", "region", "comments"])
    for name in ("survey", "spring", "autumn"):
        survey.assign(weight=rng.uniform(0.5, 2, 80)).to_csv(f"{name}.csv", index=False)
    examples = re.findall(r"^  robusttree (.*)", CliRunner().invoke(main, [command, "-h"]).output, re.MULTILINE)
    assert {CliRunner().invoke(main, shlex.split(example)).exit_code for example in examples} == {0}
