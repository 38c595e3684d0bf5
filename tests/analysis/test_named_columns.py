"""Adjusting for background columns, and whole sets in ``forbid``."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.programs import tables


@pytest.fixture(scope="module")
def survey():
    """Q5_a and Q5_b both follow age and sex, and nothing else. Q5_c follows Q5_b."""
    rng = np.random.default_rng(0)
    old, male = rng.random((2, 900)) < 0.5
    a, b = rng.random((2, 900)) < 0.08 + 0.42 * old + 0.42 * male
    columns = {"age": old, "Q5_a": a, "Q5_b": b, "sex": male, "Q5_c": b ^ (rng.random(900) < 0.2)}
    frame = pd.DataFrame(columns | {"other": a ^ (rng.random(900) < 0.2)}).map({True: "y", False: "n"}.get)
    return frame.mask(rng.random(frame.shape) < 0.03)


@pytest.mark.parametrize("options", [{}, {"survey_weights": "extra"}, {"cluster": "extra"}, {"prior": "product"}])
def test_adjusting_is_a_target_of_the_joined_columns(survey, options):
    frame = survey.assign(extra=np.arange(900) % 70 + 1) if "extra" in options.values() else survey
    adjusted = rt.learn(frame, adjust=["age", "sex"], significance=None, **options)
    joined = frame.assign(both=frame.age + frame.sex).drop(columns=["age", "sex"])
    pd.testing.assert_frame_equal(adjusted.edges, rt.learn(joined, target="both", significance=None, **options).edges)


def test_background_columns_are_no_nodes(survey, run, tmp_path):
    tree = rt.learn(survey, adjust=["age", "sex"])
    assert ("Q5_a", "Q5_b") in rt.learn(survey, ignore=["age", "sex"]).kept
    assert set(tree.kept) == {("Q5_b", "Q5_c"), ("Q5_a", "other")}
    assert tree.variables == list(tree.to_networkx()) == list(tree.nodes.index) == ["Q5_a", "Q5_b", "Q5_c", "other"]
    assert tree.findings().sentence.str.match("Allowing for age and sex: ").all()
    assert "age × sex" in str(tree.explain("Q5_b", "Q5_c"))
    assert rt.compare(survey, adjust=["age", "sex"]).full.kept == tree.kept
    assert rt.learn(dd.from_pandas(survey, npartitions=2), adjust=["age", "sex"]).edges.equals(tree.edges)
    survey.to_csv(tmp_path / "s.csv", index=False)
    outputs = [x for kind in ("json", "html", "svg", "dot") for x in ("--out", tmp_path / f"t.{kind}")]
    result = run("learn", tmp_path / "s.csv", "--adjust", "age,sex", *outputs)
    assert "adjusted for age and sex" in result.stdout
    assert f"Left out {survey[['age', 'sex']].isna().any(axis=1).sum()} rows" in result.stderr
    assert "too thin" not in result.stderr
    assert str(rt.load(tmp_path / "t.json")) == str(tree)
    assert "age" not in (tmp_path / "t.dot").read_text(encoding="utf-8")


def test_an_undecided_edge_is_explained_with_the_strata(survey):
    tree = rt.learn(survey[:40], adjust=["age", "sex"], significance=None)
    witnesses = [tree.explain(*edge) for edge in tree.undecided]
    assert any(each.outside is not None and "age × sex" in str(each) for each in witnesses)


def test_thin_strata_get_a_note(survey):
    assert any("too thin" in note for note in rt.learn(survey[:40], adjust=["age", "sex"]).notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "other"}, "--adjust does not apply with --target"),
        ({"credibility": 0.9}, "--credibility does not apply with --adjust"),
        ({"method": "crude"}, "crude does not apply with --adjust"),
        ({"require": [("age", "other")]}, "is adjusted for"),
        ({"max_states": 3}, "4 strata"),
        ({"columns": ["age", "sex", "other"]}, "--adjust do not count"),
        ({"ignore": "sex"}, "--adjust: there is no column 'sex'"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(survey, options, message):
    with pytest.raises(rt.InputError, match=message):
        rt.learn(survey, adjust=["age", "sex"], **options)


def test_an_adjusted_tree_has_no_model(survey, tmp_path):
    tree = rt.learn(survey, adjust="age")
    for use in (tree.model, tree.to_pgmpy, lambda: tree.save(tmp_path / "tree.bif")):
        with pytest.raises(rt.InputError, match="does not apply with --adjust"):
            use()


def forbidden(frame, forbid):
    pairs = rt.learn(frame, forbid=forbid, confidence=False).edges
    return {frozenset(ends) for ends in pairs[pairs.reason == "forbidden"][["u", "v"]].to_numpy()}


def test_sets_and_patterns_in_forbid(survey, run, tmp_path):
    question = ["Q5_a", "Q5_b", "Q5_c"]
    within = {frozenset((u, v)) for u in question for v in question if u != v}
    assert forbidden(survey, [(question, question)]) == forbidden(survey, [("Q5_*", "Q5_?")]) == within
    assert forbidden(survey, [("age", pd.Index(question))]) == {frozenset(("age", name)) for name in question}
    assert forbidden(survey.rename(columns={"other": "Q5_*"}), [("Q5_*", "age")]) == {frozenset(("Q5_*", "age"))}
    survey.to_csv(tmp_path / "s.csv", index=False)
    run("learn", tmp_path / "s.csv", "--forbid", "Q5_*", "Q5_*", "--out", tmp_path / "t.json")
    assert not within & set(map(frozenset, rt.load(tmp_path / "t.json").kept))
    assert "no usable column matches 'Q6_*'" in run("learn", tmp_path / "s.csv", "--forbid", "Q6_*", "age").stderr
    with pytest.raises(rt.InputError, match="both required and forbidden"):
        rt.learn(survey, forbid=[("Q5_*", "Q5_*")], require=[("Q5_a", "Q5_b")])


def test_a_pattern_is_stored_as_a_pattern_and_its_brackets_are_plain(survey):
    frame = survey.rename(columns={"Q5_a": "How? [a]", "Q5_b": "How? [b]", "Q5_c": "How? a"})
    assert forbidden(frame, [("How? [*]", "How? [*]")]) == {frozenset(("How? [a]", "How? [b]"))}
    assert json.loads(rt.learn(survey, forbid=[("Q5_*", "*")]).to_json())["settings"]["forbid"] == [["Q5_*", "*"]]
    with pytest.raises(rt.InputError, match="no usable column matches"):  # this would never end if it backtracked
        rt.learn(survey.rename(columns={"other": "a" * 300}), forbid=[("*a" * 30 + "z", "age")])


def test_missing_labels_take_the_same_patterns(survey):
    assert set(rt.count(survey, also_na=["*_?=y"]).set_aside) == {"Q5_a", "Q5_b", "Q5_c"}


def test_a_pattern_acts_in_every_group_that_it_can(survey):
    frame = survey.assign(Q5_a=survey.Q5_a.where(survey.sex == "y", "n"))
    trees = rt.contrast(frame, by="sex", forbid=[("Q5_a*", "*"), ("Q5_?", "Q5_?")]).trees
    assert [(tree.edges.reason == "forbidden").sum() for tree in trees.values()] == [1, 5]


@pytest.mark.parametrize(("kind", "name"), [("boxes", "Q6_1"), ("list", "travel"), ("people", "subject")])
def test_a_column_named_after_counting_is_read_and_told_as_if_named_before(kind, name):
    frame = tables()[kind]
    before, after = (rt.learn(data, target=name) for data in (frame, rt.count(frame)))
    assert before.edges.equals(after.edges)
    assert name in after.variables
    assert not any(note.startswith(("Joined", "Split", "Set aside")) for note in after.notes)


def test_explain_answers_from_the_variables_that_replaced_a_column():
    boxes, lists = rt.learn(tables()["boxes"]), rt.learn(tables()["list"])
    assert boxes.explain("y", "Q6_0").v == "Q6"
    assert boxes.explain("Q6_0", "Q6_1").table.loc["ticked", "ticked"] == 0
    assert ("y", lists.explain("travel", "y").v) == next(x for x in lists.kept if x[1].startswith("travel"))


def many_lists(rows, seed):
    ticks = np.random.default_rng(seed).random((rows, 10)) < 0.4
    ticks[:, 0] |= ~ticks.any(axis=1)
    return pd.DataFrame({"y": ticks[:, 1], "uses": [";".join(f"tool {k}" for k in np.flatnonzero(x)) for x in ticks]})


def test_a_list_of_too_many_cells_has_its_answers_as_states_and_adds_to_a_batch_that_is_not_split():
    long, short = many_lists(2000, 0), pd.DataFrame({"y": [True, False] * 2, "uses": ["tool 1;new", "tool 2"] * 2})
    assert rt.count(short).variables == ["y", "uses"]
    both = pd.concat([long, short])
    for total in (rt.count(long) + rt.count(short), rt.count(short) + rt.count(long)):
        table = total.table("y", "uses")
        assert sorted(table) == sorted(total.states("uses")) == ["new", *(f"tool {k}" for k in range(10))]
        assert all(table.loc["True", x] == (both.y & both.uses.str.contains(x)).sum() for x in table)


def test_batches_that_were_joined_or_split_alike_stay_so():
    for frame in (tables()["boxes"], tables()["list"]):
        total = rt.count(frame[:150]) + rt.count(frame[150:])
        assert total.variables == rt.count(frame).variables
        assert rt.learn(total).edges.equals(rt.learn(frame).edges)
