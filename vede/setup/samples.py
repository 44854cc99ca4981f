"""Chooses a stored evaluation that would show a change to the problem, and judges its repeat."""

from decimal import Decimal

import numpy as np

from vede.arrays import Floats
from vede.kernels import Points
from vede.problems.spec import ProblemSpec

MOST_CANDIDATES = 500  # from the front
# How far a score may differ, as a share of its size. Parallel solvers, and other processors,
# vary in the last digits; an edit to the code makes a true change likelier than that.
TOLERANCE, TOLERANCE_AFTER_EDIT = 1e-4, 1e-6
ROUNDING = 1e-9
NOTABLE = 1e-7  # a smaller difference is not reported as noise
SHARE_OF_RANGE = 0.01  # no tolerance is wider, or a large offset would hide every change


class ReferenceDesigns:
    """Points as values, best first. `suspects` are options whose contents have changed."""

    def __init__(
        self,
        spec: ProblemSpec,
        front: Points,
        others: Points,
        suspects: dict[int, list[int]] | None = None,
    ) -> None:
        self.spec = spec
        front = front[:: 1 + len(front) // MOST_CANDIDATES]
        points = (front + others).without_failures()
        self.points = points[
            np.argsort(-self._merits(points, front, suspects or {}), kind="stable")
        ]

    def _merits(self, points: Points, front: Points, suspects: dict[int, list[int]]) -> Floats:
        """A term vanishes where a variable is 0 or on a bound, and a constraint may be cut off at
        0. An option's properties show only where it is chosen, and matter most on the front."""
        space, scores = self.spec.space, self.spec.scores_of(points)
        (low, high), genes = space.bounds, space.genes(points.X)
        room = np.minimum(np.minimum(genes - low, high - genes), np.abs(genes))
        room = np.minimum(room / np.where(high > low, high - low, 1) / 0.05, 1)
        merits = 100 * np.isfinite(scores).all(axis=1) + 2 * (scores != 0).mean(axis=1)
        for j in space.choices:
            chosen = np.rint(genes[:, j]).astype(int)
            on_front = np.nan_to_num(front.X[:, j]).astype(int)
            uses = np.bincount(on_front, minlength=int(space.limits[1, j]) + 1)
            room[:, j] = uses[chosen] / max(uses.max(), 1)
            merits += 10 * np.isin(points.X[:, j], suspects.get(j, []))
        room[np.isnan(points.X)] = 0  # a variable that is off shows nothing
        return merits + room.mean(axis=1) + 0.01 * (points.V == 0)

    def scatter(self, row: int, outputs: Floats) -> Floats:
        """By score, how far a repeat of that point differs, beyond rounding."""
        old, new = self.spec.scores_of(self.points)[row], self.spec.apply_limits(outputs)[0]
        bounds = [abs(self.spec.limit_of(score).bound) for score in self.spec.scores]
        gaps = np.abs(new - old)
        return np.where(np.isfinite(gaps) & (gaps > NOTABLE * (np.abs(old) + bounds)), gaps, 0)

    def difference(self, row: int, outputs: Floats, *, edited: bool) -> str | None:
        """In words, if a repeat of that point gave other outputs than a simulator's digits vary."""
        spec, stored = self.spec, self.spec.scores_of(self.points)
        for j, new in enumerate(spec.apply_limits(outputs)[0].tolist()):
            old, limit = float(stored[row, j]), spec.limit_of(spec.scores[j])
            if old == new or (np.isnan(old) and np.isnan(new)):
                continue
            column = stored[np.isfinite(stored[:, j]), j]
            old, new = (limit.sign * score + limit.bound for score in (old, new))
            if np.isfinite(old - new):
                size = max(abs(old), abs(new), float(np.median(np.abs(column))))
                allowed = size * TOLERANCE_AFTER_EDIT
                if not edited:
                    allowed = max(size * TOLERANCE, _last_digit(old, new))
                allowed = min(allowed, SHARE_OF_RANGE * np.ptp(column) or allowed)
                if abs(new - old) <= max(allowed, size * ROUNDING):
                    continue
            design = spec.space.show(self.points.X[row])
            return f"at {design}, {limit.output} was {old} but is now {new}"
        return None


def _last_digit(*numbers: float) -> float:
    """A little over one unit of it, for numbers that a program printed with few digits."""
    written = [Decimal(f"{number:.12g}").normalize().as_tuple() for number in numbers]
    if max(len(each.digits) for each in written) < 3:
        return 0.0
    return 1.5 * 10.0 ** min(int(each.exponent) for each in written)
