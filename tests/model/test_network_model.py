"""A network's answers: against brute force, against its own exact ones where it draws, and against known truths."""

import io
import json
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.variable import Variable
from robusttree.model import bin_tables, buckets, inference, sampling
from robusttree.model.inference import likeliest_rows, log_likelihoods, posterior
from robusttree.model.nodes import BayesNet, Evidence, Node, Terms
from tests.oracles import DATASETS, FILES

PENGUINS = pd.read_csv(DATASETS / "penguins.csv")


def random_network(rng, size=7):
    """Return it with its whole distribution, which is multiplied out here by other means."""
    sizes, nodes, joint = rng.integers(2, 5, size).tolist(), [], np.ones([1] * size)
    for k, own in enumerate(sizes):
        parents = tuple(rng.permutation(k)[: rng.integers(0, 5)].tolist())
        table = conditional = rng.dirichlet(np.ones(own), [sizes[x] for x in parents])
        if parents and rng.random() < 0.6:
            terms = [rng.normal(size=(sizes[x], own)) for x in parents]
            conditional = Terms(rng.normal(size=own), tuple(terms), np.full(own, 1e-3))
            for cell in np.ndindex(table.shape[:-1]):
                odds = np.exp(conditional.intercept + sum(term[x] for term, x in zip(terms, cell, strict=True)))
                table[cell] = odds / odds.sum() * (1 - own * 1e-3) + 1e-3
        nodes.append(Node(Variable(f"x{k}", tuple(map(str, range(own)))), parents, conditional))
        joint = joint * table[tuple(np.indices(sizes)[[*parents, k]])]
    return BayesNet(tuple(nodes)), joint


def random_rows(rng, network, rows, unknown):
    codes = np.array([rng.integers(0, size, rows) for size in network.sizes])
    return np.where(rng.random(codes.shape) < unknown, -1, codes)


def matching(joint, row):
    grid = np.indices(joint.shape)
    return joint * np.all([(own == code) | (code < 0) for own, code in zip(grid, row, strict=True)], axis=0)


def marginal(joint, axis):
    return np.moveaxis(joint, axis, 0).reshape(joint.shape[axis], -1).sum(axis=1) / joint.sum()


