"""Notes as the terminal shows them: first those that ask for a decision, and last the routine ones."""

from collections.abc import Iterable

from robusttree.notes import Note
from robusttree.printing import printable
from robusttree.report.text.folding import fold_long_line, wrap_words

# The kinds of routine note, and what is said in their place.
_ROUTINE = {
    "set aside": "set columns aside",
    "binned": "cut measurements into bins",
    "missing": "found missing cells",
    "decimal comma": "read decimal commas",
    "thousands": "read thousands separators",
    "tick box": "read tick boxes",
    "left early": "read tick boxes",
    "no tick": "read tick boxes",
    "split": "split lists of answers",
    "single choice": "joined columns",
    "joined": "joined columns",
    "joined header": "joined header rows",
    "repeated names": "numbered repeated names",
    "pooled": "pooled rare answers",
    "case": "merged spellings",
    "spellings": "merged spellings",
    "lookalikes": "kept look-alike answers apart",
    "few labels": "kept numbers that have few labels",
}
_FEW, _ROOM = 3, 400  # routine notes and their characters, up to which they are shown in full


def _lines(note: Note) -> str:
    """Flags to paste have a line of their own, which is never broken."""
    text = fold_long_line(f"Note: {printable(note.text)}")
    return f"{text}\n  {printable(note.flags)}" if note.flags else text


def screen_notes(notes: Iterable[Note], *, full: bool) -> list[str]:
    notes = list(dict.fromkeys(notes))
    asking = [note for note in notes if note.flags]
    routine = [note for note in notes if note.kind in _ROUTINE]
    cautions = [note for note in notes if not note.flags and note.kind not in _ROUTINE]
    shown = list(map(_lines, asking + cautions))
    is_long = len(routine) > 1 and sum(len(printable(note.text)) for note in routine) > _ROOM
    if full or not (is_long or len(routine) > _FEW):
        return shown + list(map(_lines, routine))
    topics = ", ".join(dict.fromkeys(_ROUTINE[note.kind] for note in routine))
    brief = wrap_words(f"Note: Reading also {topics}. For the details, run robusttree columns on the file.", 118)
    return [*shown, "\n  ".join(brief)]
