"""Keeps a second run away from a run's file."""

import fcntl
import os
import threading
import time
from contextlib import suppress
from pathlib import Path

from vede.errors import InputError
from vede.storage.files import beside

HEARTBEAT = 1.0
SILENCE = 4.0  # seconds without a heartbeat, after which an owner counts as dead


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
        self.released = threading.Event()
        self._beat()
        self.heart = threading.Thread(target=self._keep_beating, daemon=True)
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

    def _busy(self) -> Busy:
        beat = self._read()
        owner = f" (process {beat[1]} on {beat[0]})" if len(beat) > 1 else ""
        return Busy(
            f"{self.target} is in use by another run{owner}; wait, or choose another output"
        )

    def _beat(self) -> None:
        with suppress(OSError):  # a full disk is reported by those who write results
            line = f"{self.host} {os.getpid()} {time.time()}".ljust(127) + "\n"
            os.pwrite(self.descriptor, line.encode(), 0)
            os.fdatasync(self.descriptor)

    def _keep_beating(self) -> None:
        while not self.released.wait(HEARTBEAT):
            self._beat()

    def release(self) -> None:
        self.released.set()
        self.heart.join()
        self.path.unlink(missing_ok=True)
        os.close(self.descriptor)
