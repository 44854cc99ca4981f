"""Names a run's folders, and lets go of those that its description does not keep.

An evaluation removes its own folder where it can tell. Only the master knows what has been
overtaken, and what was killed.
"""

import os
import re
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from vede.arrays import Indices
from vede.external import folders
from vede.kernels import Points
from vede.results.folders import prefixes_of
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog
from vede.storage.record import Record


class FolderKeeper:
    def __init__(self, root: Path, keep: str, log: EvaluationLog, path: Path | None) -> None:
        self.keep, self.log = keep, log
        owner = str(path.resolve()) if path else ""
        # Runs of one name may go on at once, from different folders.
        mark = zlib.crc32(os.fsencode(owner), log.token) % 16**6
        stem = re.sub(r"[^\w.-]+", "-", path.stem).strip("-.")[:50] if path else ""
        self.run = f"{stem or 'run'}-{mark:06x}"
        self.prefix = root / self.run
        if [str(self.prefix), owner] not in log.folders:
            log.folders.append([str(self.prefix), owner])
        self.held: dict[int, Path] = {}  # by number
        self.designs: dict[int, bytes] = {}  # of those that were evaluated in this part of the run
        self.remover = ThreadPoolExecutor(1)  # so that no worker waits for a large folder to go
        self.path, self.owner = path, owner
        self.may_complete = False  # whether designs that are not whole may yet reach the front
        self._find_folders()

    def _find_folders(self) -> None:
        log, path, owner = self.log, self.path, self.owner
        if self.keep in ("front", "none"):
            # The folders of a run file that this one is a copy of are not ours to remove.
            ours = [
                entry for entry in log.folders if entry[1] == owner or not Path(entry[1]).is_file()
            ]
            for prefix in reversed(prefixes_of(ours, path)):
                for number in folders.numbers_in(prefix):
                    self.held[number] = Path(folders.numbered(str(prefix), number))

    def take(self, evaluations: Evaluations) -> None:
        for number, values in zip(evaluations.numbers.tolist(), evaluations.values, strict=True):
            if self.keep == "front" or (self.keep == "none" and number in evaluations.failures):
                folder = Path(folders.numbered(str(self.prefix), number))
                if (earlier := self.held.get(number, folder)) != folder:
                    self.remover.submit(folders.remove, earlier)
                self.held[number], self.designs[number] = folder, values.tobytes()

    def prune(self, archive: Points, numbers: Indices, undecided: Iterable[int] | None) -> None:
        """`undecided` are evaluations that may yet enter the archive. None stands for all of the
        open generations."""
        log = self.log
        if not self.held or log.unchecked:
            return
        wanted = {n for n in self.held if n >= log.closed_count} if undecided is None else set()
        if self.keep == "front":
            self._give_to_repeats(archive, numbers)
            wanted.update(undecided or (), numbers.tolist(), log.unclosed().failures)
            wanted.update(failed.number for failed in log.failed)
            if self.may_complete and undecided is None:
                return
        for number in self.held.keys() - wanted:
            self.designs.pop(number, None)
            self.remover.submit(folders.remove, self.held.pop(number))

    def finish(self, record: Record) -> None:
        """Evaluations that ran ahead of the result keep their folders, for a resumed run."""
        ahead = np.setdiff1d(self.log.unclosed().numbers, record.later)
        if self.log.spec.cases:  # designs may be half done, or have got folders in the finale
            self._find_folders()
            begun = [n for n in self.log.simulations.designs if n >= self.log.closed_count]
            ahead = np.r_[
                np.setdiff1d(begun, record.later), [each.number for each in record.failed]
            ]
        self.prune(record.archive, record.numbers, ahead.astype(int).tolist())
        self.remover.shutdown()

    def _give_to_repeats(self, archive: Points, numbers: Indices) -> None:
        """The archive may hold a design under the number of a repeat, which never had a folder."""
        twins = {design: number for number, design in self.designs.items()}
        for row in np.flatnonzero(~np.isin(numbers, list(self.held)) & (numbers >= 0)).tolist():
            twin, number = twins.get(archive.X[row].tobytes()), int(numbers[row])
            if twin is not None and twin in self.held and twin not in numbers:
                with suppress(OSError):
                    target = folders.numbered(str(self.prefix), number)
                    self.held[number] = self.held[twin].rename(target)
                    del self.held[twin], self.designs[twin]
