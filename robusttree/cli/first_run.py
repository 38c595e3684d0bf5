"""The short help of ``-h``: an example, and the few options that a first run needs. ``--help`` has them all."""

from dataclasses import dataclass

import click


@dataclass(frozen=True)
class FirstRun:
    examples: tuple[str, ...]  # what follows the command's name
    options: dict[str, str]  # each as it is typed, with what it is for


_OUTPUT = {
    "--out FILE": "Write a page to explore and share (.html), or the result as data (.json).",
    "--plot FILE": "Draw the result (.png, .svg or .pdf).",
}
_COLUMNS = {
    "--columns A,B,C": "Use only these columns.",
    "--ignore A,B": "Leave these columns out.",
    "--also-na LABEL": "Count this answer as missing too, such as 99 or Refused.",
}
_ROWS = {
    "--survey-weights COLUMN": "The column of your survey's weights.",
    "--cluster COLUMN": "The column that says which rows are one person, household or site.",
}
_ADJUST = {"--adjust A,B": "Compare only rows that agree on these columns, such as age and sex."}
_ANY_GAPS = {"--missing any": "Keep only the edges that hold whatever the empty cells held."}

FIRST_RUNS = {
    "learn": FirstRun(
        ("survey.csv --out report.html", "survey.csv --survey-weights weight --ignore comments --plot tree.png"),
        {
            **_OUTPUT,
            "--full": "Print every finding and edge, not only the first.",
            **_COLUMNS,
            **_ROWS,
            **_ADJUST,
            **_ANY_GAPS,
            "--target COLUMN": "Learn to predict this column.",
            "--model FILE": "Save a model (.json) for predict, impute and sample.",
        },
    ),
    "network": FirstRun(
        ("survey.csv --out report.html", "survey.csv --tier age --tier income --plot network.png"),
        {
            **_OUTPUT,
            "--full": "Print every finding and link, not only the first.",
            "--tier A,B": "Columns that come before those of the next --tier. Repeat it, earliest first.",
            "--dag FILE": "Fit and check your own DAG, such as one from dagitty.",
            "--target COLUMN": "The column that you care about most.",
            "--model FILE": "Save a model (.json) for query, predict, impute and sample.",
            **_COLUMNS,
            **_ROWS,
        },
    ),
    "effect": FirstRun(
        (
            "survey.csv --cause region --outcome income --adjust age",
            "survey.csv --cause region --outcome income --dag 'age -> region -> income <- age' --plot effect.png",
        ),
        {
            "--cause COLUMN": "The column whose effect is asked.",
            "--outcome COLUMN": "The column that it may change.",
            "--dag FILE": "Adjust for what your DAG asks.",
            "--adjust A,B": "Or adjust for these columns: the common causes of the two.",
            "--tier A,B": "Or say what comes before what. Repeat it, earliest first.",
            "--no-adjust": "Or adjust for nothing, as in a randomised trial.",
            "--reference STATE": "The state of the cause to compare with.",
            "--bins N": "Compare bands of a measured cause.",
            "--plot FILE": _OUTPUT["--plot FILE"],
            **_ROWS,
        },
    ),
    "contrast": FirstRun(
        ("survey.csv --by region --out report.html", "spring.csv autumn.csv --by-file"),
        {
            "--by COLUMN": "The column whose answers are the groups.",
            "--by-file": "Each file is a group, as with two waves of a survey.",
            "--direct": "Compare the direct links of a network, and not each pair by itself.",
            **_OUTPUT,
            **_COLUMNS,
            **_ROWS,
            **_ADJUST,
        },
    ),
    "compare": FirstRun(("survey.csv --plot both.png",), {**_OUTPUT, **_COLUMNS, **_ROWS}),
    "explain": FirstRun(("survey.csv age income",), {**_COLUMNS, **_ROWS, **_ADJUST, **_ANY_GAPS}),
    "columns": FirstRun(
        ("survey.csv",),
        {
            **_COLUMNS,
            "--categorical A,B": "Keep these columns' values as they are.",
            "--numeric A,B": "Cut these columns into ranges.",
            "--sheet NAME": "The sheet of a workbook.",
        },
    ),
}


def short_help(ctx: click.Context) -> str:
    first_run, page = FIRST_RUNS[str(ctx.command.name)], ctx.make_formatter()
    ctx.command.format_usage(ctx, page)
    ctx.command.format_help_text(ctx, page)
    with page.section("Example"):
        for example in first_run.examples:
            page.write(f"  robusttree {ctx.command.name} {example}\n")
    with page.section("Options for a first run"):
        page.write_dl(list(first_run.options.items()))
    page.write_paragraph()
    page.write_text("--help lists all options.")
    return page.getvalue().rstrip("\n")
