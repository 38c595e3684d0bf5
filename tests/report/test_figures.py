import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import robusttree as rt
from robusttree.report.text import OutputWarning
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


def test_edges_are_styled_by_verdict_and_isolated_columns_have_their_own_row(vote):
    ax = vote.plot()
    kept, undecided = (next(each for each in ax.collections if each.get_gid() == gid) for gid in ("kept", "undecided"))
    assert (len(kept.get_segments()), len(undecided.get_segments())) == (14, 2)
    assert kept.get_linestyle()[0][1] is None
    assert undecided.get_linestyle()[0][1] is not None
    lower = vote.edges.set_index(["u", "v"]).lower[vote.kept]
    assert np.corrcoef(kept.get_linewidth(), lower)[0, 1] == pytest.approx(1)
    assert max(ax.texts, key=lambda text: text.get_position()[1]).get_text() == "immigration"
    assert [line.get_xdata()[0] for line in ax.figure.axes[1].lines][:14] == lower.tolist()


def test_a_wide_tree_is_simplified_and_says_so():
    tree = rt.learn(random_frame(np.random.default_rng(0), 160, 500))
    figure = tree.plot().figure
    assert "Simplified" in figure.texts[0].get_text()
    assert_legible(figure)
    assert "too many to name" in tree.plot_matrix().get_xlabel()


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
