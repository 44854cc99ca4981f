"""Notices when different designs all give the same outputs, as from a stale file."""

from collections.abc import Callable

import numpy as np

from vede.arrays import Floats
from vede.problems.array_outputs import Value, entries_of, in_words
from vede.problems.problem import Problem

DESIGNS = 5  # so many must agree


class ConstantOutputs:
    def __init__(self, problem: Problem, note: Callable[[str], None]) -> None:
        spec, self.note = problem.spec, note
        # Those that are computed from the variables would vary all the same.
        read = problem.program.reader.from_files() if problem.program else set(spec.returned)
        self.columns = [j for j, name in enumerate(spec.outputs) if name in read]
        self.columns = [j for j in self.columns if j < spec.needed] or self.columns
        self.names = [spec.outputs[j] for j in self.columns]
        self.count = len(spec.outputs)
        self.first: list[Value] | None = None
        self.designs: set[object] = set()
        self.is_watching = bool(self.columns)

    def take(self, outputs: Floats, values: Floats | None) -> None:
        """Without their values, the designs are taken to differ."""
        rows = np.flatnonzero(np.isfinite(outputs[:, self.columns]).all(axis=1))
        for row in rows.tolist():
            entries = entries_of(outputs[row], self.count)
            found = [entries[j] for j in self.columns]
            self.first = self.first or found
            if not all(map(np.array_equal, found, self.first)):
                self.is_watching = False
                return
            self.designs.add(object() if values is None else _kind_of(values[row]))
        if self.first is not None and len(self.designs) >= DESIGNS:
            self.is_watching = False
            shown = zip(self.names[:5], map(in_words, self.first), strict=False)
            self.note(
                f"Warning: the first {len(self.designs)} different designs all gave the same "
                f"outputs: {', '.join(f'{name} = {value}' for name, value in shown)}. Do the "
                "variables reach the simulator, and is what is read new? `vede try` shows that."
            )


def _kind_of(design: Floats) -> bytes:
    """Even designs, with which the surrogate begins, count as one: they may be one layout moved."""
    ties = design[1:] == design[:-1]
    return (ties if ties.sum() >= 3 else design).tobytes()
