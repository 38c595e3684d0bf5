"""The three forms of a sentence, with their figures checked by pandas."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.analysis.wording.sentences import number_text


def sentence(frame, **options):
    return rt.learn(frame, **options).findings(0).sentence.item()


def test_shares_come_with_the_sizes_of_both_groups():
    frame = pd.DataFrame({"Sex": ["female", "female", "male", "male"], "Survived": [1, 0, 1, 0]})
    assert (
        sentence(frame.loc[frame.index.repeat([233, 81, 109, 468])])
        == "Of the 314 with Sex “female”, 74% have Survived “1”, against 19% of the other 577."
    )


@pytest.mark.parametrize("slope", [1, -1])
def test_a_trend_compares_quarters_and_not_one_row_at_the_end_of_a_scale(slope, rng):
    x = rng.integers(0, 8, 800)
    frame = pd.DataFrame({"x": x, "y": (3 + slope * (x - 3.5) / 2 + rng.normal(size=800)).round().clip(0, 6)})
    frame.loc[0] = 10, 3 - 3 * slope
    low, high = frame.y[frame.x <= 1].mean(), frame.y[frame.x >= 6].mean()
    rho = f"{frame.corr('spearman').x.y:.2f}".replace("-", "−")
    assert sentence(frame) == (
        f"y {'rises with' if slope > 0 else 'falls with rising'} x: its mean is {low:.3g} where that is 0 or 1, "
        f"and {high:.3g} where it is 6 to 10 (ρ = {rho}, 800 rows)."
    )


def test_a_measurement_is_told_by_its_medians_and_by_the_weights(rng):
    frame = pd.DataFrame({"kind": rng.choice(["a", "b"], 300, p=[0.3, 0.7]), "w": rng.integers(1, 4, 300)})
    frame["mass"] = rng.lognormal(1 + (frame.kind == "a"), 0.4)
    whole = frame.loc[frame.index.repeat(frame.w)].groupby("kind").mass
    (a, b), (first, second) = whole.median(), whole.size()
    assert sentence(frame, weights="w") == (
        f"The median mass is {a:.3g} for the {first} with kind “a”, and {b:.3g} for the other {second}."
    )


def test_an_arch_is_no_trend(rng):
    x = rng.normal(size=2000)
    said = sentence(pd.DataFrame({"x": x, "y": np.abs(x) + 0.1 * rng.normal(size=2000)}))
    assert said.startswith("Of the 500 with") and max(len(word) for word in said.split()) <= 7


@pytest.mark.parametrize(
    ("numbers", "text"),
    [((-0.930193,), "-0.93"), ((4775.0,), "4775"), ((123456.7,), "123,457"), ((1000.12, 1000.18), "1000.1")],
)
def test_numbers_are_rounded_but_stay_apart(numbers, text):
    assert number_text(*numbers) == text


@pytest.mark.parametrize("cause", ["age", "year"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_trend_is_told_along_time_whatever_the_order_of_the_columns(cause, step, rng):
    x = rng.integers(20, 60, 500)
    frame = pd.DataFrame({cause: x, "pay": x + rng.normal(0, 5, 500), "kids": rng.binomial(5, x / 100)})
    for other in ("pay", "kids"):
        assert sentence(frame[[cause, other][::step]]).startswith(f"{other} rises with {cause}:")


def test_a_median_of_zero_is_zero_though_values_are_kept_in_single_precision(rng):
    before = rng.lognormal(8, 1, 600).round(4) * (rng.random(600) < 0.6)
    frame = pd.DataFrame({"before": before, "after": (before * rng.lognormal(0, 0.3, 600)).round(4)})
    assert "its median is 0 where" in sentence(frame)
    drawn = rt.learn_network(frame, confidence=False).model().sample(500, 0, numbers=True)
    assert drawn.min().tolist() == [0, 0]


@pytest.mark.parametrize(("median", "printed"), [(3918.53, "3919"), (2955.45, "2955"), (16861.49, "16,861"), (0, "0")])
def test_a_median_is_rounded_only_once(median, printed):
    low, high = median + np.arange(-50, 51), 40_000 + 97.3 * np.arange(303)
    frame = pd.DataFrame({"kind": ["a"] * 101 + ["b"] * 303, "pay": np.append(low, high)})
    assert f" {printed} for the " in sentence(frame)


def test_tiny_values_keep_their_order_beside_large_ones(rng):
    x = rng.normal(size=300)
    frame = pd.DataFrame({"x": x, "y": 10 ** (4 + 5 * x + 2 * rng.normal(size=300))})
    assert f"ρ = {frame.corr('spearman').x.y:.2f}" in sentence(frame)


def test_no_rank_correlation_is_printed_of_values_that_the_kept_rows_cannot_tell_apart(rng):
    x = rng.normal(size=300)
    frame = pd.DataFrame({"x": x, "y": (3 * x + rng.normal(size=300)).round() + 0.5 + 1e-12 * rng.random(300)})
    assert "rises with" in sentence(frame) and "ρ" not in sentence(frame)