@pytest.mark.parametrize("parted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_exact_answers_are_those_of_brute_force(seed, parted, monkeypatch):
    if parted:
        monkeypatch.setattr(buckets, "_SMALL_BUCKET", 0)
        monkeypatch.setattr(buckets, "_EXACT_CELLS_A_ROW", 0)
    rng = np.random.default_rng(seed)
    network, joint = random_network(rng)
    codes = random_rows(rng, network, 30, 0.1 + 0.15 * seed)
    own, evidence = [matching(joint, row) for row in codes.T], Evidence.of(codes)
    assert np.exp(log_likelihoods(network, evidence)) == pytest.approx([x.sum() for x in own])
    assert joint[tuple(likeliest_rows(network, evidence, {}))] == pytest.approx([x.max() for x in own])
    for asked in range(7):
        assert posterior(network, evidence, asked) == pytest.approx(np.array([marginal(x, asked) for x in own]))


@pytest.fixture
def only_draws(monkeypatch):
    """Nothing with over two unknown nodes is exact, and the guide has the smallest buckets."""
    plan = buckets._plan
    monkeypatch.setattr(buckets, "_plan", lambda *given: plan(*given[:-1], given[-1] if len(given[2]) < 3 else -1))
    for module in (inference, sampling):
        monkeypatch.setattr(module, "GUIDE_CELLS", 12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_drawn_answers_are_within_their_stated_error(seed, only_draws):
    rng = np.random.default_rng(seed)
    network, joint = random_network(rng)
    for row in random_rows(rng, network, 4, 0.65).T:
        evidence, own = Evidence.of(row[:, None]), matching(joint, row)
        for asked in range(7):
            assert posterior(network, evidence, asked)[0] == pytest.approx(marginal(own, asked), abs=0.01)
        assert log_likelihoods(network, evidence)[0] == pytest.approx(np.log(own.sum()), abs=0.04)
    drawn = np.hstack(list(sampling.sample_codes(network, 4000, 0, evidence)))
    for asked, size in enumerate(network.sizes):
        assert np.bincount(drawn[asked], minlength=size) / 4000 == pytest.approx(marginal(own, asked), abs=0.035)
    codes = random_rows(rng, network, 20, 0.6)
    expected = [marginal(matching(joint, row), 0) for row in codes.T]
    assert np.abs(posterior(network, Evidence.of(codes), 0) - expected).max() < 0.03
    filled = likeliest_rows(network, Evidence.of(codes), {})
    assert filled.min() >= 0 and (filled == codes)[codes >= 0].all()


def test_too_few_draws_say_what_error_they_reached(only_draws, monkeypatch):
    monkeypatch.setattr(inference, "_ALL_DRAWS", 100)
    monkeypatch.setattr(inference, "_DRAWS_A_ROW", 100)
    network, joint = random_network(np.random.default_rng(1))
    row = np.array([-1] * 6 + [0])
    with pytest.warns(UserWarning, match="may be off by") as caught:
        found = posterior(network, Evidence.of(row[:, None]), 1)[0]
    stated = float(str(caught[0].message).split()[-1].rstrip("."))
    assert 0.01 < stated < 0.3 and np.abs(found - marginal(matching(joint, row), 1)).max() <= stated


def test_a_questionnaire_is_answered_in_little_memory_and_as_its_factor_would():
    rng = np.random.default_rng(0)
    items = np.digitize(rng.normal(size=(42_000, 1)) + rng.normal(size=(42_000, 30)), [-1.5, -0.5, 0.5, 1.5]) + 1
    frame = pd.DataFrame(items).add_prefix("q")
    model = rt.learn_network(frame[:2000], confidence=False).model()
    tracemalloc.start()
    for column, given in [("q0", {}), ("q1", {"q2": 1}), ("q7", {"q8": 1, "q20": 2})]:
        rows = frame[(frame[list(given)] == pd.Series(given)).all(axis=1)]
        truth = rows[column].value_counts(normalize=True).sort_index()
        assert model.query(column, given).tolist() == pytest.approx(truth.tolist(), abs=0.06)
    gappy = frame[2000:2040].mask(rng.random((40, 30)) < 0.3)
    assert (model.impute(gappy) - frame[2000:2040]).abs().to_numpy()[gappy.isna()].mean() < 0.9
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6


@pytest.fixture(scope="module")
def penguins():
    return rt.learn_network(PENGUINS, tiers=[["species", "sex"], ["*_mm", "*_g"]], target="sex")


def test_a_number_counts_by_its_value_and_a_far_one_gets_a_warning():
    rng = np.random.default_rng(0)
    ill = rng.random(4000) < 0.03
    glucose = np.where(ill, rng.normal(220, 40, 4000), rng.normal(80, 12, 4000)).round()
    network = rt.learn_network(pd.DataFrame({"glucose": glucose, "ill": ill}))
    top = network.query("glucose").index[-1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        low, high, whole_bin = (network.query("ill", {"glucose": x})[True] for x in (95, 300, top))
    assert low < 0.01 and high > 0.98 and whole_bin == pytest.approx(ill[glucose > float(top[5:])].mean(), abs=0.005)
    assert network.query("ill", {"glucose": ">250"})[True] == pytest.approx(ill[glucose > 250].mean(), abs=0.001)
    with pytest.warns(UserWarning, match="'glucose' is given a number far outside the data"):
        far = network.query("ill", {"glucose": 30_000})[True]
    assert far == network.query("ill", {"glucose": glucose.max()})[True] >= high


def test_expected_values_fill_measurements_and_samples_keep_the_correlations(penguins):
    model, known = penguins.model(), PENGUINS.dropna()
    means = model.predict(known, "body_mass_g", numbers=True)
    assert np.corrcoef(means, known.body_mass_g)[0, 1] > 0.92 and abs(means.mean() - known.body_mass_g.mean()) < 20
    assert model.impute(known.assign(body_mass_g=np.nan)).body_mass_g.tolist() == means.round().tolist()
    of_tree = rt.learn(PENGUINS).model().predict(known, "body_mass_g", numbers=True)
    assert 0.8 < np.corrcoef(of_tree, known.body_mass_g)[0, 1] < 0.92
    assert model.predict(known, "year", numbers=True).mean() == pytest.approx(PENGUINS.year.mean(), abs=0.05)
    with pytest.raises(rt.InputError, match="'sex' does not hold numbers"):
        model.predict(known, numbers=True)
    drawn, measured = model.sample(8000, 0, numbers=True), list(rt.count(PENGUINS).bins)
    assert np.abs(drawn[measured].corr() - known[measured].corr()).to_numpy().max() < 0.06
    bins = model.sample(8000, 0)
    for name, edges in rt.count(PENGUINS).bins.items():
        assert model.query(name).index[np.searchsorted(edges, drawn[name])].tolist() == bins[name].tolist()
    assert model.log_likelihoods(bins[:50]).gt(model.log_likelihoods(drawn[:50])).all()


def test_rows_drawn_given_some_values_have_the_probabilities_of_a_query(penguins):
    given = {"body_mass_g": 5600, "bill_depth_mm": "up to 15.5"}
    drawn = penguins.model().sample(20_000, 0, given=given)
    for name in penguins.variables:
        expected = penguins.query(name, given)
        found = drawn[name].value_counts(normalize=True).reindex(expected.index, fill_value=0)
        assert found.tolist() == pytest.approx(expected.tolist(), abs=0.015)


@pytest.mark.parametrize("learn", [rt.learn_network, rt.learn, lambda rows: rt.learn(rows, target="sex")])
def test_a_column_that_is_given_is_that_value(learn):
    model = learn(PENGUINS).model()
    assert model.query("sex", {"sex": "male"}).tolist() == [0, 1]
    assert model.query("body_mass_g", {"body_mass_g": 3000, "sex": "male"}).tolist() == [1, 0, 0, 0]


def confounded(rows=6000):
    rng = np.random.default_rng(0)
    old = rng.random(rows) < 0.5
    drug = rng.random(rows) < np.where(old, 0.85, 0.15)
    dose = rng.normal(2.0 * old)
    well = rng.random(rows) < 0.6 - 0.5 * old + 0.2 * drug
    return pd.DataFrame({"old": old, "drug": drug, "dose": dose, "well": well})


def test_do_gives_the_effect_and_not_the_association(run, tmp_path):
    network = rt.learn_network(confounded(), tiers=["old", ["drug", "dose"], "well"], confidence=False)
    seen, effect = (
        [network.query("well", **{how: {"drug": x}})[True] for x in (False, True)] for how in ("given", "do")
    )
    assert effect == pytest.approx([0.35, 0.55], abs=0.03) and seen[1] < seen[0]
    assert network.query("old", do={"drug": True}).tolist() == pytest.approx(network.query("old").tolist())
    assert network.query("well", {"old": True}, do={"drug": True})[True] == pytest.approx(0.3, abs=0.03)
    for dose in (3.0, network.query("dose").index[0]):
        assert network.query("well", do={"dose": dose}).tolist() == pytest.approx(network.query("well").tolist())
    assert network.query("drug", do={"drug": True}).tolist() == [0, 1]
    found = network.intervals("well", do={"drug": True})
    assert found.lower[True] < 0.55 < found.upper[True]
    network.model().save(tmp_path / "m.json")
    printed = run("query", tmp_path / "m.json", "well", "--do", "drug=True").stdout
    assert all("no hidden common cause" in str(x) for x in (found, printed, network.query("well", do={"drug": True})))
    with pytest.raises(rt.InputError, match="both given and set"):
        network.query("well", {"drug": True}, do={"drug": True})
    with pytest.raises(rt.InputError, match="unseen value"):
        network.query("well", do={"drug": "much"})


def test_do_names_the_links_whose_direction_is_open():
    with pytest.raises(rt.InputError, match=r"links run: (old – drug|drug – old)\. .*tiers"):
        rt.learn_network(confounded(), tiers=[["old", "drug"], "well"]).query("well", do={"drug": True})
    with pytest.raises(rt.InputError, match="A tree has no directions"):
        rt.learn(confounded()).model().query("well", do={"drug": True})
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 5000))
    collider = rt.learn_network(pd.DataFrame({"a": a, "b": b, "c": c, "sum": a + b + c + noise}))
    assert collider.query("a", do={"sum": 4}).tolist() == pytest.approx([0.25] * 4, abs=0.001)


def test_intervals_hold_the_truth_and_shrink_with_the_rows():
    def population(rows, rng):
        a, b = rng.integers(0, 3, (2, rows))
        return pd.DataFrame({"a": a, "b": b, "y": rng.random(rows) < 0.2 + 0.2 * a + 0.04 * b})  # b is too weak to find

    rng, holds, widths = np.random.default_rng(0), [], {}
    for rows in [400] * 10 + [6400] * 2:
        network = rt.learn_network(population(rows, rng), confidence=False)
        for a, b in np.ndindex(3, 3):
            found = network.intervals("y", {"a": a, "b": b}).loc[True]
            holds.append(found.lower <= 0.2 + 0.2 * a + 0.04 * b <= found.upper)
            widths[rows] = found.upper - found.lower
    assert np.mean(holds) >= 0.93 and widths[6400] < widths[400] / 2 < 0.15
    narrow, wide = (network.intervals("y", {"a": 1}, level=x) for x in (0.5, 0.99))
    assert (wide.lower < narrow.lower).all() and list(wide) == ["probability", "lower", "upper"]
    assert network.intervals("y", {"y": True}).to_numpy().tolist() == [[0, 0, 0], [1, 1, 1]]


def test_intervals_allow_for_a_link_that_is_lacking_and_for_repeated_people():
    frame = confounded(2000)[["old", "well"]]
    lacking = rt.learn_network(frame, forbid=[("old", "well")]).intervals("well", {"old": True}).loc[True]
    assert lacking.lower < frame.well[frame.old].mean() < lacking.probability - 0.1
    repeated = frame.loc[frame.index.repeat(9)].reset_index(names="person")
    once, clustered = (
        x.intervals("well", {"old": True}).loc[True]
        for x in (rt.learn_network(frame), rt.learn_network(repeated, cluster="person"))
    )
    assert clustered.tolist() == pytest.approx(once.tolist(), abs=0.005)


def test_stored_networks_and_their_models_answer_alike_in_python_and_in_the_shell(penguins, run, tmp_path):
    path, given = DATASETS / "penguins.csv", {"species": "Gentoo", "body_mass_g": 5100}
    tiers = ["--tier", "species,sex", "--tier", "*_mm,*_g"]
    run("network", path, *tiers, "--target", "sex", "--out", tmp_path / "n.json", "--model", tmp_path / "m.json")
    expected = penguins.intervals("sex", given)
    for name, version in (("n.json", 2), ("m.json", 3)):
        stored = tmp_path / name
        assert json.loads(stored.read_text(encoding="utf-8"))["version"] == version
        pd.testing.assert_frame_equal(rt.load(stored).intervals("sex", given), expected)
        rt.load(stored).save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_bytes() == stored.read_bytes()
        printed = run("query", stored, "--given", "species=Gentoo", "--given", "body_mass_g=5100").stdout
        assert "{:.1%} {:.1%} to {:.1%} male".format(*expected.loc["male"]) in " ".join(printed.split())
        predicted = pd.read_csv(
            io.StringIO(run("predict", stored, path, "--column", "body_mass_g", "--numbers").stdout)
        )
        assert predicted.body_mass_g.tolist() == pytest.approx(
            penguins.model().predict(path, "body_mass_g", numbers=True)
        )
        assert not pd.read_csv(io.StringIO(run("impute", stored, path).stdout)).isna().any(axis=None)
        assert len(run("sample", stored, "--rows", 5, "--numbers").stdout.splitlines()) == 6


@pytest.mark.parametrize("name", ["penguins-network.json", "penguins-model.json"])
def test_earlier_files_answer_without_intervals(name, run):
    path = FILES / "released" / "0.4.0" / name
    assert "no intervals" in run("query", path, "sex", "--given", "species=Gentoo").stdout
    assert len(run("predict", path, DATASETS / "penguins.csv", "--column", "sex").stdout.splitlines()) == 345
    with pytest.raises(rt.InputError, match="Intervals need a network"):
        rt.load(path).intervals("sex")


@pytest.mark.parametrize(
    "damage",
    [
        lambda nodes: nodes.reverse(),
        lambda nodes: nodes.pop(),
        lambda nodes: nodes[-1]["misfit"].pop(),
        lambda nodes: next(x for x in nodes if "levels" in x)["levels"]["cuts"].reverse(),
        lambda nodes: next(x for x in nodes if "terms" in x)["terms"]["parents"][0].append(0.0),
        lambda nodes: next(x for x in nodes if "terms" in x)["terms"]["floor"].__setitem__(0, 0.0),
    ],
)
def test_a_damaged_model_is_refused(damage, penguins, write):
    document = json.loads(penguins.to_json())
    damage(document["model"])
    with pytest.raises(rt.InputError, match="is damaged"):
        rt.load(write(json.dumps(document), "a.json"))


def test_the_tables_on_the_bins_are_from_the_same_fit_and_keep_the_strongest_parents(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(4000, 3)), columns=list("abc"))
    frame["y"] = frame @ [1, 0.3, 0.7] + rng.normal(size=4000)
    network = rt.learn_network(frame, tiers=[list("abc"), "y"], confidence=False)
    given = {name: network.query(name).index[-1] for name in "abc"}

    def in_pgmpy():
        table = rt.learn_network(frame, tiers=[list("abc"), "y"], confidence=False).to_pgmpy().get_cpds("y")
        return table.variables[1:], table.values[:, *[-1] * (table.values.ndim - 1)].tolist()

    assert in_pgmpy() == (list("abc"), pytest.approx(network.query("y", given).tolist(), abs=0.005))
    stored = json.loads(network.to_json())["tables"][-1]["chances"]
    assert stored[-4:] == pytest.approx(in_pgmpy()[1], abs=3e-5) and max(len(repr(x)) for x in stored) <= 7
    monkeypatch.setattr(bin_tables, "MOST_CELLS", 64)
    del given["b"]
    with pytest.warns(UserWarning, match="left out: 'b' of 'y'"):
        assert in_pgmpy() == (list("ac"), pytest.approx(network.query("y", given).tolist(), abs=0.02))


def test_bins_by_their_edges_in_the_shell(run):
    def bins(*flags):
        result = run("columns", DATASETS / "penguins.csv", "--json", *flags)
        return result.stderr or {x["name"]: x["bins"] for x in json.loads(result.stdout)["columns"] if x["bins"]}

    found = bins("--bins", "body_mass_g=4000,5000", "--bins", "bill_depth_mm=17.5")
    assert (found["body_mass_g"], found["bill_depth_mm"], len(found["bill_length_mm"])) == ([4000, 5000], [17.5], 3)
    assert "must be numbers" in bins("--bins", "body_mass_g=heavy") and "rising" in bins("--bins", "body_mass_g=2,1")
    assert "either a number or" in bins("--bins", "3", "--bins", "body_mass_g=1")


def test_new_rows_may_have_numbers_for_names_as_the_models_columns_do(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 4)).cumsum(axis=1), columns=["1850", "1860", "1900", "2001"])
    frame.to_csv(tmp_path / "years.csv", index=False)
    model = rt.learn_network(frame, confidence=False).model()
    assert model.predict(tmp_path / "years.csv", "2001").tolist() == model.predict(frame, "2001").tolist()
