"""The notes on what reading did to the data: one for each kind of decision, however many columns it touched."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from robusttree.data.columns.kinds import REPEATS_ITS_COLUMNS
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.variable import Variable
from robusttree.data.columns.write_ins import FEWEST_ROWS, ONLY_RARE_ANSWERS
from robusttree.data.options import ReadOptions
from robusttree.errors import listed, pasteable, quoted
from robusttree.names import short_names
from robusttree.notes import Note

MAY_HOLD_CODES = "may hold missing codes"
# Each kind: what ``robusttree columns`` calls it, and its note. ``names`` are the columns, ``details`` what was found
# in them, and ``flags`` what to paste. The warnings, gravest first, are about what may spoil the result.
_WARNINGS = {
    "matrix": (
        "part of a symmetric matrix",
        "The table looks like a matrix of correlations or distances, with a row for each of {names}. Its rows are then "
        "no people, and the result means nothing: give the data that the matrix was made from.",
    ),
    "missing codes": (
        MAY_HOLD_CODES,
        "{details} in {names} may mean missing. For now, such cells count as answers; to leave them out, pass",
    ),
    "marker state": (
        "a missing marker is a state",
        "{details} is now a state in {names}, since --na replaces the usual markers; --also-na adds to them.",
    ),
    "empty state": (
        "empty cells are a state",
        "Empty cells are a state in {names}, as --na does not list them; --na '' makes them missing.",
    ),
    "frequency": ("may be a count of rows", "{names} looks like a count of rows. If it is, pass"),
    "survey weight": (
        "may be a survey weight",
        "{names} may be a survey weight. If it is, pass",
    ),
    "repeats": (
        "some values repeat",
        "{text}. If those are the same people, the sample is smaller than it looks, and chance links get through: pass",
    ),
    "time series": (
        "the rows are in its order",
        "The rows are in the order of {names}, and neighbours are alike. In a time series, unrelated columns look "
        "linked. To allow for that, pass",
    ),
    "one-hot": (
        "may be one-hot",
        "{names} are never 1 together, so they may be one variable, with links that say nothing. To join them, pass",
    ),
    "may split": (
        "may list several answers",
        "The cells of {names} seem to list several answers. For a yes/no column each, pass",
    ),
    "off the scale": (
        "some answers have no order",
        "--order does not list {details} in {names}, so those are on no scale.",
    ),
    "rare answers": (
        "many rare answers",
        "Many answers in {names} occur only once or twice, which blurs links. To pool them, pass",
    ),
}
_DECISIONS = {
    "tick box": (
        "tick box",
        "Read {names} as tick boxes, ticked or not ticked; --no-tick-boxes counts their blanks as missing.",
    ),
    "left early": (
        "missing for those who left",
        "Rows that left or skipped the question are missing, not unticked, for the boxes that begin at {names}.",
    ),
    "split": (
        "split into answers",
        "Split {names} into a yes/no column for each answer; --categorical keeps the cells whole.",
    ),
    "single choice": (
        "joined from one column an answer",
        "Joined the columns of {names}, as no row has two of a question's answers; --no-join-choices keeps them apart.",
    ),
    "joined": ("joined from one-hot columns", "Joined one-hot columns into {names}."),
    "pooled": ("rare states pooled", "Pooled the rare states of {names} as '(rare)'."),
    "binned": (
        "cut into bins",
        "Cut {names} into bins; --bins sets them, and --categorical keeps a column's values as states.",
    ),
    "decimal comma": ("decimal commas", "Read decimal commas in {names}; --decimal overrides this."),
    "thousands": (
        "thousands separators",
        "Read the commas in {names} as thousands separators; --decimal overrides this.",
    ),
    "open ends": ("open ends in the outer bins", "Counted {details} in the lowest or highest bin of {names}."),
    "strays": ("text counts as missing", "Counted what is no number in {names} as missing."),
    "case": ("case merged", "Merged spellings that differ only by case in {names}; --keep-case keeps them apart."),
    "spellings": (
        "spellings merged",
        "Merged forms of one label (padding, accents, 1 and 1.0) in {names}; --keep-spelling keeps them apart.",
    ),
    "lookalikes": ("look-alike states", "These states look alike but were kept apart: {details}."),
    "declared marker": (
        "a category looks missing",
        "A category of {names} looks like a missing marker, but stays a state unless --na names it.",
    ),
}
_MISSING = {
    "pairwise": "are left out pair by pair",
    "category": "are a state of their own",
    "drop": "drop their rows",
    "any": "may hold any state of their column",
}
_OVERRIDES = {
    "constant": "",
    "empty": "",
    ONLY_RARE_ANSWERS: f" No answer is given {FEWEST_ROWS} times; --categorical or --min-count 1 keeps a column.",
    REPEATS_ITS_COLUMNS: " --categorical keeps a column.",
    "too many states": " The limit is {limit} states; --max-states raises it.",
}
_FOR_THE_FIRST = {
    "frequency": "--weights",
    "survey weight": "--survey-weights",
    "repeats": "--cluster",
    "time series": "--time",
}
_LIST_LENGTH = 160  # characters, after which a list of names ends with "and 5 more"


def _some(names: Collection[str]) -> str:
    lengths = [len(name) + 4 for name in names]
    return listed(names, max(k for k in range(1, 9) if k == 1 or sum(lengths[:k]) <= _LIST_LENGTH))


def _as_argument(name: str) -> str:
    return repr(name) if repr(name) == f"'{name}'" else pasteable([name])


class Decisions:
    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        self._columns: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._details: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._flags: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, kind: str, column: str, *details: str) -> None:
        self._columns[kind][column] = None
        self._details[kind].update(dict.fromkeys(details))

    def suggest(self, kind: str, flags: list[str]) -> None:
        self._flags[kind] += flags

    def by_column(self) -> dict[str, tuple[str, ...]]:
        found = defaultdict[str, tuple[str, ...]](tuple)
        for kind, (words, _) in (_WARNINGS | _DECISIONS).items():
            for column in self._columns[kind]:
                found[column] += (words,)
        return dict(found)

    def warnings(self) -> tuple[Note, ...]:
        return self._notes(_WARNINGS)

    def notes(self, options: ReadOptions) -> tuple[Note, ...]:
        notes = self._notes(_DECISIONS)
        if columns := self._columns["missing"]:
            found = sorted(filter(None, self._details["missing"]))
            markers, short = f" ({listed(found)})" if found else "", short_names(self._names)
            where = (
                listed([short.get(name, name) for name in columns])
                if len(columns) <= 3
                else f"{len(columns):,} columns"
            )
            text = f"Missing cells{markers} in {where} {_MISSING[options.missing]}; see --missing and --na."
            notes += (Note("missing", text, tuple(columns)),)
        return notes

    def _notes(self, kinds: Mapping[str, tuple[str, str]]) -> tuple[Note, ...]:
        present = [kind for kind in kinds if self._columns[kind]]
        short, notes = short_names(self._names) if present else {}, []
        for kind in present:
            columns, details = tuple(self._columns[kind]), self._details[kind]
            names = _some([short.get(name, name) for name in columns])
            text = kinds[kind][1].format(names=names, details=listed(details), text="; ".join(list(details)[:3]))
            if kind in _FOR_THE_FIRST:
                notes.append(Note(kind, text, columns, f"{_FOR_THE_FIRST[kind]} {_as_argument(columns[0])}", "."))
            else:
                notes.append(
                    Note(
                        kind,
                        text,
                        columns,
                        pasteable(self._flags[kind] if kind != "rare answers" else ["--min-count", "5"]),
                    )
                )
        return tuple(notes)


def with_shapes_retold(notes: Iterable[Note], variables: Sequence[Variable]) -> tuple[Note, ...]:
    """Replace the notes on what was joined and split with those that hold for these variables."""
    decisions = Decisions([variable.name for variable in variables])
    for variable in variables:
        if isinstance(variable.recipe, TickBox):
            decisions.add("tick box", variable.name)
        elif isinstance(variable.recipe, Choice):
            decisions.add("split", variable.recipe.column)
        elif variable.recipe is not None and variable.recipe.labels:
            decisions.add("single choice", variable.name)
    others = (note for note in notes if note.kind not in ("tick box", "split", "single choice"))
    return (*others, *decisions.notes(ReadOptions()))


def set_aside_notes(set_aside: Mapping[str, str], short: Mapping[str, str], options: ReadOptions) -> list[Note]:
    by_reason, notes = defaultdict(list), []
    for name, reason in set_aside.items():
        by_reason[reason].append(name)
    for reason, names in by_reason.items():
        remedy = _OVERRIDES.get(reason, " --categorical or --numeric keeps a column.").format(limit=options.max_states)
        text = f"Set aside {_some([short[name] for name in names])}: {reason}.{remedy}"
        notes.append(Note("set aside", text, tuple(names)))
    return notes


def write_in_notes(names: Collection[str], short: Mapping[str, str]) -> list[Note]:
    if not names:
        return []
    text = (
        f"Pooled the answers that fewer than {FEWEST_ROWS} rows give as '(rare)' in "
        f"{_some([short[x] for x in names])}, since they look written in; --categorical keeps a column's answers, "
        "and --min-count 1 those of all."
    )
    return [Note("pooled", text, tuple(names))]


def weight_notes(options: ReadOptions, rows: float, *, are_whole: bool) -> list[Note]:
    column = str(options.weights)
    if options.survey_weights:
        text = (
            f"Scaled the survey weights in {quoted(column)} to add up to {rows:,.1f}, the number of equally weighted "
            "rows that would be as informative."
        )
        return [Note("weights", text, (column,))]
    if options.weights is None or are_whole:
        return []
    text = f"The weights in {quoted(column)} count as numbers of rows. If they are a survey's, pass"
    return [Note("weights", text, (column,), "--survey-weights", " instead.")]
