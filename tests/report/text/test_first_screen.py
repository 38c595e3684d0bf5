"""Exports whose first screen is easily filled with how the survey was built, or with words that mislead."""

import re
import shlex
import string

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import robusttree as rt
from robusttree.data.columns import notes
from robusttree.data.columns.shown_text import plain_text, title_of
from robusttree.report.text.screen_notes import screen_notes
from tests.oracles import DATASETS, noted, pasted

ROWS = 600


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def real(rng):
    """One plain finding."""
    runs = rng.random(ROWS) < 0.5
    return pd.DataFrame(
        {"runs": np.where(runs, "yes", "no"), "rested": np.where(runs ^ (rng.random(ROWS) < 0.28), "yes", "no")}
    )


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


@pytest.mark.parametrize(("people", "weight", "ending"), [(9, 6.0, "has only 9 rows."), (150, 0.05, "of the others.")])
def test_people_are_counted_and_not_weights(people, weight, ending, rng):
    north = np.arange(2000) < people
    frame = pd.DataFrame(
        {
            "part": np.where(north, "north", rng.choice(["south", "east"], 2000)),
            "oil": north | (rng.random(2000) < 0.05),
        }
    )
    tree = rt.learn(frame.assign(w=np.where(north, weight, 1)), survey_weights="w")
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
    assert (
        "from “D” to “A”" in found.sentence["grade"] and "from “Under $30” to “$90 or more”" in found.sentence["spent"]
    )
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
        r"Where male is “0”, \d+% of those with \w+ (up to|over) \S+ have \w+ (up to|over) ",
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


@pytest.mark.parametrize("spell", [int, "P{}".format])
def test_an_identifier_is_known_by_its_values(spell, rng):
    people = pd.DataFrame(rng.random((60, 5)) < 0.5).assign(
        who=list(map(spell, rng.choice(range(100, 900), 60, replace=False)))
    )
    panel = people.loc[people.index.repeat(rng.integers(8, 12, 60))]
    counts = rt.count(panel)
    assert counts.set_aside == {"who": "identifier"} and noted(counts, "pass --cluster 'who'")
    assert rt.learn(panel, cluster="who").kept == [] and "who" in rt.learn(panel, require=[("who", 0)]).variables


def keys(rng, people, length, letters=string.ascii_letters + string.digits):
    return ["".join(each) for each in rng.choice(list(letters), (people, length))]


IDENTIFIERS = {
    "of a survey tool": lambda rng, people: [f"R_{key}" for key in keys(rng, people, 15)],
    "hexadecimal": lambda rng, people: [*keys(rng, people - 2, 8, "0123456789abcdef"), "12e34567", "test"],
    "numbered": lambda rng, people: [f"Subject {k}" for k in range(people)],
    "by site": lambda rng, people: [f"{('LON', 'MAN', 'BRI')[k % 3]}-{k:04d}" for k in range(people)],
    "whole numbers": lambda rng, people: range(people),
}
REPEATS = {
    "waves": lambda rng, people: np.full(people, 3),
    "waves that lose people": lambda rng, people: rng.choice([1, 2, 3, 4], people, p=[0.2, 0.2, 0.2, 0.4]),
    "a diary": lambda rng, people: 1 + rng.binomial(14, rng.beta(5, 2, people)),
    "visits": lambda rng, people: rng.geometric(0.25, people),
}


@pytest.mark.parametrize(
    ("form", "repeats", "people"),
    [(form, repeats, 600) for form in IDENTIFIERS for repeats in list(REPEATS)[:3]]
    + [(form, "visits", 600) for form in list(IDENTIFIERS)[:3]]
    + [("of a survey tool", repeats, people) for repeats, people in (("visits", 60), ("waves", 20_000))],
)
def test_an_identifier_that_repeats_gets_the_advice(form, repeats, people, rng):
    who = np.repeat(IDENTIFIERS[form](rng, people), REPEATS[repeats](rng, people))
    counts = rt.count(pd.DataFrame(rng.random((len(who), 2)) < 0.5).assign(v1=who))
    assert list(counts.set_aside) == ["v1"] and noted(counts, "pass --cluster 'v1'")


def test_answers_that_look_like_codes_are_no_identifiers(rng):
    models = [f"{x}{n}{y}" for x in ("RTX", "GTX", "WH", "XPS") for n in (950, 1080, 4060) for y in ("Ti", "XM4", "S")]
    even = {
        "treatment": [f"N{n}P{p}K{k}" for n in (0, 50, 100) for p in (0, 20, 40) for k in (0, 30, 60)],
        "well": [f"{row}{k:02d}" for row in "ABCDEFGH" for k in range(1, 13)],
        "when": [f"Week {k}" for k in range(1, 53)],
        "season": [f"FY{year}" for year in range(1990, 2020)],
        "period": [f"{year}-W{k:02d}" for year in (2020, 2021) for k in range(1, 53)],
    }
    by_chance = {
        "model": models,
        "diagnosis": [f"{x}{k}" for x in "CEIJ" for k in range(10, 40)],
        "district": [f"District {k}" for k in range(40)],
        "occupation": [f"ISCO{k}" for k in rng.choice(range(1000, 9999), 120, replace=False)],
        "answer": range(300),
    }
    columns = {name: np.resize(labels, 1248) for name, labels in even.items()}
    counts = rt.count(pd.DataFrame(columns | {name: rng.choice(x, 1248) for name, x in by_chance.items()}))
    assert counts.set_aside == {} and not noted(counts, "--cluster")


