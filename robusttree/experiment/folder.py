"""A results folder: its manifest, and the journal from which a killed run resumes."""

import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from robusttree.errors import InputError
from robusttree.experiment.config import Config
from robusttree.storage.output_files import write_files
from robusttree.version import __version__

FORMAT, VERSION = "robusttree-experiment", 1
METHOD = 4  # raised whenever a config's results would change; a manifest without it is of method 1
MANIFEST, JOURNAL, RESULTS, _LOCK = "manifest.json", "journal.jsonl", "results.csv", ".lock"
_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "pgmpy", "matplotlib")


@contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep a second run out of it. The system frees the lock if this one is killed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / MANIFEST).exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise InputError(f"{folder} holds other files and no {MANIFEST}. Choose a new or empty folder.")
        lock = FileLock(folder / _LOCK, timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {folder}.") from None
    except OSError as error:
        raise InputError(f"Cannot use {folder} for the results: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def is_complete(folder: Path, config: Config) -> bool:
    """Say whether the folder holds this config's finished results. Nothing is written."""
    if not (os.path.exists(folder / MANIFEST) and os.path.exists(folder / RESULTS)):
        return False
    return bool(_matching_manifest(folder, config).get("complete"))


def _checksums(config: Config) -> dict[str, str]:
    return {source.name: f"sha256:{source.checksum}" for source in config.sources if source.checksum}


def _matching_manifest(folder: Path, config: Config) -> dict[str, Any]:
    stored = _stored_manifest(folder)
    if stored.get("method", 1) == 1 and config.learners and not config.names_learners:  # one default learner less
        config = replace(config, learners=tuple(name for name in config.learners if name != "confident"))
    if stored.get("config") != config.resolved():
        raise InputError(f"{folder} holds the results of a different config. Choose another folder.")
    if stored.get("checksums") != _checksums(config):
        raise InputError(f"{folder} holds the results of different data files. Choose another folder.")
    return stored


def open_manifest(folder: Path, config: Config) -> dict[str, Any]:
    """Return the folder's manifest if it is this config's, or start one."""
    versions = {"robusttree": __version__, "python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
    fresh: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "method": METHOD,
        "config": config.resolved(),
        "checksums": _checksums(config),
        "packages": versions,
        "complete": False,
    }
    if (folder / MANIFEST).exists():
        stored = _matching_manifest(folder, config)
        if stored.get("complete") and (folder / RESULTS).exists():
            return stored
        if stored.get("method", 1) != METHOD and (stored.get("complete") or (folder / JOURNAL).exists()):
            raise InputError(
                f"The run in {folder} was begun by a release with a different method, so this one cannot finish it. "
                "The folder is left as it is. Finish it with that release, or choose another folder."
            )
        if stored.get("packages") != versions and (folder / JOURNAL).exists():
            raise InputError(f"The run in {folder} was begun with other package versions. Choose another folder.")
    write_files({folder / MANIFEST: manifest_bytes(fresh)})
    return fresh


def _stored_manifest(folder: Path) -> dict[str, Any]:
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or (stored.get("format"), stored.get("version")) != (FORMAT, VERSION):
        raise InputError(f"{folder / MANIFEST} is not a manifest that this release can read. Choose another folder.")
    return stored


def manifest_bytes(manifest: dict[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=1, ensure_ascii=False) + "\n").encode()


def read_journal(folder: Path) -> dict[int, dict[str, Any]]:
    """Return the finished samples by number, and cut off a last line that a kill left half written."""
    path, entries, size = folder / JOURNAL, {}, 0
    if path.exists():
        for line in path.read_bytes().splitlines(keepends=True):
            try:
                entry = json.loads(line) if line.endswith(b"\n") else None
            except ValueError:
                entry = None
            if not isinstance(entry, dict) or entry.keys() != {"sample", "seconds", "values"}:
                break
            entries[entry["sample"]] = entry
            size += len(line)
        os.truncate(path, size)
    return entries


def add_to_journal(folder: Path, entry: dict[str, Any]) -> None:
    with (folder / JOURNAL).open("ab") as journal:
        journal.write(json.dumps(entry).encode() + b"\n")
