"""Weka's ARFF. Nominal attributes are categoricals, and numeric ones have decimal points."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Table, batches, code_type, picking
from robusttree.data.formats.decoding import open_text, with_code_page
from robusttree.data.formats.limits import (
    MOST_BLANK_LINES,
    cell_too_long,
    check_expansion,
    check_width,
    most_separators,
    row_too_wide,
    too_many_blank_lines,
)
from robusttree.data.formats.text_records import text_lines
from robusttree.data.labels import clean_label, plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, plural, quoted
from robusttree.notes import Note

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_VALUE = re.compile(rf"\s*+({_QUOTED}|[^,\t]*+)[ ]*+(,|\t|$)")
_WORD = re.compile(rf"{_QUOTED}|[^\s,]+")
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%])*+")
_ENTRY = re.compile(rf"\s*+([0-9]{{1,9}})\s++({_QUOTED}|[^,]*+)\s*+(?:,|$)")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


@dataclass(frozen=True)
class _Attribute:
    name: str
    states: tuple[str, ...] | None
    is_numeric: bool


def open_arff(path: Path, options: ReadOptions) -> Table:
    (attributes, data_line), options, notes = with_code_page(path, options, partial(_declarations, path))
    chunks = partial(_chunks, path, attributes, data_line, options)
    return Table([clean_label(attribute.name) for attribute in attributes], picking(chunks), notes, separator=",")


def _lines(path: Path, options: ReadOptions) -> Iterator[tuple[int, str]]:
    with open_text(path, options) as text:
        last_filled, most = 0, most_separators(options)
        for number, line in enumerate(text_lines(text, options), start=1):
            if len(line) > most and line.count(",") + line.count("\t") > most:
                raise row_too_wide(number, options)
            if "%" in line and (found := _BEFORE_COMMENT.match(line)):
                line = found[0]
            if line := line.strip():
                last_filled = number
                yield number, line
            elif number - last_filled > MOST_BLANK_LINES:
                raise too_many_blank_lines(last_filled)


def _declarations(path: Path, options: ReadOptions) -> tuple[list[_Attribute], int]:
    """Go through the whole file, so that a code page shows now."""
    attributes, data_line = list[_Attribute](), None
    size = path.stat().st_size
    for rows, (number, line) in enumerate(_lines(path, options)):
        if data_line is not None:
            check_expansion(rows * len(attributes), size, options)  # sparse rows stand for many cells
            continue
        if line.lower().startswith("@relation"):
            continue
        if line.lower().startswith("@data"):
            data_line = number
            continue
        found = _ATTRIBUTE.fullmatch(line)
        if not found or found[2].lower().startswith("relational"):
            raise InputError(f"Line {number} is no ARFF attribute that can be read: {quoted(line)}.")
        states = None
        if found[2].startswith("{"):
            declared = _values(found[2][1:].rpartition("}")[0], number)
            states = tuple(dict.fromkeys("?" if state is None else state for state in declared))
        is_numeric = found[2].lower().startswith(("numeric", "real", "integer"))
        attributes.append(_Attribute(_unquoted(found[1]) or "", states, is_numeric))
        check_width(len(attributes), options)
    if data_line is None or not attributes:
        raise InputError("The ARFF file has no @attribute lines followed by @data.")
    return attributes, data_line


def _unquoted(value: str) -> str | None:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), value[1:-1])
    return None if (value := value.strip()) == "?" else value


def _values(text: str, line: int) -> list[str | None]:
    values, place = [], 0
    while found := _VALUE.match(text, place):
        values.append(_unquoted(found[1]))
        if found[2] not in (",", "\t"):
            return values
        place = found.end()
    raise InputError(f"Line {line} has text after a closing quote.")


def _row(line: int, text: str, attributes: list[_Attribute], options: ReadOptions) -> list[str | None]:
    if not text.startswith("{"):
        cells = _values(text, line)
        if len(cells) < len(attributes):  # spaces part values too
            cells = list(map(_unquoted, _WORD.findall(text)))
    else:  # a sparse row leaves out its zeros, and the first state is a nominal attribute's zero
        cells = [attribute.states[0] if attribute.states else "0" for attribute in attributes]
        body, place = text[1:].rpartition("}")[0].strip(), 0
        while place < len(body):
            if not (found := _ENTRY.match(body, place)) or int(found[1]) >= len(cells):
                raise InputError(f"Line {line} is no sparse ARFF row of {plural(len(cells), 'attribute')}.")
            cells[int(found[1])], place = _unquoted(found[2]), found.end()
    if len(cells) != len(attributes):
        raise InputError(
            f"Line {line} has {plural(len(cells), 'value')}, but there are {len(attributes):,} attributes."
        )
    if len(text) > options.max_cell_size and max(len(cell or "") for cell in cells) > options.max_cell_size:
        raise cell_too_long(f"Line {line}", options)
    return cells


def _chunks(path: Path, attributes: list[_Attribute], data_line: int, options: ReadOptions) -> Iterator[Chunk]:
    notes, size = set[Note](), path.stat().st_size

    def rows() -> Iterator[list[str | None]]:
        added = 0
        for number, line in _lines(path, options):
            if number > data_line:
                text, times = _without_weight(line, number) if line.endswith("}") else (line, 1)
                if times != 1 and not options.are_new_rows:
                    notes.add(Note("weights", "Counted each row as often as its weight in braces says."))
                    check_expansion((added := added + times) * len(attributes), size, options)
                yield from repeat(_row(number, text, attributes, options), 1 if options.are_new_rows else times)

    for batch in batches(rows(), len(attributes)):
        chunk = Chunk.of_rows(batch, done=0.0)
        yield replace(chunk, columns=list(map(_as_declared, chunk.columns, attributes)), notes=tuple(notes))


def _without_weight(text: str, line: int) -> tuple[str, int]:
    start = max(text.rfind("{"), 0)
    weight = plain_number(text[start + 1 : -1].strip()) if start else None
    if weight is None:
        return text, 1
    if not weight.isdecimal():
        raise InputError(
            f"Line {line} has the weight {weight}, which is no number of rows. Put the weights in an attribute of "
            "their own, and name it with --weights or --survey-weights."
        )
    return text[:start].rstrip(", \t"), int(weight)


def _as_declared(column: Column, attribute: _Attribute) -> Column:
    if attribute.states is None:
        return replace(column, typed=attribute.is_numeric)
    index = {state: k for k, state in enumerate(attribute.states)}
    labels = column.labels.to_pylist()
    if unknown := [label for label in labels if label not in index]:
        raise InputError(
            f"The attribute {attribute.name!r} has the value {quoted(unknown[0])}, which it does not declare."
        )
    lookup = np.array([*(index[label] for label in labels), -1], code_type(len(index)))
    return Column(pa.array(attribute.states, pa.string()), lookup[column.codes], declared=True)
