"""Decides that a design cannot reach the front, from some of its simulations or from a report.

Scores are signed here, so that less is better. A **bound** is a score that the whole design cannot
beat; that of a limit is its excess, which holds at or below 0. NaN stands for no bound.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.arrays import Floats, Indices, Mask
from vede.errors import brief, unknown
from vede.problems.combining import place_of_reliability
from vede.problems.current import StopRule
from vede.problems.faults import Unreadable
from vede.problems.spec import ProblemSpec

FEWEST_PAIRS = 4  # before a mean is tested
CONFIDENCE = 2.6  # in normal deviations, for a chance of 0.5% that a test errs


class Bounds:
    """Knows how each score of a design follows from those of its simulations.

    Attributes:
        is_worst: By score, whether the design has that of its worst case.
        is_mean: Whether it has the mean or the sum over the cases.
        places: Of its reliability among the replications, from 0 for the best; -1 for their mean.
    """

    def __init__(self, spec: ProblemSpec) -> None:
        self.spec, self.objectives, cases = spec, len(spec.objectives), spec.cases
        self.width, self.replications = (cases.width, cases.replications) if cases else (1, 1)
        limits = [spec.limit_of(score) for score in spec.scores]
        rules = np.array([cases.combine.get(n, "worst") if cases else "worst" for n, *_ in limits])
        self.is_equality = np.isin(spec.scores, spec.equalities)
        self.signs = np.r_[spec.signs, np.ones(len(spec.limit_titles))]
        self.slack = np.r_[np.zeros(self.objectives), spec.tolerances]
        # A score is its output times `ways`, less `offsets`.
        self.ways = self.signs * [limit.sign for limit in limits]
        self.offsets = self.ways * [limit.bound for limit in limits]
        is_same_way = (rules == np.where(self.ways > 0, "max", "min")) & ~self.is_equality
        self.is_worst = (rules == "worst") | is_same_way | (self.width == 1)
        self.is_sum = (rules == "sum") & ~self.is_worst
        self.is_mean = self.is_sum | ((rules == "mean") & ~self.is_worst)
        shares = [cases.reliability.get(limit.output) if cases else None for limit in limits]
        self.places = np.array(
            [place_of_reliability(share, self.replications) if share else -1 for share in shares]
        )
        # Whether a single simulation gives a bound.
        self.is_binding = self.is_worst & (np.maximum(self.places, 0) == self.replications - 1)
        self.sources = [spec.outputs.index(limit.output) for limit in limits]

    def signed(self, outputs: Floats) -> Floats:
        return self.spec.apply_limits(outputs) * self.signs

    def excesses(self, scores: Floats) -> Floats:
        if self.spec.equalities:
            scores = np.where(self.is_equality, np.abs(scores), scores)
        return scores - self.slack

    def place_among(self, score: int, groups: int) -> int:
        """Returns the place of its reliability among so many groups of replications."""
        return int(-(-(self.places[score] + 1) * groups // self.replications) - 1)

    def by_case(self, scores: Floats) -> Floats:
        """Combines the replications, in scores whose last axes are those, the cases and scores."""
        by_case: Floats = scores.mean(axis=-3)
        for j in np.flatnonzero(self.places >= 0).tolist():
            y = np.abs(scores[..., j]) if self.is_equality[j] else scores[..., j]
            by_case[..., j] = np.sort(y, axis=-2)[..., self.place_among(j, y.shape[-2]), :]
            by_case[..., j] += 0 * y.sum(axis=-2)  # NaN, if one of them is
        return by_case

    def whole(self, scores: Floats, *, is_part: bool = False) -> Floats:
        """Combines the cases too. Each entry may stand for a group, which `is_part` makes. For the
        mean of an array it is an estimate."""
        by_case = self.by_case(scores)
        high, low, mean = by_case.max(axis=-2), by_case.min(axis=-2), by_case.mean(axis=-2)
        high = np.where(self.is_equality & (-low > high), low, high)
        if not is_part:
            mean = np.where(self.is_sum, (mean + self.offsets) * self.width - self.offsets, mean)
        return np.where(self.is_worst, high, np.where(self.is_mean, mean, low))

    def guess(self, indices: Indices, scores: Floats) -> Floats:
        """Returns the design's scores, were its other simulations to give the mean of these."""
        table = np.tile(scores.mean(axis=0), (self.replications * self.width, 1))
        table[indices] = scores
        return self.whole(table.reshape(self.replications, self.width, -1))

    def of(self, indices: Indices, scores: Floats, like: Floats | None, arrays: Mask) -> Floats:
        """Returns the bounds that some simulations give. Those of a mean come from a paired test,
        against a whole design whose simulations scored `like`.
        `arrays` says which scores are an array's, whose mean the worst elements do not tell."""
        excesses = self.excesses(scores)
        if self.replications == 1:
            bounds = np.where(self.is_worst, np.fmax.reduce(excesses), np.nan)
            tested = self.is_mean
        else:
            bounds, tested = self._of_reliability(indices, excesses), self.places < 0
        if len(indices) >= min(FEWEST_PAIRS, self.replications * self.width):
            for j in np.flatnonzero(tested & ~self.is_equality & ~arrays).tolist():
                theirs = np.zeros(self.replications * self.width) if like is None else like[:, j]
                bounds[j] = self._of_mean(j, indices, scores[:, j], theirs) - self.slack[j]
        return bounds

    def _of_reliability(self, indices: Indices, excesses: Floats) -> Floats:
        table = np.full((self.replications * self.width, excesses.shape[1]), -np.inf)
        table[indices] = np.where(np.isnan(excesses), -np.inf, excesses)
        table = np.sort(table.reshape(self.replications, self.width, -1), axis=0)
        bounds = table[self.places, :, np.arange(len(self.places))].max(axis=1)
        return np.where(self.is_worst & (self.places >= 0) & (bounds > -np.inf), bounds, np.nan)

    def _of_mean(self, j: int, indices: Indices, ours: Floats, theirs: Floats) -> float:
        if self.is_mean[j]:
            mean = _least_mean(ours, theirs[indices], theirs)
            return (
                (mean + self.offsets[j]) * self.width - self.offsets[j] if self.is_sum[j] else mean
            )
        if not self.is_worst[j]:
            return np.nan
        cases = indices % self.width
        enough = np.flatnonzero(np.bincount(cases) >= min(FEWEST_PAIRS, self.replications))
        means = [
            _least_mean(ours[cases == c], theirs[indices[cases == c]], theirs[c :: self.width])
            for c in enough.tolist()
        ]
        return float(np.fmax.reduce([np.nan, *means]))

    def rule_out(self, bounds: Floats, front: Floats, violation: float) -> bool:
        """Whether a design with these bounds loses to a front that has this violation."""
        m = self.objectives
        if sum(excess for excess in bounds[m:].tolist() if excess > 0) > violation:
            return True
        # A design that only ties would enter the archive.
        no_worse = (front <= bounds[:m]).all(axis=1)
        return not violation and bool((front[no_worse] < bounds[:m]).any())

    def reported(self, outputs: Mapping[str, Any]) -> Floats:
        """Returns a row of outputs. An array counts by its element that is worst for the design."""
        spec = self.spec
        rows = np.full((1, 2 * len(spec.outputs)), np.nan)
        for name, value in outputs.items():
            if name not in spec.outputs:
                raise Unreadable(f"in report, {unknown('output', name, spec.outputs)}")
            if (y := np.asarray(value)).dtype.kind not in "biuf" or not y.size:
                raise Unreadable(f"in report, {name} is {brief(value)}; expected a number")
            rows[0, spec.outputs.index(name) :: len(spec.outputs)] = y.max(), y.min()
        return spec.worst_elements(rows)[0]

    def of_report(self, row: Floats) -> Floats:
        return np.where(self.is_binding, self.excesses(self.signed(row[None])[0]), np.nan)

    def stops(self, rule: StopRule, row: Floats) -> bool:
        return self.rule_out(np.fmax(rule.bounds, self.of_report(row)), rule.front, rule.violation)


