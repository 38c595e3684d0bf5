"""What a link's strength is given, its interval, and the words for a sign that differs from the pair's own."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.analysis.wording.sentences import strength_interval
from tests.oracles import FILES


def link(network, *ends):
    (found,) = (arc for arc in network.arcs.itertuples() if {arc.u, arc.v} == set(ends))
    return found


def with_a_common_child(rng, rows=3000):
    x = rng.normal(size=rows)
    y = 0.3 * x + rng.normal(size=rows)
    return pd.DataFrame({"x": x, "y": y, "z": x + y + 0.7 * rng.normal(size=rows)})


@pytest.mark.parametrize("tiers", [["x", "y", "z"], [["x", "y"], "z"]])
def test_a_column_that_comes_after_both_ends_is_not_held_fixed(tiers, rng):
    found = link(rt.learn_network(with_a_common_child(rng), tiers=tiers), "x", "y")
    assert found.sign == 1 and found.lower < 0.3 / 1.09**0.5 < found.upper < found.lower + 0.08
    assert pd.isna(found.turned_by)


def test_sure_arrows_do_the_same_and_without_them_the_turning_column_is_named(rng):
    frame = with_a_common_child(rng)
    assert link(rt.learn_network(frame), "x", "y").turned_by == "z"
    v, w = rng.normal(size=(2, 3000))
    network = rt.learn_network(frame.assign(v=v, w=w, z=frame.z + v + w))
    assert link(network, "x", "z").arrow >= 0.95 and link(network, "x", "y").sign == 1


def test_a_recode_of_an_end_is_not_held_fixed(rng):
    male = rng.random(4000) < 0.45
    smokes = rng.random(4000) < np.where(male, 0.61, 0.41)
    cigarettes = smokes * np.rint(rng.gamma(4, np.where(male, 6, 3))).clip(1)
    frame = pd.DataFrame({"male": male, "smoker": smokes, "cigarettes": cigarettes}).astype(int)
    found = link(rt.learn_network(frame, require=[("male", "smoker"), ("male", "cigarettes")]), "male", "smoker")
    assert found.sign * found.strength == pytest.approx(frame.male.corr(frame.smoker), abs=0.005)


@pytest.mark.parametrize("way", [(), ["z", "x", "y"], ["z", "y", "x"], "z -> x -> y <- z; w -> y"])
def test_the_sentence_names_the_column_that_turns_a_sign_whichever_way_the_arc_runs(way, rng, tmp_path):
    z, w = rng.normal(size=(2, 3000))
    x = z + 0.6 * rng.normal(size=3000)
    frame = pd.DataFrame({"z": z, "w": w, "x": x, "y": 2 * z - x + 0.5 * w + 0.5 * rng.normal(size=3000)})
    network = rt.fit_network(frame, way) if isinstance(way, str) else rt.learn_network(frame, tiers=way)
    found, (sentence,) = (
        link(network, "x", "y"),
        network.findings().query("u in ('x', 'y') and v in ('x', 'y')").sentence,
    )
    assert (found.sign, found.turned_by) == (-1, "z") and found.upper < 0
    assert " rises with " in sentence and sentence.endswith("alike in z, the link runs the opposite way.")
    assert "(sign turned by z)" in str(network)
    network.save(tmp_path / "a.json")
    pd.testing.assert_frame_equal(rt.load(tmp_path / "a.json").arcs, network.arcs)


BENDS = {"saturating": lambda z, e: np.tanh(2 * z) + 0.2 * e, "hinged": lambda z, e: 2 * np.maximum(z, 0) + 0.3 * e}


@pytest.mark.parametrize("bend", BENDS)
@pytest.mark.parametrize(("direct", "links"), [(0, {"xz", "xy"}), (0.3, {"xz", "xy", "yz"})])
def test_a_bend_gives_no_link_and_hides_no_real_one(bend, direct, links, rng):
    for _ in range(3):
        z, first, second = rng.normal(size=(3, 1000))
        x = BENDS[bend](z, first)
        network = rt.learn_network(pd.DataFrame({"z": z, "x": x, "y": x + direct * z + 0.5 * second}))
        assert {"".join(sorted(ends)) for ends in network.confident()} == links


@pytest.mark.parametrize("design", ["clusters", "weights", "missing cells"])
def test_an_interval_is_as_much_wider_as_the_design_asks(design, rng):
    frame, options = with_a_common_child(rng, 600)[["x", "y"]], {}
    before = link(rt.learn_network(frame), "x", "y")
    if design == "clusters":  # four copies of each row tell no more
        frame, options, factor = pd.concat([frame] * 4).reset_index(names="person"), {"cluster": "person"}, 1
    elif design == "weights":
        frame, options, factor = frame.assign(w=np.tile([1, 1, 1, 9], 150)), {"survey_weights": "w"}, (21 / 9) ** 0.5
    else:
        frame, factor = frame.assign(y=frame.y[::2]), 2**0.5
    after = link(rt.learn_network(frame, require=[("x", "y")], **options), "x", "y")
    assert (after.upper - after.lower) / (before.upper - before.lower) == pytest.approx(factor, rel=0.15)


def test_every_link_has_an_interval_round_its_strength_but_in_an_older_file(rng):
    frame = with_a_common_child(rng).assign(colour=lambda x: np.array(list("rgb"))[np.digitize(x.z, [-1, 1])])
    arcs = rt.learn_network(frame.assign(u_shape=frame.x**2 + 0.3 * rng.normal(size=3000))).arcs
    signed = arcs.strength * arcs.sign.replace(0, 1)
    assert (arcs.lower <= signed).all() and (signed <= arcs.upper).all() and (arcs.lower[arcs.sign == 0] >= 0).all()
    assert (arcs.upper - arcs.lower).between(0.001, 0.1).all() and "u_shape" in {*arcs.u, *arcs.v}
    assert rt.load(FILES / "released" / "0.5.0" / "penguins-network.json").arcs.lower.isna().all()


def test_renaming_columns_changes_no_group(rng):
    for _ in range(6):
        values = rng.normal(size=(400, 10))
        for k in range(1, 10):
            values[:, k] += values[:, rng.permutation(k)[:3]] @ rng.uniform(-0.9, 0.9, min(k, 3))
            values[:, k] /= values[:, k].std()
        first, second = (
            rt.learn_network(pd.DataFrame(values, columns=names), confidence=False).nodes.group.to_numpy()
            for names in (list("abcdefghij"), list("jihgfedcba"))
        )
        assert ((first[:, None] == first) == (second[:, None] == second)).all()


def test_a_declared_state_that_no_row_has_keeps_its_column():
    frame = pd.DataFrame({"asia": ["no"] * 40, "smoke": ["no", "yes"] * 20, "cough": ["no", "yes"] * 20})
    declared = frame.astype(pd.CategoricalDtype(["no", "yes"]))
    bounds = rt.learn(declared).model().bounds("asia").loc["yes"]
    assert (bounds.lower, bounds.upper) == pytest.approx((0, 1 / 41), abs=1e-6)
    assert rt.learn_network(declared, require=[("asia", "smoke")]).variables == list(frame)
    assert rt.count(frame).set_aside == rt.count(frame.astype("category")).set_aside == {"asia": "constant"}


def test_equal_shares_are_not_said_to_run_the_opposite_way():
    """The old are more often both ill and married, which just hides that at each age the ill marry less."""
    cells = pd.MultiIndex.from_product([["young", "old"], ["well", "ill"], ["single", "married"]])
    frame = cells.to_frame(name=["age", "health", "state"]).iloc[
        np.repeat(range(8), [560, 240, 180, 20, 40, 160, 422, 378])
    ]
    dag = "age -> { health state }; health -> state"
    sentence = rt.fit_network(frame, dag).findings(0).query("u == 'health'").sentence.item()
    assert sentence.endswith("The link shows only among rows that are alike in age.")


def test_a_bound_that_rounds_to_zero_has_no_sign():
    assert strength_interval(-0.09, -0.001, -1) == "−0.09 to 0.00"
    assert (strength_interval(-0.02, 0.26, 1), strength_interval(0, 0.3, 0)) == ("−0.02 to +0.26", "0.00 to 0.30")
