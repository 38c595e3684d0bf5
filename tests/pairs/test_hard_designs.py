"""Designs in which a plain estimate is confidently wrong: sites, links that vary, time series, scale use."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy.signal import lfilter

import robusttree as rt
from tests.oracles import DATASETS, noted, pasted

QUICK = {"confidence": False, "extra_links": False, "method": "first-order"}
CUTS = [-1.2, -0.4, 0.4, 1.2]


def rngs(count):
    return map(np.random.default_rng, range(count))


def test_a_rival_with_every_row_is_not_thin_for_being_a_property_of_sites():
    for rng in rngs(12):
        site, a = np.repeat(np.arange(30), 50), rng.integers(2, size=30)
        b, x = a ^ (rng.random(30) < 0.25), a[site] ^ (rng.random(1500) < 0.3)
        edges = rt.learn(pd.DataFrame({"a": a[site], "b": b[site], "x": x, "site": site}), cluster="site").edges
        assert edges.confidence.notna().all() and edges.confidence[2] < 0.95


def varying(rng, states, mean=0.0, ordered=True):
    """Two columns whose correlation differs from site to site."""
    site, (x, noise) = np.repeat(np.arange(50), 60), rng.normal(size=(2, 3000))
    r = (mean + rng.uniform(-0.5, 0.5, 50))[site]
    codes = np.searchsorted(CUTS if states == 5 else [0], [x, r * x + np.sqrt(1 - r**2) * noise]).T
    return pd.DataFrame(codes if ordered else np.array(list("qawze"))[codes], columns=["a", "b"]).assign(site=site)


@pytest.mark.parametrize(("states", "ordered"), [(2, True), (5, True), (5, False)])
def test_a_link_that_varies_between_clusters_gives_no_edge_and_no_difference(states, ordered):
    frames = [varying(rng, states, ordered=ordered) for rng in rngs(30)]
    allowed, ignored = (
        sum(bool(rt.learn(x, **{how: "site"}, **QUICK).kept) for x in frames) for how in ("cluster", "ignore")
    )
    assert allowed <= 4 < 7 <= ignored
    frames = [varying(rng, states, 0.3, ordered).assign(g=lambda x: x.site % 2) for rng in rngs(15)]
    assert sum(len(rt.contrast(x, by="g", cluster="site", **QUICK).differences) for x in frames) <= 2
    assert all(rt.learn(x, cluster="site", ignore="g", **QUICK).kept for x in frames)


def test_a_real_difference_is_still_found_among_such_clusters():
    rng = np.random.default_rng(0)
    groups = [varying(rng, 5, mean).assign(g=mean, site=lambda x: x.site + 50 * x.g) for mean in (0.0, 0.4)]
    assert len(rt.contrast(pd.concat(groups), by="g", cluster="site", **QUICK).differences) == 1


@pytest.mark.parametrize("spell", [str, "{:015d}".format, "{:.10e}".format])
def test_a_long_identifier_is_one_person_as_text_and_as_a_number(spell, tmp_path):
    people = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (50, 2)), columns=["a", "b"])
    people["id"] = 12_345_678_901 + np.arange(50)
    people.assign(id=people.id.map(spell)).to_csv(tmp_path / "a.csv", index=False)
    pyreadstat.write_sav(people, tmp_path / "b.sav")
    assert noted(rt.count([tmp_path / "a.csv", tmp_path / "b.sav"], cluster="id"), "in 50 clusters")


def series(rng, rows=1000, memory=0.95):
    frame = pd.DataFrame(lfilter([1], [1, -memory], rng.normal(size=(rows, 4)), axis=0), columns=list("abcd"))
    return frame.assign(when=pd.date_range("2020-01-01", periods=rows, freq="D"))


def test_unrelated_series_get_advice_with_which_they_get_no_edge():
    frames = list(map(series, rngs(10)))
    plain = [rt.learn(frame, **QUICK) for frame in frames]
    assert all(tree.kept and noted(tree, "pass --time 'when'") for tree in plain)
    assert sum(bool(rt.learn(frame, time="when", **QUICK).kept) for frame in frames) <= 1
    assert sum(len(rt.learn_network(frame, time="when").arcs) > 0 for frame in frames) <= 1
    halves = (frame.assign(late=frame.index >= 500) for frame in frames)
    assert sum(len(rt.contrast(frame, by="late", time="when", **QUICK).differences) > 0 for frame in halves) <= 1
    assert rt.learn(frames[0].assign(b=frames[0].a + 0.4 * frames[0].b), time="when", **QUICK).kept == [("a", "b")]


@pytest.mark.parametrize(("memory", "rise"), [(1, 0), (0, 4)], ids=["random walks", "trends"])
def test_series_that_drift_get_no_edge_and_a_note_and_their_changes_show_a_real_link(memory, rise):
    frames = [series(rng, memory=memory).assign(when=np.arange(-500, 500)) for rng in rngs(10)]
    for frame in frames:
        frame[list("abcd")] += np.linspace(0, rise, len(frame))[:, None]
    trees = [rt.learn(frame, time="when", **QUICK) for frame in frames]
    assert sum(bool(tree.kept) for tree in trees) <= 1 and sum(bool(noted(tree, "drift")) for tree in trees) >= 9
    network = rt.learn_network(frames[0], time="when")
    assert network.arcs.empty and noted(network, "drift")
    changes = frames[0].assign(b=frames[0].a + frames[0].b).diff().assign(when=frames[0].when)
    found = rt.learn(changes, time="when", **QUICK)
    assert found.kept == [("a", "b")] and not noted(found, "drift")


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y %H:%M", "%b %d, %Y", "%Y%m%d"])
def test_times_are_read_in_any_form_and_order(form, write):
    frame = series(np.random.default_rng(0), 400)
    frame["b"] += frame.a
    expected, rows = rt.learn(frame, time="when").edges, frame.sample(frac=1, random_state=0)
    for source in (
        write(rows.assign(when=rows.when.dt.strftime(form)).to_csv(index=False)),
        dd.from_pandas(rows, 3, sort=False),
    ):
        pd.testing.assert_frame_equal(rt.learn(source, time="when").edges, expected)


def test_a_survey_s_timestamps_and_a_file_sorted_by_class_get_no_advice():
    survey = series(np.random.default_rng(0), memory=0)
    classes = survey.assign(kind=survey.index // 250, **{x: survey[x] + 2 * (survey.index // 250) for x in "abcd"})
    for source in (survey, classes, classes.drop(columns="when"), DATASETS / "penguins.csv"):
        assert not noted(rt.count(source), "--time")
    years = series(np.random.default_rng(0), 120).assign(when=range(1900, 2020)).rename(columns={"when": "year"})
    assert pasted(rt.count(years).notes[0].rstrip(".")) == ["--time", "year"]


@pytest.mark.parametrize(
    ("when", "options", "cause"),
    [
        (["soon"] * 60, {}, "must hold dates.*'soon'"),
        ([5] * 60, {}, "only one value"),
        (range(60), {"cluster": "a"}, "cannot be combined"),
    ],
)
def test_a_time_that_cannot_serve_is_refused(when, options, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.learn(series(np.random.default_rng(0), 60).assign(when=when), time="when", **options)


def two_groups(rng, second, rows=2000):
    x, noise = rng.normal(size=(2, rows))
    is_second = np.arange(rows) % 2 == 1
    scores = np.where(is_second, second(x, noise), [x, 0.6 * x + 0.8 * noise])
    return pd.DataFrame(np.searchsorted(CUTS, scores).T, columns=["a", "b"]).assign(g=is_second)


@pytest.mark.parametrize(
    ("second", "least", "most"),
    [
        (lambda x, e: 1.5 * np.array([x, 0.6 * x + 0.8 * e]), 0, 2),
        (lambda x, e: 0.8 + np.array([x, 0.6 * x + 0.8 * e]), 0, 2),
        (lambda x, e: [x, 0.35 * x + 0.94 * e], 14, 15),
        (lambda x, e: [x, 0.6 * x + 0.3 * (x**2 - 1) + 0.7 * e], 14, 15),
    ],
    ids=["the ends are used more", "higher means", "a weaker link", "another shape"],
)
def test_scale_use_is_no_difference_but_strength_and_shape_are(second, least, most):
    assert (
        least <= sum(len(rt.contrast(two_groups(rng, second), by="g", **QUICK).differences) for rng in rngs(15)) <= most
    )


def test_a_column_that_two_waves_code_differently_could_not_be_compared():
    rng = np.random.default_rng(0)
    wave = pd.DataFrame({"sex": rng.choice(["female", "male"], 300), "smokes": rng.choice(["no", "yes"], 300)})
    recoded = rt.contrast([wave, wave.replace({"female": "F", "male": "M"})], by_file=True)
    assert recoded.summary.startswith("Nothing can be compared") and noted(
        recoded, "'sex' could not be compared", "'F'"
    )
    assert "could not" not in rt.contrast([wave, wave[::-1]], by_file=True).summary


def test_one_column_gives_the_datas_own_shares_in_a_stored_model(tmp_path):
    votes = pd.read_csv(DATASETS / "vote.csv", na_values="?")
    rt.learn(votes, target="Class", **QUICK).model().save(tmp_path / "a.json")
    model = rt.load(tmp_path / "a.json")
    errors = [
        abs(model.query("Class", {name: answer})["democrat"] - (own == "democrat").mean())
        for name in votes.columns.drop("Class")
        for answer, own in votes.Class.groupby(votes[name])
    ]
    assert np.mean(errors) < 0.01


def test_balanced_weights_keep_the_ranking_and_noise_gives_no_sure_prediction():
    from sklearn.metrics import roc_auc_score

    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(3000, 20)), rng.random(3000) < 0.05
    x[:, :3] += y[:, None]
    weights = np.where(y, 0.5 / y[:600].mean(), 0.5 / (1 - y[:600].mean()))[:600]
    plain, balanced = (
        rt.TreeClassifier(**QUICK).fit(x[:600], y[:600], w).predict_proba(x[600:])[:, 1] for w in (None, weights)
    )
    assert roc_auc_score(y[600:], balanced) > roc_auc_score(y[600:], plain) - 0.02
    classifier = rt.TreeClassifier(significance=None, **QUICK).fit(x[:100, 3:], rng.integers(2, size=100))
    for rows in (x[100:, 3:], np.where(rng.random((2900, 17)) < 0.5, np.nan, x[100:, 3:])):
        assert (classifier.predict_proba(rows).max(axis=1) > 0.9).mean() < 0.01


def test_the_links_of_a_hub_with_many_states_keep_their_confidence_on_few_rows(monkeypatch):
    def mean_confidence():
        shares = []
        for rng in rngs(5):
            hub = rng.integers(20, size=70)
            answers = rng.random((70, 10)) < rng.choice([0.2, 0.8], (20, 10))[hub]
            edges = rt.learn(pd.DataFrame(answers).assign(hub=pd.Categorical(hub)), method="first-order").edges
            shares.append(edges.query("v == 'hub'").confidence.mean())
        return np.mean(shares)

    as_a_hub = mean_confidence()
    monkeypatch.setattr("robusttree.tree.confidence.jackknife._HUB", np.inf)
    assert as_a_hub > 0.8 > mean_confidence(), (as_a_hub, mean_confidence())
