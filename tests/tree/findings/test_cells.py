import numpy as np
import pytest
from scipy import special, stats

from robusttree.tree.findings.cells import driving_cells, expected_counts, surprises


@pytest.mark.parametrize("seed", range(20))
def test_cells_agree_with_scipy(seed):
    counts = np.random.default_rng(seed).integers(1, 40, size=(2, 3, 4)).astype(float)
    expected = np.array([stats.contingency.expected_freq(table) for table in counts])
    assert expected_counts(counts) == pytest.approx(expected)
    pearson = sum(stats.chi2_contingency(table).statistic for table in counts)
    assert (surprises(counts) ** 2).sum() == pytest.approx(pearson)
    parts = np.where(counts > expected, special.kl_div(counts, expected), 0)
    assert driving_cells(counts)[0] == np.unravel_index(parts.argmax(), parts.shape)


def test_a_flat_or_empty_table_has_no_driving_cell():
    assert driving_cells(np.full((1, 3, 3), 0.1)) == driving_cells(np.zeros((1, 2, 2))) == []
