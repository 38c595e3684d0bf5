"""The format ``robusttree-effect``, written and read."""

from dataclasses import asdict
from typing import Any

from robusttree.analysis.effects.records import BY_DAG, BY_LIST, BY_TIERS, MEASUREMENT, PROBABILITY, RATING, EffectView
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import decode_as, expect

FORMAT, VERSION = "robusttree-effect", 1


def write_effect(view: EffectView) -> str:
    return json_text({"format": FORMAT, "version": VERSION, **asdict(view)})


def read_effect(stored: dict[str, Any]) -> EffectView:
    view = decode_as(EffectView, stored)
    expect(view.scale in (MEASUREMENT, RATING, PROBABILITY), "the scale must be measurement, rating or probability")
    expect(view.chosen_by in (BY_DAG, BY_TIERS, BY_LIST), "the columns must be chosen by dag, tiers or list")
    expect(0 < view.level < 1 and view.comparisons, "there must be a level and a comparison")
    for row in view.comparisons:
        expect(
            -1e150 < row.lower <= row.estimate <= row.upper < 1e150
            and -1e150 < row.unadjusted_lower <= row.unadjusted <= row.unadjusted_upper < 1e150,
            "an interval's bounds must be in order",
        )
        ratios = [row.ratio, row.ratio_lower, row.ratio_upper, row.e_value, row.e_value_of_interval]
        expect(ratios.count(None) in (0, len(ratios)), "a ratio must have its interval and its E-values")
    for each in view.overlaps:
        expect(-1e150 < each.low < each.high < 1e150, "a histogram must have a range")
        expect(len(each.first) == len(each.second) > 0, "two histograms must have the same bins")
        expect(all(0 <= share <= 1 for share in (*each.first, *each.second)), "a share must lie between 0 and 1")
    return view
