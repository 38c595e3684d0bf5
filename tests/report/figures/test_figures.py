import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from sklearn.metrics import mutual_info_score

import robusttree as rt
from robusttree.printing import OutputWarning
from tests.oracles import DATASETS, FILES, random_frame, small_frame


def drawn_texts(figure):
    texts, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, renderer: (texts.append(text), draw(text, renderer)))
        figure.canvas.draw()
    return [text for text in dict.fromkeys(texts) if text.get_visible() and text.get_text()]


def assert_legible(figure):
    boxes = [(text.get_text(), text.get_window_extent()) for text in drawn_texts(figure)]
    assert [
        name for name, box in boxes if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ] == []
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)] == []


def shaped(shape, columns=60):
    rng, codes = np.random.default_rng(0), [np.arange(1500) % 3]
    for k in range(1, columns):
        parent = {"chain": k - 1, "star": 0, "random": rng.integers(k)}[shape]
        codes.append(np.where(rng.random(1500) < 0.6, codes[parent], rng.integers(3, size=1500)))
    return pd.DataFrame({f"question {k} " + "about things " * (k % 4): column for k, column in enumerate(codes)})


@pytest.mark.parametrize("data", ["vote", "mushroom", "chain", "star", "random"])
def test_no_label_overlaps_another(data):
    tree = rt.learn(DATASETS / f"{data}.csv" if data in ("vote", "mushroom") else shaped(data))
    ax = tree.plot()
    assert len(ax.patches) == len(tree.variables)
    assert_legible(ax.figure)


def lines_by_style(ax):
    return {each.get_gid(): each for each in ax.collections if each.get_gid()}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_edges_are_styled_by_verdict_and_confidence_also_in_greyscale(vote):
    ax = vote.plot()
    lines, kept = lines_by_style(ax), vote.edges.set_index(["u", "v"]).loc[vote.kept]
    bands = [lines[f"kept, confidence {band}"] for band in ("0.95 or more", "0.7 to 0.95", "below 0.7")]
    assert [len(each.get_segments()) for each in bands] == np.histogram(kept.confidence, [0, 0.7, 0.95, 1])[0].tolist()[
        ::-1
    ]
    assert np.diff([each.get_color()[0, :3] @ [0.3, 0.59, 0.11] for each in bands]).min() > 0.3
    assert all(each.get_linestyle()[0][1] is None for each in bands)
    for style in ("undecided", "undecided, best guess"):
        assert len(lines[style].get_segments()) == 1
        assert lines[style].get_linestyle()[0][1] is not None
    assert np.argsort(bands[0].get_linewidth()).tolist() == np.argsort(kept.lower[kept.confidence >= 0.95]).tolist()
    assert max(ax.texts, key=lambda text: text.get_position()[1]).get_text() == "immigration"
    assert [line.get_xdata()[0] for line in ax.figure.axes[1].lines][:14] == kept.lower.tolist()


def test_the_sampling_bars_are_as_wide_as_resampling_says(vote):
    rows, rng = pd.read_csv(DATASETS / "vote.csv", na_values="?"), np.random.default_rng(0)
    for ends, bar in zip(
        vote.kept[:5], lines_by_style(vote.plot().figure.axes[1])["sampling"].get_segments(), strict=False
    ):
        table = pd.crosstab(rows[ends[0]], rows[ends[1]]).to_numpy()
        draws = rng.multinomial(table.sum(), table.ravel() / table.sum(), 300).reshape(-1, 2, 2)
        spread = np.std([mutual_info_score(None, None, contingency=each) for each in draws])
        assert np.ptp(bar[:, 0]) == pytest.approx(4 * spread, rel=0.25)


def test_the_legend_has_only_what_is_drawn():
    tree = rt.learn(shaped("chain", 5))
    assert legend(tree.plot(tree_only=True).figure) == ["kept, confidence 0.95 or more", "the two rise together"]


def test_one_strong_edge_does_not_make_the_others_look_alike():
    frame = shaped("chain", 8)
    frame["strong"], frame["stronger"] = np.arange(1500) % 30, np.minimum(np.arange(1500) % 30, 28)
    ax = rt.learn(frame, categorical=["strong", "stronger"]).plot()
    widths = np.concatenate([each.get_linewidth() for each in lines_by_style(ax).values()])
    assert np.ptp(np.sort(widths)[:-2]) > 1
    assert "square-root" in ax.figure.axes[1].get_xlabel()


def test_up_to_300_columns_are_named_and_more_are_simplified():
    frame = shaped("random", 301)
    ax = rt.learn(frame.iloc[:, :300], confidence=False).plot(tree_only=True)
    assert len({text.get_text() for text in ax.texts}) == len(ax.patches) == 300
    tree = rt.learn(frame, confidence=False)
    assert "Simplified" in tree.plot().figure.texts[0].get_text()
    assert "too many to name" in tree.plot_matrix().get_xlabel()


def test_the_panel_of_a_wide_tree_has_every_undecided_edge():
    tree = rt.learn(random_frame(np.random.default_rng(0), 160, 500))
    figure = tree.plot().figure
    assert sum(text.get_style() == "italic" for text in figure.axes[1].texts) == len(tree.undecided) > 0
    assert_legible(figure)


