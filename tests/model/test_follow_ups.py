"""A question that was not asked stays blank."""

import io

import numpy as np
import pandas as pd
import pytest

import robusttree as rt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LEARNERS = {
    "network": lambda rows: rt.learn_network(rows, confidence=False),
    "tree": rt.learn,
    "classifier": lambda rows: rt.learn(rows, target="smokes"),
    "missing is a state": lambda rows: rt.learn_network(rows, missing="category", confidence=False),
}


@pytest.fixture(scope="module")
def survey():
    """Smokers are asked how many, and whether they tried to stop. Those who did are asked how."""
    rng, rows = np.random.default_rng(0), 1500
    smokes, tried = rng.random(rows) < 0.3, rng.random(rows) < 0.5
    return pd.DataFrame(
        {
            "smokes": np.where(smokes, "yes", "no"),
            "cough": np.where(rng.random(rows) < 0.1 + 0.4 * smokes, "yes", "no"),
            "cigarettes": pd.Series(rng.integers(5, 40, rows)).where(smokes & (rng.random(rows) < 0.9)),
            "tried": pd.Series(np.where(tried, "yes", "no")).where(smokes),
            "how": pd.Series(rng.choice(["gum", "will"], rows)).where(smokes & tried & (rng.random(rows) < 0.9)),
        }
    )


@pytest.mark.parametrize("learn", LEARNERS.values(), ids=LEARNERS)
def test_impute_leaves_them_and_says_how_many(learn, survey, tmp_path):
    learn(survey).model().save(tmp_path / "model.json")
    model, smokes = rt.load(tmp_path / "model.json"), survey.smokes == "yes"
    asked = pd.DataFrame({"cigarettes": smokes, "tried": smokes, "how": survey.tried == "yes"})
    with pytest.warns(UserWarning, match=f"Left {(~asked).sum().sum():,} cells blank"):
        assert model.impute(survey)[list(asked)].notna().equals(asked)
    assert model.impute(survey, fill_skipped=True).notna().all(axis=None)
    with pytest.warns(UserWarning, match="Left"):
        filled = model.impute(survey.assign(smokes=None))
    assert (filled.smokes[smokes] == "yes").all() and filled.cigarettes.notna().equals(filled.smokes == "yes")


def test_the_shell_leaves_them_too(survey, run, tmp_path):
    survey.to_csv(rows := tmp_path / "rows.csv", index=False)
    run("network", rows, "--out", stored := tmp_path / "network.json")
    result, skipped = run("impute", stored, rows), survey.smokes == "no"
    assert pd.read_csv(io.StringIO(result.stdout)).cigarettes.isna().equals(skipped)
    assert f"{skipped.sum():,} in 'cigarettes', as 'smokes' tells" in " ".join(result.stderr.split())
    assert pd.read_csv(io.StringIO(run("impute", stored, rows, "--fill-skipped").stdout)).notna().all(axis=None)
    assert "such rows have no" in " ".join(run("query", stored, "how", "--given", "tried=no").stderr.split())
    assert "not asked" in " ".join(run("sample", stored, "--rows", 50).stderr.split())


@pytest.mark.parametrize("kind", ["network", "tree"])
def test_a_sample_a_query_and_a_prediction_warn_only_of_such_rows(kind, survey):
    model = LEARNERS[kind](survey).model()
    with pytest.warns(UserWarning, match="'cigarettes' where 'smokes' is 'no'"):
        model.sample(100, 0)
    for ask in (
        lambda: model.query("cigarettes", {"smokes": "no"}),
        lambda: model.query("cough", {"smokes": "no", "cigarettes": 20}),
        lambda: model.predict(survey, "cigarettes"),
    ):
        with pytest.warns(UserWarning, match="'cigarettes' is blank by design where 'smokes' is 'no'"):
            ask()
    model.sample(100, 0, given={"smokes": "yes", "tried": "yes"})
    model.query("cigarettes", {"smokes": "yes"})
    model.predict(survey, "cough")


def test_an_answer_tells_a_network_that_the_question_was_asked(survey):
    model = LEARNERS["network"](survey).model()
    assert model.query("smokes", {"cigarettes": 20})["yes"] > 0.99
    assert model.query("cough", {"how": "gum"})["yes"] == pytest.approx(0.5, abs=0.05)


def test_a_question_that_starts_at_an_age(rng):
    age = rng.integers(10, 80, 2000)
    job = pd.Series(rng.choice(["desk", "field"], 2000)).where((age >= 16) & (rng.random(2000) < 0.95))
    model = LEARNERS["network"](frame := pd.DataFrame({"age": age, "job": job})).model()
    with pytest.warns(UserWarning, match="Left"):
        assert model.impute(frame).job.isna().tolist() == (age < 16).tolist()
    with pytest.warns(UserWarning, match="where 'age' is up to 15.5"):
        model.query("job", {"age": 12})


@pytest.mark.parametrize("kind", ["network", "tree"])
@pytest.mark.parametrize("missing", ["at random", "mostly in one group", "more with age", "in one block"])
def test_cells_that_are_merely_missing_are_filled(missing, kind, rng):
    age, group = rng.normal(45, 12, 2000), rng.choice(["a", "b", "c", "rare"], 2000, p=[0.4, 0.3, 0.299, 0.001])
    chance = {"mostly in one group": np.where(group == "a", 0.9, 0.05), "more with age": (age - 20) / 55}.get(
        missing, 0.5
    )
    gaps = rng.random(2000) < chance
    frame = pd.DataFrame({"age": age, "group": group, "pay": pd.Series(age + rng.normal(0, 9, 2000)).mask(gaps)})
    frame["own"] = pd.Series(rng.choice(["yes", "no"], 2000)).mask(gaps & (missing == "in one block"))
    assert LEARNERS[kind](frame).model().impute(frame).notna().all(axis=None)


def test_a_question_that_one_number_in_the_middle_rules_out(rng):
    change = np.where(rng.random(2000) < 0.2, 0, rng.normal(0, 10, 2000).round(2))
    frame = pd.DataFrame(
        {"change": change, "kind": np.where(change == 0, "none", rng.choice(["a", "b", "none"], 2000))}
    )
    frame["size"] = pd.Series(np.abs(change) + rng.normal(0, 3, 2000)).where(change != 0)
    with pytest.warns(UserWarning, match="Left"):
        assert LEARNERS["network"](frame).model().impute(frame)["size"].isna().tolist() == (change == 0).tolist()


def test_a_few_stray_answers_do_not_hide_a_number_that_rules_a_question_out(rng):
    spent = np.where(rng.random(6000) < 0.17, 0, rng.normal(6, 1.5, 6000).round(3))
    frame = pd.DataFrame({"spent": spent, "copy": np.where(spent == 0, np.nan, spent)})
    frame.loc[np.flatnonzero(spent == 0)[:2], "copy"] = 0
    network, table = LEARNERS["network"](frame), rt.count(frame).table("copy", "spent")
    answer = network.query("spent", {"copy": table.index[0]})
    assert answer.tolist() == pytest.approx((table.iloc[0] / table.iloc[0].sum()).tolist(), abs=0.05)
