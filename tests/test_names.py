import re

import numpy as np
import pytest

from robusttree.names import LONGEST, short_names

STEM = "Thinking about the last twelve months, how satisfied were you with each of these town services?"
OTHER = "Which of these desserts do you typically have at dinner? Please select all that apply."


def test_a_stem_that_all_share_is_left_out():
    names = [f"{STEM} [{item}]" for item in ("Buses", "Street lights")]
    assert list(short_names([*names, "age"]).values()) == ["…[Buses]", "…[Street lights]", "age"]


def test_the_items_of_a_question_show_it_alike():
    names = [f"{stem} - {item}" for stem in (STEM, OTHER) for item in ("None", "Other (please specify)")]
    assert list(short_names(names).values()) == [
        "Thinking about the last… None",
        "Thinking about the last… Other (please specify)",
        "Which of these desserts do… None",
        "Which of these desserts do… Other (please specify)",
    ]


@pytest.mark.parametrize("join", [" ", "_"])
def test_a_difference_in_the_middle_is_shown(join):
    names = [f"{STEM} Think of {what} and of nothing else, whatever others say".replace(" ", join) for what in "AB"]
    assert [text[:7] for text in short_names(names).values()] == [f"…{what}{join}and{join}" for what in "AB"]


@pytest.mark.parametrize("seed", range(20))
def test_short_names_differ_and_hold_whole_words(seed):
    rng = np.random.default_rng(seed)
    words = ["how", "satisfied", "extraordinarily", "you", "-", "town:", "[buses]"]
    stems = [" ".join(rng.choice(words, rng.integers(1, 25))) for _ in range(3)]
    names = {" ".join([rng.choice(stems), *rng.choice(words, rng.integers(12))]) for _ in range(30)}
    short = short_names(sorted(names))
    assert len(set(short.values())) == len(names)
    assert max(map(len, short.values())) <= LONGEST + 4
    assert all(set(re.findall("[a-z]+", text)) <= set(re.findall("[a-z]+", name)) for name, text in short.items())
