"""Notices when the front has stopped improving."""

import numpy as np

from vede.kernels import Archive, Points


class Stagnation:
    """A point is an improvement if it beats all earlier improvements by a margin.

    Comparing with those, and not with the archive, lets many small steps add up.
    """

    def __init__(self, tolerance: float, improvements: Points, generation: int) -> None:
        self.tolerance = tolerance
        self.improvements = Archive(improvements)
        self.improvements.add(improvements)
        self.improved_at = generation

    def idle(self, generation: int) -> int:
        """Returns the generations since the last improvement."""
        return generation - self.improved_at

    def observe(self, points: Points, archive: Archive, generation: int) -> None:
        """Points that are mere estimates may be better than the archive's."""
        if not len(archive):
            return
        low, high = np.reshape(archive.extent(), (2, -1))
        low, high = (np.where(np.isfinite(high), end, 0) for end in (low, high))  # if none is known
        margin = self.tolerance * np.where(high > low, high - low, np.abs(low))
        least = points.V.min(initial=archive.violation)
        for i in np.flatnonzero(least == points.V).tolist():
            less_violating = least < self.improvements.violation * (1 - self.tolerance)
            if less_violating or (
                least == self.improvements.violation
                and not self.improvements.covers(points.F[i] + margin)
            ):
                self.improvements.add(points[i])
                self.improved_at = generation
