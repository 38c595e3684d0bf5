"""The page, as a file and in a real browser."""

import itertools
import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import robusttree as rt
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
    page.press("#map", "n")
    assert page.inner_text("#detail h2") == "el-salvador-aid – aid-to-nicaraguan-contras"

    page.press("#map", "0")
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
    page.locator("#findings li", has_text="have dives").or_(
        page.locator("#findings li", has_text="with dives")
    ).first.locator("button").click()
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
    page.fill("#search", "MASS")
    assert page.locator("#edges tbody tr:visible").count() == (arcs[["u", "v"]] == "body_mass_g").sum().sum()
    assert (page.evaluate("window.ran"), page.locator("img").count()) == (None, 0)
    show(rt.learn_network(frame, confidence=False)).press("#map", "n")
    assert page.locator("#scene .head").count() == 0 < page.locator(".heat").count()
    assert show(rt.learn_network(frame[["year", HOSTILE[1]]])).locator(".node").count() == 2


def test_the_page_in_a_browser(vote, tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        program = program or shutil.which(playwright.chromium.executable_path)
        if program is None and not os.environ.get("ROBUSTTREE_NEEDS_BROWSER"):
            pytest.skip("Chromium is not installed")
        page = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        messages, requests = [], set()
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", lambda error: messages.append(error.message))
        page.on("request", lambda request: requests.add(request.url))

        def show(result):
            result.save(tmp_path / "page.html")
            page.goto((tmp_path / "page.html").as_uri())
            return page

        drive_a_tree(show, vote)
        drive_findings(show)
        drive_hostile_names(show)
        drive_a_comparison(show)
        drive_a_contrast(show, 2)
        drive_a_contrast(show, 5)
        drive_300_columns(show)
        drive_a_network(show)
        show(rt.learn(DATASETS / "vote.csv", target="Class")).press("#map", "n")
        assert page.locator(".heat").count() == 2
        show(rt.load(FILES / "released" / "0.1.0" / "vote-tree.json")).press("#map", "n")
        assert "no counts" in page.inner_text("footer")
        assert (messages, requests) == ([], {(tmp_path / "page.html").as_uri()})


def test_approximate_verdicts_are_not_called_proved(clean, tmp_path):
    for credibility, is_proved in ((None, True), (0.5, False)):
        rt.learn(clean, credibility=credibility, significance=None).save(tmp_path / "a.html")
        assert ("proved" in json.dumps(content(tmp_path / "a.html")["edges"])) == is_proved
