"""Invented surveys that once went wrong, each beside its nearest innocent case."""

import shlex

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import FILES, noted, pasted

SURVEYS = FILES / "surveys"
ROWS = 600


def asked(run, path):
    """The flags that the terminal offers."""
    return [shlex.split(line) for line in run("learn", path).stderr.splitlines() if line.startswith("  --")]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("dot_code", [["--also-na", "."]]),
        ("seven_pumps", []),
        ("one_hot_advice", []),
        ("one_repeated_id", []),
        ("weight_not_noted", [["--survey-weights", "weight"]]),
        ("direction_from_minus_one", [["--also-na", "-1"]]),
    ],
)
def test_the_advice_is_right_and_can_be_pasted(name, flags, run):
    assert asked(run, SURVEYS / f"{name}.csv") == flags
    assert all(run("learn", SURVEYS / f"{name}.csv", *each).exit_code == 0 for each in flags)


@pytest.mark.parametrize(
    ("counts", "codes"),
    [
        ({1: 400, 2: 12, 8: 4}, None),
        ({1: 400, 2: 12, 9: 6}, "9"),
        ({1: 200, 2: 200, 8: 4}, "8"),
        ({-1: 130, 1: 130, 2: 140}, None),
        ({-1: 9, 0: 200, 1: 200}, None),
        ({-2: 5, -1: 9, 1: 200, 2: 100, 3: 90}, "-2"),
    ],
)
def test_a_tail_or_a_scale_around_zero_is_no_code(counts, codes, real):
    cells = np.repeat(list(counts), list(counts.values()))
    found = [pasted(note)[1] for note in rt.count(real[: len(cells)].assign(x=cells)).notes if "--also-na" in note]
    assert found == [codes] * bool(codes)


def test_a_sentence_does_not_start_from_a_code():
    assert "-1" not in rt.learn(SURVEYS / "direction_from_minus_one.csv").findings().sentence[0]


def test_one_repeat_is_a_duplicate():
    assert noted(rt.count(SURVEYS / "one_repeated_id.csv"), "One identifier occurs twice in 'subject'")


def test_a_survey_s_weight_is_no_finding_and_a_body_s_is_no_survey_s(real, rng):
    found = rt.learn(SURVEYS / "weight_not_noted.csv").findings().set_index("u").kind
    assert found["weight"] == "housekeeping"
    pounds, chicks = rng.normal(170, 30, ROWS).round() / 2.20462, rng.lognormal(2, 0.6, ROWS).round(2)
    for weight in (pounds, chicks, rng.normal(3.4, 0.5, ROWS)):
        assert not noted(rt.count(real.assign(weight=weight)), "--survey-weights")


@pytest.mark.parametrize("cell", [None, -1])
def test_weights_that_would_be_refused_are_not_advised(cell, real, rng):
    counts = [cell, *rng.integers(0, 9, ROWS - 1)]
    assert not noted(rt.count(real.assign(count=counts)), "--weights")
    assert noted(rt.count(real.assign(count=[1, *counts[1:]])), "--weights")


def test_one_hot_columns_beside_the_column_that_they_came_from(real, rng, run, write):
    years = rng.integers(0, 4, ROWS)
    frame = real.assign(years=years, **{f"years{k}": (years == k).astype(int) for k in (1, 2, 3)})
    (flags,) = asked(run, path := write(frame.to_csv(index=False)))
    assert run("learn", path, *flags).exit_code == 0


def test_a_heading_ends_at_the_next_question():
    tree = rt.learn(SURVEYS / "heading_carried.csv")
    assert "use?: Oven" not in str(tree) and "use?: Market" in str(tree)
    assert "Which shops do you use?: Oven" in tree.variables


def test_parts_that_always_come_together_are_one_option():
    path, whole, part = SURVEYS / "comma_in_option.csv", "Perks: Snacks, sweets, drinks", "Perks: sweets"
    counts, frame = rt.count(path), pd.read_csv(path)
    assert [name for name in counts.variables if "s" in name[7:]] == ["Perks: Language classes", whole]
    table = pd.crosstab(frame.Team, frame.Perks.dropna().str.contains("sweets")).to_numpy().tolist()
    assert counts.table("Team", whole).to_numpy().tolist() == counts.table("Team", part).to_numpy().tolist() == table
    model = rt.learn(counts).model()
    assert model.query("Team", {part: "yes"}).tolist() == model.query("Team", {whole: "yes"}).tolist()
    assert model.predict(frame, part).tolist() == model.predict(frame, whole).tolist()
    assert rt.learn(counts).explain("Team", part).status and part in rt.learn(path, target=part).variables
    assert rt.count(model.impute(path)).variables == counts.variables
    apart = frame.assign(Perks=frame.Perks.replace("Laptop", "sweets"))
    assert part in rt.count(apart).variables
    total = counts + rt.count(apart)
    assert whole not in total.variables and whole in (counts + counts).variables
    assert total.table("Team", part).equals(rt.count(pd.concat([frame, apart])).table("Team", part))


