"""The guarantee with missing="any": no filling leaves an interval, removes a kept edge or uses a discarded one."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, best_forest, information, noted, small_frame, statuses


class Fillings:
    """Codes with their gaps filled, and with one more row that is the prior."""

    def __init__(self, frame, tree, s=1.0, weights=None):
        self.tree, self.edges = tree, tree.edges.set_index(["u", "v"]).to_dict("index")
        self.sizes = {name: len(frame[name].cat.categories) for name in tree.variables}
        self.known = {name: np.append(frame[name].cat.codes, -1).astype(int) for name in tree.variables}
        self.gaps = {name: np.flatnonzero(codes < 0) for name, codes in self.known.items()}
        self.weights = np.append(np.ones(len(frame)) if weights is None else weights, s)

    def at_random(self, rng, spread=1.0):
        chances = {name: rng.dirichlet([spread] * size) for name, size in self.sizes.items()}
        return {
            x: np.where(own < 0, rng.choice(self.sizes[x], len(own), p=chances[x]), own)
            for x, own in self.known.items()
        }

    def table(self, codes, u, v):
        cells = np.bincount(codes[u] * self.sizes[v] + codes[v], self.weights, self.sizes[u] * self.sizes[v])
        return cells.reshape(self.sizes[u], self.sizes[v])

    def hostile(self, rng, signs):
        """Move every gap, column by column, to the state that most raises the signed sum of some pairs' weights."""
        codes = self.at_random(rng)
        for name in [*{end: None for pair in signs for end in pair}] * 3:
            for rows in np.array_split(rng.permutation(self.gaps[name]), 3):
                gain = np.zeros((self.sizes[name], len(rows)))
                for pair, sign in ((pair, sign) for pair, sign in signs.items() if name in pair):
                    table = self.table(codes, name, other := pair[pair[0] == name]) + 0.3
                    gain += sign * np.log(table / table.sum(axis=1, keepdims=True))[:, codes[other][rows]]
                codes[name][rows] = gain.argmax(axis=0)
        return codes

    def check(self, codes):
        weights = {}
        for pair, edge in self.edges.items():
            value = float(information(self.table(codes, *pair)))
            assert edge["lower"] - 1e-13 <= value <= edge["upper"]
            if edge["reason"] != "forbidden":
                weights[pair] = 1e3 if edge["reason"] == "assumed" else value - edge["penalty"]
        best = best_forest(weights)  # of all pairs, also those that fail the screen
        assert set(self.tree.kept) <= best
        assert all(self.edges[x]["status"] != "discarded" or self.edges[x]["reason"] == "not significant" for x in best)
        return best

    def check_hostile(self, rng):
        trees = set()
        for pair in self.edges:
            sign = -1 if self.edges[pair]["completed"] else 1
            rivals = [other for other in self.edges if other != pair and set(other) & set(pair)]
            for signs in ({pair: 1}, {pair: -1}, {pair: sign} | dict.fromkeys(rivals, -sign / 2)):
                trees.add(frozenset(self.check(self.hostile(rng, signs))))
        return trees


