"""NA that may be a code, a row number that repeats, and the old mark of a file's end."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.formats import decoding
from robusttree.data.options import ReadOptions
from tests.oracles import all_tables, noted


@pytest.mark.parametrize(
    ("others", "is_asked"),
    [
        (["EMEA", "APAC"], True),
        (["ZA", "BW", "AO"], True),
        (["YES", "NO"], False),
        (["M", "F"], False),
        (["east", "west"], False),
    ],
)
def test_na_among_capital_codes_gets_a_question_and_is_not_filled_in_silence(others, is_asked, rng, write):
    rows = zip(rng.choice([*others, "NA"], 200), rng.choice(["S", "L", "?"], 200), strict=True)
    path = write("area,size\n" + "".join(f"{area},{size}\n" for area, size in rows))
    assert noted(rt.count(path), "'NA' in 'area'", "Namibia", "--na ',?'") == is_asked
    assert "NA" in rt.count(path, na=["", "?"]).states("area") and not noted(rt.count(path, na=["", "?"]), "Namibia")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rt.learn(path).model().impute(path)
    assert any("'NA' in 'area' counts as missing, and was filled" in str(x.message) for x in caught) == is_asked


def test_where_other_columns_have_na_too_no_flag_is_offered(rng, write):
    rows = zip(rng.choice(["EU", "AS", "NA"], 200), rng.choice(["1", "2", "NA"], 200), strict=True)
    counts = rt.count(write("area,size\n" + "".join(f"{area},{size}\n" for area, size in rows)))
    assert noted(counts, "Namibia", "spell it another way") and not noted(counts, "Namibia", "--na")


@pytest.mark.parametrize(
    ("name", "is_set_aside"), [("row_num", True), ("Row No.", True), ("obs", True), ("rank", False)]
)
def test_a_row_number_is_set_aside_though_some_rows_were_entered_twice(name, is_set_aside, rng):
    frame = pd.DataFrame(
        {name: np.arange(1, 661), "site": np.sort(rng.choice(list("ABC"), 660)), "ill": rng.random(660) < 0.5}
    )
    frame = pd.concat([frame, frame.tail(20)], ignore_index=True)
    counts = rt.count(frame)
    assert (name in counts.set_aside) == is_set_aside and noted(counts, "20 rows repeat") >= is_set_aside
    assert rt.learn(counts, require=[(name, "site")]).kept == [(name, "site")]


@pytest.mark.parametrize("end", ["\x1a", "\x1a\r\n", "\r\n\x1a", "\r\n" + "\x1a" * 100])
@pytest.mark.parametrize(("rows", "encoding"), [(30, "utf-8"), (30, "utf-16"), (900, "utf-8")])
def test_a_last_ctrl_z_is_no_part_of_a_cell(end, rows, encoding, write):
    text = "a,b\r\n" + "\r\n".join(f"{'xy'[k % 2]},{k * k / 4}" for k in range(rows))
    marked, plain = (rt.count(write((text + x).encode(encoding), f"{len(x)}.csv")) for x in (end, ""))
    assert marked.bins == plain.bins and marked.notes == plain.notes
    np.testing.assert_equal(all_tables(marked), all_tables(plain))


def test_a_ctrl_z_within_the_file_stays_wherever_a_block_ends(write):
    content = b"a,b\nx\x1a,1\ny,2\x1a\nz,3"
    for size in range(1, 12):
        with decoding.open_utf8(write(content + b"\x1a" + b"\n" * 200), ReadOptions(encoding="utf-8")) as reader:
            assert b"".join(iter(lambda size=size, reader=reader: reader.read(size), b"")) == content
