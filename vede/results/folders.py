"""Finds the folders that a run's evaluations have left."""

import os
from pathlib import Path

from vede.external.folders import numbered, numbers_in
from vede.storage.record import Record


def prefixes_of(entries: list[list[str]], run_file: Path | None) -> list[Path]:
    """The latest first. Where the run file has moved, its folders may have moved with it."""
    prefixes = []
    for prefix, owner in reversed(entries):
        if owner and run_file:
            moved = run_file.resolve().parent / os.path.relpath(prefix, os.path.dirname(owner))
            prefixes.append(Path(os.path.normpath(moved)))
        prefixes.append(Path(prefix))
    return list(dict.fromkeys(prefixes))


def folders_of(record: Record) -> dict[int, str]:
    """By evaluation, those that are there now."""
    return {
        number: numbered(str(prefix), number)
        for prefix in reversed(prefixes_of(record.folders, record.path))
        for number in numbers_in(prefix)
    }


def shortest(folder: str | Path) -> str:
    """From the working folder, if it lies within that."""
    path = Path(folder)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
