import os

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import robusttree as rt
from robusttree.cli import main
from tests.oracles import DATASETS, FILES

matplotlib.use("Agg")
os.environ["NUMBA_BOUNDSCHECK"] = "1"  # before Numba is imported


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def run():
    """Run the command line in this process."""
    return lambda *arguments, stdin=None: CliRunner().invoke(
        main, list(map(str, arguments)), stdin, catch_exceptions=False
    )


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture(scope="session")
def vote():
    return rt.learn(DATASETS / "vote.csv")


@pytest.fixture(scope="session")
def clean():
    return rt.count(FILES / "clean.csv")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
