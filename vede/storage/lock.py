"""Keeps a second run away from a run's file."""

import fcntl
import json
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from _vede_watchdog import beat_until_told

from vede.errors import InputError, RunError
from vede.storage.files import beside
from vede.system.forks import undo_in_forks

OWNER_BYTES = 128  # the heartbeat follows them
NEWS_AT, NEWS_BYTES = 256, 3840  # then comes what the owner has to tell its watchers
HEARTBEAT = 1.0
SILENCE = 4.0  # seconds without a heartbeat, after which an owner counts as dead
LONG_DEAD = 3600.0  # seconds, by which no clocks differ


class Busy(InputError):
    pass


class Lock:
    """A file lock, which ends with its owner. NFS and Lustre may have none, or none across hosts,
    so the owner also writes a heartbeat for others to watch."""

    def __init__(self, target: Path) -> None:
        self.target, self.path = target, beside(target, "lock")
        self.host = os.uname().nodename
        while True:
            self.descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                if self._take():
                    break
            except BaseException:
                os.close(self.descriptor)
                raise
            os.close(self.descriptor)
        owner = f"{self.host} {os.getpid()} {time.time()}".encode().ljust(OWNER_BYTES)
        with suppress(OSError):  # a full disk is reported by those who write results
            os.pwrite(self.descriptor, owner, 0)
            os.fdatasync(self.descriptor)
        self.owner, self.is_sure_until = self._read_own()[:3], time.monotonic() + HEARTBEAT
        # A forked pool may outlive a killed run, and would keep its lock.
        self.forget_forks = undo_in_forks(lambda: os.close(self.descriptor))
        self.pipe = os.pipe()
        beating = self.pipe[0], self.descriptor, OWNER_BYTES, HEARTBEAT
        self.heart = threading.Thread(target=beat_until_told, args=beating, daemon=True)
        self.heart.start()

    def _take(self) -> bool:
        try:
            fcntl.flock(self.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except BlockingIOError:
            raise self._busy() from None
        except OSError:
            locked = False
        try:
            if not os.path.samestat(os.fstat(self.descriptor), self.path.stat()):
                return False
        except FileNotFoundError:  # its owner has just removed it
            return False
        beat = self._read()
        if not beat or (locked and beat[0] == self.host):
            return True
        deadline = time.monotonic() + SILENCE
        while time.monotonic() < deadline:
            time.sleep(0.1)
            if (latest := self._read()) != beat:
                if latest:
                    raise self._busy()
                return False
        return True

    def _read(self) -> list[str]:
        try:
            return self.path.read_text(errors="replace").split()  # opening anew passes NFS's cache
        except FileNotFoundError:
            return []
        except OSError:  # on SMB a locked file can be read only through the lock's descriptor
            return self._read_own()

    def _read_own(self) -> list[str]:
        with suppress(OSError):
            return os.pread(self.descriptor, 2 * OWNER_BYTES, 0).decode(errors="replace").split()
        return []

    @property
    def is_lost(self) -> bool:
        """Another run takes over from an owner that is suspended, unless the file lock stops it."""
        if (now := time.monotonic()) > self.is_sure_until:
            owner = (self._read() or self._read_own())[:3]
            if len(owner) == 3 and owner != self.owner:
                return True
            self.is_sure_until = now + HEARTBEAT
        return False

    def check(self) -> None:
        """Is called before each write to the run's files."""
        if time.monotonic() > self.is_sure_until and self.is_lost:
            raise RunError(
                f"another run has taken over {self.target} while this one was suspended, so this "
                "one ends and writes nothing more"
            )

    def post(self, news: dict[str, Any]) -> None:
        if len(text := json.dumps(news).encode()) <= NEWS_BYTES and not self.is_lost:
            with suppress(OSError):
                os.pwrite(self.descriptor, text.ljust(NEWS_BYTES), NEWS_AT)

    def _busy(self) -> Busy:
        beat = self._read()
        owner = f" (process {beat[1]} on {beat[0]})" if len(beat) > 1 else ""
        return Busy(
            f"{self.target} is in use by another run{owner}; wait, or choose another output"
        )

    def release(self) -> None:
        os.write(self.pipe[1], b"\0")
        self.heart.join()
        self.forget_forks()
        if not self.is_lost:
            self.path.unlink(missing_ok=True)
        for descriptor in (*self.pipe, self.descriptor):
            os.close(descriptor)


class Owner(NamedTuple):
    host: str
    process: int
    news: dict[str, Any]


def owner_of(target: Path) -> Owner | None:
    """Returns the live run that has the file, if there is one. It takes no lock, which would keep
    a run from starting."""
    path = beside(target.resolve(), "lock")
    try:
        data, age = path.read_bytes(), time.time() - path.stat().st_mtime
        host, process, _ = data[:OWNER_BYTES].decode().split()
        is_here, deadline = host == os.uname().nodename, time.monotonic() + SILENCE
        if is_here and not Path(f"/proc/{int(process)}/cmdline").read_bytes():
            return None
        # Another host's clock may differ, so there only a heartbeat that is seen counts.
        while not (is_here and age < SILENCE) and path.read_bytes()[:NEWS_AT] == data[:NEWS_AT]:
            if time.monotonic() > deadline or age > LONG_DEAD:
                return None
            time.sleep(0.1)
    except (OSError, ValueError):
        return None
    with suppress(ValueError):  # there may be none yet, or they are being written
        return Owner(host, int(process), json.loads(data[NEWS_AT:]))
    return Owner(host, int(process), {})