@pytest.mark.parametrize("rows", [600, 6000])
def test_a_short_run_of_codes_is_an_identifier_only_if_padded(rows, rng):
    y = rng.integers(0, 3, rows)
    codes = 50 * y + rng.integers(0, 60, rows)
    frame = pd.DataFrame({"y": y, "job": [f"t{k}" for k in codes]})
    tree = rt.learn(frame)
    assert tree.variables == ["y", "job"] and not noted(tree, "--cluster")
    assert set(tree.model().predict(frame, "job")) <= set(frame.job)
    assert rt.count(frame.assign(who=[f"P{k:03d}" for k in rng.permutation(codes)])).set_aside == {"who": "identifier"}


@pytest.mark.parametrize("learn", [rt.learn, rt.learn_network])
def test_rows_in_clusters_are_not_called_people(learn, real, rng, tmp_path):
    panel = real.assign(w=rng.lognormal(0, 0.4, ROWS), who=np.arange(ROWS) // 3)
    learn(panel, survey_weights="w", cluster="who").save(tmp_path / "result.json")
    assert str(rt.load(tmp_path / "result.json")).startswith("600 responses (worth ")


def test_rows_with_weights_are_rounded(real, rng):
    tree = rt.learn(real.assign(w=rng.lognormal(0, 0.4, ROWS)), survey_weights="w")
    assert tree.edges.n[0] % 1 and f" {round(tree.edges.n[0])} runs – rested" in flat(tree)


def test_measurements_are_not_taken_for_identifiers(rng):
    columns = {
        "even": rng.integers(0, 100, ROWS),
        "wide": rng.integers(0, 10**6, ROWS),
        "baseline": rng.lognormal(9, 0.6, ROWS // 3).astype(int).repeat(3),
        "level": np.arange(ROWS) % 50 * 10,
        "day": np.arange(ROWS) // 4,
    }
    assert rt.count(pd.DataFrame(columns)).set_aside == {}


def test_advice_does_no_harm(real, rng):
    siblings = np.repeat([0, 1, 2, 3, 4, 5, 8], [370, 130, 44, 12, 28, 7, 9])
    days = np.where(rng.random(ROWS) < 0.65, 88, rng.integers(1, 31, ROWS))
    assert not noted(rt.count(real.assign(siblings=siblings, days_ill=days)), "--also-na")
    assert noted(rt.count(real.assign(siblings=np.where(siblings == 8, 99, siblings))), "--also-na 99")
    codes = [*map(str, rng.integers(10_000, 99_999, ROWS - 2)), "12345-6789", "no idea"]
    for name, cells in (("In which ZIP code do you live?", [*codes[:-2], "unsure", "no idea"]), ("home", codes)):
        assert rt.count(real.assign(**{name: cells})).set_aside == {name: "identifier"}
    lone = real.assign(weight=[60.0] + [None] * 599, height=[None, 1.74] + [None] * 598)
    assert rt.count(lone).set_aside == {"weight": "constant", "height": "constant"}


def test_notes_that_ask_come_first_with_flags_to_paste_and_routine_ones_share_a_line(rng, run, write):
    names = [
        verb + when
        for verb in ["walk", "swim", "cook", "read", "sing", "draw", "ride", "knit"]
        for when in ["daily", "often", "alone", "early", "late", "away"]
    ]
    frame = pd.DataFrame(rng.choice([1, 2, 7, 9], (ROWS, 48), p=[0.47, 0.47, 0.03, 0.03]), columns=names)
    frame = frame.assign(
        days=rng.integers(1, 31, ROWS), still=1, row=range(ROWS), word=rng.choice(["Yes", "yes", "no", ""], ROWS)
    )
    path = write(frame.to_csv(index=False))
    first, flags, routine, *rest = run("learn", path).stderr.splitlines()
    assert first.endswith("pass") and shlex.split(flags) == pasted(rt.count(path).notes[0]) and len(flags) < 200
    assert "robusttree columns" in " ".join([routine, *rest]).replace("  ", "") and len(rest) <= 1
    assert "may mean missing" not in run("learn", path, *shlex.split(flags)).stderr
    shown, every = " ".join(run("learn", path, "--full").output.split()), rt.learn(path).notes
    assert len(every) > 5 and all(" ".join(note.split())[:60] in shown for note in every)


def test_the_reader_s_routine_notes_are_known_as_such():
    shown = [template.format(names="'a'", details="'b'") for _, template in notes._DECISIONS.values()]
    left = screen_notes(shown, full=False)[:-1]
    assert [note.split()[1] for note in left] == ["Counted", "Counted", "A"]
