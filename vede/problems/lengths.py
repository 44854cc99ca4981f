"""Holds each array to the length that it first had. Another shows a simulation that broke off."""

import numpy as np

from vede.arrays import Floats
from vede.problems.array_outputs import lengths_in
from vede.problems.evaluation import LONGEST_CAUSE, Failure, Outcome
from vede.problems.spec import ProblemSpec


class Lengths:
    """`known` has a length for each output, or 0 for a number. Until an array comes it is empty."""

    def __init__(self, spec: ProblemSpec, known: list[int]) -> None:
        self.spec, self.count, self.known = spec, len(spec.outputs), known
        self.axes = [spec.outputs.index(m.x) for m in spec.matches.values() if m.x is not None]

    def learn(self, outputs: Floats) -> None:
        for row in lengths_in(outputs, self.count) if outputs.shape[1] > self.count else ():
            if row.any():
                self.known = np.where(self.known or 0, self.known or 0, row).tolist()

    def check(self, outcome: Outcome) -> None:
        """Makes failures of the rows that differ."""
        outputs = outcome.outputs
        for i, lengths in enumerate(lengths_in(outputs, self.count)):
            known = np.array(self.known or lengths)
            now = np.where(np.isfinite(outputs[i, : self.count]), np.maximum(lengths, 1), lengths)
            differs = (known > 0) & (now > 0) & (now != known)
            for axis in self.axes:  # a curve is as long as its places, of which there may be any
                differs &= now % max(now[axis], 1) != 0
            if not differs.any():
                self.learn(outputs[i : i + 1])
                continue
            j = int(differs.argmax())
            cause = f"{self.spec.outputs[j]} has {now[j]:,} numbers, but had {known[j]:,} before"
            detail = "An array must have one length, unless a Match interpolates it along an x."
            outcome.failures[i], outputs[i] = Failure(cause[:LONGEST_CAUSE], detail), np.nan
