"""A column's probabilities given its parents."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import robusttree as rt
from robusttree.data.columns.variable import Variable
from robusttree.model import additive_fit
from robusttree.model.bases import LevelledColumn
from robusttree.model.conditionals import fit_conditionals


def fitted_table(codes, sizes):
    """The last column given the others, which have no order."""
    names = [f"c{k}" for k in range(len(sizes))]
    columns = [
        LevelledColumn(Variable(name, tuple("pqrs"[:size])), tuple(names[:-1]) * (name == names[-1]), own, None, False)
        for name, size, own in zip(names, sizes, codes, strict=True)
    ]
    node = fit_conditionals(columns, np.ones(codes.shape[1])).nodes[-1]
    return np.moveaxis(node.probabilities(list(np.indices(sizes[:-1]))), 0, -1)


def test_a_cell_with_no_rows_gets_the_logistic_fit_and_a_full_one_its_own_shares():
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, 3, (2, 30_000))
    child = (rng.random(30_000) < 1 / (1 + np.exp(2 - a - 0.8 * b - (a == 0) * (b == 0)))).astype(int)
    seen = ~((a == 2) & (b == 1))
    table = fitted_table(np.array([a, b, child])[:, seen], [3, 3, 2])
    fit = LogisticRegression(C=1e6).fit(np.hstack([np.eye(3)[a], np.eye(3)[b]])[seen], child[seen])
    assert table[2, 1] == pytest.approx(fit.predict_proba([[0, 0, 1, 0, 1, 0]])[0], abs=0.005)
    assert table[0, 0, 1] == pytest.approx(child[(a == 0) & (b == 0)].mean(), abs=0.001)


def test_parents_that_do_not_add_up_are_predicted_as_well_as_by_plain_smoothing():
    # The child is the parents' sum in a circle, so no parent tells anything by itself; rare cells have few rows.
    rng, ours, plain = np.random.default_rng(0), [], []
    for _ in range(30):
        a, b = rng.choice(4, (2, 2300), p=[0.7, 0.15, 0.1, 0.05])
        states = np.array([a, b, np.where(rng.random(2300) < 0.97, (a + b) % 4, rng.integers(0, 4, 2300))])
        counts = np.full((4, 4, 4), 5 / 64)  # BDeu
        np.add.at(counts, tuple(states[:, :300]), 1)
        held_out = tuple(states[:, 300:])
        ours.append(np.log(fitted_table(states[:, :300], [4, 4, 4])[held_out]).mean())
        plain.append(np.log((counts / counts.sum(axis=-1, keepdims=True))[held_out]).mean())
    assert np.mean(ours) > np.mean(plain) - 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_risk_that_rises_steadily_does_not_zigzag(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({name: rng.normal(size=4000) for name in ("age", "bp", "cigs")})
    frame["male"] = rng.integers(0, 2, 4000)
    frame["ill"] = rng.random(4000) < 1 / (1 + np.exp(2.2 - frame @ [0.6, 0.4, 0.3, 0.55]))
    model = rt.learn_network(frame, tiers=[list(frame)[:-1], "ill"], confidence=False).model()
    grid = pd.DataFrame(itertools.product(*[[-1.6, -0.15, 0.15, 1.6]] * 3, (0, 1)), columns=list(frame)[:-1])
    risks = model.predict_proba(grid, "ill")[True].to_numpy().reshape(4, 4, 4, 2)
    assert all((np.diff(risks, axis=axis) > 0).all() for axis in range(4))
    assert np.abs(risks.ravel() - 1 / (1 + np.exp(2.2 - grid @ [0.6, 0.4, 0.3, 0.55]))).mean() < 0.025


def test_a_near_copy_among_many_parents_is_predicted_as_one_also_after_saving(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(3000, 5)), columns=list("abcde")).assign(copy=lambda x: 2 * x.a)
    network = rt.learn_network(
        frame, tiers=[list("abcde"), "copy"], require=[(x, "copy") for x in "abcde"], confidence=False
    )
    network.save(tmp_path / "network.json")
    for model in (network.model(), rt.load(tmp_path / "network.json").model()):
        errors = model.predict(frame.drop(columns="copy"), "copy", numbers=True) - frame["copy"]
        assert errors.var() < 0.05 * frame["copy"].var()  # the levels themselves lose about 0.04


def test_single_precision_gives_the_fit_of_double_precision(monkeypatch):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 4, (9, 4000))
    codes[-1] = np.digitize(codes[:3].sum(axis=0) + rng.normal(size=4000), [3, 4.5, 6])
    single = fitted_table(codes, [4] * 9)
    monkeypatch.setattr(additive_fit, "_LARGE_DESIGN", np.inf)
    assert np.abs(single - fitted_table(codes, [4] * 9)).max() < 0.002
