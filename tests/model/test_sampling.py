import io

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES

PENGUINS = pd.read_csv(DATASETS / "penguins.csv")


@pytest.fixture(scope="module", params=[None, "species"])
def model(request):
    return rt.learn(PENGUINS, target=request.param, method="first-order").model(calibrate=False)


@pytest.mark.parametrize("given", [{"sex": "male", "body_mass_g": 5000}, {"species": "Adelie"}])
def test_rows_drawn_given_some_values_have_the_chances_of_a_query(model, given):
    drawn = model.sample(20_000, seed=0, given=given)
    for name in model.variables:
        if name in given:
            assert drawn[name].nunique() == 1
        else:
            shares, expected = drawn[name].value_counts(normalize=True), model.query(name, given)
            assert shares.reindex(expected.index, fill_value=0).tolist() == pytest.approx(expected.tolist(), abs=0.015)


def test_numbers_lie_in_the_drawn_bins_and_look_like_the_data(model, tmp_path):
    model.save(tmp_path / "m.json")
    bins, drawn = model.sample(5000, seed=0), rt.load(tmp_path / "m.json").sample(5000, seed=0, numbers=True)
    for name, edges in rt.count(PENGUINS).bins.items():
        assert np.array(model.query(name).index)[np.searchsorted(edges, drawn[name])].tolist() == bins[name].tolist()
        assert drawn[name].describe()[1:3].tolist() == pytest.approx(PENGUINS[name].describe()[1:3].tolist(), rel=0.05)
    assert drawn.round({"body_mass_g": 0, "bill_depth_mm": 1}).equals(drawn)
    assert set(model.sample(9, numbers=True, given={"body_mass_g": 4321}).body_mass_g) == {4321}
    assert list(model.sample(0, numbers=True)) == model.variables


def test_the_command_and_a_model_of_an_early_release(run):
    path = FILES / "released" / "0.2.0" / "penguins-model.json"
    printed = run("sample", path, "--rows", 30, "--seed", 1, "--numbers", "--given", "island=Dream").stdout
    expected = rt.load(path).sample(30, 1, numbers=True, given={"island": "Dream"})
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), expected, check_dtype=False)
    for given, cause in (
        ("island=Atlantis", "unseen value"),
        ("iland=Dream", "Did you mean"),
        ("island", "COLUMN=VALUE"),
    ):
        refused = run("sample", path, "--rows", 3, "--given", given)
        assert (refused.stdout, cause in refused.stderr) == ("", True)
