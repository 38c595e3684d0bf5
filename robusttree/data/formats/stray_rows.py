"""Rows below the header that are not data: blank ones, repeats of the header, and a closing total or remark."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from robusttree.data.formats.cells import Chunk, Column
from robusttree.data.formats.layout import Layout
from robusttree.data.formats.number_columns import NumberColumn
from robusttree.data.labels import clean_label
from robusttree.data.numbers import cast_numbers, read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import Refusal, quoted
from robusttree.notes import Note

_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|average|mean|итого|合計|合计):?", re.IGNORECASE)
_REMARK = re.compile(r"\S+\s+\S+.*", re.DOTALL)


def data_only(chunks: Iterable[Chunk], layout: Layout, options: ReadOptions) -> Iterator[Chunk]:
    earlier: Chunk | None = None
    latest: Chunk | None = None
    refusal, blanks = None, 0
    try:
        for raw in chunks:
            is_filled = ~rows_equal_to(raw, [""] * len(layout.header))
            chunk = raw if options.are_new_rows else raw.rows(is_filled)
            if options.counts_blank_rows:
                # Those at the end wait for a later row, as they may only be padding.
                at_end = int(is_filled[::-1].argmax()) if chunk.size else blanks + raw.size
                yield from _blank_rows(blanks + raw.size - chunk.size - at_end, layout, raw.done)
                blanks = at_end
            for cells in layout.repeated:
                if (repeats := rows_equal_to(chunk, cells)).any():
                    text = "Skipped the rows that repeat the header; --header-rows 1 reads them as data."
                    note = Note("skipped rows", text)
                    chunk = replace(chunk.rows(~repeats), notes=(note,))
            if chunk.size:
                if latest is not None:
                    yield latest
                earlier, latest = latest, chunk
    except Refusal as error:
        refusal = error  # the rows that did fit may show more problems
    if options.footer_rows == 0:
        yield from _blank_rows(blanks, layout, 1.0)
    elif blanks and latest is not None:
        text = "Skipped the blank rows at the end; --footer-rows 0 counts them as people who answered nothing."
        note = Note("skipped rows", text)
        latest = replace(latest, notes=(*latest.notes, note))
    if latest is not None:
        yield latest if options.footer_rows is not None else _without_footer(latest, earlier)
    if refusal:
        raise refusal


def _blank_rows(rows: int, layout: Layout, done: float) -> Iterator[Chunk]:
    if rows:
        column = Column(pa.array([""]), np.zeros(rows, np.int8))
        note = Note("blank rows", "Counted blank rows as people who answered nothing.")
        yield Chunk([column] * len(layout.header), rows, (note,), done)


def _has(column: Column, text: str) -> NDArray[np.bool_]:
    if isinstance(column, NumberColumn) and cast_numbers(pa.array([text])) is None:
        return column.with_others(np.zeros(column.size, dtype=bool), partial(_has, text=text))
    trimmed = pc.utf8_trim(column.labels, " \t\r\n\0\xa0\ufeff")
    equal = pc.equal(trimmed, text).to_numpy(zero_copy_only=False)
    return np.append(equal, False)[column.codes] if equal.any() else np.zeros(len(column.codes), dtype=bool)


def rows_equal_to(chunk: Chunk, cells: list[str]) -> NDArray[np.bool_]:
    equal = np.ones(chunk.size, dtype=bool)
    for column, cell in zip(chunk.columns, cells, strict=True):
        equal &= _has(column, cell)
        if not equal.any():
            break
    return equal


def _without_footer(chunk: Chunk, earlier: Chunk | None) -> Chunk:
    cells = [clean_label(column.cell(chunk.size - 1)) for column in chunk.columns]
    filled = [k for k, cell in enumerate(cells) if cell] or [0]
    words = [k for k in filled if _TOTAL.fullmatch(cells[k])]
    place = words[0] if words else filled[0]
    others = pa.array([cells[k] for k in filled if k != place], pa.string())
    recent = [each.columns[place] for each in (chunk, earlier) if each is not None]
    if words:
        is_footer = not (np.isnan(read_numbers(others, ".")) & np.isnan(read_numbers(others, ","))).any()
    else:
        is_remark = filled == [0] and len(cells) > 2 and bool(_REMARK.fullmatch(cells[0]))
        is_footer = is_remark and 4 * sum(len(x.labels) for x in recent) < sum(x.size for x in recent)
    if not is_footer or sum(_has(column, cells[place]).sum() for column in recent) > 1:
        return chunk
    text = f"Skipped the last row, {quoted(cells[place])}, as a total or remark; --footer-rows 0 reads it as data."
    note = Note("skipped rows", text)
    return replace(chunk.rows(np.arange(chunk.size) < chunk.size - 1), notes=(*chunk.notes, note))
