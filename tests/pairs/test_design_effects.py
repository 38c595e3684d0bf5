"""Survey weights and clusters, in the screen and in the confidence."""

import itertools
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.counting import clusters
from robusttree.pairs.design_effects import DesignTables, design_batches
from robusttree.pairs.graph import Graph
from robusttree.results.wrapper import record_of
from robusttree.tree.confidence import jackknife
from tests.oracles import FILES, noted, small_frame


def test_the_reference_effect_of_weights():
    counts, squares = (np.array(each, float)[..., None] for each in ([[30, 10], [12, 48]], [[90, 20], [12, 60]]))
    batch = DesignTables(counts, squares, None, None, Graph(2, np.array([0]), np.array([1])))
    np.testing.assert_allclose(counts / batch.for_estimates, 2.31444, atol=1e-5)
    # The screen takes at least what the margins alone give, and what the cells' mean weights give under independence.
    by_margins = (0.6 * 110 / 40 + 0.4 * 72 / 60) * (0.58 * 102 / 42 + 0.42 * 80 / 58) / 1.82
    np.testing.assert_allclose(counts / batch.for_tests, by_margins, atol=1e-9)
    squares = np.array([[30, 100], [12, 48]], float)[..., None]
    batch, expected = DesignTables(counts, squares, None, None, batch.graph), np.outer([40, 60], [42, 58])
    np.testing.assert_allclose(counts / batch.for_tests, np.average([[1, 10], [1, 1]], weights=1 / expected))


def test_each_class_has_its_own_effect():
    frame = small_frame(np.random.default_rng(0), 3, 400, states=(2,), strength=(0.1, 0.2))
    plain = rt.learn(frame, target="x0").explain("x1", "x2").p_value
    weighted = rt.learn(frame.assign(w=np.where(frame.x0 == "a", 9, 1)), target="x0", survey_weights="w")
    assert weighted.explain("x1", "x2").p_value == pytest.approx(plain)


def test_a_pairs_rows_are_never_more_than_the_people_who_answered():
    rng = np.random.default_rng(0)
    frame = small_frame(rng, 4, 1000).assign(w=np.where(np.arange(1000) < 150, 3.0, 1.0) * rng.choice([1, 1.1], 1000))
    frame.loc[150:, "x0"] = None
    edges = rt.learn(frame, survey_weights="w").edges
    people = np.array([frame[[u, v]].dropna().shape[0] for u, v in zip(edges.u, edges.v, strict=True)])
    assert (edges.n <= people).all()
    assert edges.n[0] > 145


def test_target_an_exact_tie_under_informative_weights_is_seldom_sure():
    rng, samples, sure = np.random.default_rng(1), 150, 0
    for _ in range(samples):
        z = rng.integers(2, size=3000)
        a, b, c = (z ^ (rng.random(3000) < flips) for flips in (0.05, 0.05, 0.25))
        frame = pd.DataFrame({"a": a, "b": b, "c": c, "w": np.where(a == b, 1.0, 4.0)})
        frame = frame[(a == b) | (rng.random(3000) < 0.25)]
        sure += not 0.05 < rt.learn(frame, survey_weights="w", method="first-order").edges.confidence[1] < 0.95
    print(f"a rival reaches 0.95 in {sure} of {samples} samples")
    assert 0.02 < sure / samples <= 0.1 + 2 * np.sqrt(0.1 * 0.9 / samples)


def panel(people=60, waves=4, seed=0, missing=0.0):
    """Each row is its person's first with a chance of 0.7."""
    rng = np.random.default_rng(seed)
    frame, person = small_frame(rng, 4, people * waves, strength=(0.4, 0.6)), np.repeat(np.arange(people), waves)
    frame = frame.iloc[np.where(rng.random(len(person)) < 0.7, person * waves, np.arange(len(person)))]
    return frame.reset_index(drop=True).mask(rng.random(frame.shape) < missing).assign(person=person)


def test_the_intraclass_correlation_is_that_of_all_pairs_of_rows_in_a_cluster():
    frame = panel(missing=0.1).sample(frac=0.8, random_state=0)
    intraclass = record_of(rt.learn(frame, cluster="person")).structure.pairs.intraclass
    for k in range(4):
        known = frame.dropna(subset=f"x{k}")
        shares, groups = known[f"x{k}"].value_counts(normalize=True), known.groupby("person")[f"x{k}"]
        agreement = [(a == b) / shares[a] - 1 for _, own in groups for a, b in itertools.permutations(own, 2)]
        assert intraclass.mean[k] == pytest.approx(np.mean(agreement) / (len(shares) - 1))
        assert intraclass.size[k] == pytest.approx((groups.size() ** 2).sum() / len(known))


def test_copies_of_each_row_in_its_cluster_are_worth_that_one_row():
    frame = small_frame(np.random.default_rng(0), 5, 150, strength=(0.3, 0.5)).assign(person=range(150))
    once = rt.learn(frame, ignore="person")
    for data, options in ((pd.concat([frame] * 5), {}), (frame.assign(n=5), {"weights": "n"})):
        tree = rt.learn(data, cluster="person", **options)
        assert tree.variables == once.variables
        assert tree.explain("x0", "x4").p_value == pytest.approx(once.explain("x0", "x4").p_value)
        assert tree.edges.confidence.tolist() == pytest.approx(once.edges.confidence.tolist(), abs=0.03)


