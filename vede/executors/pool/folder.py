"""The pool's folder. Whoever can read it may join, and run any code as its owner."""

import importlib.util
import json
import os
import shlex
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from vede.errors import InputError
from vede.executors.parcel import build

NOTICE, KEY, CERTIFICATE = "scheduler.json", "key.pem", "cert.pem"


def require_dask() -> None:
    for name in ("distributed", "cryptography"):
        try:
            is_there = importlib.util.find_spec(name) is not None
        except ImportError:
            is_there = False
        if not is_there:
            raise InputError(
                f"a pool needs the package {name}. Install vede with its dask extra, vede[dask]: "
                "in vede's folder, `pip install '.[dask]'`."
            )


def version() -> str:
    """Returns what a master and its workers must have in common."""
    from distributed import __version__

    return f"{build()}, with Dask {__version__}"


class Notice(NamedTuple):
    """What the latest master has posted. It stays when that master is killed."""

    address: str
    version: str
    folder: str  # the master's working folder
    path: list[str]  # where it finds modules; "" stands for those of its Python
    is_finished: bool = False


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.typed = path.absolute(), shlex.quote(str(path))

    def make(self) -> None:
        """A worker does too, as it may come first."""
        try:
            with suppress(FileExistsError):
                self.path.mkdir(0o700)
            with self._opened():
                pass
        except OSError as error:
            raise InputError(
                f"cannot use {self.typed} as a pool's folder: {error.strerror}"
            ) from None

    @contextmanager
    def _opened(self) -> Iterator[int]:
        """Files are reached through the descriptor that was checked, so none can be swapped in."""
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            status = os.fstat(descriptor)
            if status.st_uid != os.geteuid():
                raise InputError(
                    f"the pool {self.typed} belongs to another user; name a new folder"
                )
            if (mode := stat.S_IMODE(status.st_mode)) & 0o077:
                raise InputError(
                    f"others can read or write the pool {self.typed} (mode {mode:o}), and whoever "
                    "has its key can run programs as you. Name a new folder, which vede makes with "
                    f"mode 700, or run `chmod 700 {self.typed}`."
                )
            yield descriptor
        finally:
            os.close(descriptor)

    def read(self, name: str) -> str:
        with self._opened() as folder, open(name, opener=partial(os.open, dir_fd=folder)) as file:
            return file.read()

    def write(self, name: str, text: str) -> None:
        """A reader finds the old file or the whole new one."""
        with self._opened() as folder:
            with suppress(FileNotFoundError):
                os.unlink(draft := f"{name}.tmp", dir_fd=folder)
            with open(draft, "x", opener=partial(os.open, mode=0o600, dir_fd=folder)) as file:
                file.write(text)
            os.replace(draft, name, src_dir_fd=folder, dst_dir_fd=folder)

    def post(self, notice: Notice) -> None:
        self.write(NOTICE, json.dumps(notice._asdict(), indent=1) + "\n")

    def notice(self) -> Notice | None:
        """Returns None if there is none that can be read, as while a file server is away."""
        try:
            found: Any = json.loads(self.read(NOTICE))
            # Another version's may lack entries, and must still be told from ours.
            kinds = zip(Notice._fields, (str, str, str, list, bool), strict=True)
            return Notice._make(kind(found.get(name) or kind()) for name, kind in kinds)
        except InputError:
            raise
        except (OSError, ValueError, TypeError, AttributeError):
            return None
