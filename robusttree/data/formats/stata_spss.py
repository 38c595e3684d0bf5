"""Stata and SPSS files, whose numbers may carry value labels. They are read whole."""

import struct
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robusttree.data.formats.cells import Chunk, Column, Table
from robusttree.data.formats.frames import series_column
from robusttree.data.formats.limits import check_expansion, check_whole_read, check_width
from robusttree.data.labels import column_name, plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed
from robusttree.notes import Note

_MOST_UNLABELLED = 12  # distinct values; with more, the column is a measurement
_STATA_GROWTH = 10  # a byte with missing values becomes a float
_BYTES_A_CELL = 24  # while the file is read


def open_stata(path: Path, options: ReadOptions) -> Table:
    check_whole_read("Stata", _STATA_GROWTH * path.stat().st_size, options)
    with (
        _named_damage("Stata"),
        pd.read_stata(path, convert_categoricals=False, iterator=True, compression=None) as reader,
    ):
        names = list(titles := reader.variable_labels())
        check_width(len(names), options)
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public way to tell which set of labels a variable uses.
        used = dict(zip(names, getattr(reader, "_lbllist", names), strict=True))
    return _table(frame, {name: sets[used[name]] for name in names if used[name] in sets}, titles, options)


def open_spss(path: Path, options: ReadOptions) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            "An SPSS file needs the extra 'spss'. In a copy of the project, run: pip install '.[spss]'"
        ) from None
    with _named_damage("SPSS", pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        _, about = pyreadstat.read_sav(str(path), metadataonly=True, encoding=options.encoding)
        check_width(about.number_columns, options)
        row = about.number_columns * _BYTES_A_CELL + sum(about.variable_storage_width.values()) + 1
        check_whole_read("SPSS", max(about.number_rows or 0, 0) * row, options)
        check_expansion(max(about.number_rows or 0, 0) * about.number_columns, path.stat().st_size, options)
        most = min(int(options.max_memory * 1e9 / row) + 1, 2**31 - 1)  # for files that do not state their rows
        limit = most if (about.number_rows or 0) <= 0 else 0
        frame, about = pyreadstat.read_sav(str(path), user_missing=True, encoding=options.encoding, row_limit=limit)
        check_whole_read("SPSS", len(frame) * row, options)
        for name, ranges in about.missing_ranges.items():
            # In new rows, a column that the model does not use is only passed on.
            for each in ranges if options.labelled is None or column_name(name) in options.labelled else ():
                frame[name] = frame[name].mask(frame[name].between(each["lo"], each["hi"]))
    ordinal = [name for name, measure in about.variable_measure.items() if measure == "ordinal"]
    return _table(frame, about.variable_value_labels, about.column_names_to_labels, options, ordinal)


@contextmanager
def _named_damage(kind: str, *errors: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        MemoryError,
        StopIteration,
        struct.error,
        *errors,
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about labels that fall back to Latin-1
            yield
    except InputError:
        raise
    except damage as error:
        raise InputError(f"The {kind} file is damaged, cut short or of an unknown version ({error}).") from None


def _table(
    frame: pd.DataFrame,
    value_labels: Mapping[str, Mapping[Any, str]],
    titles: Mapping[str, str | None],
    options: ReadOptions,
    ordinal: Collection[str] = (),
) -> Table:
    decided = options.labelled or {}
    labelled = {
        name: _labelled(frame[name], labels, always=column_name(name) in decided)
        for name, labels in value_labels.items()
        if name in frame and decided.get(column_name(name), True)
    }
    unused = [name for name, found in labelled.items() if found is None]

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        def column(k: int) -> Column:
            found = labelled.get(frame.columns[k])
            if found is None:
                return series_column(frame.iloc[:, k])
            return replace(series_column(found), by_codes=frame.columns[k] not in ordinal)

        yield Chunk(list(map(column, wanted)), len(frame))

    text = f"Kept the numbers of {listed(unused)}, since only a few of their many values have labels."
    note = Note("few labels", text, tuple(unused))
    labels = tuple(column_name(titles.get(name)) for name in frame.columns)
    return Table(list(map(column_name, frame.columns)), read, (note,) if unused else (), labels=labels)


def _labelled(series: pd.Series, labels: Mapping[Any, str], *, always: bool) -> pd.Series | None:
    """The values that occur, in the order of their codes, each under its label. Codes that share one stay apart."""
    codes, values = pd.factorize(series.replace("", None), sort=True)
    if not always and sum(value not in labels for value in values) > _MOST_UNLABELLED:
        return None
    spelt = {value: plain_number(str(value)) or str(value) for value in {*labels, *values}}
    uses = Counter(labels.get(value) or text for value, text in spelt.items())
    shared = {x: f"{label} (code {spelt[x]})" for x, label in labels.items() if label and uses[label] > 1}
    names = [shared.get(value) or labels.get(value) or spelt[value] for value in values]
    same_name, states = pd.factorize(np.array(names, dtype=object))
    return pd.Series(
        pd.Categorical.from_codes(np.append(same_name, -1)[codes], states, ordered=series.dtype.kind != "O")
    )
