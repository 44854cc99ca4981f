"""The file FILE.journal, to which the log of evaluations is appended while a run goes on."""

import json
import os
import struct
import time
import zlib
from collections.abc import Iterable, Iterator, Set
from pathlib import Path

import numpy as np

from vede.arrays import Floats
from vede.problems.evaluation import Failure
from vede.problems.spec import ProblemSpec
from vede.storage import version_1
from vede.storage.evaluations import BLOCK_BYTES, Evaluations, Status
from vede.storage.files import beside, copy_permissions, replacing
from vede.storage.simulations import FACTS, Simulated

_HEADER = struct.Struct("<II")  # an entry's length and checksum
_ROW_HEAD = struct.Struct("<dd")
_FACTS = struct.Struct(f"<{len(FACTS)}d")
_SIMULATION = b"S"  # with which the entry of a simulation begins
SYNC_SECONDS = 0.5
OWNER = 0o600  # its owner appends to it, even beside a run file that is read-only

Entry = Evaluations | Simulated


def encode(spec: ProblemSpec, evaluations: Evaluations) -> bytes:
    """Returns a line of JSON, then rows of [number | seconds | values | outputs] as doubles."""
    width, notes = evaluations.outputs.shape[1], dict[str, object]()
    if width > len(spec.outputs):  # there are arrays
        notes["width"] = width
    if evaluations.failures:
        notes["failed"] = [[n, f.cause, f.last_words] for n, f in evaluations.failures.items()]
    if Status.STOPPED in evaluations.status.tobytes():
        notes["stopped"] = evaluations.stopped
    if len(evaluations.numbers) == 1 and not notes:  # as slow ones come
        head = _ROW_HEAD.pack(evaluations.numbers.item(), evaluations.seconds.item())
        return b"\n" + head + _doubles(evaluations.values) + _doubles(evaluations.outputs)
    columns = evaluations.numbers[:, None], evaluations.seconds[:, None]
    rows = np.concatenate([*columns, evaluations.values, evaluations.outputs], axis=1, dtype="<f8")
    return (json.dumps(notes).encode() if notes else b"") + b"\n" + rows.tobytes()


