"""A network's intervals where few rows bear on the answer, and the warnings of do."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt

TIERS = ["z", "x", "y"]


def learned(frame, **options):
    return rt.learn_network(frame, confidence=False, **options).model()


def confounded(rng, closeness, effect=0.2, rows=2000):
    z = rng.random(rows) < 0.5
    x = z == (rng.random(rows) < closeness)
    return pd.DataFrame({"z": z, "x": x, "y": rng.random(rows) < 0.1 + effect * x + 0.5 * z})


def mostly_skipped(rng):
    x = rng.random(3000) < 0.5
    y = pd.Series(rng.random(3000) < np.where(x, 0.7, 0.3)).mask(x & (rng.random(3000) < 0.95))
    return pd.DataFrame({"x": x, "y": y, "k": rng.random(3000) < np.where(x, 0.8, 0.2)})


def never_together(rng):
    x, form = rng.random((2, 3000)) < 0.5
    y, k = (rng.random(3000) < np.where(x, share, 1 - share) for share in (0.9, 0.7))
    return pd.DataFrame({"x": pd.Series(x).mask(form), "y": pd.Series(y).mask(~form), "k": k})


def varying_slopes(rng):
    site, x = np.arange(30).repeat(100), rng.random(3000) < 0.5
    slopes = 1 + 1.5 * rng.normal(size=30)
    return pd.DataFrame({"site": site, "x": x, "y": rng.random(3000) < 1 / (1 + np.exp((1 - 2 * x) * slopes[site]))})


CASES = {  # the rows, the options, the question, the truth, and a width that is enough
    "usual": (lambda rng: confounded(rng, 0.98), {}, {"given": {"z": True, "x": True}}, 0.8, 0.08),
    "rare": (lambda rng: confounded(rng, 0.98), {}, {"given": {"z": False, "x": True}}, 0.3, 0.55),
    "do": (lambda rng: confounded(rng, 0.98), {"tiers": TIERS}, {"do": {"x": True}}, 0.55, 0.3),
    "few rows have both": (mostly_skipped, {}, {"given": {"x": True}}, 0.7, 0.3),
    "no row has both": (never_together, {}, {"given": {"x": True}}, 0.9, 1.01),
    "clusters": (varying_slopes, {"cluster": "site"}, {"given": {"x": True}}, 0.671, 0.35),
}


def width(found):
    return found.upper - found.lower


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("make", "options", "question", "truth", "enough"), CASES.values(), ids=CASES)
def test_intervals_hold_and_are_stored_whole(make, options, question, truth, enough, rng, tmp_path):
    models = [learned(make(rng), **options) for _ in range(20)]
    found = pd.DataFrame([model.intervals("y", **question).loc[True] for model in models])
    assert ((found.lower <= truth) & (truth <= found.upper)).sum() >= 17 and width(found).mean() < enough
    models[0].save(tmp_path / "model.json")
    assert rt.load(tmp_path / "model.json").intervals("y", **question).loc[True].tolist() == found.iloc[0].tolist()


def test_the_variance_is_that_of_the_formula_and_a_column_that_is_separated_adds_no_leverage():
    rows = {(1, 1): 180, (1, 0): 20, (0, 1): 1140, (0, 0): 2660}  # by far and near; y follows near alone
    cells = [(*cell, k < count * (0.3, 0.7)[cell[1]] - 0.5) for cell, count in rows.items() for k in range(count)]
    frame = pd.DataFrame(cells, columns=["far", "near", "y"]).astype(bool)
    model, near = learned(frame), frame.near

    def rows_times_variance(given):
        found = np.arcsin(np.sqrt(model.intervals("y", given).loc[True]))
        return 4000 * (width(found) / 2 / 1.959964) ** 2

    assert rows_times_variance({}) == pytest.approx(0.5)
    assert rows_times_variance({"near": True}) == pytest.approx(0.5 + (1 / near.mean() - 1) / 4, abs=0.1)
    assert rows_times_variance({"near": True, "far": True}) < 2 < 4 < rows_times_variance({"far": True})


@pytest.mark.filterwarnings("error::UserWarning")
def test_do_warns_of_no_path_and_of_no_overlap_and_else_not(rng, run, tmp_path):
    learned(confounded(rng, 0.8), tiers=TIERS).intervals("y", do={"x": True})
    weak = learned(confounded(rng, 0.7, effect=0.01), tiers=TIERS)
    with pytest.warns(
        UserWarning, match="No path of arrows leads from 'x' to 'y'.*does not show that it has no effect"
    ):
        assert weak.query("y", do={"x": True}).equals(weak.query("y", do={"x": False}))
    weak.save(tmp_path / "model.json")
    assert "No path" in run("query", tmp_path / "model.json", "y", "--do", "x=True").stderr
    with pytest.warns(UserWarning, match="'x' is set to hardly occurs with some values of 'z', which about (4|5).%"):
        learned(confounded(rng, 0.98), tiers=TIERS).query("y", do={"x": True})
    z = rng.normal(size=4000)
    dose = z + rng.normal(0, 0.3, 4000)
    close = learned(pd.DataFrame({"z": z, "x": dose, "y": 2 * z - dose + rng.normal(size=4000) > 0}), tiers=TIERS)
    with pytest.warns(UserWarning, match="hardly occurs"):
        assert width(close.intervals("y", do={"x": 1}).loc[True]) > 0.3
