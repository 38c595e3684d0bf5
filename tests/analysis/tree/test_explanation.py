import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import FILES, best_forest, information, pair_tables, random_prior, small_frame, weights_under


def joint_prior(witness, names):
    joint = 0
    for weight, shares in witness.parts:
        part = np.array(weight)
        for name in names:
            part = np.multiply.outer(part, list(shares[name].values()))
        joint = joint + part
    return joint


@pytest.mark.parametrize("prior", ["full", "product"])
def test_target_witnesses_flip_their_edge_and_most_edges_get_both(prior):
    rng, both = np.random.default_rng(0), []
    for _ in range(25):
        frame = small_frame(rng, 6, rng.integers(20, 51))
        tree, names = rt.learn(frame, significance=None, prior=prior, tolerance=1e-4), list(frame)
        tables = pair_tables(frame, names)
        for edge in tree.undecided:
            found = tree.explain(*edge)
            both.append(bool(found.inside and found.outside))
            assert ("the question is open" in str(found)) != both[-1]
            for witness, inside in ((found.inside, True), (found.outside, False)):
                if witness:
                    t = joint_prior(witness, names)
                    assert t.min() >= 0
                    assert t.sum() == pytest.approx(1)
                    assert prior == "full" or len(witness.parts) == 1
                    for other in set(names) - set(witness.columns):
                        t = np.roll(t, 1, axis=names.index(other))  # these are said not to matter
                    weights = weights_under(tables, names, t, 1.0)
                    weights[edge] -= 1e-12 if inside else -1e-12
                    assert (edge in best_forest(weights)) == (edge in witness.tree) == inside
                    assert witness.rival in tree.undecided
                    assert (witness.rival in witness.tree) != inside
            assert not both[-1] or found.outside.rival not in found.inside.tree
    print(f"{prior}: {sum(both)} of {len(both)} undecided edges get both witnesses")
    assert np.mean(both) >= 0.85


def test_a_virtual_row_can_be_checked_by_hand(vote):
    found = vote.explain("physician-fee-freeze", "handicapped-infants")
    edge, rival = ("handicapped-infants", "physician-fee-freeze"), ("handicapped-infants", "education-spending")
    assert (found.u, found.v, found.rivals) == (*edge, [rival])
    for witness, sign in ((found.inside, 1), (found.outside, -1)):
        mine, theirs = (information(vote.counts.table(*pair) + witness.table(*pair)) for pair in (edge, rival))
        assert sign * (mine - theirs) > 0
        assert witness.table(*edge).loc[witness.row[edge[0]], witness.row[edge[1]]] == 1
    assert "one more row with handicapped-infants = " in str(found)
    assert "puts handicapped-infants – education-spending in its place" in str(found)


@pytest.mark.parametrize("seed", range(4))
def test_a_kept_edge_has_a_true_margin_and_limit(seed):
    rng = np.random.default_rng(seed)
    frame, options = small_frame(rng, 4, 60), {"significance": None, "tolerance": 1e-4}
    tree, names = rt.learn(frame, **options), list(frame)
    edge = tree.kept[0]
    found, tables = tree.explain(*edge), pair_tables(frame, names)
    leads = []
    for _ in range(200):
        weights = weights_under(tables, names, random_prior(rng, frame.nunique().tolist(), "full"), 1.0)
        leads.append(weights[edge] - weights[found.rivals[0]])
    assert 0 < found.margin <= min(leads) <= found.margin + 0.01
    assert found.holds_at < found.fails_at <= 1.06 * found.holds_at
    assert edge in rt.learn(frame, s=found.holds_at, **options).kept
    assert edge not in rt.learn(frame, s=found.fails_at, **options).kept


def test_every_beaten_edge_gets_a_path_between_its_ends(vote):
    for edge in vote.edges.query("reason == 'beaten by a path'").iloc[::6].itertuples():
        path = vote.explain(edge.u, edge.v).path
        assert (edge.u, edge.v) not in path
        assert nx.shortest_path_length(nx.Graph(path), edge.u, edge.v) == len(path)


def test_the_other_reasons(vote):
    screened = vote.explain("immigration", "crime")
    assert screened.p_value > 0.05 / 136
    assert f"p-value is {screened.p_value:.3g}" in str(screened)
    tree = rt.learn(FILES / "no-overlap.csv", require=[("region", "car")], forbid=[("car", "income")])
    assert "assumed, not proved" in str(tree.explain("region", "car"))
    assert "forbidden" in str(tree.explain("income", "car"))
    assert "No row has both" in str(tree.explain("before", "after"))
    pair = rt.learn(rt.count(FILES / "clean.csv", columns=["car", "income"]))
    assert "kept for every s" in str(pair.explain("car", "income"))


def test_bad_names(vote):
    with pytest.raises(rt.InputError, match="Did you mean 'crime'"):
        vote.explain("crme", "Class")
    with pytest.raises(rt.InputError, match="two different"):
        vote.explain("crime", "crime")


def test_the_out_witness_names_the_edge_that_enters():
    rows = {(0, 0, 0): 8, (0, 0, 1): 2, (0, 1, 0): 4, (0, 1, 1): 2, (1, 0, 0): 1, (1, 1, 0): 1, (1, 1, 1): 17}
    tree = rt.learn(pd.DataFrame([row for row, times in rows.items() for _ in range(times)], columns=list("abc")))
    assert (tree.kept, tree.explain("b", "c").outside.rival) == ([("a", "c")], ("a", "b"))


@pytest.mark.parametrize("seed", range(4))
def test_the_margin_allows_for_the_penalty(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, 200, states=(2, 3, 5), missing=0.1)
    tree, names = rt.learn(frame, significance=None, penalty="bic", tolerance=1e-4), list(frame)
    tables, penalty = pair_tables(frame, names), tree.edges.set_index(["u", "v"]).penalty
    priors = [random_prior(rng, frame.nunique().tolist(), "full") for _ in range(100)]
    drawn = [weights_under(tables, names, prior, 1.0) for prior in priors]
    for edge in tree.kept:
        found = tree.explain(*edge)
        rival = found.rivals[0]
        lead = min(weights[edge] - weights[rival] for weights in drawn) - penalty[edge] + penalty[rival]
        assert 0 < found.margin <= lead <= found.margin + 0.015
