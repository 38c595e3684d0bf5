"""Inference and sampling, against brute force and pgmpy."""

import itertools

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.model import buckets
from tests.oracles import random_frame, small_frame


def whole_distribution(model):
    """Every possible row, with its chance as the product of pgmpy's tables."""
    network = model.to_pgmpy()
    rows = pd.DataFrame(itertools.product(*(network.states[name] for name in model.variables)), columns=model.variables)
    chances = [
        np.prod([cpd.get_value(**{x: row[x] for x in cpd.variables}) for cpd in network.cpds])
        for row in rows.to_dict("records")
    ]
    return rows, np.array(chances)


@pytest.mark.parametrize("target", [None, "x2"])
@pytest.mark.parametrize("seed", range(3))
def test_against_brute_force(seed, target, monkeypatch):
    monkeypatch.setattr(buckets, "_CELLS_AT_ONCE", 500)
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, 150, missing=0.1)
    model = rt.learn(frame, target=target, significance=0.01 if seed else None, method="first-order").model(
        calibrate=False
    )
    (rows, chances), new = whole_distribution(model), frame[:25].mask(rng.random((25, 5)) < 0.4)

    def matching(row):
        return chances * (rows[row.dropna().index] == row.dropna()).all(axis=1).to_numpy()

    assert model.log_likelihoods(new).tolist() == pytest.approx(
        [np.log(matching(row).sum()) for _, row in new.iterrows()]
    )
    assert np.exp(model.log_likelihoods(model.impute(new))).tolist() == pytest.approx(
        [matching(row).max() for _, row in new.iterrows()]
    )
    for name in frame:
        expected = pd.DataFrame(
            [pd.Series(matching(row.drop(name))).groupby(rows[name]).sum() for _, row in new.iterrows()]
        )
        expected = expected.div(expected.sum(axis=1), axis=0)
        assert model.predict_proba(new, name).to_numpy() == pytest.approx(expected.to_numpy())
        assert model.predict(new, name).tolist() == expected.idxmax(axis=1).tolist()
        assert model.query(name, new.iloc[0].drop(name)).to_dict() == pytest.approx(expected.iloc[0].to_dict())


@pytest.mark.parametrize("target", [None, "x4"])
def test_against_variable_elimination(target):
    from pgmpy.inference import VariableElimination

    rng = np.random.default_rng(0)
    frame = random_frame(rng, 25, 600, states=(2, 3, 5)).apply(lambda column: column.cat.codes + 1)
    model = rt.learn(frame, target=target, method="first-order").model(calibrate=False)
    engine, new = VariableElimination(model.to_pgmpy()), frame[:6].mask(rng.random((6, 25)) < 0.5)
    for name in ("x0", "x4", "x24"):
        given = [row.drop(name).dropna().astype(int).to_dict() for _, row in new.iterrows()]
        expected = [engine.query([name], each, show_progress=False).values for each in given]
        assert model.predict_proba(new, name).to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("target", [None, "x1"])
def test_sampled_frequencies_match_the_tables(target):
    model = rt.learn(
        small_frame(np.random.default_rng(0), 4, 200), target=target, significance=None, method="first-order"
    ).model()
    (rows, chances), drawn = whole_distribution(model), model.sample(200_000, seed=1)
    shares = drawn.value_counts(normalize=True).reindex(pd.MultiIndex.from_frame(rows), fill_value=0).to_numpy()
    assert (np.abs(shares - chances) < 4.5 * np.sqrt(chances / len(drawn))).all()
    assert model.sample(50, seed=1).equals(drawn[:50])
    assert not model.sample(50, seed=2).equals(drawn[:50])


def test_a_thousand_columns_do_not_underflow():
    """Half of a hub's children vote for one state and half for the other, each half by far more than 1e308 to 1."""
    hub = np.arange(400) % 2
    flips = np.random.default_rng(0).random((400, 1000)) < 0.15
    frame = pd.DataFrame(hub[:, None] ^ flips).assign(hub=hub)
    model = rt.learn(frame, method="first-order", confidence=False).model()
    row = pd.DataFrame([np.arange(1000) >= 500]).astype(int)
    tables = [np.bincount(2 * hub + frame[k]).reshape(2, 2) + 0.25 for k in range(1000)]
    votes = sum(np.log(table[:, k // 500] / table.sum(axis=1)) for k, table in enumerate(tables)) + np.log(0.5)
    assert model.log_likelihoods(row)[0] == pytest.approx(np.logaddexp(*votes))
    assert np.log(model.predict_proba(row, "hub").to_numpy()[0]) == pytest.approx(
        votes - np.logaddexp(*votes), abs=1e-8
    )
    assert model.predict_proba(row, 7).to_numpy().sum() == pytest.approx(1)
