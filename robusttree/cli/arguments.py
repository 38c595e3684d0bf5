"""From parsed flags to what the library takes."""

import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robusttree import defaults
from robusttree.errors import InputError
from robusttree.report.figures.options import FigureOptions
from robusttree.storage.output_files import checked_output

if TYPE_CHECKING:
    from robusttree.data.counting.record import CountRecord
    from robusttree.tree.settings import Settings


def settings_from(options: dict[str, Any]) -> "Settings":
    """Take the learning options out of ``options``, and check them before any file is read."""
    from robusttree.tree.settings import Settings

    options["confidence"] = not options.pop("no_confidence")
    options["extra_links"] = not options.pop("no_extra_links")
    if options.pop("no_screen"):
        if options["significance"] is not None:
            raise InputError("--no-screen and --significance contradict each other.")
    elif options["significance"] is None:
        options["significance"] = defaults.SIGNIFICANCE
    return Settings(**{name: options.pop(name) for name in Settings.__dataclass_fields__ if name in options})


def shows_progress(asked: bool | None) -> bool:
    return bool(sys.stderr and sys.stderr.isatty()) if asked is None else asked


def count_files(
    files: Any,
    options: dict[str, Any],
    settings: "Settings | None" = None,
    by: str | None = None,
    width: int | None = None,
) -> "CountRecord":
    from robusttree.api import count_for

    options["header"] = not options.pop("no_header")
    if options["survey_weights"] == "":  # given without a name, for the column of --weights
        options["survey_weights"] = True
    options["tick_boxes"] = not options.pop("no_tick_boxes")
    options["join_choices"] = not options.pop("no_join_choices")
    options["order"] = [given.split("|" if "|" in given else ",") for given in options["order"]]
    assigned = (given.rpartition("=") for given in options["also_na"])
    options["also_na"] = [column + sign + label for column, sign, labels in assigned for label in labels.split(",")]
    options["na"] = [label for given in options["na"] for label in given.split(",")] or None
    options["progress"] = shows_progress(options["progress"])
    return count_for(files, options, settings, by, width)


def checked_outputs(files: Sequence[str], *wanted: tuple[Sequence[str], Collection[str]]) -> list[list[Path]]:
    from robusttree.data.formats.sources import matching_paths

    inputs = [path for name in files for path in ([Path("/dev/stdin")] if name == "-" else matching_paths(name))]
    groups = [[checked_output(name, suffixes, inputs) for name in names] for names, suffixes in wanted]
    targets = [os.path.realpath(path) for group in groups for path in group]
    if repeated := [target for target in targets if targets.count(target) > 1]:
        raise InputError(f"The output {repeated[0]} is named twice.")
    return groups


def figure_options_from(options: dict[str, Any]) -> FigureOptions:
    return FigureOptions(
        tree_only=options.pop("tree_only", False), width=options.pop("width"), caption=not options.pop("no_caption")
    )
