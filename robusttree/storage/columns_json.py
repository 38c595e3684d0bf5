"""The format ``robusttree-columns``. It is for other programs, so it has no reader here."""

from dataclasses import asdict

from robusttree.analysis.column_readings import column_readings
from robusttree.data.counting.record import CountRecord
from robusttree.notes import note_texts
from robusttree.storage.documents import json_text

FORMAT, VERSION = "robusttree-columns", 1


def write_columns(counts: CountRecord) -> str:
    columns, notes = list(map(asdict, column_readings(counts))), note_texts(counts.notes)
    return json_text({"format": FORMAT, "version": VERSION, "rows": counts.rows, "columns": columns, "notes": notes})
