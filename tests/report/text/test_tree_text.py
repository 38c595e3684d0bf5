"""The output leads with the answer, and fits a terminal."""

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

import robusttree as rt
from robusttree.analysis.wording.sentences import percent_text
from tests.oracles import DATASETS, FILES, noted, random_frame


def in_one_line(text):
    return " ".join(str(text).split())


def test_every_output_has_the_same_sentences(vote, run, tmp_path):
    vote.save(tmp_path / "tree.json")
    vote.save(tmp_path / "tree.html")
    loaded, found = rt.load(tmp_path / "tree.json"), vote.findings()
    assert list(zip(found.u, found.v, strict=True)) == vote.confident()
    assert (
        found.sentence[0]
        == "Of the 177 with physician-fee-freeze “y”, 92% have Class “republican”, against 1% of the other 247."
    )
    for name in ("nodes", "extra_links"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(vote, name))
    pd.testing.assert_frame_equal(loaded.findings(0.5), vote.findings(0.5))
    texts = [run("learn", DATASETS / "vote.csv").stdout, loaded, vote._repr_html_(), vote.to_json()]
    for row in found.itertuples():
        for text in (*texts, (tmp_path / "tree.html").read_text("utf-8"), vote.explain(row.u, row.v)):
            assert row.sentence in in_one_line(text)
    order = [str(vote).index(word) for word in ("Findings (3)", "Kept (14)", "Undecided", "xtra link", "Isolated")]
    assert order == sorted(order)
    assert str(vote).count("another column may be the closer link") == 1


def test_an_older_file_prints_without_findings():
    old = rt.load(FILES / "released" / "0.2.0" / "vote-tree.json")
    assert "Kept (14)" in str(old)
    assert not any(word in str(old) for word in ("Findings", "Leads", "xtra link", "times the rows"))
    with pytest.raises(rt.InputError, match="early release"):
        old.findings()


def test_if_nothing_is_sure_the_likeliest_are_leads():
    tree = rt.learn(pd.read_csv(DATASETS / "vote.csv")[:60].iloc[:, 4:12])
    assert tree.findings().empty
    assert "Leads: no kept edge reaches" in str(tree)
    assert tree.findings(0).sort_values("confidence").sentence.iloc[-1] in in_one_line(tree)


@pytest.mark.parametrize(
    "names", [("Q5_1", "Q5_2"), ("How good? [Buses]", "How good? [Trains]"), ("Pie - Apple", "Pie - Pecan")]
)
def test_the_strongest_link_leads_and_then_those_between_questions(names):
    rng = np.random.default_rng(0)
    first = rng.random(2000) < 0.5
    second, age = first ^ (rng.random(2000) < 0.1), first ^ (rng.random(2000) < 0.3)
    other = rng.random(2000) < 0.5
    strongest = {"Q9_1": other, "Q9_2": other ^ (rng.random(2000) < 0.05)}
    tree = rt.learn(pd.DataFrame({names[0]: first, names[1]: second, "age": age, **strongest}))
    lead, within, between = (in_one_line(tree).index(sentence) for sentence in tree.findings().sentence)
    assert lead < between < within


def test_tick_boxes_read_as_ticked():
    sentence = rt.learn(FILES / "tick-boxes.csv").findings().sentence[0]
    assert sentence == (
        "Of the 146 who did not tick “Saw” for “Tools”, 97% did not tick “Drill”, against 5% of the other 154."
    )


@pytest.mark.parametrize("word", ["Which of these would you say is best", "非常に長い質問の文章がここに入ります"])
def test_any_table_fits_70_lines_of_120_characters(word, run, write):
    frame = random_frame(np.random.default_rng(0), 90, 250).join(pd.DataFrame(np.zeros((250, 40))))
    frame = frame.apply(lambda column: column.astype(str) + word * 3).set_axis(
        [f"{k} {word * 6}" for k in range(130)], axis=1
    )
    path = write(frame.to_csv(index=False))
    brief, full = (run("learn", path, "--method", "first-order", *flags).stdout for flags in ((), ("--full",)))
    assert len(brief.splitlines()) <= 70
    assert max(map(cell_len, brief.splitlines())) <= 120
    assert "--full shows all" in in_one_line(brief)
    tree = rt.learn(path, method="first-order")
    assert full.count("[0.") == len(tree.kept) + len(tree.undecided)


def test_the_note_on_many_states_is_given_only_for_a_finding():
    tree = rt.learn(DATASETS / "penguins.csv", target="species")
    lost = set(tree.kept) - set(rt.learn(tree.counts, target="species", penalty="bic").kept)
    assert lost
    assert lost.isdisjoint(tree.confident())
    assert not noted(tree, "many states")


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.004, "under 1%"), (0.125, "13%"), (0.996, "over 99%"), (1, "100%")]
)
def test_only_none_and_all_get_the_extreme_percentages(share, text):
    assert percent_text(share) == text
