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
_ATTEMPT = re.compile(r"\.try-[0-9a-f]{15}$")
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


def make(prefix: Path, number: int | None, part: str = "", handed_out: int = 0) -> Path:
    """An empty one, which for a `part` of an evaluation lies within the evaluation's. One without a
    number gets the first name that is free.

    With `handed_out`, the attempt has a name of its own until it is `settled`, and meanwhile the
    plain name is a link to the latest attempt.
    """
    prefix.parent.mkdir(parents=True, exist_ok=True)
    if number is not None:
        folder = plain = Path(numbered(str(prefix), number), part)
        if handed_out:
            folder = Path(f"{plain}.try-{handed_out:011x}{os.urandom(2).hex()}")
        is_latest = not handed_out or _target_of(plain) < folder.name
        if is_latest and os.path.lexists(plain):  # from an attempt that failed or was killed
            remove(plain)
        _make_with_parent(folder)
        if handed_out and is_latest:
            with suppress(FileExistsError, FileNotFoundError):  # another attempt has just begun
                plain.symlink_to(folder.name)
        return folder
    prefix = Path(f"{prefix}-{part}") if part else prefix
    for folder in (Path(f"{prefix}-{count}") for count in itertools.count(1)):
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
    raise AssertionError


def _make_with_parent(folder: Path) -> None:
    for _ in range(100):  # another part may remove the evaluation's folder while it is empty
        with suppress(FileNotFoundError, FileExistsError):
            folder.mkdir(parents=True)
            return
    folder.mkdir(parents=True)


def _target_of(plain: Path) -> str:
    """Returns the name of the attempt that it links to, if any."""
    with suppress(OSError):
        if _ATTEMPT.sub("", target := os.readlink(plain)) == plain.name != target:
            return target
    return ""


def settled(folder: Path) -> Path:
    """Gives an attempt that has ended its plain name, or removes it if a later one has that."""
    if (plain := folder.with_name(_ATTEMPT.sub("", folder.name))) == folder:
        return folder
    if _target_of(plain) != folder.name:
        remove(folder)
        return folder
    with suppress(OSError):
        plain.unlink()
        return folder.rename(plain)
    return folder


def remove(folder: Path) -> None:
    if target := _target_of(folder):
        remove(folder.with_name(target))
        with suppress(OSError):
            folder.unlink()
        return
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
    """The failure, with the end of what the program printed. The folder is then settled."""
    tails = {name: text for name in (STDOUT, STDERR) if (text := _tail(folder / name))}
    ends = [f"The end of {name}:\n{text}" for name, text in tails.items()]
    detail = "\n".join(filter(None, (failure.detail, *ends, f"Its folder is {settled(folder)}")))
    lines = [
        " ".join(line.split())
        for text in tails.values()
        for line in [line for line in text.splitlines() if re.search(r"\w", line)][-2:]
    ]
    last_words = failure.last_words or " / ".join(lines)[-LAST_WORDS:]
    return EvaluationFailed(failure.cause, detail, last_words)
