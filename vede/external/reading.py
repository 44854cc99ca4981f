"""Gets an evaluation's outputs: from its files, from its variables, or from one another."""

import difflib
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import InputError
from vede.expressions import Expression
from vede.external import scanning
from vede.external.folders import STDERR, STDOUT
from vede.external.formats import FORMATS, MOST_WHOLE_BYTES, Lacking, Readings
from vede.external.keys import Key
from vede.external.patterns import Pattern
from vede.external.scanning import NotFound, Reading
from vede.external.tables import Table
from vede.problems.array_outputs import Value
from vede.problems.faults import EvaluationFailed
from vede.problems.formulas import Formula, Formulas
from vede.problems.match import Match
from vede.problems.named import Variables
from vede.textfiles import read_text

MOST_SCANNED_BYTES = 2**30


@dataclass
class InFile:
    file: str | None  # None for what the steps printed
    finder: Table | Pattern | Key
    default: float | None = field(default=None, repr=False)  # stands for what the program left out

    @property
    def hidden(self) -> list[Any]:
        """The settings that the repr leaves out, since stored fingerprints hold that."""
        pairs = [(owner, each) for owner in (self, self.finder) for each in fields(owner)]
        settings = [(each, getattr(owner, each.name)) for owner, each in pairs if not each.repr]
        return [(each.name, value) for each, value in settings if value is not each.default]

    @property
    def names(self) -> set[str]:
        """Those that it computes with."""
        value = self.finder.value if isinstance(self.finder, Table) else None
        return value.names if value else set()

    def read(self, folder: Path, known: Mapping[str, Any]) -> Reading:
        try:
            file = self.file or STDOUT
            return self.finder.read(_written(folder, file), file, known)
        except NotFound as absent:
            if self.file is None:
                with suppress(NotFound):
                    return self.finder.read(folder / STDERR, STDERR, known)
            if self.default is None:
                raise
            if not (folder / file).stat().st_size:  # which a program that died leaves too
                raise EvaluationFailed(f"{file} is empty, so the default is not used") from None
            return Reading(self.default, f"the default, as vede {absent.cause}")


@dataclass
class Reader:
    file: str  # and the format and the names of `[outputs]`
    format: str
    names: list[str]
    entries: dict[str, InFile | Expression | Match]  # of `[read]`, each after those that it needs
    variables: list[str]  # that an objective or a constraint names
    watched: list[str] = field(default_factory=list)  # entries that are reported while it runs

    def from_files(self) -> set[str]:
        read = (name for name, entry in self.entries.items() if isinstance(entry, InFile))
        return {*self.names, *read} - {*self.variables}

    def most_bytes(self) -> dict[str, int]:
        """For each file that is read."""
        files = [e.file for e in self.entries.values() if isinstance(e, InFile) and e.file]
        whole = {self.file: MOST_WHOLE_BYTES} if self.names else {}
        return dict.fromkeys(files, MOST_SCANNED_BYTES) | whole

    def marks(self) -> dict[str, int]:
        """Returns a checksum of where each entry is sought in the program's files."""
        entries = [
            (name, entry) for name, entry in self.entries.items() if isinstance(entry, InFile)
        ]
        return {name: zlib.crc32(ascii((entry, entry.hidden)).encode()) for name, entry in entries}

    def read(
        self, folder: Path, values: Mapping[str, Any], stored: Mapping[str, Value] = {}
    ) -> Readings:
        """What is `stored` need not be read again."""
        found = {name: Reading(float(values[name]), "the variable") for name in self.variables}
        found |= self._in_format(folder) if {*self.names} - stored.keys() else {}
        found |= {
            name: Reading(stored[name], "stored") for name in self.from_files() & stored.keys()
        }
        known = {**values, **{name: reading.value for name, reading in found.items()}}
        for name, entry in self.entries.items():
            try:
                if not isinstance(entry, InFile):
                    value = entry(known)
                    found[name] = Reading(value if np.ndim(value) else float(value), entry.text)
                elif name not in stored:
                    found[name] = entry.read(folder, known)
            except EvaluationFailed as failure:
                raise EvaluationFailed(f"{name}: {failure.cause}", failure.detail) from None
            except InputError as error:  # arrays that do not fit, as from a program that broke off
                raise EvaluationFailed(f"{name}: {error}") from None
            known[name] = found[name].value
        return found

    def _in_format(self, folder: Path) -> Readings:
        """A name that is also a variable's is read if the output has it."""
        path = _written(folder, self.file)
        try:
            text = read_text(path, MOST_WHOLE_BYTES)
        except InputError as error:
            raise EvaluationFailed("the output cannot be read", str(error)) from None
        if others := [name for name in self.names if name not in self.variables]:
            if others != self.names:
                with suppress(EvaluationFailed):
                    return FORMATS[self.format](text, self.names, self.file)
            try:
                return FORMATS[self.format](text, others, self.file)
            except Lacking as failure:
                nearest = scanning.nearest(path, failure.name)
                detail = f"It was sought in {self.file}. {nearest}\n{failure.detail}".strip()
                raise EvaluationFailed(failure.cause, detail) from None
        return FORMATS[self.format](text, self.names, self.file)

    def formulas(self, variables: Variables, outputs: list[str]) -> Formulas | None:
        """Returns the outputs that follow from the variables and the others, with no file."""
        found: dict[str, Formula] = {
            name: Expression.of_name(name) for name in self.variables if name not in self.names
        }
        found |= {n: entry for n, entry in self.entries.items() if not isinstance(entry, InFile)}
        return Formulas(found, variables, outputs) if found else None


def _written(folder: Path, name: str) -> Path:
    path = folder / name
    if not path.is_file():
        raise EvaluationFailed(f"the program wrote no {name}", _nearest_file(folder, name))
    if path.stat().st_size > MOST_SCANNED_BYTES:
        raise EvaluationFailed(f"{name} is larger than the limit of 1 GiB")
    return path


def _nearest_file(folder: Path, name: str) -> str:
    files = [str(p.relative_to(folder)) for p in islice(folder.rglob("*"), 2000) if p.is_file()]
    return "".join(
        f"The nearest file is {n}." for n in difflib.get_close_matches(name, files, 1, 0)
    )
