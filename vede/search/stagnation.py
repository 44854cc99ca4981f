"""Notices when the front has stopped improving."""

import numpy as np

from vede.kernels import Archive, Points


class Stagnation:
    """A point is an improvement if it beats all earlier improvements by a margin.

    Comparing with those, and not with the archive, lets many small steps add up.
    """

    def __init__(self, tolerance: float, marks: Points, generation: int) -> None:
        self.tolerance = tolerance
        self.marks = Archive(marks)
        self.marks.add(marks)
        self.improved_at = generation

    def observe(self, points: Points, archive: Archive, generation: int) -> None:
        low, high = np.reshape(archive.extent(), (2, -1))
        low, high = (np.where(np.isfinite(high), end, 0) for end in (low, high))  # if none is known
        margin = self.tolerance * np.where(high > low, high - low, np.abs(low))
        for i in np.flatnonzero(archive.violation == points.V).tolist():
            less_violating = archive.violation < self.marks.violation * (1 - self.tolerance)
            if less_violating or (
                archive.violation == self.marks.violation
                and not self.marks.covers(points.F[i] + margin)
            ):
                self.marks.add(points[i])
                self.improved_at = generation
