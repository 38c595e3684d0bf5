import itertools
import json

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import FILES, small_frame


@pytest.fixture(scope="module")
def coded():
    """A region under three spellings, two answers that depend on it, and a coarser grouping, which is no copy."""
    rng = np.random.default_rng(0)
    region = rng.integers(4, size=2000)
    answers = {
        name: np.where(rng.random(2000) < share, region, rng.integers(4, size=2000))
        for name, share in (("diet", 0.6), ("vote", 0.4))
    }
    copies = {"code": region, "label": np.array(list("SWNE"))[region], "number": 9 - region}
    return pd.DataFrame(copies | answers | {"half": region // 2})


def test_copies_are_listed_and_named_and_leave_the_verdicts_alone(coded):
    tree = rt.learn(coded)
    assert (
        [list(group) for group in tree.copies] == json.loads(tree.to_json())["copies"] == [["code", "label", "number"]]
    )
    assert any("code" in note and "number" in note and "cop" in note for note in tree.notes)
    assert (tree.kept, len(tree.undecided)) == ([], 12)


def test_edges_that_differ_only_in_the_copy_are_shown_once(coded):
    tree = rt.learn(coded)
    assert sum("diet" in line for line in str(tree).splitlines()) == 1
    drawn = [each for each in tree.plot().collections if each.get_gid()]
    assert sum(len(each.get_segments()) for each in drawn) == 5


def test_merging_gives_the_tree_of_one_copy_with_the_others_hanging_from_it(coded, run, write):
    merged, single = rt.learn(coded, merge_copies=True), rt.learn(coded.drop(columns=["label", "number"]))
    assert set(merged.kept) == {*single.kept, ("code", "label"), ("code", "number")}
    assert (len(single.kept), merged.undecided) == (3, [])
    assert set(merged.edges.query("u == 'code' and v in ('label', 'number')").reason) == {"copy"}
    assert "copy" in str(merged.explain("label", "diet"))
    output = json.loads(run("learn", write(coded.to_csv(index=False)), "--merge-copies", "--json").stdout)
    assert {(edge["u"], edge["v"]) for edge in output["edges"]} == set(merged.kept)


def test_one_differing_row_is_enough_to_be_no_copy(coded):
    frame = coded.assign(label=coded.label.where(coded.index > 0, "S" if coded.label[0] != "S" else "N"))
    assert [list(group) for group in rt.learn(frame).copies] == [["code", "number"]]


@pytest.mark.parametrize("seed", range(8))
def test_copies_are_the_columns_that_determine_each_other(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 4, 80)
    frame = frame.join(
        frame.sample(3, axis=1, replace=True, random_state=seed).set_axis(list("xyz"), axis=1).astype(str) + "!"
    )
    tree = rt.learn(frame, significance=None)
    expected = {
        (u, v)
        for u, v in itertools.combinations(tree.variables, 2)
        if frame[u].nunique() == frame[v].nunique() == len(frame[[u, v]].drop_duplicates())
    }
    assert {pair for group in tree.copies for pair in itertools.combinations(group, 2)} == expected


def test_no_terminal_line_is_long_and_exports_keep_full_names(run, write):
    frame = pd.read_csv(FILES / "wide-64.csv")
    stem = "Thinking about the past twelve months, how satisfied were you with this service of the council " * 3
    frame = (
        frame.join(frame.iloc[:, :30].add_prefix("copy of "))
        .join(pd.DataFrame(columns=[f"empty {k}" for k in range(40)]))
        .add_prefix(stem)
    )
    path = write(frame.to_csv(index=False))
    for command in ("learn", "compare", "columns"):
        assert 0 < max(map(len, run(command, path).output.splitlines())) < 700
    assert [each["name"] for each in json.loads(run("learn", path, "--json").stdout)["variables"]] == list(frame)[:94]


def test_a_column_with_gaps_elsewhere_is_no_copy():
    first = ["p", "q"] * 30
    frame = pd.DataFrame({"a": first + ["r"] * 4 + [None] * 4, "b": first + [None] * 4 + ["r"] * 4})
    assert rt.learn(frame).copies == []
    assert rt.learn(frame[:60]).copies == [["a", "b"]]


@pytest.mark.parametrize("options", [{}, {"target": "y"}, {"forbid": [("r0", "r1")]}])
def test_rare_answers_that_coincide_are_no_copies(options):
    frame = pd.DataFrame({f"r{k}": np.arange(100) == k // 2 for k in range(30)}).assign(y=np.arange(100) % 2)
    assert rt.learn(frame, merge_copies=True, method="first-order", **options).copies == []


def test_copies_that_the_target_determines_are_still_found():
    y = np.arange(90) % 3
    frame = pd.DataFrame({"y": y, "code": y // 2, "label": np.array(["no", "yes"])[y // 2]})
    assert rt.learn(frame, target="y").copies == [["code", "label"]]