@pytest.mark.parametrize("seed", range(24))
def test_random_and_hostile_fillings_of_whole_data_sets(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, rng.choice([30, 150, 600]), states=(2, 3, 4))
    for name in frame.columns[: rng.integers(1, 6)]:
        frame[name] = frame[name].mask(rng.random(len(frame)) < rng.choice([0.01, 0.03, 0.15]))
    frame.loc[0, "x0"], s = None, float(rng.choice([0.5, 1, 2]))
    options = {"significance": None if seed % 2 else 0.05, "penalty": "bic" if seed % 3 == 0 else "none"}
    options |= [{}, {"prior": "product"}, {"method": "first-order"}, {"method": "crude"}][seed // 2 % 4]
    options |= {"require": [("x0", "x4")], "forbid": [("x1", "x2")]} if seed % 5 == 0 else {}
    fillings = Fillings(frame, rt.learn(frame, missing="any", s=s, confidence=False, **options), s)
    for spread in (0.1, 5) * 5:
        fillings.check(fillings.at_random(rng, spread))
    fillings.check_hostile(rng)


@pytest.mark.parametrize("seed", range(4))
def test_every_filling_of_a_small_data_set(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 3, 40, states=(2,))
    for row, column in zip(rng.integers(3, size=4), rng.integers(3, size=4), strict=True):
        frame.iloc[row, column] = None
    fillings = Fillings(frame, rt.learn(frame, missing="any", significance=None))
    cells = [(name, row) for name, rows in fillings.gaps.items() for row in rows]
    for states in itertools.product(range(2), repeat=len(cells)):
        codes = {name: own.copy() for name, own in fillings.known.items()}
        for (name, row), state in zip(cells, states, strict=True):
            codes[name][row] = state
        fillings.check(codes)


def test_hostile_fillings_do_break_a_tree_that_assumes_random_gaps():
    frame = pd.read_csv(DATASETS / "vote.csv", na_values="?", dtype="category").iloc[:, 2:9]
    covered = Fillings(frame, rt.learn(frame, missing="any"))
    trees = covered.check_hostile(np.random.default_rng(0))
    assert any(not set(rt.learn(frame).kept) <= tree for tree in trees)


@pytest.mark.parametrize("option", ["weights", "survey_weights"])
def test_weighted_rows(option):
    rng = np.random.default_rng(5)
    frame, weights = small_frame(rng, 5, 400, missing=0.01), rng.lognormal(size=400)
    tree = rt.learn(frame.assign(w=weights, g=np.arange(400) // 2), missing="any", cluster="g", **{option: "w"})
    scale = weights.sum() / (weights**2).sum() if option == "survey_weights" else 1
    Fillings(frame, tree, weights=weights * scale).check_hostile(rng)
    assert tree.kept


def test_learning_from_a_filled_table_keeps_what_was_kept():
    rng = np.random.default_rng(2)
    frame = small_frame(rng, 6, 500, missing=0.01)
    tree = rt.learn(frame, missing="any", significance=None, penalty="bic")
    filled = rt.learn(frame.fillna("a"), significance=None, penalty="bic")
    assert tree.kept and set(tree.kept) <= set(filled.kept)
    assert set(filled.kept + filled.undecided) <= set(tree.kept + tree.undecided)
    assert tree.edges.penalty.tolist() == filled.edges.penalty.tolist()


@pytest.mark.parametrize("options", [{}, {"prior": "product"}, {"survey_weights": "w"}, {"weights": "w"}])
def test_with_no_gaps_the_result_is_the_usual_one(options):
    rng = np.random.default_rng(0)
    frame = small_frame(rng, 6, 60).assign(w=rng.random(60) * 3, unanswered=None)
    trees = [json.loads(rt.learn(frame, missing=x, **options).to_json(all_edges=True)) for x in ("any", "pairwise")]
    assert trees[0] | {"notes": []} == trees[1] | {"notes": []}


def test_pairs_of_complete_columns_keep_their_exact_intervals():
    frame = small_frame(np.random.default_rng(1), 4, 40)
    frame.loc[:1, "x3"] = None
    trees = (rt.learn(frame, missing=x, significance=None) for x in ("any", "pairwise"))
    covered, plain = (tree.edges.query("completed and v != 'x3'")[["lower", "upper", "gap"]] for tree in trees)
    assert len(covered) and covered.equals(plain) and covered.gap.max() < 1e-6


def split_ballot():
    frame = small_frame(np.random.default_rng(4), 4, 300)
    return frame.assign(x2=frame.x2.mask(frame.index < 150), x3=frame.x3.mask(frame.index >= 150))


def test_a_pair_that_shares_no_row_is_not_discarded_for_that(tmp_path):
    tree = rt.learn(split_ballot(), missing="any")
    assert statuses(tree)["x2", "x3"] == "undecided" and ("x2", "x3") not in tree.completed
    assert any(("x2", "x3") in x for x in Fillings(split_ballot(), tree).check_hostile(np.random.default_rng(0)))
    assert "known in 0 rows; 150 lack x2 and 150 lack x3" in str(tree.explain("x2", "x3"))
    for suffix in ("html", "png", "csv", "json", "graphml"):
        tree.save(tmp_path / f"tree.{suffix}")
    assert str(rt.load(tmp_path / "tree.json")) == str(tree)


@pytest.fixture(scope="module")
def covered_vote():
    return rt.learn(DATASETS / "vote.csv", missing="any")


def test_the_output_says_which_statements_assume_random_gaps(covered_vote, vote, tmp_path):
    text = " ".join(str(covered_vote).split())
    assert "Kept (1): in the best tree under every prior, whatever the missing cells held" in text
    assert "The screen, the confidence, the findings, the extra links and the model still assume" in text
    assert "exact" not in text and not noted(covered_vote, "budget ran out")
    assert noted(covered_vote, f"Cells missing at random would keep {len(vote.kept) - 1} more edges")
    assert covered_vote.edges.confidence.equals(vote.edges.confidence)
    chances = [tree.model().log_likelihoods(DATASETS / "vote.csv").tolist() for tree in (covered_vote, vote)]
    assert chances[0] == pytest.approx(chances[1])
    covered_vote.save(tmp_path / "tree.json")
    loaded = rt.load(tmp_path / "tree.json")
    assert (loaded.to_json(), loaded.notes) == (covered_vote.to_json(), covered_vote.notes)


def test_the_named_columns_are_those_whose_gaps_cost_the_edges():
    rng = np.random.default_rng(3)
    frame = small_frame(rng, 7, 2000, missing=0.002, strength=(0.3, 0.5))
    for name, rows in (("income", 1200), ("weight", 800)):
        frame[name] = pd.Series(rng.choice(["low", "mid", "high"], 2000)).mask(rng.permutation(2000) < rows)
    tree = rt.learn(frame, missing="any")
    assert tree.kept == [] and noted(
        tree, "No edge is kept", "in 'income' (60% missing), 'weight' (40% missing); --ignore"
    )
    assert len(rt.learn(frame, missing="any", ignore=["income", "weight"]).kept) == 6


def test_explain_tells_every_kind_of_verdict(covered_vote):
    kept = covered_vote.explain(*covered_vote.kept[0])
    edges = covered_vote.edges.set_index(["u", "v"])
    assert kept.margin == pytest.approx(edges.lower[kept.u, kept.v] - edges.upper[kept.rivals[0]])
    assert rt.learn(DATASETS / "vote.csv", missing="any", s=kept.holds_at).kept == covered_vote.kept
    undecided = covered_vote.explain("el-salvador-aid", "mx-missile")
    assert undecided.rivals and undecided.inside is undecided.outside is None
    assert "If cells are missing at random, the edge is kept" in str(undecided)
    beaten = covered_vote.explain(*edges.index[edges.reason == "beaten by a path"][0])
    assert all(x in covered_vote.kept or edges.lower[x] > edges.upper[beaten.u, beaten.v] for x in beaten.path)
    assert beaten.path and "The screen assumes" in str(covered_vote.explain("immigration", "crime"))


@pytest.mark.parametrize(
    ("command", "flags", "named"),
    [
        ("learn", ["--target", "Class"], "--target"),
        ("learn", ["--adjust", "Class"], "--adjust"),
        ("learn", ["--credibility", "0.9"], "--credibility"),
        ("learn", ["--merge-copies"], "--merge-copies"),
        ("compare", [], "compare"),
        ("contrast", ["--by", "Class"], "contrast"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(run, command, flags, named):
    result = run(command, DATASETS / "vote.csv", "--missing", "any", *flags)
    assert result.exit_code == 2 and f"{named} does not apply with --missing any" in result.stderr


def test_counts_of_batches_add_up():
    frame = split_ballot()
    first, second = (rt.count(rows, missing="any") for rows in (frame[:100], frame[100:]))
    assert rt.learn(first + second).edges.equals(rt.learn(frame, missing="any").edges)


@pytest.mark.parametrize("form", ["csv", "quoted", "xlsx"])
def test_someone_who_answered_nothing_is_a_row_of_gaps(form, tmp_path):
    frame = small_frame(np.random.default_rng(0), 3, 50).astype(object)
    frame.iloc[[0, 7, 8]] = None
    frame.iloc[20, 0] = 'a 5" disk' if form == "quoted" else "a"
    path = tmp_path / ("data.xlsx" if form == "xlsx" else "data.csv")
    if form == "xlsx":
        frame.to_excel(path, index=False)
    else:
        path.write_text("\n".join(map(",".join, [frame.columns, *frame.fillna("").to_numpy()])) + "\n\n,,\n,,\n")
    tree = rt.learn(path, missing="any")
    assert tree.edges.equals(rt.learn(frame, missing="any").edges) and noted(tree, "answered nothing")
    assert (tree.counts.rows, rt.count(path).rows) == (50, 47)
    if form != "xlsx":
        assert noted(tree, "blank rows at the end") and rt.count(path, missing="any", footer_rows=0).rows == 52
