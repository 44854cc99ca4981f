"""Evaluations that finished since the last checkpoint, appended as they come."""

import os
import struct
import time
import zlib
from pathlib import Path

from vede.islands.record import Evaluation
from vede.store.files import beside
from vede.store.packing import pack, unpack

_HEADER = struct.Struct("<II")  # an entry's length and checksum
SYNC_SECONDS = 0.5


class Journal:
    """Checksums start from the run's token, so another run's journal reads as empty."""

    def __init__(self, run_file: Path, token: int) -> None:
        self.path, self.token = beside(run_file, "journal"), token
        self.descriptor: int | None = None
        self.synced_at, self.unsynced = 0.0, False

    def read(self) -> list[Evaluation]:
        """All entries before the first that is torn."""
        data = self.path.read_bytes() if self.path.exists() else b""
        evaluations, place = [], 0
        while place + _HEADER.size <= len(data):
            length, checksum = _HEADER.unpack_from(data, place)
            place += _HEADER.size + length
            entry = data[place - length : place]
            if not entry or zlib.crc32(entry, self.token) != checksum:
                break
            evaluations += unpack(entry)
        return evaluations

    def append(self, evaluations: list[Evaluation]) -> None:
        if self.descriptor is None:
            self.descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        entry = pack(evaluations)
        rest = _HEADER.pack(len(entry), zlib.crc32(entry, self.token)) + entry
        while rest:
            rest = rest[os.write(self.descriptor, rest) :]
        self.unsynced = True

    def sync_if_due(self) -> None:
        """A write outlives the process at once; this makes it outlive the node."""
        if self.unsynced and self.descriptor and time.monotonic() > self.synced_at + SYNC_SECONDS:
            os.fdatasync(self.descriptor)
            self.synced_at, self.unsynced = time.monotonic(), False

    def close(self) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)
            self.descriptor = None

    def clear(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)
