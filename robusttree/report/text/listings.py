"""Paragraphs and listings, laid out as terminal text or as HTML."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len

from robusttree.printing import for_console, printable
from robusttree.report.text.folding import fold_long_line


@dataclass(frozen=True)
class Listing:
    """A small table of text, which the terminal and HTML lay out in their own ways."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    text_columns: int = 1  # at the end, aligned left


Passages = Sequence[str | Listing]
_MOST_HTML_ROWS = 60


def as_text(page: Passages) -> str:
    parts = (fold_long_line(printable(part)) if isinstance(part, str) else _listing_text(part) for part in page)
    return for_console("\n\n".join(parts))


def _listing_text(listing: Listing) -> str:
    rows = [[printable(str(cell)) for cell in row] for row in (listing.header, *listing.rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [printable(listing.title)]
    for row in rows:
        padded = []
        for k, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if k >= len(row) - listing.text_columns else padding + cell)
        lines.append(("  " + "  ".join(padded)).rstrip())
    return "\n".join(lines)


def as_html(page: Passages) -> str:
    parts = (f"<p>{_escape(part)}</p>" if isinstance(part, str) else _listing_html(part) for part in page)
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
    return f"<p><b>{_escape(listing.title)}</b></p><table>{row(listing.header, 'th')}{body}</table>{more}"
