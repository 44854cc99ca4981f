"""The folders in which evaluations run: their names, their making and their removal."""

import hashlib
import itertools
import os
import re
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from vede.problems.faults import EvaluationFailed
from vede.textfiles import without_colours

STDOUT, STDERR, TEMPORARY = "stdout.txt", "stderr.txt", ".tmp"
KEEPS = ("failed", "front", "all", "none")
LONGEST_TMPDIR = 60  # bytes; programs make sockets in it, whose whole path may have 107
LAST_WORDS, TAIL = 200, 1500  # characters
READ_OF_TAIL = 2**18  # bytes, most of which a progress bar may have taken back


def numbered(prefix: str, number: int) -> str:
    return f"{prefix}-{number:06d}"


def numbers_in(prefix: Path) -> list[int]:
    """Of the folders that a run has at present."""
    pattern = re.compile(rf"{re.escape(prefix.name)}-(\d{{6,}})")
    try:
        return [int(m[1]) for name in os.listdir(prefix.parent) if (m := pattern.fullmatch(name))]
    except OSError:
        return []


def make(prefix: Path, number: int | None, part: str = "") -> Path:
    """An empty one, which for a `part` of an evaluation lies within the evaluation's. One without a
    number gets the first name that is free."""
    prefix.parent.mkdir(parents=True, exist_ok=True)
    if number is not None:
        folder = Path(numbered(str(prefix), number), part)
        if folder.exists():  # from an attempt that failed or was killed
            remove(folder)
        for _ in range(100):  # another part may remove the evaluation's folder while it is empty
            with suppress(FileNotFoundError, FileExistsError):
                folder.mkdir(parents=True)
                return folder
        folder.mkdir(parents=True)
        return folder
    prefix = Path(f"{prefix}-{part}") if part else prefix
    for folder in (Path(f"{prefix}-{count}") for count in itertools.count(1)):
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
    raise AssertionError


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        allow_writing(folder)
        shutil.rmtree(folder, ignore_errors=True)


def allow_writing(folder: Path) -> None:
    """A copy of a read-only folder is read-only too."""
    for place, _, _ in os.walk(folder):
        with suppress(OSError):
            os.chmod(place, os.stat(place).st_mode | stat.S_IRWXU)


def _shortcut(folder: Path) -> Path:
    name = hashlib.blake2b(os.fsencode(folder), digest_size=8).hexdigest()
    return Path(tempfile.gettempdir(), f"vede-{name}")


def temporary_in(folder: Path) -> Path:
    """Makes its TMPDIR. If that path is long, it returns a short link to it."""
    (own := folder / TEMPORARY).mkdir(exist_ok=True)
    if len(os.fsencode(own)) > LONGEST_TMPDIR:
        drop_shortcut(folder)
        with suppress(OSError):
            (link := _shortcut(folder)).symlink_to(own)
            return link
    return own


def drop_shortcut(folder: Path) -> None:
    with suppress(OSError):
        _shortcut(folder).unlink()


def _tail(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - READ_OF_TAIL))
        return as_shown(file.read(READ_OF_TAIL).decode(errors="replace"))[-TAIL:].strip()
    return ""


def as_shown(text: str) -> str:
    """Returns what a terminal is left with, after progress bars have drawn over themselves."""
    lines = []
    for line in without_colours(text.replace("\0", "")).split("\n"):
        shown: list[str] = []
        place = 0
        for part in re.split(r"([\b\r])", line):
            if part in ("\b", "\r"):
                place = max(0, place - 1) if part == "\b" else 0
            else:
                shown[place : place + len(part)] = part
                place += len(part)
        lines.append("".join(shown).rstrip())
    return "\n".join(lines)


def explained(failure: EvaluationFailed, folder: Path) -> EvaluationFailed:
    """The failure, with the end of what the program printed."""
    tails = {name: text for name in (STDOUT, STDERR) if (text := _tail(folder / name))}
    ends = [f"The end of {name}:\n{text}" for name, text in tails.items()]
    detail = "\n".join(filter(None, (failure.detail, *ends, f"Its folder is {folder}")))
    lines = [
        " ".join(line.split())
        for text in tails.values()
        for line in [line for line in text.splitlines() if re.search(r"\w", line)][-2:]
    ]
    last_words = failure.last_words or " / ".join(lines)[-LAST_WORDS:]
    return EvaluationFailed(failure.cause, detail, last_words)