def _doubles(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def decode(spec: ProblemSpec, entries: list[bytes]) -> Evaluations:
    parts = [entry.partition(b"\n") for entry in entries]
    notes = [json.loads(line) for line, _, _ in parts if line]
    causes = [pair for note in notes for pair in note.get("failed", ())]
    width = max([len(spec.outputs), *(note.get("width", 0) for note in notes)])
    if width > len(spec.outputs) and len(entries) > 1:  # then their widths may differ
        return Evaluations.stacked(spec, [decode(spec, [entry]) for entry in entries])
    d = len(spec.space)
    rows = np.frombuffer(b"".join([part[2] for part in parts]), "<f8")
    numbers, seconds, values, outputs = np.hsplit(rows.reshape(-1, 2 + d + width), [1, 2, 2 + d])
    failures = {
        number: Failure(cause, last_words="".join(words)) for number, cause, *words in causes
    }
    numbers = numbers[:, 0].astype(np.intp)
    stopped = [number for note in notes for number in note.get("stopped", ())]
    return Evaluations.stored(spec, numbers, values, outputs, seconds[:, 0], failures, stopped)


def _encode_simulation(simulated: Simulated) -> bytes:
    """Returns its mark, a line of JSON if it failed, and then its numbers as doubles."""
    *facts, values, outputs, failure = simulated
    line = json.dumps([failure.cause, failure.last_words]).encode() if failure else b""
    return b"".join(
        [_SIMULATION, line, b"\n", _FACTS.pack(*facts), _doubles(values), _doubles(outputs)]
    )


def _decode_simulation(spec: ProblemSpec, entry: bytes) -> Simulated:
    line, _, data = entry.removeprefix(_SIMULATION).partition(b"\n")
    *facts, seconds = _FACTS.unpack_from(data)
    values, outputs = np.split(np.frombuffer(data, "<f8", offset=_FACTS.size), [len(spec.space)])
    cause, words = json.loads(line) if line else ("", "")
    failure = Failure(cause, last_words=words) if line else None
    return Simulated._make([*map(int, facts), seconds, values, outputs, failure])


class Journal:
    """Checksums start from the run's token, so another run's journal reads as empty."""

    def __init__(
        self, run_file: Path, spec: ProblemSpec, token: int, suffix: str = "journal"
    ) -> None:
        self.run_file, self.path = run_file, beside(run_file, suffix)
        self.spec, self.token = spec, token
        self.size = 0  # bytes in whole entries; the next is written there, over any that is torn
        self.is_cut = False  # whether the file still has whole entries beyond `size`
        self.is_copy = False  # whether it was made just now, from the run file alone
        self.descriptor: int | None = None
        self.synced_at, self.unsynced = time.monotonic(), False

    def read(self, start: int = 0) -> Iterator[Evaluations]:
        """Yields the entries from a byte on, in blocks, until one is torn. Then it sets `size`."""
        size, entries, held = start, [], 0
        for entry in self._entries(start):
            size += _HEADER.size + len(entry)
            if entry.startswith(_SIMULATION):
                continue
            entries.append(self._converted(entry))
            held += len(entry)
            if held >= BLOCK_BYTES:
                yield decode(self.spec, entries)
                entries, held = [], 0
        self.size = size
        yield decode(self.spec, entries)

    def simulations(self, start: int = 0) -> list[Simulated]:
        entries = (entry for entry in self._entries(start) if entry.startswith(_SIMULATION))
        return [_decode_simulation(self.spec, entry) for entry in entries]

    def beyond(self, closed: int, known: Evaluations, start: int = 0) -> Evaluations:
        """Returns what a checkpoint lacks, in the order of finishing. The checkpoint has the
        numbers below `closed`, and those that are `known`."""
        rows = Evaluations.stacked(self.spec, [b[b.numbers >= closed] for b in self.read(start)])
        return rows[~np.isin(rows.numbers, known.numbers)]

    def cut_at(self, failed: Set[int]) -> None:
        """Has it end before the first entry with one of these failures. The file itself changes
        only when it is next written or synced."""
        size = 0
        for entry in self._entries(0):
            if (
                not entry.startswith((b"\n", _SIMULATION))
                and failed & decode(self.spec, [self._converted(entry)]).failures.keys()
            ):
                break
            size += _HEADER.size + len(entry)
        self.size, self.is_cut = size, True

    def is_version_1(self) -> bool:
        return next(self._entries(0), b"").startswith(b"[")

    def _converted(self, entry: bytes) -> bytes:
        return (
            encode(self.spec, version_1.journal_entry(self.spec, entry))
            if entry[:1] == b"["
            else entry
        )

    def _entries(self, start: int) -> Iterator[bytes]:
        try:  # through the descriptor, a file that was deleted in mid-run can still be read
            file = open(f"/proc/self/fd/{self.descriptor}" if self.descriptor else self.path, "rb")  # noqa: SIM115
        except FileNotFoundError:
            return
        with file:
            end = self.size if self.is_cut else os.fstat(file.fileno()).st_size
            file.seek(start)
            while start < end and len(header := file.read(_HEADER.size)) == _HEADER.size:
                length, checksum = _HEADER.unpack(header)
                entry = file.read(min(length, end))
                if not entry or zlib.crc32(entry, self.token) != checksum:
                    return
                start += _HEADER.size + length
                yield entry

    def _framed(self, finished: Entry) -> bytes:
        is_one = isinstance(finished, Simulated)
        entry = _encode_simulation(finished) if is_one else encode(self.spec, finished)  # type: ignore[arg-type]
        return _HEADER.pack(len(entry), zlib.crc32(entry, self.token)) + entry

    def _open(self) -> int:
        self.descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666)
        copy_permissions(self.run_file, self.descriptor, OWNER)
        os.ftruncate(self.descriptor, self.size)
        self.is_cut, self.unsynced = False, True
        return self.descriptor

    def append(self, finished: Entry) -> None:
        descriptor = self._open() if self.descriptor is None else self.descriptor
        entry, written = self._framed(finished), 0
        while written < len(entry):
            written += os.pwrite(descriptor, entry[written:], self.size + written)
        self.size += written
        self.unsynced = True

    def replace(self, contents: Iterable[Entry]) -> None:
        """Starts the file anew. A kill leaves either the old one or the whole new one."""
        self.close()
        self.is_copy, self.is_cut = not self.path.exists(), False
        with replacing(self.path) as file:
            copy_permissions(self.run_file, file.fileno(), OWNER)
            self.size = sum(file.write(self._framed(block)) for block in contents)

    def sync(self) -> None:
        """A write outlives the process at once; this makes it outlive the node."""
        if self.is_cut:
            self._open()
        if self.unsynced and self.descriptor is not None:
            os.fdatasync(self.descriptor)
        self.synced_at, self.unsynced = time.monotonic(), False

    @property
    def sync_is_due(self) -> bool:
        return self.unsynced and time.monotonic() > self.synced_at + SYNC_SECONDS

    def close(self) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)
            self.descriptor = None

    def remove(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)
        self.size = 0
