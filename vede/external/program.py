"""An external program as a problem's function."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.errors import CannotEvaluate
from vede.external import folders
from vede.external.formats import Readings
from vede.external.reading import InFile, Reader
from vede.external.staging import Staging
from vede.external.steps import Steps
from vede.external.watching import Watch
from vede.problems.array_outputs import Value, row_of
from vede.problems.current import current
from vede.problems.faults import EvaluationFailed, Stopped
from vede.problems.named import Variables
from vede.problems.returns import refuse_unfit
from vede.problems.spec import ProblemSpec


# Stored fingerprints hold this type's repr, so its name and fields must stay as they are.
class Output(NamedTuple):
    quantity: str
    sign: float
    limit: float


@dataclass
class Program:
    staging: Staging
    steps: Steps
    reader: Reader
    root: Path  # in which evaluations get their folders
    keep: str
    variables: Variables
    spec: ProblemSpec = field(init=False)  # the problem's, once it is made

    def __call__(self, /, **values: Any) -> list[Value]:
        evaluation = current()
        job, number, place = evaluation.job, evaluation.number, evaluation.simulation.place
        named: dict[str, Any] = {
            "slot": evaluation.slot,
            "number": number or 0,
            "seed": evaluation.seed,
        }
        named |= {"case": evaluation.case, **self.spec.given(place)}
        values = named | self.variables.written(values)
        try:
            folder = folders.make(
                self.root / job.run, number, self._part_for(place), job.handed_out
            )
            evaluation.announce_folder(folder)
            self.staging.prepare(folder, values, self.root)
            temporary = folders.temporary_in(folder)
        except EvaluationFailed as failure:  # a template's expression may be undefined
            raise folders.explained(failure, folder) from None
        except OSError as error:
            raise CannotEvaluate(
                f"cannot write an evaluation's folder in {self.root}: {error}. Mend that, or give "
                "another `folder`, and resume."
            ) from None
        try:
            found = self._run(folder, values, temporary)
            outputs = self._checked(found)
        except EvaluationFailed as failure:
            raise folders.explained(failure, folder) from None
        except Stopped:
            self._tidy_up(folder, number)
            raise
        if job.purpose == "try":
            evaluation.sources = {name: reading.source for name, reading in found.items()}
        else:
            self._tidy_up(folder, number)
        return outputs

    def _part_for(self, index: int) -> str:
        """Returns the name of a simulation's folder within its design's, if there are several."""
        if (cases := self.spec.cases) is None:
            return ""
        words = []
        if name := cases.name_of(index):
            safe = re.sub(r"[^A-Za-z0-9_.-]+", "-", name).strip("-.")[:40]
            place = index % cases.width + 1
            words += [str(place)] if safe in ("", str(place)) else [str(place), safe]
        if cases.replications > 1:
            words.append(f"r{cases.replication_of(index)}")
        if cases.fidelities:
            words.append(f"coarse{level}" if (level := cases.level_of(index)) else "full")
        return "-".join(words)

    def _run(self, folder: Path, values: dict[str, Any], temporary: Path) -> Readings:
        watch = Watch(self.reader, folder, values)
        try:
            self.steps.run(folder, values, temporary, watch.look_if_due)
        except EvaluationFailed:
            watch.look()
            raise
        watch.look()
        self.staging.check(folder)
        return self.reader.read(folder, values)

    def _tidy_up(self, folder: Path, number: int | None) -> None:
        folder = folders.settled(folder)
        if number is None or self.keep in ("failed", "none"):
            folders.remove(folder)
            if number is not None and self.spec.cases:
                with suppress(OSError):  # its design's may hold others
                    folder.parent.rmdir()

    def _checked(self, found: Readings) -> list[Value]:
        outputs = [found[name].value for name in self.spec.outputs]
        for name in self.spec.outputs[: self.spec.needed]:
            value, source = found[name]
            if not np.isfinite(value).all() and self.spec.has_failed(row_of(outputs)[None])[0]:
                bad = np.extract(~np.isfinite(value), value)[0]
                raise EvaluationFailed(f"returned {bad} for {name}", f"It comes from {source}.")
        refuse_unfit(dict(zip(self.spec.outputs, outputs, strict=True)), self.spec)
        return outputs

    @property
    def _words(self) -> list[str]:
        return [argument.text for step in self.steps.steps for argument in step.arguments]

    @property
    def names(self) -> set[str]:
        """Those that decide what it simulates, or which figures are read."""
        users = [*self.staging.inputs.values(), *self.steps.env.values()]
        users += [argument for step in self.steps.steps for argument in step.arguments]
        entries = [each for each in self.reader.entries.values() if isinstance(each, InFile)]
        return set[str]().union(*(each.names for each in users), *(each.names for each in entries))

    def files(self) -> list[Path]:
        """Returns the small files that the description names."""
        staging = self.staging
        named = [
            staging.home / w if os.path.normpath(w) in staging.named else Path(w)
            for w in self._words
        ]
        files = [path for path in (*named, *staging.copies) if path.is_absolute()]
        return [path for path in files if os.path.isfile(path) and path.stat().st_size < 2**24]

    def missing(self) -> str | None:
        """Returns a file or folder that it needs, and that this host lacks."""
        steps = self.steps.steps
        programs = [w for s in steps for w in (s.arguments[0].text, *s.launch[:1]) if "{{" not in w]
        needed = map(str, (self.staging.home, *self.staging.copies, *programs))
        return next((p for p in needed if os.path.isabs(p) and not os.path.exists(p)), None)

    def simulator(self) -> list[Any]:
        """Returns what decides a simulation, without what is read from it."""
        texts = {name: each.text for name, each in (self.staging.inputs | self.steps.env).items()}
        own = [path for path in self.files() if path.is_relative_to(self.staging.home)]
        return [[Path(word).name for word in self._words], texts, *map(Path.read_bytes, own)]

    def vede_sources(self) -> list[Any]:
        """What `fingerprint` goes by: the description, and its files."""
        staging, steps, reader, spec = self.staging, self.steps, self.reader, self.spec
        inputs = {name: template.text for name, template in staging.inputs.items()}
        return [
            [Path(word).name for word in self._words],
            (inputs, reader.file, reader.format, [Output(*spec.limit_of(s)) for s in spec.scores]),
            *(path.read_bytes() for path in self.files()),
            *reader.entries.items(),
            *(each for e in reader.entries.values() if isinstance(e, InFile) for each in e.hidden),
            *((name, value.text) for name, value in steps.env.items()),
        ]
