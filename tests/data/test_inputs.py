"""Small files that trip other tools. Each differs from clean.csv, whose tree is a chain, in one way."""

import json

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import CHAIN, DATASETS, FILES, all_tables, noted


def learned(name, **options):
    return rt.learn(rt.count(FILES / f"{name}.csv", **options))


@pytest.mark.parametrize(
    ("name", "set_aside"),
    [
        ("clean", {}),
        ("independent-column", {}),
        ("constant-and-empty", {"country": "constant", "remarks": "empty"}),
        ("identifiers", {"row": "row number", "ticket": "identifier", "submitted": "timestamp"}),
        ("codes-with-gaps", {}),
        ("none-is-a-state", {}),
        ("genotypes", {}),
        ("mixed-spelling", {}),
        ("measurements", {}),
        ("survey-export", {}),
    ],
)
def test_the_chain(name, set_aside):
    tree = learned(name)
    assert (set(tree.kept), tree.undecided, tree.counts.set_aside) == (CHAIN, [], set_aside)
    assert all(noted(tree, "Set aside", column) for column in set_aside)


def test_a_clean_file_has_no_notes():
    assert learned("clean").notes == []


def test_an_independent_column_is_isolated():
    assert learned("independent-column").isolated == ["coin"]


def test_codes_with_gaps():
    tree = learned("codes-with-gaps")
    assert tree.counts.states("income") == ["-1", "0", "1"]
    assert all((edge.n < 160) == ("income" in (edge.u, edge.v)) for edge in tree.edges.itertuples())


def test_none_is_a_state():
    tree = learned("none-is-a-state")
    assert "None" in tree.counts.states("income")
    assert (tree.edges.n == 160).all()


def test_genotypes_keep_their_case():
    assert learned("genotypes").counts.states("region") == ["AA", "Aa", "aa"]


def test_mixed_spelling():
    tree = learned("mixed-spelling")
    assert len(tree.counts.states("car")) == 2
    assert noted(tree, "car", "--keep-case")
    assert len(learned("mixed-spelling", keep_case=True).counts.states("car")) > 2


def test_measurements():
    tree = learned("measurements")
    assert noted(tree, "commute", "--bins")
    assert np.abs(np.diag(tree.counts.table("commute", "commute")) - 40).max() <= 2
    assert json.loads(tree.to_json())["variables"][3]["bins"] == tree.counts.bins["commute"]


def test_frequencies():
    assert learned("frequencies", weights="Freq").to_json(all_edges=True) == learned("clean").to_json(all_edges=True)
    assert noted(learned("frequencies"), "--weights 'Freq'")


def test_survey_export(clean):
    counts = rt.count(FILES / "survey-export.csv")
    assert all_tables(counts) == all_tables(clean)
    assert noted(counts, "2 extra header rows")
    assert rt.count(FILES / "survey-export.csv", header_rows=1).rows == 162


def test_awkward_names():
    tree = learned("awkward-names")
    assert tree.variables == ["cost in $ (US$)", '[red]"net", <b>&', "=1+1", "通勤"]
    assert set(tree.kept) == set(zip(tree.variables, tree.variables[1:], strict=False))


def test_twin_columns():
    tree = learned("twin-columns")
    assert set(tree.kept) == {("region", "income"), ("car", "car_again")}
    assert set(tree.undecided) == {
        ("income", "car"),
        ("income", "car_again"),
        ("car", "commute"),
        ("commute", "car_again"),
    }


def test_no_overlap():
    tree = learned("no-overlap")
    assert set(tree.kept) == CHAIN | {("region", "after"), ("commute", "before")}
    for each in (tree, rt.learn(tree.counts, significance=None, penalty="bic", credibility=0.9)):
        assert not each.edges.drop(columns="trend").isna().any().any()


def test_rare_booleans():
    tree = learned("rare-booleans")
    assert (tree.kept, tree.undecided, tree.isolated) == ([], [], ["fever", "rash"])
    assert "no pair passes the screen" in str(tree)


def test_ragged(run):
    result = run("learn", FILES / "ragged.csv")
    assert result.exit_code == 2
    assert "Line 41 " in result.stderr


def test_penguins_and_mushrooms_need_no_flags():
    penguins = rt.learn(DATASETS / "penguins.csv")
    assert {("species", "island"), ("flipper_length_mm", "body_mass_g")} <= set(penguins.kept)
    assert (len(penguins.counts.bins), penguins.isolated) == (4, ["year"])
    mushrooms = rt.count(DATASETS / "mushroom.csv")
    assert mushrooms.set_aside == {"veil-type": "constant"}
    assert "none" in mushrooms.states("odor")


@pytest.mark.parametrize("kind", ["int8", "uint8", "int16", "int64", "uint64"])
def test_close_whole_numbers_keep_their_values_anywhere_in_their_type(kind):
    limits = np.iinfo(kind)
    for least in (limits.min, (limits.min + limits.max) // 2 - 50, limits.max - 100):
        values = [least, least + 100, least + 100, least + 60, least + 60, least + 60]
        frame = pd.DataFrame({"x": np.array(values, kind), "y": list("aaaaab")})
        totals = rt.count(frame, categorical="x").table("x", "y").sum(axis=1)
        assert totals.to_dict() == {str(least): 1, str(least + 60): 3, str(least + 100): 2}
