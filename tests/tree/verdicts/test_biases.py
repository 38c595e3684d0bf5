"""Pairs with few or no shared rows, and rivals that fail the screen."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree import idm
from tests.oracles import DATASETS, FILES


def apart(rng, shared, states, follows):
    """The chain a – hub – b, in which a and b are each known on half of the rows."""
    hub = rng.integers(states, size=1000)
    a, b = (np.where(rng.random(1000) < follows, hub, rng.integers(states, size=1000)) for _ in "ab")
    a[500 + shared :], b[:500] = -1, -1
    return pd.DataFrame(
        {k: pd.Categorical.from_codes(v, list("pqr")[:states]) for k, v in {"a": a, "hub": hub, "b": b}.items()}
    )


@pytest.mark.parametrize("options", [{}, {"credibility": 0.9}, {"penalty": "bic"}])
def test_a_pair_with_no_shared_row_is_a_candidate_only_if_required(options):
    frame = apart(np.random.default_rng(0), 0, 2, 0.2)
    tree = rt.learn(frame, significance=None, **options)
    assert set(tree.kept) == set(tree.completed) == {("a", "hub"), ("hub", "b")}
    assert tree.explain("a", "b").reason == "no shared rows"
    assert "no two columns are known in the same row" in str(rt.learn(frame[["a", "b"]], significance=None, **options))
    assert ("a", "b") in rt.learn(frame, require=[("a", "b")], **options).kept


def test_an_edge_on_few_rows_that_displaces_one_on_many_gets_a_note():
    rng, displaced = np.random.default_rng(0), 0
    for _ in range(25):
        tree = rt.learn(apart(rng, 8, 2, 0.5), significance=None, method="first-order")
        notes = [note for note in tree.notes if "stands in the place of" in note]
        assert len(notes) == (("a", "b") in tree.completed)
        if notes:
            loser = "hub – b (500 rows)" if ("a", "hub") in tree.completed else "a – hub (508 rows)"
            assert f"a – b (8 rows) stands in the place of {loser}" in notes[0]
            displaced += 1
    assert displaced


def test_the_note_on_bic_appears_whenever_it_changes_a_kept_edge():
    rng, changed = np.random.default_rng(0), []
    for _ in range(60):
        counts = rt.count(apart(rng, 20, 3, 0.5))
        plain, penalised = (rt.learn(counts, penalty=penalty, tolerance=1e-3) for penalty in ("none", "bic"))
        changed.append(bool(set(plain.kept) - set(penalised.kept)))
        assert any("pairs with fewer rows. With --penalty bic" in note for note in plain.notes) == changed[-1]
    assert any(changed)


def test_with_credibility_the_pairs_that_fail_the_screen_are_rivals():
    votes, lone = pd.read_csv(DATASETS / "vote.csv").iloc[:, [2, 3, 4, 7, 8, 16]], 0
    for seed in range(8):
        counts = rt.count(votes.sample(30, random_state=seed))
        plain = rt.learn(counts, significance=1e-4, tolerance=1e-3)
        tree, unscreened = (
            rt.learn(counts, credibility=0.95, significance=level, tolerance=1e-3) for level in (1e-4, None)
        )
        assert set(tree.kept) <= set(unscreened.kept)
        assert (tree.edges.reason == "not significant").equals(plain.edges.reason == "not significant")
        for edge in plain.edges.query("reason == 'only link'").itertuples():
            found = tree.explain(edge.u, edge.v)
            lone += found.status == "undecided" and bool(found.rivals) and "sampling noise" in str(found)
    assert lone


def test_with_credibility_a_clear_edge_still_beats_them():
    frame = pd.concat([pd.read_csv(FILES / "independent-column.csv")] * 20)
    tree = rt.learn(frame, credibility=0.95)
    assert tree.kept == rt.learn(frame).kept
    found = tree.explain(*tree.kept[0])
    assert 0 < found.margin <= idm.credible_interval(found.table).lower