def _least_mean(ours: Floats, theirs: Floats, all_theirs: Floats) -> float:
    """Returns a lower limit for our mean over all simulations, from how ours follow theirs in some:
    by a constant difference, or along a straight line."""
    n, total, mean = len(ours), len(all_theirs), float(ours.sum()) / len(ours)
    if n == total:
        return mean
    gap = float(all_theirs.sum()) / total - (middle := float(theirs.sum()) / n)
    x, y, whole = theirs - middle, ours - mean, all_theirs - middle - gap
    xx, xy, yy, spread = float(x @ x), float(x @ y), float(y @ y), float(whole @ whole) / total
    # Theirs may vary only in the rest, as with rare events, and then ours may too.
    if n < FEWEST_PAIRS or xx < 1e-12 * spread:
        return np.nan
    share, unseen = 1 / n - 1 / total, max(1, spread * (n - 1) / xx) if xx else 1
    least = mean + gap - _error(max(yy - 2 * xy + xx, 0) * unseen * share, n - 1)
    if xx:
        misses = max(yy - xy * xy / xx, 0) * unseen * (share + gap * gap / xx)
        least = max(least, mean + xy / xx * gap - _error(misses, n - 2))
    return least


def _error(squares: float, freedom: int) -> float:
    """Student's quantile is by Fisher's series."""
    z = CONFIDENCE
    t = z * (1 + (z**2 + 1) / (4 * freedom) + (5 * z**4 + 16 * z**2 + 3) / (96 * freedom**2))
    return float(t * (squares / freedom) ** 0.5)
