"""Output files: checked before any work, and written whole or not at all."""

import os
import shutil
import sys
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from robusttree.errors import InputError

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
CONTRAST_SUFFIXES = (".json", ".html", ".csv", *FIGURE_SUFFIXES)
EFFECT_SUFFIXES = (".json", ".csv", *FIGURE_SUFFIXES)
EXPORT_SUFFIXES = (".json", ".html", ".csv", ".graphml", ".dot", ".gv", ".bif")
NETWORK_SUFFIXES = (*EXPORT_SUFFIXES, ".xmlbif", ".bifxml", ".xml", ".net", ".dagitty", *FIGURE_SUFFIXES)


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


@contextmanager
def write_whole(path: Path | None) -> Iterator[IO[bytes]]:
    """Write beside the target, which is replaced only at the end. None is standard output.

    A pipe or a device is written to as it is, since replacing it would cut off whatever reads from it.
    """
    draft = None
    try:
        if path is None:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
        else:
            target = path.resolve()
            with (draft := target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")).open("xb") as file:
                yield file
                _sync(file)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        if path is None and isinstance(error, BrokenPipeError):
            raise  # whoever reads has had enough
        raise InputError(f"Cannot write {path or 'the output'}: {error.strerror or error}.") from None
    finally:
        if draft is not None and draft.exists():
            draft.unlink()


def _sync(file: IO[bytes]) -> None:
    file.flush()
    if file.seekable():
        os.fsync(file.fileno())


def write_files(contents: Mapping[Path, bytes]) -> None:
    """No target is replaced before all are written, and then in the given order."""
    with ExitStack() as drafts:
        for path, content in reversed(list(contents.items())):
            file = drafts.enter_context(write_whole(path))
            file.write(content)
            _sync(file)
