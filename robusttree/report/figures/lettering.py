"""Column names as figure text: fonts that have their characters, line breaks, and sizes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path
from rich.cells import cell_len

from robusttree.report.figures.canvas import FONT_SIZE, INK
from robusttree.report.text import escaped, printable, warn

_LINE = 17
_UNBROKEN = 20
LINE_HEIGHT = 1.25 * FONT_SIZE / 72


@dataclass(frozen=True)
class Lettering:
    families: list[str]
    short: dict[str, str]  # on one line
    wrapped: dict[str, str]

    def style(self, scale: float = 1.0) -> dict[str, Any]:
        """Keywords for text that shows a dollar sign or a backslash as it is."""
        return {
            "family": self.families,
            "fontsize": FONT_SIZE * scale,
            "color": INK,
            "parse_math": False,
            "usetex": False,
        }

    def size(self, text: str) -> tuple[float, float]:
        """Return the width and height in inches."""
        font, lines = FontProperties(family=self.families, size=FONT_SIZE), text.split("\n")
        width = max(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines)
        return 1.04 * width / 72, len(lines) * LINE_HEIGHT


def lettering_for(names: Sequence[str]) -> Lettering:
    shown = {name: printable(name) for name in names}
    families, lacking = _fonts({character for text in shown.values() for character in text})
    if lacking:
        warn(
            f"No installed font has {''.join(sorted(lacking)[:8])!r}, so the figure shows their codes. "
            "Install a font that has them, such as Noto."
        )
        shown = {name: "".join(escaped(c) if c in lacking else c for c in text) for name, text in shown.items()}
    return Lettering(
        families, _shortened(shown, 42), {name: _wrapped(text) for name, text in _shortened(shown, 64).items()}
    )


def _fonts(characters: set[str]) -> tuple[list[str], set[str]]:
    """Return the default font with the installed fonts that fill its gaps, and the characters that none has."""
    default = FT2Font(font_manager.findfont(FontProperties()))
    families, lacking = [default.family_name], {c for c in characters if not default.get_char_index(ord(c))}
    if not lacking:
        return families, lacking
    manager = font_manager.fontManager
    # matplotlib's list is cached, and misses the fonts that were installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, NotImplementedError):
            continue  # a damaged font, or one of bitmaps
    upright = {entry.name for entry in manager.ttflist if entry.style == "normal" and entry.weight in (400, "normal")}
    for family in sorted(upright, key=lambda name: ("Sans" not in name, name)):
        if lacking and not family.startswith(("Last Resort", "cm", "STIX")):
            font = FT2Font(font_manager.findfont(FontProperties(family=[family])))
            if covered := {c for c in lacking if font.get_char_index(ord(c))}:
                families.append(family)
                lacking -= covered
    return families, lacking


def _shortened(shown: dict[str, str], most: int) -> dict[str, str]:
    """Cut the middle out of long names; the end often tells survey questions apart. Number those that then clash."""
    cut = {
        name: text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
        for name, text in shown.items()
    }
    uses = Counter(cut.values())
    return {name: text if uses[text] == 1 else f"{text} #{k}" for k, (name, text) in enumerate(cut.items(), start=1)}


def _wrapped(text: str) -> str:
    if cell_len(text) <= _UNBROKEN:
        return text
    lines = [""]
    for piece in re.findall(rf"[^-_ ./]{{1,{_LINE}}}[-_ ./]?|.", text):
        if lines[-1] and cell_len(lines[-1] + piece.rstrip()) > _LINE:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines)
