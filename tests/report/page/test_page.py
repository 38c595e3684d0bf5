"""The page, as a file and in a real browser."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.model import intervals
from tests.oracles import DATASETS, FILES, random_frame, small_frame, waves

HOSTILE = [
    "</script><script>window.ran=1</script>",
    "<img src=x onerror='window.ran=1'>",
    '"a" & <!-- {{ b }}',
    "__proto__",
]


def content(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text(encoding="utf-8"), re.S)[1])


def test_the_page_holds_the_counts_of_its_edges_and_no_rows(run, tmp_path):
    rows = pd.read_csv(DATASETS / "vote.csv", na_values="?")
    rows.assign(secret=[f"person {k}" for k in range(len(rows))]).to_csv(tmp_path / "a.csv", index=False)
    run("learn", tmp_path / "a.csv", "--out", tmp_path / "a.html")
    text, held = (tmp_path / "a.html").read_text(encoding="utf-8"), content(tmp_path / "a.html")
    assert "no rows of the data" in text
    assert not re.search(r"person \d", text)
    assert len(held["edges"]) == 16
    for edge in held["edges"]:
        u, v = (held["nodes"][edge[end]] for end in "uv")
        expected = pd.crosstab(rows[u["name"]], rows[v["name"]]).loc[u["states"], v["states"]]
        assert edge["counts"] == [expected.to_numpy().tolist()]


def drive_a_tree(show, vote):
    page = show(vote)
    page.locator("#edges tbody tr", has_text="physician-fee-freeze – Class").click()
    detail = page.inner_text("#detail")
    assert all(words in detail for words in ("[0.5167, 0.5274]", "Kept", ">0.99", "Nearest rival", "99%"))
    assert sorted(page.locator(".heat td").all_inner_texts()) == ["14", "163", "2", "245"]
    assert sorted(page.locator(".heat .drives").all_inner_texts()) == ["163", "245"]

    assert [page.locator(f"#scene .{look}").count() for look in ("firm", "likely", "shaky")] == [3, 6, 5]
    assert "kept, confidence 0.7 to 0.95" in page.inner_text("#legend")

    page.fill("#level", "0.9")
    listed = vote.edges.query("status != 'discarded'")
    assert page.locator("#scene .faded").count() == (listed.confidence < 0.9).sum() > 0
    assert page.locator("#edges tbody tr:visible").count() == (listed.confidence >= 0.9).sum()
    page.fill("#level", "0")

    page.fill("#search", "SALVADOR")
    assert page.locator(".node.match title").all_text_contents() == ["el-salvador-aid"]
    assert page.locator("#edges tbody tr:visible").count() == (listed[["u", "v"]] == "el-salvador-aid").sum().sum()
    page.fill("#search", "")

    page.locator("#edges th button", has_text="rows").press("Enter")
    assert page.locator("#edges td:last-child").all_inner_texts() == list(map(str, sorted(listed.n.astype(int))))[::-1]

    places = [page.get_attribute("#scene", "transform")]
    for key in ("+", "ArrowLeft"):
        page.press("#map", key)
        places.append(page.get_attribute("#scene", "transform"))
    assert len(set(places)) == 3
    page.press("#map", "n")  # the search has chosen a column, so this starts at the first edge again
    page.press("#map", "n")
    assert page.inner_text("#detail h2") == "el-salvador-aid – aid-to-nicaraguan-contras"

    page.press("#map", "0")
    page.locator("#map").scroll_into_view_if_needed()
    guess = page.locator("#scene .guess").bounding_box()
    page.mouse.click(guess["x"] + guess["width"] / 2, guess["y"] + guess["height"] / 2)
    assert "best guess" in page.inner_text("#detail")


def drive_findings(show):
    frame = pd.read_csv(DATASETS / "penguins.csv")
    often = np.array(["Never", "Sometimes", "Often", "Don't know"])
    tree = rt.learn(frame.assign(dives=often[np.digitize(frame.body_mass_g, [3600, 4600, 6000])]))
    page = show(tree)
    assert page.locator("#findings").bounding_box()["y"] < page.locator("#map").bounding_box()["y"]
    assert (
        page.locator("#scene .extra").count()
        == page.locator("#extra-links tbody tr").count()
        == len(tree.extra_links)
        > 0
    )
    assert "+" in page.locator("#scene text.sign").all_text_contents()
    page.locator("#findings summary", has_text="Recodes").click()
    page.locator("#findings li", has_text="dives “").first.locator("button").click()
    assert any(sentence in page.inner_text("#detail") for sentence in tree.findings().sentence)
    assert [x for x in page.locator(".heat th").all_inner_texts() if x in often] == list(often)


def assert_both_ends_in_view(page):
    frame = page.locator("#map").bounding_box()
    assert page.locator(".node.end").count() == 2
    for box in (end.bounding_box() for end in page.locator(".node.end").all()):
        for start, size in (("x", "width"), ("y", "height")):
            assert frame[start] - 2 <= box[start] <= frame[start] + frame[size] - box[size] + 2


def drive_hostile_names(show):
    frame = pd.read_csv(FILES / "clean.csv").set_axis(HOSTILE, axis=1).replace({"yes": HOSTILE[0], "no": HOSTILE[1]})
    page = show(rt.learn(frame))
    assert page.locator(".node title").all_text_contents() == HOSTILE
    assert HOSTILE[0] in page.inner_text("#findings")
    page.press("#map", "n")
    assert HOSTILE[0] in page.inner_text("#detail")
    assert (page.evaluate("window.ran"), page.locator("img").count(), page.locator("script").count()) == (None, 0, 2)


def drive_a_comparison(show):
    comparisons = (
        rt.compare(small_frame(np.random.default_rng(k), 5, 12), significance=None) for k in itertools.count()
    )
    both = next(each for each in comparisons if "matters here" in each.summary)
    page = show(both)
    assert page.locator("#scene .differs").count() == (both.edges.full_status != both.edges.product_status).sum()
    for name in ("product", "full"):
        page.check(f"input[value={name}]")
        undecided = (both.edges[f"{name}_status"] == "undecided").sum()
        assert page.locator("#scene .undecided, #scene .guess").count() == undecided


def drive_a_contrast(show, groups):
    frame = waves(300 * groups, groups).replace({"w1": HOSTILE[0]}).rename(columns={"a": HOSTILE[1]})
    contrast = rt.contrast(frame, by="wave")
    page = show(contrast)
    for k, tree in enumerate(contrast.trees.values()):
        page.check(f"input[name=group][value='{k}']")
        assert page.locator("#scene .firm, #scene .likely, #scene .shaky").count() == len(tree.kept)
        assert page.locator("#scene .differs").count() == len(contrast.differences) == 3
    page.click("#findings button")
    assert contrast.differences.sentence[0] in page.inner_text("#detail")
    u, v = contrast.differences.loc[0, ["u", "v"]]
    tables = page.locator(".heat").all()
    for table, (_, own) in zip(tables, frame.groupby("wave"), strict=True):
        assert list(map(int, table.locator("td").all_inner_texts())) == [*pd.crosstab(own[u], own[v]).to_numpy().flat]
    assert tables[0].bounding_box()["x"] < tables[1].bounding_box()["x"]
    assert (page.evaluate("window.ran"), page.locator("img").count()) == (None, 0)


def drive_300_columns(show):
    tree = rt.learn(random_frame(np.random.default_rng(0), 300, 500))
    page = show(tree)
    page.fill("#search", tree.variables[-1])
    frame, node = page.locator("#map").bounding_box(), page.locator(".node.match").bounding_box()
    assert 0 < node["x"] - frame["x"] < frame["width"]
    assert 0 < node["y"] - frame["y"] < frame["height"]
    assert node["height"] > 14
    for _ in range(12):
        page.press("#map", "p")
        assert_both_ends_in_view(page)


def drive_a_network(show):
    frame = pd.read_csv(DATASETS / "penguins.csv").rename(columns={"island": HOSTILE[0], "sex": HOSTILE[1]})
    network = rt.learn_network(frame, tiers=[["species", HOSTILE[1]], ["*_mm", "*_g"]])
    page, arcs = show(network), network.arcs
    assert "estimated, not proved" in page.inner_text("#findings")
    assert page.locator("#scene .edge").count() == page.locator("#edges tbody tr").count() == len(arcs)
    assert page.locator("#scene .head").count() == (arcs.arrow >= 0.95).sum() > 0
    assert page.locator("#scene .tree-kept").count() == (arcs.verdict == "kept").sum()
    page.locator("#edges tbody tr", has_text=HOSTILE[0]).click()
    assert "Kept: proved" in page.inner_text("#detail")
    assert sorted(map(int, page.locator(".heat td").all_inner_texts())) == sorted(
        pd.crosstab(frame.species, frame[HOSTILE[0]]).to_numpy().flat
    )
    page.fill("#level", "0.95")
    assert page.locator("#scene .faded").count() == (arcs.confidence < 0.95).sum()
    page.fill("#level", "0")
    page.fill("#search", "MASS")
    assert page.locator("#edges tbody tr:visible").count() == (arcs[["u", "v"]] == "body_mass_g").sum().sum()
    assert (page.evaluate("window.ran"), page.locator("img").count()) == (None, 0)
    show(rt.learn_network(frame, confidence=False)).press("#map", "n")
    assert page.locator("#scene .head").count() == 0 < page.locator(".heat").count()
    assert show(rt.learn_network(frame[["year", HOSTILE[1]]])).locator(".node").count() == 2


def test_the_page_in_a_browser(vote, show):
    drive_a_tree(show, vote)
    drive_findings(show)
    drive_hostile_names(show)
    drive_a_comparison(show)
    drive_a_contrast(show, 2)
    drive_a_contrast(show, 5)
    drive_300_columns(show)
    drive_a_network(show)
    page = show(rt.learn(DATASETS / "vote.csv", target="Class"))
    page.press("#map", "n")
    assert page.locator(".heat").count() == 2 and "Data: 'vote.csv'" in page.inner_text("header")
    show(rt.load(FILES / "released" / "0.1.0" / "vote-tree.json")).press("#map", "n")
    assert "no counts" in page.inner_text("footer")


def card(page, name):
    return page.locator(".card", has=page.locator(f"label[title='{name}']"))


def assert_calculator_agrees(page, network, given, has_intervals=True):
    page.click("#clear")
    for name, value in given.items():
        if isinstance(value, str):
            card(page, name).locator("select").select_option(label=value)
        else:
            card(page, name).locator("input").fill(str(value))
    page.wait_for_selector("#cards[aria-busy=false]")
    for name in set(network.variables) - set(given):
        bars = card(page, name).locator(".bar").evaluate_all("bars => bars.map(bar => ({...bar.dataset}))")
        bars.sort(key=lambda bar: int(bar["state"]))
        assert [float(x["share"]) for x in bars] == pytest.approx(network.query(name, given).tolist(), abs=0.02)
        if has_intervals:
            ends = np.array([x["ends"].split(",") for x in bars], float)
            assert ends == pytest.approx(network.intervals(name, given)[["lower", "upper"]].to_numpy(), abs=0.025)


def test_the_calculator_gives_the_answers_of_query(show, tmp_path):
    rng = np.random.default_rng(0)
    network = rt.learn_network(DATASETS / "penguins.csv", target="sex")
    page = show(network)
    assert page.locator(".card b").first.inner_text() == "sex"
    assert not {"quantiles", "least", "levels"} & set().union(*content(tmp_path / "page.html")["calculator"]["model"])
    for given in ({}, {"body_mass_g": 5900}, {"island": "Dream", "bill_length_mm": 41.5, "sex": "female"}):
        assert_calculator_agrees(page, network, given)
        assert "too rare" not in page.inner_text("#rarity")
    card(page, "species").locator("select").select_option(label="Gentoo")
    page.wait_for_selector("#cards[aria-busy=false]")
    assert "too rare" in page.inner_text("#rarity")

    ratings = pd.DataFrame(
        np.digitize(rng.normal(size=(1500, 1)) + rng.normal(size=(1500, 14)), [-1.5, -0.5, 0.5, 1.5])
    )
    network = rt.learn_network(ratings.add_prefix("q"))
    assert_calculator_agrees(show(network), network, {f"q{k}": "04"[k % 3 > 0] for k in range(9)})
    old = rt.load(FILES / "released" / "0.4.0" / "penguins-network.json")
    assert_calculator_agrees(show(old), old, {"body_mass_g": 5900}, has_intervals=False)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_calculator_follows_numbers_products_follow_ups_and_python_s_constants(show, rng, monkeypatch):
    frame = pd.DataFrame(rng.normal(size=(3000, 3)).round(2), columns=list("abc"))
    frame["smokes"] = np.where(rng.logistic(size=3000) < frame @ [0.7, 0.7, 0.7] + 1.5 * frame.a * frame.b, "yes", "no")
    frame["heavy"] = pd.Series(np.where(rng.logistic(size=3000) < 2 * frame.c, "yes", "no")).where(
        frame.smokes == "yes"
    )
    frame["u"] = pd.Series(np.where(np.abs(frame.a) + rng.normal(0, 0.3, 3000) > 1, "far", "near"))
    frame["u"] = frame.u.mask((frame.smokes == "yes") & (rng.random(3000) < 0.9))
    monkeypatch.setitem(vars(intervals.CONSTANTS), "first", 9.0)
    network = rt.learn_network(frame, tiers=[list("abc"), ["smokes", "heavy", "u"]], confidence=False)
    page = show(network)
    for given in ({"a": -1.4, "b": -1.1}, {"a": 2.9, "smokes": "yes"}, {"heavy": "yes", "b": 0.62}, {"u": "far"}):
        assert_calculator_agrees(page, network, given)
    assert "for the rows that have a value here" in card(page, "u").inner_text()
    page.click("#clear")
    card(page, "smokes").locator("select").select_option(label="no")
    card(page, "a").locator("input").fill("61")
    page.wait_for_selector("#cards[aria-busy=false]")
    assert "have no answer" in card(page, "heavy").inner_text() and not card(page, "heavy").locator(".bar").count()
    assert "far outside the data" in card(page, "a").inner_text()


def test_the_page_of_a_dag_leads_with_its_check_and_gives_no_confidence(show):
    frame = pd.read_csv(DATASETS / "penguins.csv").rename(columns={"sex": HOSTILE[1]})
    dag = (
        f'"{HOSTILE[0]}" [latent]; species -> "{HOSTILE[0]}" -> body_mass_g <- year; species <-> island; "{HOSTILE[1]}"'
    )
    page = show(rt.fit_network(frame, dag))
    assert "contradicts this DAG" in page.inner_text("#check h2") and "body_mass_g" in page.inner_text("#check table")
    assert [page.locator(f"#scene .{kind}").count() for kind in ("missing", "hidden", "confounded")] == [1, 2, 1]
    page.locator("#edges tbody tr", has_text="not shown by the data").click()
    assert "does not show this link" in page.inner_text("#detail") and page.evaluate("window.ran") is None
    assert "confidence" not in page.inner_text("body").lower()


def test_columns_tables_the_keyboard_the_wheel_and_going_back(show):
    frame = pd.read_csv(DATASETS / "penguins.csv").rename(columns={"island": "sex cutoff"})
    network = rt.learn_network(frame)
    page, of_sex = show(network), (network.arcs[["u", "v"]] == "sex").sum().sum()
    page.fill("#search", "Sex")
    assert page.inner_text("#detail h2") == "sex" and page.locator("#scene .sought").count() == of_sex > 1
    page.fill("#search", "")
    page.click("#fit")
    page.locator(".node", has_text="sex cutoff").click()
    page.locator("#detail li button").press("Enter")
    assert page.evaluate("document.activeElement.id") == "detail"
    table = pd.crosstab(frame.species, frame["sex cutoff"], margins=True)
    assert {*page.locator(".heat .total").all_inner_texts()} == {*map(str, [*table.All, *table.loc["All"]])}
    assert "100%" in page.locator(".heat td").evaluate_all("cells => cells.map(cell => cell.dataset.share)")
    page.keyboard.press("End")
    page.wait_for_function("() => document.getElementById('detail').scrollTop > 0")
    page.wait_for_timeout(300)  # for the scrolling to end
    page.press("#map", "n")
    assert page.evaluate("document.getElementById('detail').scrollTop") == 0
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.id") == "detail"

    page.hover("#map")
    place, scrolled = page.get_attribute("#scene", "transform"), page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function(f"() => scrollY > {scrolled}")
    assert page.get_attribute("#scene", "transform") == place

    page.fill("#level", "0.95")
    page.goto("about:blank")
    page.go_back()
    faint = (network.arcs.confidence < float(page.input_value("#level"))).sum()
    assert page.locator("#scene .faded").count() == faint


def test_all_of_a_page_is_printed(show):
    page = show(rt.learn_network(DATASETS / "vote.csv"))
    page.click("#zoom-in", click_count=4)
    page.emulate_media(media="print")
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#findings li:visible").count() == page.locator("#findings li").count() > 6
    assert page.locator(".scroll").evaluate_all("all => all.every(x => x.scrollHeight <= x.clientHeight + 1)")
    frame, drawn = page.locator("#map").bounding_box(), page.locator("#scene").bounding_box()
    for start, size in (("x", "width"), ("y", "height")):
        assert frame[start] <= drawn[start] <= frame[start] + frame[size] - drawn[size]


@pytest.mark.parametrize("show", [{"viewport": {"width": 390, "height": 700}, "has_touch": True}], indirect=True)
def test_on_a_phone(show, vote):
    page = show(vote)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#edges td").first.bounding_box()["width"] > 130
    page.locator("#map").scroll_into_view_if_needed()
    session = page.context.new_cdp_session(page)

    def touch(*moments):
        for k, points in enumerate(moments):
            fingers = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(points)]
            session.send(
                "Input.dispatchTouchEvent", {"type": "touchMove" if k else "touchStart", "touchPoints": fingers}
            )
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    y, width = page.locator("#map").bounding_box()["y"] + 250, page.locator("#scene").bounding_box()["width"]
    touch(*([(195 - half, y), (195 + half, y)] for half in range(30, 100, 10)))
    page.wait_for_function(f"() => document.getElementById('scene').getBoundingClientRect().width > {1.5 * width}")
    place, scrolled = page.get_attribute("#scene", "transform"), page.evaluate("scrollY")
    touch(*([(195, y + step)] for step in range(0, 150, 15)))
    page.wait_for_function(f"() => scrollY < {scrolled}")
    assert page.get_attribute("#scene", "transform") == place
    page.locator("#scene .firm").first.dispatch_event("click")
    assert -1 <= page.locator("#detail").bounding_box()["y"] < 550


def test_every_difference_is_listed_and_only_the_surest_are_drawn(show):
    contrast = rt.contrast(DATASETS / "mushroom.csv", by="class")
    page = show(contrast)
    assert page.locator("#edges tbody tr").count() == len(contrast.differences) > 100
    assert page.locator("#scene .differs").count() == 4
    page.fill("#search", "habitat cap-color")
    page.locator("#edges tbody tr:visible button").click()
    assert (
        page.inner_text("#detail h2") == "cap-color – habitat" and page.locator("#scene .chosen:visible").count() == 1
    )


def test_approximate_verdicts_are_not_called_proved(clean, tmp_path):
    for credibility, is_proved in ((None, True), (0.5, False)):
        rt.learn(clean, credibility=credibility, significance=None).save(tmp_path / "a.html")
        assert ("proved" in json.dumps(content(tmp_path / "a.html")["edges"])) == is_proved
