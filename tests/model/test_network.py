import numpy as np
import pandas as pd
import pytest
from pgmpy.inference import VariableElimination

import robusttree as rt
from tests.oracles import DATASETS, FILES, random_frame


@pytest.mark.parametrize("edges", ["completed", "kept"])
def test_the_model_has_every_variable_and_no_zero(vote, edges):
    model = vote.to_pgmpy(root="Class", edges=edges)
    assert model.check_model()
    assert list(model.nodes) == vote.variables
    assert set(map(frozenset, model.edges)) == set(map(frozenset, getattr(vote, edges)))
    assert model.get_parents("Class") == []
    assert min(cpd.values.min() for cpd in model.cpds) > 0


def test_inference_agrees_with_the_counts():
    frame = pd.read_csv(FILES / "clean.csv")
    tree = rt.learn(frame)
    inference = VariableElimination(tree.to_pgmpy(root="commute"))
    for u, v in tree.kept:
        table, joint = pd.crosstab(frame[u], frame[v]), inference.query([u, v], show_progress=False)
        for (i, j), count in table.stack().items():
            assert joint.get_value(**{u: i, v: j}) == pytest.approx((count + 1 / table.size) / 161)


def test_log_likelihood_agrees_with_pgmpy_and_sums_out_missing_cells():
    rng = np.random.default_rng(0)
    tree = rt.learn(random_frame(rng, 6, 300, states=(3,), missing=0.1).assign(noise=rng.choice(["p", "q"], 300)))
    new = random_frame(rng, 6, 12, states=(3,), missing=0.4).assign(noise="p")
    inference = VariableElimination(tree.to_pgmpy())
    known = [row.dropna().to_dict() for _, row in new.iterrows()]
    expected = sum(np.log(inference.query(list(row), show_progress=False).get_value(**row)) for row in known)
    assert tree.log_likelihood(new) == pytest.approx(expected)
    assert tree.log_likelihood(new.iloc[:, ::-1].assign(extra=1, w=2), weights="w") == pytest.approx(2 * expected)


def test_log_likelihood_uses_the_stored_bins(write):
    tree, frame = rt.learn(DATASETS / "penguins.csv"), pd.read_csv(DATASETS / "penguins.csv")
    assert tree.log_likelihood(DATASETS / "penguins.csv") == pytest.approx(tree.log_likelihood(frame))
    assert tree.log_likelihood(frame) == pytest.approx(tree.log_likelihood(frame[:1]) + tree.log_likelihood(frame[1:]))
    heavy, heavier, light = (tree.log_likelihood(frame[:1].assign(body_mass_g=mass)) for mass in (6000, 1e6, 10))
    assert heavy == heavier != light
    assert tree.log_likelihood(write(frame[:3].to_csv(index=False, sep=";", decimal=","))) == tree.log_likelihood(
        frame[:3]
    )


def test_log_likelihood_of_a_wide_table_does_not_underflow():
    frame = random_frame(np.random.default_rng(0), 900, 200, states=(4,), strength=(0.3, 0.5))
    assert -900 * np.log(4) < rt.learn(frame, method="first-order").log_likelihood(frame[:1]) < -745


def test_new_rows_that_do_not_fit():
    tree, row = rt.learn(DATASETS / "penguins.csv"), pd.read_csv(DATASETS / "penguins.csv")[:1]
    with pytest.raises(rt.InputError, match="'island' has the unseen value 'Atlantis'"):
        tree.log_likelihood(row.assign(island="Atlantis"))
    with pytest.raises(rt.InputError, match="'body_mass_g' has the unseen value 'heavy'"):
        tree.log_likelihood(row.assign(body_mass_g="heavy"))
    with pytest.raises(rt.InputError, match="no column 'sex'"):
        tree.log_likelihood(row.drop(columns="sex"))


def test_conditionals_are_the_idm_intervals(clean):
    table = rt.learn(clean, s=2).conditionals().set_index(["variable", "parent_state", "state"])
    frame = pd.read_csv(FILES / "clean.csv")
    given, both = (frame.income == "high").sum(), ((frame.income == "high") & (frame.car == "no")).sum()
    entry = table.loc["car", "high", "no"]
    assert (entry.lower, entry.upper) == pytest.approx((both / (given + 2), (both + 2) / (given + 2)))
    assert ((table.lower < table.probability) & (table.probability < table.upper)).all()
    assert len(table) == 3 + 9 + 6 + 4
