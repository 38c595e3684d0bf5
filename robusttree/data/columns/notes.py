"""The notes on what reading did to the data: one for each kind of decision, however many columns it touched."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from robusttree.data.columns.kinds import NUMBERS_AND_TEXT, REPEATS_ITS_COLUMNS
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.variable import Variable
from robusttree.data.columns.write_ins import FEWEST_ROWS, ONLY_RARE_ANSWERS
from robusttree.data.options import NOT_NEEDED, ReadOptions
from robusttree.errors import listed, quoted
from robusttree.names import short_names
from robusttree.notes import Note

# Each kind: what ``robusttree columns`` calls it, and its note about the columns ``names`` and the ``details`` in them.
_DECISIONS = {
    "tick box": (
        "tick box",
        "Read {names} as tick boxes, ticked or not ticked; --no-tick-boxes counts their blanks as missing.",
    ),
    "left early": (
        "missing for those who left",
        "Rows that left or skipped the question are missing, not unticked, for the boxes that begin at {names}.",
    ),
    "no tick": (
        "missing where no box is 1",
        "Rows with 0 in every box of a question, even in that for none, skipped it. They are missing in {names}; "
        "--no-tick-boxes counts their zeros.",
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
    NOT_NEEDED: "",
    NUMBERS_AND_TEXT: "",
    "constant": "",
    "empty": "",
    ONLY_RARE_ANSWERS: f" No answer is given {FEWEST_ROWS} times; --categorical or --min-count 1 keeps a column.",
    REPEATS_ITS_COLUMNS: " --categorical keeps a column.",
    "too many states": " The limit is {limit} states; --max-states raises it.",
}
_LIST_LENGTH = 160  # characters, after which a list of names ends with "and 5 more"


def some_names(names: Collection[str]) -> str:
    lengths = [len(name) + 4 for name in names]
    return listed(names, max(k for k in range(1, 9) if k == 1 or sum(lengths[:k]) <= _LIST_LENGTH))


class Decisions:
    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        self._columns: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._details: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, column: str, *details: str) -> None:
        self._columns[kind][column] = None
        self._details[kind].update(dict.fromkeys(details))

    def by_column(self) -> dict[str, tuple[str, ...]]:
        found = defaultdict[str, tuple[str, ...]](tuple)
        for kind, (words, _) in _DECISIONS.items():
            for column in self._columns[kind]:
                found[column] += (words,)
        return dict(found)

    def notes(self, options: ReadOptions) -> tuple[Note, ...]:
        short, notes = short_names(self._names), tuple[Note, ...]()
        for kind, (_, template) in _DECISIONS.items():
            if columns := self._columns[kind]:
                names = some_names([short.get(name, name) for name in columns])
                notes += (
                    Note(kind, template.format(names=names, details=listed(self._details[kind])), tuple(columns)),
                )
        if columns := self._columns["missing"]:
            found = sorted(filter(None, self._details["missing"]))
            markers = f" ({listed(found)})" if found else ""
            where = (
                listed([short.get(name, name) for name in columns])
                if len(columns) <= 3
                else f"{len(columns):,} columns"
            )
            text = f"Missing cells{markers} in {where} {_MISSING[options.missing]}; see --missing and --na."
            notes += (Note("missing", text, tuple(columns)),)
        return notes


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
        text = f"Set aside {some_names([short[name] for name in names])}: {reason}.{remedy}"
        notes.append(Note("set aside", text, tuple(names)))
    return notes


def write_in_notes(names: Collection[str], short: Mapping[str, str]) -> list[Note]:
    if not names:
        return []
    text = (
        f"Pooled the answers that fewer than {FEWEST_ROWS} rows give as '(rare)' in "
        f"{some_names([short[x] for x in names])}, since they look written in; --categorical keeps a column's answers, "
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
