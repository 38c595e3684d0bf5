"""The notes on what reading did to the data: one for each kind of decision, however many columns it touched."""

from collections import defaultdict
from collections.abc import Mapping

from robusttree.data.options import ReadOptions
from robusttree.errors import listed, quoted

_WORDING = {
    "binned": "Cut {} into bins; --bins sets them, and --categorical keeps a column's values as states.",
    "decimal comma": "Read decimal commas in {}; --decimal overrides this.",
    "thousands": "Read the commas in {} as thousands separators; --decimal overrides this.",
    "strays": "Counted what is no number in {} as missing.",
    "case": "Merged spellings that differ only by case in {}; --keep-case keeps them apart.",
    "spellings": "Merged forms of one label (padding, accents, 1 and 1.0) in {}; --keep-spelling keeps them apart.",
    "lookalikes": "These states look alike but were kept apart: {}.",
    "empty state": "Empty cells are a state in {}, as --na does not list them; --na '' makes them missing.",
    "declared marker": "A category of {} looks like a missing marker, but stays a state unless --na names it.",
    "frequency": "{0} looks like a count of rows. If it is, pass --weights {0}.",
}
_MISSING = {
    "pairwise": "are left out pair by pair",
    "category": "are a state of their own",
    "drop": "drop their rows",
}
_OVERRIDES = {
    "constant": "",
    "empty": "",
    "too many states": " The limit is {limit} states; --max-states raises it.",
}


class Decisions:
    def __init__(self) -> None:
        self._columns: defaultdict[str, list[str]] = defaultdict(list)
        self._markers: set[str] = set()

    def add(self, kind: str, column: str) -> None:
        self._columns[kind].append(column)

    def missing(self, column: str, markers: list[str]) -> None:
        self.add("missing", column)
        self._markers.update(filter(None, markers))

    def notes(self, options: ReadOptions) -> tuple[str, ...]:
        notes = [text.format(listed(self._columns[kind])) for kind, text in _WORDING.items() if self._columns[kind]]
        if columns := self._columns["missing"]:
            markers = f" ({listed(sorted(self._markers))})" if self._markers else ""
            where = listed(columns) if len(columns) <= 3 else f"{len(columns):,} columns"
            notes.append(f"Missing cells{markers} in {where} {_MISSING[options.missing]}; see --missing and --na.")
        return tuple(notes)


def set_aside_notes(set_aside: Mapping[str, str], options: ReadOptions) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in set_aside.items():
        by_reason[reason].append(name)
    usual = " --categorical or --numeric keeps a column."
    return [
        f"Set aside {listed(names)}: {reason}.{_OVERRIDES.get(reason, usual).format(limit=options.max_states)}"
        for reason, names in by_reason.items()
    ]


def survey_weight_note(options: ReadOptions, rows: float) -> str:
    return (
        f"Scaled the survey weights in {quoted(str(options.weights))} to add up to {rows:,.1f}, the number of equally "
        "weighted rows that would be as informative."
    )
