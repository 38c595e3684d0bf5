"""The format ``robusttree-interval``, written and read."""

from typing import Any

from robusttree.analysis.tree.table_intervals import IntervalsView
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import decode_as, expect

FORMAT, VERSION = "robusttree-interval", 1


def write_intervals(view: IntervalsView) -> str:
    entries = [{key: value for key, value in vars(each).items() if value is not None} for each in view.intervals]
    return json_text({"format": FORMAT, "version": VERSION, "s": view.s, "table": view.table, "intervals": entries})


def read_intervals(stored: dict[str, Any]) -> IntervalsView:
    view = decode_as(IntervalsView, stored)
    expect(
        all(-1e6 < each.lower <= each.upper < 1e6 for each in view.intervals), "an interval's bounds must be in order"
    )
    return view
