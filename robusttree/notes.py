"""A note to the user, as a record. Code tells notes apart by their kind, and never by their words."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """A note that asks for a decision reads ``text``, ``flags``, ``ending``: "If it is, pass", "--weights n", "."."""

    kind: str
    text: str
    columns: tuple[str, ...] = ()
    flags: str = ""  # to paste into a shell
    ending: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.flags}{self.ending}" if self.flags else self.text


def note_texts(notes: Iterable[Note]) -> list[str]:
    return list(map(str, notes))


def stored_notes(texts: Iterable[str]) -> list[Note]:
    """Files hold only the words."""
    return [Note("stored", text) for text in texts]
