"""The command line's flags. Each carries the name of the keyword that it sets."""

from collections.abc import Callable
from typing import Any

import click

from robusttree import defaults
from robusttree.errors import InputError, listed

Decorator = Callable[[Any], Any]


class Flag(click.Option):
    """An option that ``--help`` lists under a heading."""

    def __init__(self, *args: Any, heading: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = heading


def _under(heading: str, *flags: tuple[str, dict[str, Any]]) -> Decorator:
    def decorate(command: Any) -> Any:
        for names, settings in reversed(flags):
            command = click.option(*names.split(), cls=Flag, heading=heading, **settings)(command)
        return command

    return decorate


def only_one(_: click.Context, flag: click.Parameter, given: tuple[str, ...]) -> str | None:
    if len(set(given)) > 1:
        raise InputError(f"{flag.opts[0]} takes one column, but was given {listed(given)}.")
    return given[0] if given else None


def _flag(names: str, text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    if settings.get("metavar") == "COLUMN" and not settings.get("multiple"):  # else the last would win in silence
        settings |= {"multiple": True, "callback": only_one}
    return names, {"help": text, "show_default": settings.get("default") is not None, **settings}


def _bins(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> object:
    edges = {}
    for name, _sign, numbers in (each.rpartition("=") for each in given if "=" in each):
        try:
            edges[name] = [float(number) for number in numbers.split(",")]
        except ValueError:
            raise InputError(f"--bins: the edges of {name!r} must be numbers, as in 18,65; got {numbers!r}.") from None
    general = [each for each in given if "=" not in each]
    if edges and general:
        raise InputError(
            f"--bins takes either a number or columns' edges. Beside edges, others get {defaults.BINS} bins."
        )
    try:
        return edges or int(general[-1] if general else defaults.BINS)
    except ValueError:
        return general[-1]


def _columns(name: str, text: str) -> tuple[str, dict[str, Any]]:
    return _flag(name, f"{text} Repeat it, or separate names by commas.", multiple=True, metavar="COLUMN")


files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
plot = click.option("--plot", multiple=True, metavar="FILE", help="Draw the result: png, svg or pdf.")

_STRENGTH = _flag("--s", "How many rows a prior is worth.", type=float, default=1.0)
_PROGRESS = _flag("--progress/--no-progress", "Show a progress bar.  [default: on a terminal]", default=None)
_EXPANSION = _flag(
    "--max-expansion",
    "How many times its size a compressed file may expand to.",
    type=float,
    default=defaults.MAX_EXPANSION,
)
_SEARCH = (
    _flag("--tolerance", "The gap, in nats, at which an exact search stops.", type=float, default=defaults.TOLERANCE),
    _flag("--budget", "The most nodes that one search may use.", type=int, default=defaults.BUDGET),
)

progress = _under("Options", _PROGRESS)
limits_of_new_rows = _under(
    "Limits", _flag("--max-cell-size", "The most characters in a cell.  [default: the model's]", type=int), _EXPANSION
)

_SHEET = (
    _flag("--width", "The figure's width in centimetres.", type=float, metavar="CM"),
    _flag("--no-caption", "Leave out the text below the legend.", is_flag=True),
)
figure = _under("Figure", _flag("--tree-only", "Leave out the panel of intervals.", is_flag=True), *_SHEET)
figure_of_trees = _under("Figure", *_SHEET)

one_table = _under("Method", _STRENGTH, _flag("--level", "Of the credible intervals.", default=0.95), *_SEARCH)

one_method = _under(
    "Learning",
    _flag("--prior", "The set of priors.", type=click.Choice(defaults.PRIORS), default="full"),
    _flag("--method", "How intervals are computed.", type=click.Choice(defaults.METHODS), default="exact"),
)

_LINKS = (
    _flag(
        "--require",
        "Assume this link. It has no direction; for that, see network --tier. Repeatable.",
        nargs=2,
        multiple=True,
        metavar="U V",
    ),
    _flag(
        "--forbid",
        "Rule this link out, either way round; or all that patterns such as 'Q5_*' match. Repeatable.",
        nargs=2,
        multiple=True,
        metavar="U V",
    ),
)


def _refuse(_: click.Context, flag: click.Parameter, given: object) -> None:
    if given:
        from robusttree.analysis.network.options import refuse_tree_options

        refuse_tree_options([str(flag.name)], None)


of_network = _under(
    "Learning",
    _flag(
        "--tier tiers",
        "Columns or patterns that cannot come later than those of the next --tier. Repeat it, earliest first.",
        multiple=True,
        metavar="A,B",
    ),
    _flag("--no-confidence", "Do not estimate how sure each link and direction is.", is_flag=True),
    _flag("--target", "The column that you care about most: findings lead with it.", metavar="COLUMN"),
    *_LINKS,
    *(
        _flag(f"--{name}", "", hidden=True, expose_value=False, callback=_refuse)
        for name in ("adjust", "s", "prior", "method", "penalty", "credibility", "significance")
    ),
)
of_effect = _under(
    "The effect",
    _flag("--cause", "The column whose effect is asked.  [default: the DAG's exposure]", metavar="COLUMN"),
    _flag("--outcome", "The column that it may change.  [default: the DAG's outcome]", metavar="COLUMN"),
    _flag("--dag", "Adjust for what this DAG asks. It is a file or a text, as for network.", metavar="FILE"),
    _columns("--adjust", "Adjust for these columns, or for those that a pattern matches."),
    _flag("--no-adjust", "Adjust for nothing, as is right for a randomised trial.", is_flag=True),
    _flag(
        "--tier tiers",
        "Adjust for the tiers before the cause's. Repeat it, earliest first.",
        multiple=True,
        metavar="A,B",
    ),
    _flag("--reference", "The state of the cause to compare with.  [default: its first]", metavar="STATE"),
    _flag("--state", "Ask for the probability of this state of the outcome.", metavar="STATE"),
    _flag("--level", "Of the intervals.", default=0.95),
)
learning = _under(
    "Learning",
    _STRENGTH,
    _flag("--significance", f"The screen's family-wise level.  [default: {defaults.SIGNIFICANCE}]", type=float),
    _flag("--no-screen", "Make every pair a candidate. Kept edges may then be noise.", is_flag=True),
    _flag("--penalty", "Correct the bias towards many states.", type=click.Choice(defaults.PENALTIES), default="none"),
    _flag("--credibility", "Order edges by approximate credible intervals of this level, such as 0.95.", type=float),
    _flag("--no-confidence", "Do not estimate which edges another sample would confirm.", is_flag=True),
    _flag("--no-extra-links", "Do not look for the links that the tree leaves out.", is_flag=True),
    _flag("--target", "Learn a classifier for this column: links are then given its value.", metavar="COLUMN"),
    _columns("--adjust", "Learn the links among rows that agree on these background columns."),
    _flag("--merge-copies", "Let one of the columns that determine each other stand for them all.", is_flag=True),
    *_LINKS,
    *_SEARCH,
)

cells = _under(
    "Columns and cells",
    _columns("--columns", "Use only these columns."),
    _columns("--ignore", "Leave these columns out."),
    _columns("--categorical", "Keep these columns' values as states."),
    _columns("--numeric", "Bin these columns, and count other text in them as missing."),
    _columns("--split", "Make a yes/no column of each answer that these columns' cells list."),
    _flag(
        "--one-hot",
        "Join the 0/1 columns whose names start so; or NAME=COLUMN,COLUMN. Repeatable.",
        multiple=True,
        metavar="START",
    ),
    _flag(
        "--order",
        "A scale's labels from low to high, separated by commas, or by | if they hold commas. Repeatable.",
        multiple=True,
        metavar="LABELS",
    ),
    _flag("--no-tick-boxes", "Count the blanks of one-label columns as missing, not as unticked.", is_flag=True),
    _flag("--no-join-choices", "Keep such columns apart even if no row has two of them.", is_flag=True),
    _flag("--min-count", "Pool the states that have fewer rows than this.  [default: 5, for write-ins only]", type=int),
    _flag("--rename", "Give a column another name. Repeatable.", nargs=2, multiple=True, metavar="OLD NEW"),
    _flag(
        "--bins",
        "Equal-frequency bins for a measurement; target, to cut where its classes part; or one column's edges, as in "
        f"age=18,65, which is repeatable.  [default: {defaults.BINS}]",
        multiple=True,
        callback=_bins,
        metavar="N|target|COLUMN=EDGES",
    ),
    _flag("--weights", "The column that says how often each row occurs.", metavar="COLUMN"),
    _flag("--survey-weights", "The column of a survey's weights.", metavar="COLUMN", is_flag=False, flag_value=""),
    _flag("--cluster", "The column that says which rows belong together: person, household, site.", metavar="COLUMN"),
    _flag("--time", "The column of dates or times in a time series: rows near in time may be alike.", metavar="COLUMN"),
    _flag(
        "--missing",
        "What a missing cell does. With any, verdicts hold whatever it held.",
        type=click.Choice(defaults.MISSING_MODES),
        default="pairwise",
    ),
    _flag(
        "--na",
        "A label that means missing. Repeat it, or separate labels by commas. "
        f"Replaces the list: the empty label, {', '.join(defaults.NA_MARKERS[1:])}.",
        multiple=True,
        metavar="LABEL",
    ),
    _flag(
        "--also-na",
        "One more label that means missing, in all columns or in one. Repeatable.",
        multiple=True,
        metavar="[COLUMN=]LABEL",
    ),
    _flag("--keep-case", "Do not merge labels that differ by case.", is_flag=True),
    _flag("--keep-spelling", "Do not merge or trim labels at all.", is_flag=True),
)

layout = _under(
    "File layout (detected unless given)",
    _flag("--sep", "The separator: one character, or tab or space.", metavar="CHAR"),
    _flag("--decimal", "The decimal mark, . or ,", metavar="CHAR"),
    _flag("--encoding", "The text encoding, such as cp1252.", metavar="NAME"),
    _flag("--sheet", "The sheet of a workbook.", metavar="NAME"),
    _flag("--no-header", "The first row is data.", is_flag=True),
    _flag("--names", "The column names of a file with no header, separated by commas.", multiple=True, metavar="NAMES"),
    _flag("--skip-rows", "Lines above the header.", type=int),
    _flag("--header-rows", "Rows of the header.", type=int),
    _flag("--footer-rows", "Lines below the data.", type=int),
)

scale = _under(
    "Limits and scale",
    _flag("--max-columns", "The most columns.", type=int, default=defaults.MAX_COLUMNS),
    _flag("--max-states", "A column with more states is set aside.", type=int, default=defaults.MAX_STATES),
    _flag("--max-cell-size", "The most characters in a cell.", type=int, default=defaults.MAX_CELL_SIZE),
    _flag("--max-memory", "The most gigabytes, as estimated before counting.", type=float, default=defaults.MAX_MEMORY),
    _EXPANSION,
    _flag("--scheduler", "Count the files on this running Dask cluster.", metavar="ADDRESS"),
    _PROGRESS,
)


def reading(command: Any) -> Any:
    return cells(layout(scale(command)))
