"""A tree's bounds, against brute force over extra rows and over the fillings of missing cells."""

import itertools
import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES

SIZES, NAMES = (3, 2, 3, 2), list("abcd")
CELLS = np.array(list(np.ndindex(SIZES)))


def random_rows(rng, rows):
    codes = [rng.integers(3, size=rows)]
    for size in SIZES[1:]:
        codes.append(
            np.where(rng.random(rows) < 0.6, codes[rng.integers(len(codes))] % size, rng.integers(size, size=rows))
        )
    return np.vstack([np.array(codes).T, CELLS[[0, 16, -1]]])  # so that every state occurs


def frame_of(codes):
    return pd.DataFrame(codes, columns=NAMES).map("s{}".format).mask(codes < 0)


def counted(codes):
    return np.bincount(np.ravel_multi_index(codes.T, SIZES), minlength=len(CELLS)).astype(float)


def answers(joints, edges, target, asked, given):
    """``joints`` is [case, cell]. Each gives the tree distribution that has its pair tables, within the classes."""
    joints, graph = joints.reshape(-1, *SIZES) + 1e-13, nx.Graph(edges)
    graph.add_nodes_from(set(NAMES) - {target})

    def margin(*names):
        return joints.sum(axis=tuple(k + 1 for k, x in enumerate(NAMES) if x not in (*names, target)), keepdims=True)

    found = margin()
    for name in graph:
        found = found * margin(name) / margin()
    for u, v in graph.edges:
        found = found * margin(u, v) * margin() / margin(u) / margin(v)
    for name, states in given.items():
        found = found * np.isin(CELLS[:, NAMES.index(name)], states).reshape(SIZES)
    found = (
        np.moveaxis(found, NAMES.index(asked) + 1, 1).reshape(len(joints), SIZES[NAMES.index(asked)], -1).sum(axis=2)
    )
    return found / found.sum(axis=1, keepdims=True)


def random_question(rng, target):
    asked, *others = (
        rng.permutation(NAMES).tolist() if target is None else [target, *rng.permutation(NAMES[1:]).tolist()]
    )
    given = {
        x: rng.permutation(SIZES[NAMES.index(x)])[: rng.integers(1, SIZES[NAMES.index(x)])]
        for x in others[: rng.integers(4)]
    }
    return asked, given, {name: [f"s{k}" for k in states] for name, states in given.items()}


@pytest.mark.parametrize("target", [None, "a"])
@pytest.mark.parametrize("seed", range(12))
def test_no_extra_rows_leave_the_bounds(seed, target, tmp_path):
    rng = np.random.default_rng(seed)
    codes, s = random_rows(rng, [5, 20, 80][seed % 3]), [1, 2, 0.5, 1][seed % 4]
    tree = rt.learn(frame_of(codes), s=s, target=target, significance=None if seed % 2 else 0.05, method="first-order")
    tree.model().save(tmp_path / "model.json")
    one = np.eye(len(CELLS))
    priors = np.vstack([((one[:, None] + one) / 2).reshape(-1, len(CELLS)), rng.dirichlet([0.1] * len(CELLS), 500)])
    for _ in range(8):
        asked, given, labels = random_question(rng, target)
        found = rt.load(tmp_path / "model.json").bounds(asked, labels)
        attained = answers(counted(codes) + s * priors, tree.completed, target, asked, given)
        assert (found.lower - 1e-9 <= attained.min(axis=0)).all() and (attained.max(axis=0) <= found.upper + 1e-9).all()
        assert found.probability.tolist() == pytest.approx(tree.model(calibrate=False).query(asked, labels).tolist())
        assert ((found.lower <= found.probability) & (found.probability <= found.upper)).all()
        assert (found.upper - found.lower).sum() < 5 * np.ptp(attained, axis=0).sum()
        if not given:
            assert found.upper.tolist() == pytest.approx(attained.max(axis=0).tolist())


@pytest.mark.parametrize("target", [None, "a"])
@pytest.mark.parametrize("seed", range(8))
def test_no_filling_of_missing_cells_leaves_them(seed, target):
    rng = np.random.default_rng(seed)
    codes = random_rows(rng, 25)
    gaps = sorted({(rng.integers(2), rng.integers(4)) for _ in range(4)})
    fillings = []
    for states in itertools.product(*(range(SIZES[column]) for _, column in gaps)):
        codes[tuple(np.transpose(gaps))] = states
        fillings.append(counted(codes) + np.eye(len(CELLS)))
    codes[tuple(np.transpose(gaps))] = -1
    tree = rt.learn(frame_of(codes), target=target, significance=None, method="first-order")
    for _ in range(8):
        asked, given, labels = random_question(rng, target)
        found, attained = (
            tree.model().bounds(asked, labels),
            answers(np.vstack(fillings), tree.completed, target, asked, given),
        )
        assert (found.lower - 1e-9 <= attained.min(axis=0)).all() and (attained.max(axis=0) <= found.upper + 1e-9).all()
        assert ((found.lower <= found.probability) & (found.probability <= found.upper)).all()
        if not given:
            assert found.upper.tolist() == pytest.approx(attained.max(axis=0).tolist())


