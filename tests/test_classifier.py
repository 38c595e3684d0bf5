import inspect
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.naive_bayes import CategoricalNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import robusttree as rt
from robusttree.experiment import classification
from robusttree.experiment.simulations import Sample
from robusttree.tree.settings import Settings
from tests.oracles import DATASETS, noted, random_frame

pytestmark = pytest.mark.filterwarnings("ignore:Values that the model has not seen")


@parametrize_with_checks([rt.TreeClassifier(method="first-order", confidence=False)])
def test_scikit_learns_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # without it, one check skips itself
    check(estimator)


def test_pipelines_and_searches_on_raw_columns():
    frame = pd.read_csv(DATASETS / "penguins.csv")
    X, y = frame.drop(columns="species"), frame.species
    assert cross_val_score(make_pipeline(FunctionTransformer(), rt.TreeClassifier(budget=200)), X, y, cv=3).mean() > 0.9
    search = GridSearchCV(rt.TreeClassifier(method="first-order"), {"bins": [2, 4]}, cv=3, scoring="neg_log_loss").fit(
        X, y
    )
    expected = rt.learn(frame, target="species", method="first-order", **search.best_params_)
    assert search.best_estimator_.tree_.kept == expected.kept
    assert search.predict_proba(X) == pytest.approx(expected.model().predict_proba(frame).to_numpy())
    with pytest.raises(rt.InputError, match="credibility"):
        rt.TreeClassifier(credibility=0.9).fit(X, y)


def test_labels_that_the_reader_would_merge_or_drop_are_classes():
    y = np.array(["NA", "1", "1.0", ""] * 30)
    X = pd.DataFrame({"class": np.arange(120) % 4, "weight": 1})
    assert rt.TreeClassifier().fit(X, y).predict(X).tolist() == y.tolist()


def test_the_studys_naive_bayes_is_scikit_learns():
    frame = random_frame(np.random.default_rng(0), 5, 300)
    codes = frame.apply(lambda column: column.cat.codes)
    found = {
        name: scores
        for _, name, scores in classification.measures(
            Sample(frame[:100], set(), frame[100:], "x0"), [Settings()], [], np.random.default_rng(0)
        )
    }
    classes = np.bincount(codes.x0[:100]) + 1
    theirs = CategoricalNB(class_prior=classes / classes.sum()).fit(codes.iloc[:100, 1:], codes.x0[:100])
    loss = -theirs.predict_log_proba(codes.iloc[100:, 1:])[np.arange(200), codes.x0[100:]].mean()
    assert {key: found["naive-bayes"][key] for key in ("accuracy", "log_loss")} == pytest.approx(
        {"accuracy": theirs.score(codes.iloc[100:, 1:], codes.x0[100:]), "log_loss": loss}
    )
    ours = rt.learn(frame[:100], target="x0", method="first-order").model()
    assert found["robust"]["accuracy"] == (ours.predict(frame[100:]) == frame.x0[100:]).mean()


def test_the_defaults_are_those_of_learn():
    """scikit-learn needs every option spelt out in the signature, so they stand twice."""
    own, learns = rt.TreeClassifier().get_params(), inspect.signature(rt.learn).parameters
    assert own.keys() - learns.keys() == {"edges", "calibrate", "unseen"}
    assert [name for name in own.keys() & learns.keys() if own[name] != learns[name].default] == []


def test_classes_are_never_pooled():
    y = np.array(["a"] * 3 + ["b"] * 3 + ["c"] * 40 + ["d"] * 40)
    X = pd.DataFrame({"f": y})
    classifier = rt.TreeClassifier(min_count=5).fit(X, y)
    assert (classifier.predict(X)[6:].tolist(), classifier.predict_proba(X).shape) == (y[6:].tolist(), (86, 4))
    assert rt.learn(X.assign(y=y), target="y", min_count=5).counts.states("y") == list("abcd")
    assert noted(rt.learn(rt.count(X.assign(y=y), min_count=5), target="y"), "were pooled when it was counted")


def test_a_masked_cell_is_missing():
    X, y = np.ma.array([[1, 2], [2, 1], [9, 9]] * 5, mask=[[0, 0], [0, 0], [1, 1]] * 5), [0, 1, 0] * 5
    classifier = rt.TreeClassifier().fit(X, y)
    assert classifier.model_.query("0").index.tolist() == [1, 2]
    hidden = np.ma.array([[2, 1]], mask=True)
    assert classifier.predict_proba(hidden)[0] == pytest.approx(classifier.model_.query().to_numpy())
    with pytest.raises(rt.InputError, match="y has missing"):
        classifier.fit(X, np.ma.array(y, mask=X.mask[:, 0]))


def test_it_warns_if_no_feature_is_left_and_advises_only_its_own_options():
    rng = np.random.default_rng(0)
    order = rng.permutation(300)
    with pytest.warns(UserWarning, match="No feature is left.*row number.*--numeric"):
        rt.TreeClassifier().fit(order[:, None], order > 150)
    X = pd.DataFrame({"freq": rng.integers(3, size=300), "survey_weight": rng.random(300), "user_id": order // 2})
    classifier = rt.TreeClassifier().fit(X, order > 150, sample_weight=rng.random(300))
    flags = {flag.replace("-", "_") for note in classifier.tree_.notes for flag in re.findall(r"--([a-z-]+)", note)}
    assert set() < flags <= classifier.get_params().keys()
