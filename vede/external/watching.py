"""Reports the entries with `watch = true` while a program runs, so that it can be stopped early."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import InputError
from vede.external import folders
from vede.external.reading import InFile, Reader
from vede.external.scanning import NotFound
from vede.external.staging import is_untouched
from vede.problems.current import current
from vede.problems.faults import EvaluationFailed

COST_SHARE = 0.05  # of the time, that reading may take


class Watch:
    """It reads copies that end with a whole line, since half of a number may be a larger one."""

    def __init__(self, reader: Reader, folder: Path, values: Mapping[str, Any]) -> None:
        entries = ((name, reader.entries[name]) for name in reader.watched)
        self.entries = {name: entry for name, entry in entries if isinstance(entry, InFile)}
        self.folder, self.values, self.due = folder, values, 0.0
        if self.entries:
            current().report()  # so the run learns that it reports, however quick the program is
        if current().simulation.rule is None:
            self.entries = {}

    def look_if_due(self) -> None:
        if self.entries and (began := time.monotonic()) >= self.due:
            self.look()
            self.due = began + (time.monotonic() - began) / COST_SHARE

    def look(self) -> None:
        """It is called once more at the end, so that timing cannot decide which designs stop."""
        found = dict[str, Any]()
        for name, entry in self.entries.items():
            for file in [entry.file] if entry.file else [folders.STDOUT, folders.STDERR]:
                with suppress(NotFound, EvaluationFailed, InputError, OSError):
                    value = entry.finder.read(self._copy_of(file), file, self.values).value
                    found |= {name: value} if np.isfinite(value).all() else {}
                    break
        if found:
            current().report(**found)

    def _copy_of(self, file: str) -> Path:
        source, copy = self.folder / file, self.folder / folders.TEMPORARY / ".watched"
        content = b"" if is_untouched(source) else source.read_bytes()
        copy.write_bytes(content[: content.rfind(b"\n") + 1])
        return copy
