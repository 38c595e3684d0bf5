import compileall
import gc
import os
from pathlib import Path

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


def pytest_configure(config):
    """Many tests start a process, and two run side by side."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(rt.__file__).parent, quiet=1)  # even where Python is told to keep no bytecode
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers


def pytest_collection_finish():
    gc.freeze()  # or every collection goes through all that was imported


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
