"""Claims the path that a run writes to."""

import itertools
import os
import re
from contextlib import suppress
from pathlib import Path

from vede.errors import InputError
from vede.storage.files import beside
from vede.storage.lock import Busy, Lock


def claim(path: Path, *, may_exist: bool) -> Lock:
    if path.is_dir():
        raise InputError(f"the output {path} is a folder; name a file, such as {path / 'run.h5'}")
    if path.exists() and not path.is_file():
        raise InputError(f"the output {path} is not an ordinary file")
    if not path.parent.is_dir():
        raise InputError(f"the output's folder {path.parent} does not exist; make it first")
    try:
        lock = Lock(path.resolve())
    except OSError as error:
        raise InputError(f"cannot write to the folder {path.parent}: {error.strerror}") from None
    if path.exists() and not may_exist:
        lock.release()
        raise Busy(
            f"{path} already exists. Continue it with --resume (resume=True), replace it with "
            "--overwrite (overwrite=True), or choose another output."
        )
    return lock


def claim_default(name: str, *, resume: bool, overwrite: bool) -> tuple[Path, Lock]:
    """The first that is free of NAME.h5, NAME-2.h5, ...; to resume, the last that is there."""
    stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:50] or "run"

    def numbered(number: int) -> Path:
        return Path(f"{stem}.h5" if number == 1 else f"{stem}-{number}.h5")

    if resume or overwrite:
        pattern = re.compile(rf"{re.escape(stem)}-([1-9]\d*)\.h5")
        found = [int(match[1]) for entry in os.listdir() if (match := pattern.fullmatch(entry))]
        path = numbered(max(found, default=1) if resume else 1)
        return path, claim(path, may_exist=True)
    for path in map(numbered, itertools.count(1)):
        try:
            if not os.path.lexists(path):
                return path, claim(path, may_exist=False)
        except Busy:
            continue
    raise AssertionError


class Predecessor:
    """What was at a new run's path. It keeps a second name until the new run has a result, so that
    a mistake in a run with --overwrite costs nothing."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, beside(path, "journal")
        self.was_there = self.is_restored = False

    def keep(self) -> None:
        self.drop()
        self.was_there = self.path.exists()
        with suppress(OSError):  # there may be no such file, or no hard links
            os.link(self.path, beside(self.path, "replaced"))
            self.journal.rename(beside(self.journal, "replaced"))

    def restore(self) -> None:
        self.is_restored = True
        if not self.was_there:
            self.path.unlink(missing_ok=True)
        for path in (self.journal, self.path):
            with suppress(FileNotFoundError):
                beside(path, "replaced").replace(path)

    def drop(self) -> None:
        for path in (self.path, self.journal):
            with suppress(OSError):
                beside(path, "replaced").unlink()
