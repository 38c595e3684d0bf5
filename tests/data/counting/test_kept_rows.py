"""Rows are parsed once, and kept for the later passes in memory or in a temporary file."""

import copy
import errno
import io
import operator
import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.counting import passes, shelf, tallies
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.formats import text_blocks
from robusttree.results.wrapper import record_of
from tests.oracles import FILES, all_tables


def kept_rows(counts):
    """The rows that a later pass would see, as sorted tuples of states."""
    record = record_of(counts)
    names = [np.array([*variable.states, ""]) for variable in record.variables]

    def rows(blocks):
        return [row for block in blocks for row in zip(*map(operator.getitem, names, block.codes), strict=True)]

    return sorted(record.kept.total(rows, operator.add))


@pytest.fixture
def files(monkeypatch):
    """Make every shelf spill, and list the temporary files."""
    opened, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 0)
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 100_000)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **options: opened.append(make(**options)) or opened[-1])
    return opened


@pytest.mark.parametrize("spills", [False, True])
@pytest.mark.parametrize("missing", ["pairwise", "drop"])
def test_each_row_is_parsed_once(spills, missing, folder, frame, monkeypatch, request):
    expected = rt.count(frame, missing=missing)
    if spills:
        request.getfixturevalue("files")
    lines, parse = [], text_blocks._parsed
    monkeypatch.setattr(
        text_blocks, "_parsed", lambda data, **how: lines.append(data.count(b"\n")) or parse(data, **how)
    )
    counts = rt.count(folder / "part-*.csv", missing=missing)
    assert (all_tables(counts), kept_rows(counts)) == (all_tables(expected), kept_rows(expected))
    assert sum(lines) == len(frame)


def test_the_kept_rows_are_the_rows_and_outlive_a_change_of_the_frame():
    frame = pd.read_csv(FILES / "clean.csv", dtype="category")
    counts, rows = rt.count(frame), sorted(frame.itertuples(index=False, name=None))
    frame.iloc[:, 0] = "west"
    assert kept_rows(counts) == kept_rows(copy.deepcopy(counts)) == rows


def test_the_temporary_file_goes_with_its_counts(files, folder):
    counts = rt.count(folder / "whole.csv")
    assert [file.closed for file in files] == [True, False]
    del counts
    assert all(file.closed for file in files)


@pytest.mark.parametrize("stage", ["make_plan", "add_counts"])
def test_the_temporary_files_go_after_ctrl_c(stage, files, folder, monkeypatch):
    def interrupt(*_):
        if stage == "make_plan" or len(files) > 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(passes if stage == "make_plan" else tallies, stage, interrupt)
    with pytest.raises(KeyboardInterrupt) as still_held:
        rt.count(folder / "part-*.csv")
    assert still_held.traceback
    assert [file.closed for file in files] == [True] * (1 if stage == "make_plan" else 2)


class FillsUp(io.BytesIO):
    def write(self, data):
        if self.tell() > 50_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data)


@pytest.mark.parametrize("fault", ["full", "absent"])
def test_without_a_temporary_folder_the_file_is_read_again(fault, files, frame, write, tmp_path, monkeypatch):
    expected, path = rt.count(frame), write(frame.to_csv(index=False))
    if fault == "full":
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: FillsUp())
    else:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
        with pytest.raises(rt.InputError, match=r"Cannot copy the stream to the temporary folder.*TMPDIR"):
            rt.count(io.StringIO("a,b\n"))
    counts = rt.count(path)
    assert (all_tables(counts), kept_rows(counts)) == (all_tables(expected), kept_rows(expected))
    write(frame[1:].to_csv(index=False))
    with pytest.raises(RowsGone, match="changed"):
        kept_rows(counts)
    path.unlink()
    with pytest.raises(RowsGone, match="could not be read again"):
        kept_rows(counts)


def test_a_sum_keeps_its_rows_in_few_files(files, frame):
    whole = rt.count(frame[:4000])
    starts, options = range(0, 4000, 40), {"bins": whole.bins, "ignore": "ticket"}
    batches = (rt.count(frame[k : k + 40].iloc[:, :: -1 if k % 80 else 1], **options) for k in starts)
    total = sum(batches)
    assert kept_rows(total) == kept_rows(whole)
    assert sum(not file.closed for file in files) <= 8


def test_a_pickle_has_the_counts_and_no_rows(files, frame):
    counts = rt.count(frame)
    saved = pickle.dumps(counts)
    assert len(saved) < len(frame)
    assert all_tables(pickle.loads(saved) + counts) == all_tables(counts + counts)
    with pytest.raises(RowsGone, match="pickle"):
        kept_rows(pickle.loads(saved) + counts)
