"""Identifiers, and the notes that ask for a decision."""

import shlex
import string

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns import notes
from robusttree.notes import Note
from robusttree.report.text.screen_notes import screen_notes
from tests.oracles import noted, pasted

ROWS = 600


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
def test_a_short_run_of_codes_stays_and_gets_a_question_only_if_padded(rows, rng):
    y = rng.integers(0, 3, rows)
    codes = 50 * y + rng.integers(0, 60, rows)
    frame = pd.DataFrame({"y": y, "job": [f"t{k}" for k in codes]})
    tree = rt.learn(frame)
    assert tree.variables == ["y", "job"] and not noted(tree, "--cluster")
    assert set(tree.model().predict(frame, "job")) <= set(frame.job)
    padded = rt.count(frame.assign(who=[f"P{k:03d}" for k in rng.permutation(codes)]))
    assert padded.set_aside == {} and noted(padded, "pass --cluster 'who'")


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
    left = screen_notes([Note(kind, kind) for kind in notes._DECISIONS], full=False)[:-1]
    assert left == ["Note: open ends", "Note: strays", "Note: declared marker"]


@pytest.mark.parametrize("name", ["used", "what's used", "pass --full", "Set aside"])
def test_a_column_s_name_does_not_change_how_its_note_is_shown(name, real, rng, run, write):
    lists = [";".join(x for x in ("bus", "car", "foot", "tram") if rng.random() < 0.5) for _ in range(ROWS)]
    frame = real.assign(**{name: lists}, still=1, height=rng.normal(size=ROWS))
    (note,) = run("learn", write(frame.to_csv(index=False))).stderr.split("Note: ")[1:]
    assert note.startswith("Reading also split lists of answers, cut measurements into bins")
