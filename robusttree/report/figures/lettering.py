"""Column names as figure text: fonts that have their characters, line breaks, and sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from robusttree.names import wrap_for_box
from robusttree.printing import escaped, printable, warn
from robusttree.report.figures.canvas import FONT_SIZE, INK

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

    def flowed(self, pieces: Sequence[str], joint: str, width: float) -> list[str]:
        """Fill lines of at most this many inches with whole pieces."""
        lines, used, gap = list[str](), width, self.size(f"x{joint}x")[0] - self.size("xx")[0]
        for piece in pieces:
            needed = self.size(piece)[0] + gap
            if used + needed > width:
                lines[-1:] = [line + joint.rstrip() for line in lines[-1:]]
                lines.append(piece)
                used = 0
            else:
                lines[-1] += joint + piece
            used += needed
        return lines


def lettering_for(short: Mapping[str, str]) -> Lettering:
    """``short`` is as ``short_names`` gives it."""
    shown = {name: printable(text) for name, text in short.items()}
    families, lacking = _fonts({character for text in shown.values() for character in text})
    if lacking:
        warn(
            f"No installed font has {''.join(sorted(lacking)[:8])!r}, so the figure shows their codes. "
            "Install a font that has them, such as Noto."
        )
        shown = {name: "".join(escaped(c) if c in lacking else c for c in text) for name, text in shown.items()}
    return Lettering(families, short=shown, wrapped={name: wrap_for_box(text) for name, text in shown.items()})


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
