"""What the pages say while controls hide things, and how they answer the keyboard, a phone and a slow processor."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS
from tests.report.page.test_page import assert_calculator_agrees, card

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def network():
    return rt.learn_network(DATASETS / "penguins.csv")


def test_links_below_the_slider_are_hidden_everywhere_and_paper_says_so(show):
    network = rt.learn_network(DATASETS / "vote.csv")
    page, sure = show(network), network.arcs.query("confidence >= 0.95")
    page.locator("#edges tbody tr").last.click()
    page.fill("#level", "0.95")
    assert page.inner_text("#detail h2") == "Choose an edge" and page.locator("#scene .faded:visible").count() == 0
    stepped = set()
    for _ in range(len(sure) + 2):
        page.press("#map", "n")
        stepped.add(page.inner_text("#detail h2"))
    assert len(stepped) == len(sure) < len(network.arcs)
    page.fill("#search", "el-salvador")
    own = sure[(sure[["u", "v"]] == "el-salvador-aid").any(axis=1)]
    assert page.locator("#detail li").count() == page.locator("#detail li", has_text="(confidence ").count() == len(own)
    page.locator("#detail li button").first.click()
    page.click("#back")
    assert page.inner_text("#detail h2") == "el-salvador-aid"
    page.emulate_media(media="print")
    words = page.locator("#filters:visible").inner_text()
    assert (
        f"Left out: {len(network.arcs) - len(sure)} of the {len(network.arcs)} links" in words
        and "“el-salvador”" in words
    )


def test_escape_leads_back_and_a_table_is_copied_whole(show, network):
    page = show(network)
    button = page.locator("#edges tbody button").nth(3)
    button.press("Enter")
    assert page.evaluate("document.activeElement.id") == "detail"
    page.keyboard.press("Escape")
    assert button.evaluate("button => button === document.activeElement")
    lines = page.locator(".heat").evaluate(
        "t => { getSelection().selectAllChildren(t); return getSelection().toString() }"
    )
    assert len({line.count("\t") for line in lines.strip("\n\t").splitlines()}) == 1


def test_row_labels_stay_on_a_narrow_screen(show, network):
    page = show(network)
    page.set_viewport_size({"width": 390, "height": 700})
    assert (
        page.locator("#edges").evaluate("table => (table.parentNode.scrollLeft = 400, table.parentNode.scrollLeft)")
        > 100
    )
    assert 0 <= page.locator("#edges td").first.bounding_box()["x"] < 40


def test_a_decimal_comma_is_read_and_a_doubtful_one_refused(show, network):
    page, shown = show(network), {}
    for typed in ("41.5", "41,5", "4,150", "many", ""):
        card(page, "bill_length_mm").locator("input").fill(typed)
        page.wait_for_selector("#cards[aria-busy=false]")
        shown[typed] = card(page, "species").inner_text()
        assert ("not counted" in card(page, "bill_length_mm").inner_text()) == (typed in ("4,150", "many"))
    assert shown["41.5"] == shown["41,5"] != shown["4,150"] == shown[""]


def with_a_recode(rng, rows=4000):
    age, male = rng.normal(50, 9, rows).round(), rng.random(rows) < 0.45
    cigarettes = (rng.random(rows) < 0.7 + 0.2 * male - age / 150) * np.rint(rng.gamma(4, 3 + 3 * male)).clip(1)
    pressure = (100 + 0.6 * age + rng.normal(0, 15, rows)).round()
    frame = pd.DataFrame(
        {"age": age, "male": male, "smoker": cigarettes > 0, "cigarettes": cigarettes, "pressure": pressure}
    )
    frame["high"], frame["pulse"] = pressure > 140, (72 + cigarettes / 5 + rng.normal(0, 9, rows)).round()
    return frame.assign(ill=rng.logistic(size=rows) < -7 + age / 20 + cigarettes / 40 + pressure / 50)


def test_with_a_recode_a_slow_processor_answers_in_few_rounds_and_shows_no_old_answer(show, rng):
    """The work is counted, since a clock would depend on the machine. A round takes a few milliseconds."""
    network = rt.learn_network(with_a_recode(rng))
    page = show(network)
    if page.context.browser.browser_type.name == "chromium":
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})
    page.wait_for_selector("#cards[aria-busy=false]")
    page.evaluate(
        "() => { const plain = combined; window.combined = (all) => (window.rounds = all.length, plain(all)) }"
    )
    for given in ({"pulse": 80}, {"age": 66, "ill": "True", "pulse": 95}, {"cigarettes": 20}):
        assert_calculator_agrees(page, network, given, has_intervals=False)
        assert page.evaluate("rounds") <= 40 and "too rare to" not in page.inner_text("#cards")
    busy = """input => {
        input.value = 40;
        input.dispatchEvent(new Event("input"));
        const number = document.querySelector(".bar .number");
        return [document.getElementById("rarity").textContent, getComputedStyle(number).visibility];
    }"""
    assert card(page, "age").locator("input").evaluate(busy) == ["Working…", "hidden"]


def test_a_link_that_was_never_compared_says_why_and_paper_names_the_group(show):
    contrast = rt.contrast(
        DATASETS / "mushroom.csv", by="class", columns="odor,stalk-root,gill-size,habitat", confidence=False
    )
    page, said = show(contrast), {}
    for group in range(2):
        page.locator("input[name=group]").nth(group).check()
        for _ in range(6):
            page.press("#map", "n")
            said[page.inner_text("#detail h2")] = page.inner_text("#detail > p")
    assert said["odor – stalk-root"].startswith("This link could not be compared: no two groups vary over the same")
    assert sum("could not be compared" in text for text in said.values()) < len(said)
    page.emulate_media(media="print")
    assert page.locator("#filters:visible").inner_text() == "The drawing is of class: poisonous."


def test_the_page_of_direct_links_has_each_group_s_strength(show, rng):
    a, b, c = rng.normal(size=(3, 800))
    frame = pd.DataFrame(
        {"a": a, "b": a + b, "c": c + np.repeat([1, -1], 400) * (a + b), "g": np.repeat(["x", "y"], 400)}
    )
    page = show(rt.contrast(frame, by="g", direct=True))
    assert page.locator("#scene .differs.positive").count() == 1 and "direct links" in page.inner_text("h1")
    page.locator("input[name=group]").nth(1).check()
    page.locator("#findings button").click()
    assert page.locator("#scene .differs.negative").count() == 1
    assert page.locator("#detail .side-by-side p", has_text="The direct link's strength is").count() == 2