def test_weights_count_as_rows_and_a_long_chain_does_not_underflow(rng):
    frame = frame_of(random_rows(rng, 60))
    weighted = rt.learn(frame.value_counts().reset_index(), weights="count").model()
    pd.testing.assert_frame_equal(weighted.bounds("a", {"d": "s1"}), rt.learn(frame).model().bounds("a", {"d": "s1"}))
    chain = pd.DataFrame((rng.random((3000, 300)) < 0.03).cumsum(axis=1) % 2).add_prefix("x")
    model = rt.learn(chain, method="first-order", confidence=False).model()
    found = model.bounds("x0", {f"x{k}": k % 2 for k in range(1, 300)})
    assert ((found.lower < found.probability) & (found.upper - found.lower < 0.05)).all()


def test_a_range_may_take_any_part_of_a_bin_and_a_box_is_one_state():
    model = rt.learn(pd.read_csv(DATASETS / "penguins.csv").dropna(), bins={"body_mass_g": [3500, 4000, 4800]}).model()
    with pytest.warns(UserWarning, match="only by its bins"):
        cut = model.bounds("species", {"body_mass_g": ">4400"})
    for whole in (model.bounds("species", {"body_mass_g": x}) for x in (">4000", ">4800")):
        assert (cut.lower <= whole.lower).all() and (whole.upper <= cut.upper).all()
    assert model.bounds("sex", {"sex": "male"}).to_numpy().tolist() == [[0, 0, 0], [1, 1, 1]]
    soils = rt.learn(FILES / "one-hot.csv", one_hot="soil").model()
    box = pd.read_csv(FILES / "one-hot.csv").filter(like="soil").columns[0]
    assert soils.bounds(box).iloc[1].tolist() == pytest.approx(soils.bounds("soil").iloc[0].tolist())


@pytest.mark.parametrize("flags", [[], ["--target", "Class"]])
def test_the_command_prints_them_rounded_outwards_and_says_what_they_cover(flags, run, tmp_path):
    run("learn", DATASETS / "vote.csv", *flags, "--model", tmp_path / "m.json")
    printed = " ".join(run("query", tmp_path / "m.json", "Class", "--given", "crime=y").stdout.split())
    found, ends = (
        rt.load(tmp_path / "m.json").bounds("Class", {"crime": "y"}),
        re.findall(r"([\d.]+)% to ([\d.]+)%", printed),
    )
    outwards = (np.array(ends, float) / 100 - found[["lower", "upper"]].to_numpy()) * [-1, 1]
    assert 0 <= outwards.min() <= outwards.max() < 0.001
    assert all(x in printed for x in ("Given the tree's edges", "1 more row", "missing cells", "not cover sampling"))
    assert ("calibrated" in printed) == bool(flags)


def test_where_nothing_is_proved_it_says_why(run):
    old, penguins = FILES / "released" / "0.4.0" / "penguins-model.json", DATASETS / "penguins.csv"
    for model, cause in (
        (rt.load(old), "Learn it again"),
        (rt.learn(penguins, target="species").model(), "only for its target"),
        (rt.learn_network(penguins, confidence=False).model(), "Only a tree"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            model.bounds("sex")
    assert "Learn it again" in run("query", old, "sex").stdout


@pytest.mark.parametrize(
    "damage",
    [
        lambda document: document.update(s=0),
        lambda document: document["tables"][1].pop("counts"),
        lambda document: document["tables"][1]["counts"][0].pop(),
        lambda document: document["tables"][1]["counts"][0][0].__setitem__(0, -1),
        lambda document: document.update(follow_ups=[{"column": "sex", "teller": "year", "levels": [7], "stray": 0.1}]),
        lambda document: document.update(derived=[{"column": "sex", "source": "x", "kind": "", "xs": [], "ys": []}]),
    ],
)
def test_damaged_counts_and_rules_are_refused(damage, write, tmp_path):
    rt.learn(DATASETS / "penguins.csv").model().save(tmp_path / "m.json")
    damage(document := json.loads((tmp_path / "m.json").read_text()))
    with pytest.raises(rt.InputError, match="is damaged"):
        rt.load(write(json.dumps(document), "a.json"))
