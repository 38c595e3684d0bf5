"""Output files: checked before any work, and written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from robusttree.errors import InputError

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
EXPORT_SUFFIXES = (".json", ".csv", ".graphml", ".dot", ".gv", ".bif")


def checked_output(given: str | os.PathLike[str], suffixes: Collection[str], inputs: Iterable[str | Path]) -> Path:
    path = Path(given).expanduser()
    try:
        if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
            raise InputError(f"The output {path} is the input file. Choose another name.")
        if path.is_dir():
            raise InputError(f"The output {path} is a folder. Name a file in it.")
        if not path.parent.is_dir():
            raise InputError(f"The output folder {path.parent} does not exist.")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The suffix of {path} must be one of {', '.join(suffixes)}.")
    return path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target first. A failure then leaves all the targets as they were."""
    drafts = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            draft = drafts[target] = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
