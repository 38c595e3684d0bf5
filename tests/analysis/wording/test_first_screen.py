"""Exports whose first screen is easily filled with how the survey was built, or with words that mislead."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import robusttree as rt
from robusttree.data.columns.shown_text import plain_text, title_of
from tests.oracles import DATASETS

ROWS = 600


def kinds(result):
    return {frozenset((x.u, x.v)): x.kind for x in result.findings(0).itertuples()}


def first_sentence(result):
    return str(result).split("\n")[3]


def flat(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("learn", [rt.learn, rt.learn_network])
def test_recodes_take_one_line_and_keep_their_rows(learn, real, rng):
    town, age = rng.integers(0, 6, ROWS), rng.integers(18, 80, ROWS)
    frame = real.assign(
        town=np.array(list("abcdef"))[town], part=town // 2, age=age, retired=age > 66, months=12 * age + 3
    )
    found = learn(frame.drop(columns="months"))
    assert "runs" in first_sentence(found) and found.findings().kind.tolist() == ["recode", "recode", "finding"]
    assert len(re.findall(r"^Recodes.*\(2\): ", str(found), re.M)) == 1 and "Best connected" not in str(found)
    assert kinds(learn(frame[["age", "months"]])) == {frozenset(("age", "months")): "recode"}


def test_a_strong_link_is_no_recode(rng):
    height = rng.normal(size=ROWS)
    frame = pd.DataFrame(
        {"height": height, "span": height + rng.normal(0, 0.06, ROWS), "tall": height + rng.normal(0, 0.3, ROWS) > 0}
    )
    assert set(kinds(rt.learn(frame)).values()) == {"finding"}
    assert kinds(rt.learn(DATASETS / "mushroom.csv", columns=["odor", "class"])) == {
        frozenset(("odor", "class")): "finding"
    }


def test_non_answers_take_one_line_unless_the_answers_are_linked_too(real, rng, run, write):
    lacks, (slow, loud) = rng.random(ROWS) < 0.35, rng.choice(["Agree", "Disagree"], (2, ROWS))
    frame = real.assign(slow=np.where(lacks, "Does not apply", slow), loud=np.where(lacks, "Does not apply", loud))
    tree, path = rt.learn(frame), write(frame.to_csv(index=False))
    assert "runs" in first_sentence(tree) and tree.findings().kind.tolist() == ["non-answer", "finding"]
    assert tree.findings().sentence[0] in " ".join(run("learn", path, "--full").stdout.split())
    found = rt.learn(frame.assign(loud=frame.loud.where(rng.random(ROWS) < 0.4, frame.slow))).findings().iloc[0]
    assert found.kind == "finding" and "apply" not in found.sentence
    has = frame.slow == found.when_state
    assert has.any() and found.share > found.share_otherwise


def test_none_of_these_says_nothing_of_its_own_question(rng):
    ticks = rng.random((ROWS, 3)) < 0.35
    boxes = {x: np.where(ticks[:, k], x, "") for k, x in enumerate(("Figs", "Dates", "Limes"))}
    boxes["None of these"] = np.where(ticks.any(axis=1), "", "None of these")
    tree = rt.learn(pd.DataFrame(boxes).add_prefix("What do you buy?: "))
    assert set(tree.findings().kind) == {"non-answer"} and "of those who" not in str(tree)


def test_weights_and_devices_are_housekeeping_but_a_body_weight_and_a_loan_s_duration_are_not(real, rng):
    weight, device = rng.lognormal(-0.1, 0.45, ROWS), rng.integers(0, 4, ROWS)
    staff = np.where(rng.random(ROWS) < 0.9, device, 0)
    tree = rt.learn(
        real.assign(weight=weight, weight_capped=weight + rng.uniform(0, 0.2, ROWS), deviceid=device, enumerator=staff)
    )
    assert tree.findings().kind.tolist() == ["housekeeping", "housekeeping", "finding"] and "runs" in first_sentence(
        tree
    )
    innocent = pd.DataFrame(
        {"weight": 70 * weight, "waist": weight + rng.random(ROWS), "duration": device, "status": staff}
    )
    assert set(kinds(rt.learn(innocent)).values()) == {"finding"}


def test_what_is_ruled_out_keeps_its_sentence_behind_the_plain_findings(real, rng):
    ill = rng.random(ROWS) < 0.5
    tree = rt.learn(real.assign(ill=ill, treated=ill & (rng.random(ROWS) < 0.7)))
    assert tree.findings().kind.tolist() == ["ruled out", "finding"]
    assert "runs" in first_sentence(tree) and tree.findings().sentence[0] in flat(tree)


def test_one_column_does_not_fill_the_first_screen(real, rng):
    hub = rng.random(ROWS) < 0.5
    tree = rt.learn(real.assign(hub=hub, **{x: hub ^ (rng.random(ROWS) < 0.12) for x in "abcdef"}))
    assert "runs" in str(tree).split("\n")[5] and tree.findings().u.tolist()[-1] == "runs"


def test_no_sentence_rests_on_a_handful_where_neighbours_can_be_taken_together(rng):
    before = np.repeat(np.arange(130, 140), 6)
    found = rt.learn(pd.DataFrame({"before": before, "after": before + rng.normal(0, 0.3, 60)})).findings().iloc[0]
    assert len(found.when_states) >= 4 and "has only" not in found.sentence and " to " in found.when_state


@pytest.mark.parametrize(("people", "weight", "ending"), [(9, 6.0, "other 1,991."), (150, 0.05, "other 1,850.")])
def test_people_are_counted_and_not_weights(people, weight, ending, rng):
    north = np.arange(2000) < people
    frame = pd.DataFrame(
        {
            "part": np.where(north, "north", rng.choice(["south", "east"], 2000)),
            "oil": north | (rng.random(2000) < 0.05),
        }
    )
    tree = rt.learn(frame.assign(w=np.where(north, weight, 1)), survey_weights="w")
    assert tree.findings(0).sentence[0].startswith(f"Of the {people} with")
    assert tree.findings(0).sentence[0].endswith(ending) and str(tree).startswith("2,000 people (worth 1,")


def test_a_direction_goes_by_the_labels_and_not_by_their_codes(rng, tmp_path):
    level = rng.integers(0, 4, ROWS)

    def near():
        return np.where(rng.random(ROWS) < 0.8, level, rng.integers(0, 4, ROWS))

    frame = pd.DataFrame(
        {"points": 20 * level + rng.normal(0, 4, ROWS), "grade": 4 - near(), "spent": 4 - near(), "pet": 1 + near()}
    )
    labels = {
        "grade": ["A", "B", "C", "D"],
        "spent": ["$90 or more", "$60 to $89", "$30 to $59", "Under $30"],
        "pet": ["Cat", "Dog", "Fish", "Bird"],
    }
    pyreadstat.write_sav(
        frame, tmp_path / "a.sav", variable_value_labels={x: dict(enumerate(own, 1)) for x, own in labels.items()}
    )
    tree = rt.learn(tmp_path / "a.sav")
    found = tree.findings(0).set_index("v")
    assert found.direction.to_dict() == {"grade": "+", "spent": "+", "pet": ""}
    best = frame.grade == 1
    assert f"is {frame.points[best].median():.3g} for the {best.sum()} with grade “A”" in found.sentence["grade"]
    assert {x.get_gid(): len(x.get_xdata()) for x in tree.plot().lines if x.get_gid()} == {"+": 2}
    for name, direction in (("marital", ""), ("rating", "+")):
        assert rt.learn(frame[["points"]].assign(**{name: 1 + near()})).findings().direction[0] == direction


def test_millions_are_above_thousands(rng):
    level = rng.integers(0, 4, ROWS)
    for labels in (
        ["100k-499k", "500k-999k", "1-5 million", "6-10 million"],
        ["under $500k", "$500k-$1m", "$1m to $2bn", "over 2 billion"],
    ):
        frame = pd.DataFrame({"revenue": np.array(labels)[level], "offices": level + rng.integers(0, 2, ROWS)})
        assert rt.learn(frame).edges.trend[0] > 0.8


def test_a_contrast_names_its_groups_and_quotes_the_ends_and_marks_few(rng):
    male, (x, noise) = rng.integers(0, 2, 4000), rng.normal(size=(2, 4000))
    r = np.where(male, 0.5, 0.8)
    contrast = rt.contrast(
        pd.DataFrame({"male": male, "upper": x, "lower": r * x + np.sqrt(1 - r**2) * noise}), by="male"
    )
    assert re.match(
        r"Where male is “0”, of the \d+ with \w+ (up to|over) \S+, \d+% have \w+ (up to|over) ",
        contrast.differences.sentence[0],
    )
    items = (x[:, None] * male[:, None] + rng.normal(size=(4000, 7))) > 0
    figure = rt.contrast(pd.DataFrame(items).assign(male=male), by="male").plot()
    assert len(figure.axes[0].collections[0].get_segments()) == 4
    assert "These differ too" in " ".join(" ".join(text.get_text() for text in figure.texts).split())


def test_with_any_gaps_only_the_undecided_edges_that_fit_are_drawn():
    tree = rt.learn(DATASETS / "vote.csv", missing="any")
    axes, rivals = tree.plot(), set(tree.undecided) - set(tree.completed)
    drawn = sum(len(x.get_segments()) for x in axes.collections if x.get_gid() == "undecided")
    said = " ".join(" ".join(text.get_text() for text in axes.figure.texts).split())
    assert 0 < drawn < len(tree.variables) and f"the {len(rivals) - drawn} weakest undecided" in said


def test_markup_and_long_numbers_stay_out_of_sentences(real):
    frame = real.replace({"rested": {"yes": "1.040983553153416", "no": "-0.96123456789012"}})
    tree = rt.learn(frame.rename(columns={"runs": "<strong>Do you run?</strong>&nbsp;"}))
    assert "“Do you run?”" in tree.findings().sentence[0] and re.search("“(1.04|-0.961)”", tree.findings().sentence[0])
    assert tree.variables[0].startswith("<strong>") and "strong>" not in str(tree)
    assert [plain_text(x) for x in ("a < b & c > d", "R&D <b>", "x<br>y &amp; z")] == [
        "a < b & c > d",
        "R&D <b>",
        "x y & z",
    ]


@pytest.mark.parametrize(
    ("name", "label", "title"),
    [
        ("A_W26", "A. How many?", "A_W26 (How many?)"),
        ("age", "Age in years", "Age in years"),
        ("q2", "Dr. Who?", "q2 (Dr. Who?)"),
    ],
)
def test_a_name_is_not_said_twice(name, label, title):
    assert title_of(name, label) == title


@pytest.mark.parametrize(
    "question", ["Do you run?", '"Compare these\n' + "\ta\tb\n" * 500 + 'Do you run?"'], ids=["short", "tall"]
)
def test_the_questions_of_a_qualtrics_file_are_shown_and_its_names_stay_the_keys(question, real, write):
    ids = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in (1, 2))
    tree = rt.learn(write(f"Q1,Q2\n{question},I feel rested\n{ids}\n" + real.to_csv(index=False, header=False)))
    assert tree.kept == [("Q1", "Q2")] and tree.counts.rows == ROWS
    assert "Do you run?)" in tree.findings().sentence[0] and "Q2 (I feel rested)" in tree.findings().sentence[0]


def test_a_heading_ends_with_its_boxes(real, rng, write):
    boxes = {x: np.where(rng.random(ROWS) < 0.4, x, "") for x in ("Rake", "Hoe")}
    rows = pd.DataFrame({"n": range(ROWS), **boxes}).join(real).to_csv(index=False, header=False)
    tree = rt.learn(write("#,What do you own?,,,\n,Rake,Hoe,Do you run?,Are you rested?\n" + rows))
    assert tree.kept == [("What do you own?: Do you run?", "What do you own?: Are you rested?")]
    assert "own" not in tree.findings().sentence[0] and "What do you own?: Rake" in flat(tree)


@pytest.mark.parametrize("learn", [rt.learn, rt.learn_network])
def test_rows_in_clusters_are_not_called_people(learn, real, rng, tmp_path):
    panel = real.assign(w=rng.lognormal(0, 0.4, ROWS), who=np.arange(ROWS) // 3)
    learn(panel, survey_weights="w", cluster="who").save(tmp_path / "result.json")
    assert str(rt.load(tmp_path / "result.json")).startswith("600 responses (worth ")


def test_rows_with_weights_are_rounded(real, rng):
    tree = rt.learn(real.assign(w=rng.lognormal(0, 0.4, ROWS)), survey_weights="w")
    assert tree.edges.n[0] % 1 and f" {round(tree.edges.n[0])} runs – rested" in flat(tree)
