"""Paragraphs and listings, laid out as terminal text or as HTML."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len

from robusttree.printing import for_console, printable
from robusttree.report.text.folding import fold_long_line, wrap_words


@dataclass(frozen=True)
class Listing:
    """A small table of text, which the terminal and HTML lay out in their own ways."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    text_columns: int = 1  # at the end, aligned left


Passage = str | tuple[str, ...] | Listing  # a tuple is a paragraph whose sentences each begin a line
Passages = Sequence[Passage]
WIDTH = 120  # of text that is wrapped
_MOST_HTML_ROWS = 60


def as_text(page: Passages, width: int | None = None) -> str:
    """With ``width``, paragraphs and the last cells of listings run on in further lines."""

    def text_of(part: Passage) -> str:
        if isinstance(part, str):
            return fold_long_line(_shown(part)) if width is None else "\n".join(wrap_words(_shown(part), width))
        return _listing_text(part, width) if isinstance(part, Listing) else "\n".join(map(text_of, part))

    return "\n\n".join(map(text_of, page))


def _shown(text: object) -> str:
    return for_console(printable(str(text)))


def _listing_text(listing: Listing, width: int | None) -> str:
    rows = [list(map(_shown, row)) for row in (listing.header, *listing.rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [_shown(listing.title)] if width is None else wrap_words(_shown(listing.title), width)
    for row in rows:
        padded = []
        for k, (cell, room) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (room - cell_len(cell))
            padded.append(cell + padding if k >= len(row) - listing.text_columns else padding + cell)
        line = ("  " + "  ".join(padded)).rstrip()
        if width is None or cell_len(line) <= width:
            lines.append(line)
        else:
            lead = "  ".join(["", *padded[:-1], ""])
            first, *rest = wrap_words(row[-1], max(width - len(lead), 20))
            lines += [lead + first, *(" " * len(lead) + each for each in rest)]
    return "\n".join(lines)


def as_html(page: Passages) -> str:
    paragraphs = (" ".join(part) if isinstance(part, tuple) else part for part in page)
    parts = (f"<p>{_escape(part)}</p>" if isinstance(part, str) else _listing_html(part) for part in paragraphs)
    # The classes stop notebooks from reading a pair of dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escape(text: object) -> str:
    return html.escape(printable(str(text)))


def _listing_html(listing: Listing) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        sides = ["right"] * (len(cells) - listing.text_columns) + ["left"] * listing.text_columns
        shown = (
            f'<{tag} style="text-align:{side}">{_escape(c)}</{tag}>' for c, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(shown)}</tr>"

    body = "".join(row(cells, "td") for cells in listing.rows[:_MOST_HTML_ROWS])
    hidden = len(listing.rows) - _MOST_HTML_ROWS
    more = f"<p>and {hidden:,} more</p>" if hidden > 0 else ""
    head = row(listing.header, "th") if listing.header else ""
    return f"<p><b>{_escape(listing.title)}</b></p><table>{head}{body}</table>{more}"