def test_many_isolated_columns_are_listed_compactly():
    noise = pd.DataFrame(np.random.default_rng(1).integers(2, size=(1500, 40))).add_prefix("noise ")
    ax = rt.learn(shaped("chain", 4).join(noise)).plot()
    assert len(ax.patches) == 4
    assert all(name in ax.texts[0].get_text() for name in noise)
    assert_legible(ax.figure)


@pytest.mark.parametrize(("shape", "tree_only"), [("chain", True), ("star", False), ("random", False)])
def test_thirty_columns_at_17_cm_have_no_text_under_6_points(shape, tree_only):
    figure = rt.learn(shaped(shape, 30)).plot(width=17, tree_only=tree_only, caption=not tree_only).figure
    assert figure.get_figwidth() * 2.54 == pytest.approx(17)
    assert min(text.get_fontsize() for text in drawn_texts(figure)) >= 6
    assert (len(figure.axes), len(figure.texts)) == ((1, 0) if tree_only else (2, 1))
    assert_legible(figure)


def test_the_paper_options_are_flags(run, tmp_path):
    run("learn", FILES / "clean.csv", "--out", tmp_path / "a.svg", "--width", "12.7", "--tree-only", "--no-caption")
    assert 'width="360pt"' in (tmp_path / "a.svg").read_text()
    assert "width" in run("learn", FILES / "clean.csv", "--out", tmp_path / "a.svg", "--width", "-1").stderr


def test_the_matrix_marks_each_verdict(vote):
    ax = vote.plot_matrix()
    names = [label.get_text() for label in ax.get_yticklabels()]
    for marker, edges in (("s", vote.kept), ("x", vote.undecided)):
        (line,) = (line for line in ax.lines if line.get_marker() == marker)
        assert {frozenset((names[x], names[y])) for x, y in zip(*line.get_data(), strict=True)} == set(
            map(frozenset, edges)
        )
    assert_legible(ax.figure)


def test_drawing_into_given_axes(vote):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 5))
    assert (vote.plot(left), vote.plot_matrix(right)) == (left, right)
    assert len(figure.axes) == 2
    boxes = [text.get_window_extent() for text in drawn_texts(figure) if text in left.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_nodes_are_drawn_when_there_is_no_edge():
    tree = rt.learn(FILES / "rare-booleans.csv")
    assert {"fever", "rash"} <= {text.get_text() for text in tree.plot().texts}
    assert_legible(tree.plot().figure)
    assert_legible(rt.compare(tree.counts).plot())


def test_the_comparison_uses_one_layout_and_marks_the_differences():
    comparisons = (
        rt.compare(small_frame(np.random.default_rng(k), 5, 12), significance=None) for k in itertools.count()
    )
    both = next(each for each in comparisons if "matters here" in each.summary)
    figure = both.plot()
    full, product, _ = figure.axes
    assert [text.get_position() for text in full.texts] == [text.get_position() for text in product.texts]
    assert len(full.collections[0].get_segments()) == (both.edges.full_status != both.edges.product_status).sum() > 0
    assert_legible(figure)


def test_dollar_signs_are_not_mathematics_and_a_missing_font_gets_one_note(tmp_path):
    frame = pd.read_csv(FILES / "clean.csv").set_axis(["$\\frac$", "$a$ and $b$", "\U0003fffd", "\U0003fffc"], axis=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        texts = drawn_texts(rt.learn(frame).plot().figure)
    assert [each.category for each in caught] == [OutputWarning]
    assert {"$\\frac$", "$a$ and $b$", "\\U0003fffd"} <= {
        text.get_text() for text in texts if not text.get_parse_math()
    }


def test_other_scripts_use_an_installed_font_or_get_a_note():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        texts = {text.get_text() for text in drawn_texts(rt.learn(FILES / "awkward-names.csv").plot().figure)}
    assert {"cost in $ (US$)", '[red]"net", <b>&', "=1+1"} <= texts
    assert [each.category for each in caught] == ([] if "通勤" in texts else [OutputWarning])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_files_are_of_their_kind_and_repeat(clean, suffix, start, tmp_path):
    for name in "ab":
        rt.learn(clean).save(tmp_path / f"{name}.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def test_each_sign_is_nearer_to_its_own_edge_than_to_the_other_branches_of_a_fan(rng):
    hub = rng.integers(0, 5, 3000)
    frame = pd.DataFrame({f"x{k}": np.where(rng.random(3000) < 0.6, hub, rng.integers(0, 5, 3000)) for k in range(14)})
    ax = rt.learn(frame.assign(hub=hub)).plot(tree_only=True)
    (signs,) = (line.get_xydata() for line in ax.lines if line.get_gid() == "+")
    branches = [np.linspace(x[:-1], x[1:]).reshape(-1, 2) for each in ax.collections for x in each.get_segments()]
    distances = np.sort([[np.hypot(*(branch - sign).T).min() for branch in branches] for sign in signs])
    assert distances.shape == (14, 14)
    assert distances[:, 0].max() < 0.005 < 0.05 < distances[:, 1].min()  # inches; the mark's radius is 0.05


def test_a_comparison_of_many_undecided_edges_fits_a_page():
    both = rt.compare(pd.read_csv(DATASETS / "vote.csv")[:40], significance=None, confidence=False, budget=200)
    figure = both.plot()
    assert figure.get_figheight() < 11.7 and "Simplified: the panel has" in figure.texts[0].get_text()
