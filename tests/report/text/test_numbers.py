import pytest

from robusttree.report.text.numbers import confidence_text, interval_text


def test_an_interval_is_rounded_outwards():
    assert interval_text(0.12349, 0.12351) == "[0.1234, 0.1236]"


@pytest.mark.parametrize(("share", "text"), [(1, ">0.99"), (0.9499, "0.94"), (0.95, "0.95"), (0, "<0.01")])
def test_a_chance_is_never_certain_and_never_rounded_up(share, text):
    assert confidence_text(share) == text
