"""Notices when different designs all give the same outputs, as from a stale file."""

from collections.abc import Callable

import numpy as np

from vede.arrays import Floats
from vede.problems.problem import Problem

DESIGNS = 5  # so many must agree


class ConstantOutputs:
    def __init__(self, problem: Problem, note: Callable[[str], None]) -> None:
        spec, self.note = problem.spec, note
        # Those that a description computes from the variables would vary all the same.
        read = problem.program.reader.from_files() if problem.program else set(spec.outputs)
        self.columns = [j for j, name in enumerate(spec.outputs) if name in read]
        self.columns = [j for j in self.columns if j < spec.needed] or self.columns
        self.names = [spec.outputs[j] for j in self.columns]
        self.first: Floats | None = None
        self.designs: set[object] = set()
        self.is_watching = bool(self.columns)

    def take(self, outputs: Floats, values: Floats | None) -> None:
        """Without their values, the designs are taken to differ."""
        rows = np.flatnonzero(np.isfinite(outputs[:, self.columns]).all(axis=1))
        for row in rows.tolist():
            self.first = outputs[row, self.columns] if self.first is None else self.first
            if (outputs[row, self.columns] != self.first).any():
                self.is_watching = False
                return
            self.designs.add(object() if values is None else values[row].tobytes())
        if self.first is not None and len(self.designs) >= DESIGNS:
            self.is_watching = False
            shown = zip(self.names[:5], self.first.tolist(), strict=False)
            self.note(
                f"Warning: the first {len(self.designs)} different designs all gave the same "
                f"outputs: {', '.join(f'{name} = {value:g}' for name, value in shown)}. Do the "
                "variables reach the simulator, and is what is read new? `vede try` shows that."
            )
