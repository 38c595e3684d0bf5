import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

import robusttree as rt
from tests.oracles import DATASETS

AGREEMENT = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree", "Don't know", None])


@pytest.fixture(scope="module")
def codes():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(300, 1)) * [1, -1, 1, 1] + rng.normal(size=(300, 4))
    codes = pd.DataFrame(np.digitize(scores, [-1.2, -0.4, 0.4, 1.2]), columns=["rating", "number", "yes", "region"])
    return codes.assign(
        yes=codes.yes // 3, rating=np.where(rng.random(300) < 0.2, rng.choice([5, 6], 300), codes.rating)
    )


def spelt(codes):
    return codes.assign(
        rating=AGREEMENT[codes.rating],
        yes=np.array(["No", "Yes"])[codes.yes],
        region=np.array(list("nsewc"))[codes.region],
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_the_trend_is_spearmans_on_the_rows_that_are_on_both_scales(codes, weighted):
    times = np.random.default_rng(0).integers(1, 4, len(codes)) if weighted else np.ones(len(codes), int)
    edges = rt.learn(spelt(codes).assign(n=times), weights="n").edges
    rows = codes.loc[codes.index.repeat(times)].mask(codes > 4)
    expected = [
        np.nan if v == "region" else rows[u].corr(rows[v], "spearman") for u, v in zip(edges.u, edges.v, strict=True)
    ]
    assert edges.trend.tolist() == pytest.approx(expected, nan_ok=True)


def test_with_a_target_the_trend_is_within_the_classes():
    rng = np.random.default_rng(0)
    y, step = rng.integers(2, size=(2, 400))
    frame = pd.DataFrame({"y": y, "a": 3 * y + step, "b": 3 * y - step + rng.integers(2, size=400)})
    assert rt.learn(frame, ignore="y").edges.trend[0] > 0.5
    tree = rt.learn(frame, target="y", method="first-order")
    assert tree.edges.trend[0] < -0.5
    assert "with b “4”, 100% have a “3”" in tree.findings().sentence[0]


def test_figures_mark_only_a_clear_direction(codes):
    def marks(frame):
        return {x.get_gid(): len(x.get_xdata()) for x in rt.learn(frame).plot().lines if x.get_gid()}

    assert marks(spelt(codes)[["rating", "number"]]) == {"−": 1}
    assert marks(spelt(codes)[["rating", "yes"]]) == {"+": 1}
    assert marks(pd.DataFrame({"x": np.arange(300) % 3, "u-shaped": np.arange(300) % 3 == 1})) == {}


def test_nodes(vote):
    frame, edges = pd.read_csv(DATASETS / "vote.csv", na_values="?"), vote.edges
    assert list(vote.nodes.index) == vote.variables
    for name, node in vote.nodes.iterrows():
        own = edges[(edges.u == name) | (edges.v == name)]
        assert (node.degree, node.expected_degree) == pytest.approx(
            ((own.status == "kept").sum(), own.confidence.sum())
        )
        shares = {0: 0}
        for edge in own[own.completed].itertuples():
            rows = frame[[edge.u, edge.v]].dropna()
            information = mutual_info_score(rows[edge.u], rows[edge.v])
            shares[information] = information / stats.entropy(rows[name].value_counts())
        assert node.explained == pytest.approx(shares[max(shares)])
    assert f"Best connected: {vote.nodes.degree.idxmax()} ({vote.nodes.degree.max()} kept edges)" in str(vote)
