"""The calibrated chances of a target, against a plain version that leaves each row out by counting again."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

import robusttree as rt
from robusttree.printing import OutputWarning
from tests.oracles import DATASETS, FILES, random_frame, small_frame


def plain_terms(rows, row, edges):
    """Return [term, class] for one row, from the counts of some rows."""
    classes, chances, terms = rows.x0.cat.categories, {}, []

    def counts(names):
        known = rows.dropna(subset=names)
        same = known[(known[names] == row[names]).all(axis=1)]
        return (np.array([(each.x0 == c).sum() for c in classes]) for each in (same, known))

    sizes = {name: len(rows[name].cat.categories) for name in rows}
    for name in rows.columns[1:]:
        cell, total = counts([name])
        chances[name] = (cell + 2 * (cell.sum() + 1 / sizes[name]) / (total.sum() + 1)) / (total + 2)
        terms.append(np.log(chances[name]) * pd.notna(row[name]))
    for u, v in edges:
        (cell, total), weight, product = counts([u, v]), 2 * np.sqrt(sizes[u] * sizes[v]), chances[u] * chances[v]
        terms.append(np.log((cell + weight * product) / (total + weight) / product) * row[[u, v]].notna().all())
    return np.array(terms)


def test_the_chances_are_those_of_a_plain_version():
    frame = small_frame(np.random.default_rng(1), 4, 50, missing=0.1).dropna(subset="x0")
    edges = [("x1", "x2"), ("x2", "x3")]
    tree = rt.learn(frame, target="x0", require=edges, method="first-order")
    left_out = np.array([plain_terms(frame.drop(k), row, tree.completed) for k, row in frame.iterrows()])
    n, truth = len(frame), pd.get_dummies(frame.x0).to_numpy(float)
    prior, labels = np.log(truth.sum(axis=0) + 1), truth * n / (n + 1) + 1 / (n + 1) / truth.shape[1]

    def fit(terms, centre, pull):
        def loss(w):
            return -(labels * log_softmax(prior + w @ terms, axis=1)).sum() + pull * ((w - centre) ** 2).sum() / 2

        return minimize(
            loss, [centre] * terms.shape[1], method="SLSQP", bounds=[(0, None)] * terms.shape[1], tol=1e-12
        ).x

    (common,) = fit(left_out.sum(axis=1, keepdims=True), 1, 1)
    weights = fit(left_out, common, 3 / max(common, 0.05))
    expected = [softmax(prior + weights @ plain_terms(frame, row, tree.completed)) for _, row in frame[:10].iterrows()]
    known = frame[:10].notna().sum(axis=1).to_numpy()[:, None] - 1
    share, of_network = 1 - (3 - known) / 2 / np.sqrt(known), tree.model(calibrate=False).predict_proba(frame[:10])
    assert share.min() < share.max() == 1
    expected = softmax(share * np.log(expected) + (1 - share) * np.log(of_network), axis=1)
    np.testing.assert_allclose(tree.model().predict_proba(frame[:10]), expected, atol=1e-4)
    assert tree.model().weights.weight[frame.columns[1:]].tolist() == pytest.approx(weights[:3], abs=1e-3)


def test_target_on_few_rows_it_is_not_too_sure():
    frame, losses, sure = pd.read_csv(DATASETS / "vote.csv"), [], []
    for seed in range(12):
        old = frame.sample(30, random_state=seed)
        new, tree = frame.drop(old.index), rt.learn(old, target="Class", method="first-order", confidence=False)
        truth = pd.get_dummies(new.Class).to_numpy()
        given = [tree.model(calibrate=each).predict_proba(new).to_numpy()[truth] for each in (True, False)]
        losses.append([-np.log(each).mean() for each in given])
        sure += list(given[0][np.abs(given[0] - 0.5) >= 0.49] > 0.5)
    assert np.mean(losses, axis=0)[0] < 0.6 * np.mean(losses, axis=0)[1]
    assert np.mean(sure) >= 0.96


def test_every_way_to_ask_for_the_target_uses_it_and_nothing_else_does(run, tmp_path):
    frame = pd.read_csv(DATASETS / "vote.csv", na_values="?")
    tree = rt.learn(frame, target="Class", method="first-order")
    model, network, rows = tree.model(), tree.model(calibrate=False), frame.assign(Class=None)
    chances = model.predict_proba(rows)
    assert np.abs(chances - network.predict_proba(rows)).max().max() > 0.1
    assert model.predict(rows).tolist() == model.impute(rows).Class.tolist() == chances.idxmax(axis=1).tolist()
    assert model.query(given=rows.iloc[3]).tolist() == pytest.approx(chances.iloc[3].tolist())
    assert model.predict_proba(frame, "crime").equals(network.predict_proba(frame, "crime"))
    assert model.log_likelihoods(frame).equals(network.log_likelihoods(frame))
    assert model.sample(20, 0).equals(network.sample(20, 0))
    assert (model.weights.index[0], network.weights.empty) == ("physician-fee-freeze", True)
    for flags, version, expected in (((), 2, model), (("--no-calibrate",), 1, network)):
        printed = run("learn", DATASETS / "vote.csv", "--target", "Class", "--model", tmp_path / "m.json", *flags)
        assert json.loads((tmp_path / "m.json").read_text())["version"] == version
        np.testing.assert_allclose(rt.load(tmp_path / "m.json").predict_proba(rows), expected.predict_proba(rows))
        assert ("'physician-fee-freeze' (weight" in printed.stderr) == (version == 2) == ("weight" in str(expected))


def test_frequencies_and_clusters_are_respected():
    frame = random_frame(np.random.default_rng(0), 5, 80)
    options = {"target": "x0", "method": "first-order"}
    once, five = rt.learn(frame, **options).model(), pd.concat([frame.reset_index()] * 5)
    repeated = rt.learn(five, ignore="index", **options).model().predict_proba(frame)
    np.testing.assert_allclose(
        rt.learn(frame.assign(n=5), weights="n", **options).model().predict_proba(frame), repeated
    )
    np.testing.assert_allclose(
        rt.learn(five, cluster="index", **options).model().predict_proba(frame), once.predict_proba(frame), atol=1e-4
    )
    assert np.abs(repeated - once.predict_proba(frame)).max().max() > 0.03


def test_survey_weights_set_the_classes_shares():
    frame = random_frame(np.random.default_rng(0), 3, 2000, states=(2,))
    frame["w"] = np.where(frame.x0 == "a", 9.0, 1.0)
    chances = rt.learn(frame, target="x0", survey_weights="w", method="first-order").model().predict_proba(frame)
    assert np.average(chances["a"], weights=frame.w) == pytest.approx(
        np.average(frame.x0 == "a", weights=frame.w), abs=0.01
    )


def test_without_the_rows_the_network_serves_and_a_note_says_so():
    tree = rt.learn(FILES / "clean.csv", target="car")
    with pytest.warns(OutputWarning, match="Calibrating needs the rows"):
        model = pickle.loads(pickle.dumps(tree)).model()
    assert model.query().equals(tree.model(calibrate=False).query())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"score": {', '"later": {', "must have a target and a score"),
        ('"names": ["commute"]', '"names": ["car"]', "one or two of the variables"),
        ('"logarithms": [', '"logarithms": [0, ', "does not fit"),
        ('"shares": [', '"shares": [-', "positive share"),
    ],
)
def test_a_damaged_score_is_refused(old, new, cause, write, tmp_path):
    rt.learn(FILES / "clean.csv", target="car").model().save(tmp_path / "model.json")
    with pytest.raises(rt.InputError, match=cause):
        rt.load(write((tmp_path / "model.json").read_text().replace(old, new, 1), "odd.json"))
