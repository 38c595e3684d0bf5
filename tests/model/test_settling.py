"""Rows that lack many linked measurements: the quick expected values against the exact ones."""

import pandas as pd

import robusttree as rt
from robusttree.model import settling


def test_settled_numbers_are_near_the_exact_ones(rng, monkeypatch):
    values = rng.normal(size=(2040, 10))
    for k in range(1, 10):
        values[:, k] += values[:, rng.permutation(k)[:2]] @ rng.uniform(0.5, 0.9, min(k, 2))
        values[:, k] /= values[:, k].std()
    frame = pd.DataFrame(values.round(3)).add_prefix("v").assign(high=values[:, 9] + rng.normal(size=2040) > 0)
    model, gaps = rt.learn_network(frame[40:], confidence=False).model(), rng.random((40, 11)) < 0.35
    exact = model.impute(frame[:40].mask(gaps))
    monkeypatch.setattr(settling, "_EXACT_CELLS", 0)
    quick = model.impute(frame[:40].mask(gaps))
    apart, wrong = (
        (x.iloc[:, :10].to_numpy() - y)[gaps[:, :10]]
        for x, y in ((quick, exact.iloc[:, :10].to_numpy()), (quick, values[:40]))
    )
    assert 0 < apart.std() < 0.12 and wrong.std() < 0.8 and quick.notna().all(axis=None)