@pytest.mark.parametrize(
    "design", [{"survey_weights": "w"}, {"cluster": "person"}, {"survey_weights": "w", "cluster": "person"}]
)
def test_the_covariance_is_the_sandwich_of_the_sampled_units(design):
    frame = panel().assign(w=np.random.default_rng(0).lognormal(0, 0.5, 240))
    tree = record_of(rt.learn(frame, columns=["x0", "x1", "x2"], **design))
    tables, pairs, sums = tree.counts.tables, tree.structure.pairs, []
    weights = frame.w if "survey_weights" in design else pd.Series(1.0, frame.index)
    unit = frame.person if "cluster" in design else frame.index
    units = weights.sum() ** 2 / (weights.groupby(unit).sum() ** 2).sum()
    for k in range(3):
        ((_, batch),) = design_batches(tables, pairs.intraclass, pairs.graph.subgraph([k]))
        codes = tuple(frame[f"x{end}"].cat.codes for end in pairs.graph.ends(k))
        pseudo = jackknife.pseudo_values(batch.for_estimates)[0][..., 0][codes]
        sums.append((weights * (pseudo - np.average(pseudo, weights=weights)) / weights.sum()).groupby(unit).sum())
    expected = np.array(sums) @ np.transpose(sums) * units / (units - 1) * (1 + 2 / units**0.5) ** 2
    assert jackknife.covariance(tables, tree.counts.kept, pairs.graph, pairs.intraclass) == pytest.approx(expected)


@pytest.mark.parametrize("listed", [1 << 14, 50], ids=["own slots", "shared slots"])
@pytest.mark.parametrize("target", [None, "x0"])
def test_the_source_and_the_order_of_the_rows_change_nothing(target, listed, tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "MOST_LISTED", listed)
    frame = panel(missing=0.1).assign(w=np.repeat(np.random.default_rng(0).integers(1, 4, 60), 4))
    frame["person"] = frame.person.mask(frame.index % 17 == 0)
    shuffled, options = frame.sample(frac=1, random_state=0), {"cluster": "person", "survey_weights": "w"}
    for k, part in enumerate((shuffled[:100], shuffled[100:])):
        part.to_csv(tmp_path / f"{k}.csv", index=False)
    expected = rt.learn(frame, target=target, method="first-order", **options)
    assert noted(expected, "by 'person'", "15 rows with no value")
    for counts in (
        rt.count(str(tmp_path / "*.csv"), **options),
        rt.count(dd.from_pandas(shuffled.reset_index(drop=True), npartitions=3), **options),
        rt.count(shuffled[:100], **options) + rt.count(shuffled[100:], **options),
    ):
        found = rt.learn(counts, target=target, method="first-order").edges
        pd.testing.assert_frame_equal(found, expected.edges, atol=1e-6)


def test_more_clusters_than_slots_give_nearly_the_exact_result(monkeypatch):
    frame = panel(people=12_000, waves=3)

    def measured():
        tree = record_of(rt.learn(frame, cluster="person", method="first-order"))
        pairs = tree.structure.pairs
        matrix = jackknife.covariance(tree.counts.tables, tree.counts.kept, pairs.graph, pairs.intraclass)
        return [*pairs.worth, *matrix.diagonal()]

    exact = measured()
    monkeypatch.setattr(clusters, "MOST_LISTED", 4096)
    assert exact != measured() == pytest.approx(exact, rel=0.08)


def test_a_link_that_differs_from_site_to_site_is_not_sure():
    rng, site = np.random.default_rng(0), np.repeat(np.arange(12), 2000)
    a = rng.integers(2, size=len(site))
    b = a ^ (rng.random(len(site)) < 0.05)
    follows = np.where(rng.random(len(site)) < 0.04 + site / 12, a, b)
    frame = pd.DataFrame({"a": a, "b": b, "c": follows ^ (rng.random(len(site)) < 0.05), "site": site})
    frame = frame[(site > 0) | (rng.random(len(site)) < 0.1)]
    assert rt.learn(frame, ignore="site").edges.confidence[1] > 0.99
    assert 0.5 < rt.learn(frame, cluster="site").edges.confidence[1] < 0.9


def test_notes_and_refusals(run, write):
    assert noted(rt.learn(panel(people=10), cluster="person"), "only 10 clusters", "rough")
    assert not noted(rt.learn(panel(people=25), cluster="person"), "rough")
    path = write(panel().rename(columns={"person": "person_id"}).to_csv(index=False))
    assert "pass\n  --cluster 'person_id'\n" in run("learn", path).stderr
    assert "60 clusters by 'who'" in run("learn", path, "--cluster", "person_id", "--rename", "person_id", "who").stderr
    for data, options, cause in (
        (panel(), {"cluster": "persn"}, "--cluster: .* Did you mean 'person'"),
        (panel(), {"cluster": "person", "target": "person"}, "is the cluster"),
        (panel(), {"cluster": "person", "weights": "person"}, "both as the cluster and"),
        (panel().assign(person=1), {"cluster": "person"}, "only one value"),
        (panel().assign(person=None), {"cluster": "person"}, "no value"),
        (pickle.loads(pickle.dumps(rt.count(panel(), cluster="person"))), {}, "--cluster needs the rows"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            rt.learn(data, **options)
    with pytest.raises(rt.InputError, match="only one of them has clusters"):
        rt.count(panel(), cluster="person") + rt.count(panel(), ignore="person")


def test_a_cluster_for_each_row_changes_nothing(clean):
    tree = rt.learn(pd.read_csv(FILES / "clean.csv").reset_index(), cluster="index")
    pd.testing.assert_frame_equal(tree.edges, rt.learn(clean).edges, atol=0.01)