def test_a_name_that_ends_in_id(real, rng):
    assert rt.count(SURVEYS / "id_binned.csv").set_aside == {"mergeid": "identifier"}
    amounts = rng.choice(10**6, ROWS, replace=False)
    assert rt.count(real.assign(prepaid=amounts, lipid=rng.integers(100, 400, ROWS))).set_aside == {}


def test_codes_stay_states(real, rng):
    counts = rt.count(SURVEYS / "codes_binned.csv")
    assert counts.states("occ_code") == list(map(str, range(1, 14)))
    assert list(rt.count(real.assign(lines_of_code=rng.integers(1, 40, ROWS))).bins) == ["lines_of_code"]
    assert list(rt.count(SURVEYS / "codes_binned.csv", numeric="occ_code").bins) == ["occ_code"]


def test_a_block_with_no_tick_not_even_none_is_missing(rng):
    path = SURVEYS / "zeros_make_a_link.csv"
    frame, tree = pd.read_csv(path), rt.learn(path)
    assert [(u, v) for u, v in tree.kept + tree.undecided if u[:3] != v[:3]] == []
    saw = frame.filter(like="SAW").any(axis=1)
    assert rt.count(path).table("SAW.NONE", "SAW.SPAM").to_numpy().sum() == saw.sum()
    assert rt.count(path, missing="category").states("SAW.SPAM") == ["0", "1", "(missing)"]
    assert rt.count(path, tick_boxes=False).table("SAW.NONE", "SAW.SPAM").to_numpy().sum() == len(frame)
    pd.testing.assert_frame_equal(tree.model().impute(frame), frame)
    dropped = pd.get_dummies(rng.choice(["heavy", "light", "none", "some"], ROWS), "smoke", drop_first=True, dtype=int)
    assert rt.count(dropped).table("smoke_none", "smoke_some").to_numpy().sum() == ROWS


def test_a_long_way_to_say_not_applicable_is_no_answer():
    found = rt.learn(SURVEYS / "skip_answer.csv").findings().iloc[0]
    assert found.when_state == found.then_state == "Minor"


@pytest.mark.parametrize("end", ["<.05", "<0.05", "< .005", "<,05"])
def test_an_open_end_without_its_zero(end, real, rng):
    cells = [end] * 30 + [f"{x:.3f}" for x in rng.uniform(0.06, 1, ROWS - 30)]
    counts = rt.count(real.assign(p=cells))
    assert counts.table("p", "runs").sum(axis=1).tolist() == pytest.approx([150] * 4, abs=2)


@pytest.mark.parametrize(
    ("numbers", "words", "is_kept"),
    [
        (range(1, 23), ["X", "Y"], True),
        (np.arange(20) / 4, ["Positive"], True),
        (range(1, 23), ["refused", "don't know"], False),
        (np.arange(400) / 4, ["Positive", "Negative"], False),
    ],
)
def test_words_among_numbers_refuse_no_file(numbers, words, is_kept, real, rng, run, tmp_path):
    frame = real.assign(x=rng.choice([*map(str, numbers), *words * (len(numbers) // 20)], ROWS))
    counts = rt.count(frame)
    assert set(words) <= set(counts.states("x")) if is_kept else counts.set_aside == {"x": "numbers and text"}
    assert noted(counts, repr(words[0]), "pass --numeric x") and "x" in rt.count(frame, numeric="x").bins
    with pytest.raises(rt.InputError, match="holds numbers, but also"):
        rt.learn(frame, target="x")
    frame[["x", "runs"]].to_csv(path := tmp_path / "two.csv", index=False)
    result = run("learn", path)
    assert result.exit_code == 0 if is_kept else run("learn", path, *pasted(result.stderr)).exit_code == 0


@pytest.mark.parametrize("learn", [rt.learn, rt.learn_network])
def test_huge_bins_open_again(learn, rng, tmp_path):
    x = rng.normal(size=200)
    found = learn(pd.DataFrame({"x": x * 1e305, "y": x > 0}))
    found.save(tmp_path / "result.json")
    assert str(rt.load(tmp_path / "result.json")).split("Discarded")[0] == str(found).split("Discarded")[0]


def test_settings_and_percentiles_stay_and_an_even_one_gets_a_question(real, rng):
    columns = {
        "percentile": pd.qcut(rng.normal(size=ROWS), 100, labels=False) + 1,
        "angle": np.arange(ROWS) % 100,
        "pressure": 980 + np.arange(ROWS) % 50,
        "plot": [f"S{k % 40:02d}" for k in range(ROWS)],
    }
    for name, values in columns.items():
        counts = rt.count(real.assign(**{name: values}))
        assert counts.set_aside == {} and noted(counts, f"pass --cluster '{name}'")
    kicks = rt.count(real[:45].assign(yards=np.delete(np.arange(18, 70), [30, 36, 40, 44, 46, 48, 50])))
    assert kicks.set_aside == {} and noted(kicks, "pass --ignore 'yards'")
