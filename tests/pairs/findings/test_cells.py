import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robusttree as rt
from robusttree.pairs.design_effects import expected_counts
from robusttree.pairs.findings.cells import surprises
from tests.oracles import small_frame


def test_cells_agree_with_scipy():
    counts = np.random.default_rng(0).integers(1, 40, size=(2, 3, 4)).astype(float)
    tables = np.moveaxis(counts, 0, -1)
    assert np.moveaxis(expected_counts(tables), -1, 0) == pytest.approx(
        np.array(list(map(stats.contingency.expected_freq, counts)))
    )
    assert (surprises(tables) ** 2).sum() == pytest.approx(sum(stats.chi2_contingency(x).statistic for x in counts))


@pytest.mark.parametrize("target", [None, "x0"])
@pytest.mark.parametrize("weights", [{"ignore": "w"}, {"weights": "w"}, {"survey_weights": "w"}])
@pytest.mark.parametrize("seed", range(3))
def test_every_share_is_that_of_a_crosstab(seed, weights, target):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 7, 600, states=(2, 3, 5), missing=0.15).assign(w=rng.lognormal(0, 0.5, 600))
    tree = rt.learn(frame, target=target, method="first-order", **weights)
    found, frame = tree.findings(0), frame.assign(w=1) if "ignore" in weights else frame
    assert list(zip(found.u, found.v, strict=True)) == tree.kept != []
    for row in found.itertuples():
        classes = {"": frame} if target is None else dict(list(frame.groupby(target)))
        tables = {k: pd.crosstab(x[row.when], x[row.then], x.w, aggfunc="sum").fillna(0) for k, x in classes.items()}
        table = tables[getattr(row, "within", "")]
        own, others = table.loc[row.when_state], table.drop(row.when_state).sum()
        assert (row.share, row.share_otherwise) == pytest.approx([x[row.then_state] / x.sum() for x in (own, others)])
        assert len(tree.counts.states(row.when)) >= len(tree.counts.states(row.then))
        parts = {}
        for k, each in tables.items():
            cells = zip(each.stack().items(), stats.contingency.expected_freq(each).ravel(), strict=True)
            parts |= {(k, *cell): n * np.log(n / e) - n + e for (cell, n), e in cells if n > e}
        (k, i, j), chosen = max(parts, key=parts.get), (getattr(row, "within", ""), row.when_state, row.then_state)
        if (k, i, j) != chosen:  # then too few people are behind it, and more behind the one that was chosen
            people = (
                pd.crosstab(classes[k][row.when], classes[k][row.then]) if "survey_weights" in weights else tables[k]
            )
            assert people.loc[i].sum() < 22 or people.loc[i, j] < 10
            assert parts[chosen] >= parts[k, i, j] / 5
            assert int(re.search(r"[Oo]f the (\d+) with", row.sentence)[1]) >= 20
        assert f"with {row.when} “{row.when_state}”, {row.share:.0%} have" in row.sentence or row.share > 0.99
        assert row.sentence.startswith(f"Among those with x0 “{row.within}”") if target else "within" not in found


def test_a_flat_table_has_no_finding():
    flat = pd.DataFrame([(k % 2, k // 2 % 2) for k in range(40)], columns=["a", "b"])
    assert rt.learn(flat, require=[("a", "b")]).findings().empty
