"""Keeps the outputs of the points that a run holds, where their scores do not tell them.

Algorithms and the archive see only scores, so extras and limited outputs are looked up afterwards,
by a hash of the point.
"""

from collections.abc import Iterable

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.kernels import Points
from vede.problems.array_outputs import stacked, with_rows
from vede.problems.spec import ProblemSpec

SPARE_NUMBERS = 2**21  # that it may hold before it is pruned, however few rows they are

Stored = list[AnyArray]  # rising keys, and a row of outputs for each


def _keys(points: Points) -> AnyArray:
    """Returns the sum of SplitMix64's finaliser over a row's numbers."""
    bits = (points.rows[:, 1:] + 0.0).view(np.uint64)
    bits += np.arange(1, bits.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits.sum(axis=1, dtype=np.uint64)


class OutputStore:
    """Points are given as values. Of equal ones, the first counts."""

    def __init__(self, spec: ProblemSpec, saved: Stored | None = None) -> None:
        self.spec = spec
        self.parts = [saved or [np.empty(0, np.uint64), np.empty((0, len(spec.outputs)))]]
        self.size = self.size_when_pruned = len(self.parts[0][0])

    def add(self, points: Points, outputs: Floats) -> None:
        if not self.spec.scores_are_outputs or outputs.shape[1] > len(self.spec.outputs):
            self.parts.append([_keys(points), outputs])
            self.size += len(points)

    def stored(self) -> Stored:
        if len(self.parts) > 1:
            keys, outputs = zip(*self.parts, strict=True)
            distinct, rows = np.unique(np.concatenate(keys), return_index=True)
            self.parts = [[distinct, stacked(outputs)[rows]]]
        return self.parts[0]

    def of(self, points: Points) -> Floats:
        """Returns their outputs. A point that was never added has those that its scores tell."""
        keys, stored = self.stored()
        if not len(keys):
            return self.spec.outputs_from(self.spec.scores_of(points))
        rows = np.searchsorted(keys, sought := _keys(points)) % len(keys)
        outputs = stored[rows]
        if (absent := keys[rows] != sought).any():
            told = self.spec.outputs_from(self.spec.scores_of(points[absent]))
            return with_rows(outputs, absent, told)
        return outputs

    @property
    def has_grown(self) -> bool:
        spare = min(self.size_when_pruned + 1000, SPARE_NUMBERS // self.parts[-1][1].shape[1])
        return self.size > self.size_when_pruned + max(spare, self.size_when_pruned // 4)

    def keep_only(self, held: Iterable[Points]) -> None:
        keys, outputs = self.stored()
        wanted = np.isin(keys, np.concatenate([_keys(points) for points in held]))
        self.parts = [[keys[wanted], outputs[wanted]]]
        self.size = self.size_when_pruned = int(wanted.sum())
