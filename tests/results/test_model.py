"""Rows come as the user has them, and answers in the user's own values."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.formats import text_blocks
from tests.oracles import DATASETS, FILES

PENGUINS = DATASETS / "penguins.csv"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def penguins():
    return pd.read_csv(PENGUINS).set_axis([f"bird {k}" for k in range(344)])


@pytest.fixture(scope="module")
def model():
    return rt.learn(PENGUINS, target="species", method="first-order").model()


def reloaded(model, tmp_path):
    model.save(tmp_path / "model.json")
    return rt.load(tmp_path / "model.json")


def test_raw_rows_from_a_frame_or_a_file(model, penguins, write):
    predicted = model.predict(penguins)
    assert predicted.index.equals(penguins.index)
    assert (predicted == penguins.species).mean() > 0.95
    european = write(
        penguins.drop(columns="species")
        .iloc[:, ::-1]
        .assign(extra=range(344))
        .to_csv(sep=";", decimal=",", index=False)
    )
    assert model.predict(european).tolist() == model.predict(PENGUINS).tolist() == predicted.tolist()
    assert model.predict_proba(penguins.drop(columns="sex")).equals(model.predict_proba(penguins.assign(sex=None)))
    assert model.predict(penguins.assign(sex=penguins.sex.str.upper() + " ")).equals(predicted)
    assert set(model.predict(penguins, "body_mass_g")) == set(rt.count(PENGUINS).states("body_mass_g"))
    assert model.predict(penguins[:0]).tolist() == []
    with pytest.raises(rt.InputError, match="none of the model's columns"):
        model.predict(FILES / "clean.csv")
    with pytest.raises(rt.InputError, match="Did you mean 'island'"):
        model.query("sex", {"iland": "Dream"})


def test_a_row_with_no_known_cell_gets_its_answer_too(model, write):
    for text in ("sex,island\n,\nmale,Dream\n\n,\n", 'island\n""\nDream\n""\n'):
        chances = model.predict_proba(write(text))
        assert chances.Adelie.tolist()[::2] == pytest.approx([model.query()["Adelie"]] * 2)


@pytest.mark.parametrize(
    "values",
    [
        np.array([1, 2, 3]),
        np.array([0.5, 1.0, 2.25]),
        np.array([True, False]),
        np.array(["1", "2.0", " x"]),
        pd.array([10, 20, 30], "Int64"),
        pd.Categorical([3, 1, 2], [3, 1, 2]),
        pd.to_datetime(["2024-01-01", "2024-02-01"]),
        pd.to_datetime(["2024-01-01", "2024-02-01"]).date,
        np.array([1, "two", 3.5], dtype=object),
    ],
    ids=lambda values: str(values.dtype),
)
def test_answers_are_the_users_own_values(values, tmp_path):
    codes = np.arange(90) % len(values)
    frame = pd.DataFrame({"x": values[codes], "y": codes})
    learned = rt.learn(frame, method="first-order").model()
    for model in (learned, reloaded(learned, tmp_path)):
        predicted = model.predict(frame[["y"]], "x").tolist()
        assert (predicted, list(map(type, predicted))) == (frame.x.tolist(), list(map(type, frame.x.tolist())))
        assert (
            set(model.sample(200, seed=0).x)
            == set(model.to_pgmpy().states["x"])
            == set(model.query("x").index)
            == set(frame.x)
        )
        gappy = frame.assign(x=frame.x.mask(codes + np.arange(90) < 5))
        filled = model.impute(gappy)
        assert (filled.x.tolist(), filled.x.dtype) == (frame.x.tolist(), gappy.x.dtype)


def test_pgmpy_gets_integers_from_the_model_and_a_warning_from_the_tree(write, vote):
    tree = rt.learn(write("a,b,c\n" + "1,2,True\n3,5,False\n" * 30))
    assert tree.model().to_pgmpy().states == {"a": [1, 3], "b": [2, 5], "c": [False, True]}
    with pytest.warns(UserWarning, match=r"states are text.*model\(\).to_pgmpy"):
        assert tree.to_pgmpy().states["a"] == ["1", "3"]
    assert vote.to_pgmpy().states == vote.model().to_pgmpy().states
    assert vote.model().log_likelihoods(DATASETS / "vote.csv").sum() == pytest.approx(
        vote.log_likelihood(DATASETS / "vote.csv")
    )


def test_an_unseen_value_is_unknown_with_one_warning_or_an_error(model, penguins):
    odd = penguins.assign(island="Atlantis", body_mass_g="heavy")
    with pytest.warns(UserWarning, match="'heavy' in 'body_mass_g'") as caught:
        chances = model.predict_proba(odd)
    assert ["'Atlantis' in 'island'" in str(each.message) for each in caught] == [True]
    assert chances.equals(model.predict_proba(penguins.drop(columns=["island", "body_mass_g"])))
    with pytest.warns(UserWarning, match="Atlantis"):
        assert (model.impute(odd).island == "Atlantis").all()
    with pytest.raises(rt.InputError, match="unseen value 'Atlantis'"):
        model.predict(odd.drop(columns="body_mass_g"), unseen="error")
    assert model.predict(penguins.assign(species="dodo")).equals(model.predict(penguins))


def test_impute_changes_no_known_cell_and_gives_a_typical_measurement(model, penguins):
    gappy = penguins.mask(np.random.default_rng(0).random(penguins.shape) < 0.2).assign(note="=x")
    before, filled = gappy.copy(), model.impute(gappy)
    pd.testing.assert_frame_equal(gappy, before)
    pd.testing.assert_frame_equal(filled.mask(gappy.isna()), gappy)
    assert filled.notna().all().all()
    bins = pd.cut(penguins.body_mass_g, [0, *rt.count(PENGUINS).bins["body_mass_g"], np.inf])
    medians = penguins.body_mass_g.groupby(bins).quantile(0.5, interpolation="lower")
    assert set(filled.body_mass_g[gappy.body_mass_g.isna()]) <= set(medians)
    pd.testing.assert_frame_equal(model.impute(PENGUINS), model.impute(pd.read_csv(PENGUINS)), check_dtype=False)
    assert model.impute(penguins.drop(columns="year")).year.isin([2007, 2008, 2009]).all()


@pytest.mark.parametrize(
    ("name", "options", "column"),
    [
        ("tick-boxes", {}, "Tools - Drill"),
        ("multi-select", {}, "garage"),
        ("one-hot", {"one_hot": "soil"}, "wet"),
        ("missing-codes", {"also_na": ["q1=-9", "999"], "rename": {"hours": "time"}}, "q2"),
        ("phone-and-places", {"min_count": 5}, "member"),
        ("mixed-spelling", {}, "commute"),
        ("measurements", {}, "car"),
        ("codes-with-gaps", {"missing": "category"}, "car"),
    ],
)
def test_reading_decisions_are_applied_again_and_survive_saving(name, options, column, tmp_path, write):
    path = FILES / f"{name}.csv"
    tree = rt.learn(path, significance=None, method="first-order", **options)
    model, lines = reloaded(tree.model(), tmp_path), path.read_text().splitlines(keepends=True)
    chances = tree.model().predict_proba(path, column)
    assert model.predict_proba(path, column).equals(chances)
    for k in (1, 2, 5):  # one row alone shows none of the reasons for those decisions
        assert model.predict_proba(write(lines[0] + lines[k]), column).to_numpy() == pytest.approx(
            chances[k - 1 : k].to_numpy()
        )
    drawn = model.sample(300, seed=0)
    assert drawn.equals(tree.model().sample(300, seed=0))
    assert (model.log_likelihoods(drawn) < model.log_likelihoods(drawn[[column]])).all()


def test_imputing_split_ticked_and_joined_columns():
    travel = pd.read_csv(FILES / "multi-select.csv")
    filled = rt.learn(travel).model().impute(travel.assign(travel=travel.travel.mask(travel.index < 50)))
    assert filled.travel[:50].str.contains("car").tolist() == (travel.garage[:50] == "yes").tolist()
    soils = pd.read_csv(FILES / "one-hot.csv")
    assert (rt.learn(soils, one_hot="soil").model().impute(soils[["wet"]]).filter(like="soil").sum(axis=1) == 1).all()
    tools = rt.learn(FILES / "tick-boxes.csv").model()
    assert tools.impute(pd.DataFrame({"Tools - Saw": ["Saw", None]}))["Tools - Drill"].fillna("").tolist() == [
        "Drill",
        "",
    ]
    assert (
        tools.query("Tools - Drill", {"Tools - Saw": False})["not ticked"]
        > 0.9
        < tools.query("Tools - Drill", {"Tools - Saw": True})["ticked"]
    )


def test_the_commands(run, model, tmp_path, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 2000)
    path, out = tmp_path / "model.json", tmp_path / "out.csv"
    assert run("learn", PENGUINS, "--target", "species", "--method", "first-order", "--model", path).exit_code == 0
    assert run("predict", path, PENGUINS, "--keep", "year", "--out", out, "--progress").exit_code == 0
    found = pd.read_csv(out)
    assert list(found) == ["year", "species", "P(Adelie)", "P(Chinstrap)", "P(Gentoo)"]
    assert found.species.tolist() == model.predict(PENGUINS).tolist()
    assert found.iloc[:, 2:].to_numpy() == pytest.approx(model.predict_proba(PENGUINS).to_numpy(), rel=1e-6)
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(run("impute", path, PENGUINS).stdout)), model.impute(PENGUINS), check_dtype=False
    )
    assert pd.read_csv(io.StringIO(run("sample", path, "--rows", 40, "--seed", 3).stdout)).equals(
        model.sample(40, seed=3)
    )
    before, late = out.read_bytes(), tmp_path / "late.csv"
    late.write_text(PENGUINS.read_text() + "Adelie,Atlantis,1,1,1,1,male,2007\n")
    assert "'Atlantis' in 'island'" in run("predict", path, late).stderr
    assert run("predict", path, late, "--unseen", "error", "--out", out).exit_code == 2
    assert (out.read_bytes(), sorted(each.name for each in tmp_path.iterdir())) == (
        before,
        ["late.csv", "model.json", "out.csv"],
    )
    assert "is the input" in run("impute", path, late, "--out", late).stderr
    assert "a result, not a model" in run("sample", FILES / "released" / "0.1.0" / "vote-tree.json", "--rows", 1).stderr


@pytest.mark.parametrize("separator", [",", ";"])
def test_text_never_runs_as_a_formula_and_numbers_stay_numbers(separator, run, write, tmp_path):
    texts = ["=1+1", "@x", "a;=1", "b,-c", "-2+3"]
    frame = pd.DataFrame({"=name": texts * 20, "n": [-1.5, 2, -3, 4, -5] * 20})
    options = {"index": False, "sep": separator, "decimal": "," if separator == ";" else "."}
    run("learn", write(frame.to_csv(**options)), "--model", tmp_path / "m.json")
    gappy = write(frame.assign(n=frame.n.mask(frame.index < 5)).to_csv(**options), "gappy.csv")
    filled = run("impute", tmp_path / "m.json", gappy).stdout
    assert pd.read_csv(io.StringIO(filled), sep=separator, decimal=options["decimal"]).n.equals(frame.n)
    for output in (
        filled,
        run("sample", tmp_path / "m.json", "--rows", 50, "--seed", 0).stdout,
        run("predict", tmp_path / "m.json", gappy, "--column", "=name").stdout,
    ):
        cells = {cell for mark in ",;" for row in csv.reader(output.splitlines(), delimiter=mark) for cell in row}
        assert not [cell for cell in cells if cell.startswith(("=", "@", "-c", "-2+"))]
