"""A spoilt cache costs a wait and no more, and the core runs as plain Python too."""

import importlib.util
import os
import pickle
import subprocess
import sys

import numba
import pytest

import robusttree as rt
from robusttree.network.core import compiling
from tests.oracles import DATASETS, ROOT


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """It imports a small cached function afresh, calls it, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "small.py"
    path.write_text("from robusttree.network.core.compiling import cached\n@cached\ndef twice(x):\n    return 2 * x\n")

    def is_from_the_cache():
        spec = importlib.util.spec_from_file_location("small", path)
        monkeypatch.setitem(sys.modules, "small", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.twice(4) == 8
        return bool(module.twice.stats.cache_hits)

    return is_from_the_cache


def with_a_renamed_record(content):
    return pickle.dumps(numba.__version__) + b"crobusttree.network.core.records\nGone\n."


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("spoil", [lambda x: x[: len(x) // 2], lambda x: b"", with_a_renamed_record])
def test_a_spoilt_file_is_made_again(suffix, spoil, compiled, tmp_path):
    assert not compiled()
    (path,) = tmp_path.glob(f"cache/**/*.{suffix}")
    path.write_bytes(spoil(path.read_bytes()))
    assert [compiled(), compiled()] == [False, True]


def test_another_core_has_another_cache(compiled, tmp_path, monkeypatch):
    assert [compiled(), compiled()] == [False, True]
    monkeypatch.setattr(compiling, "_fingerprint", lambda: "changed")
    assert not compiled() and len(list(tmp_path.glob("cache/**/*twice_changed*.nbi"))) == 1


def test_no_room_for_the_cache_is_no_error(compiled, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_open_for_write", full)
    assert [compiled(), compiled()] == [False, False]


def test_without_compiling_it_finds_the_same_network():
    call = f"rt.learn_network({str(DATASETS / 'penguins.csv')!r}, ignore='year').arcs[['u', 'v', 'confidence']]"
    plain = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", f"import robusttree as rt; print({call}.to_csv())"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert (plain.stderr, plain.stdout.strip()) == ("", eval(call, {"rt": rt}).to_csv().strip())
