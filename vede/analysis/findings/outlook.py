"""Whether more evaluations would help, going by what the latest ones gained."""

import math
from typing import NamedTuple

import numpy as np

from vede.analysis.evaluated import Evaluated
from vede.analysis.findings.finding import NEEDS_HISTORY, Finding
from vede.analysis.scaling import EXACT_UP_TO, volume_share
from vede.arrays import Floats
from vede.kernels import Archive, non_dominated, scored
from vede.outliers import outliers
from vede.results.front import REFERENCE, choose_front
from vede.results.result import Result

TOPIC = "More evaluations"
FEWEST, FEWEST_GENERATIONS = 30, 4
RECENT = 1 / 3  # of the evaluations
SAMPLED_FROM, SAMPLES = 4, 40_000  # objectives, from which the hypervolume is sampled; and points
POINTS = 100  # of each front, as many as the run file's trace holds
# Of the hypervolume. tests/analysis/test_outlook.py measures what follows such gains.
LIKELY_FROM, UNLIKELY_UP_TO = 0.02, 0.004


class Outlook(NamedTuple):
    verdict: str  # "likely", "perhaps", "unlikely", "no" or "unknown"
    text: str
    gain: float = math.nan

    @property
    def finding(self) -> Finding:
        return Finding(TOPIC, self.text)


def outlook_of(result: Result, evaluated: Evaluated) -> Outlook:
    count = result.evaluations
    if result.stop_reason == "exhausted":
        return Outlook("no", "Would not help: every design has been evaluated.")
    if count < FEWEST or result.generations < FEWEST_GENERATIONS:
        return Outlook("unknown", "Too few evaluations to tell.")
    if not result.feasible:
        return _while_infeasible(result)
    if len(result.spec.objectives) > EXACT_UP_TO:
        return Outlook("unknown", f"Cannot tell with more than {EXACT_UP_TO} objectives.")
    if (earlier := _earlier_front(result, evaluated)) is None:
        return Outlook("unknown", NEEDS_HISTORY)
    then, before, is_thinned = earlier
    last = f"the last {count - then:,} of {count:,}"
    if not len(before):
        return Outlook("likely", f"Likely to help: the first feasible design came in {last}.")
    gain = gain_from(before, result, is_thinned=is_thinned)
    amount = "under 0.1%" if gain < 0.001 else f"{gain:.1%}" if gain < 0.1 else f"{gain:.0%}"
    if len(result.spec.objectives) == 1:
        old, new = f"{before.min() * result.spec.signs[0]:.6g}", f"{result.F[0, 0]:.6g}"
        change = f"went from {old} to {new}" if old != new else f"stayed at {new}"
        fact = f"in {last}, {result.spec.objectives[0]} {change}"
    else:
        fact = f"{last} added {amount} of the front's hypervolume"
    fact += ", which may be noise" * bool(result.record.noise and gain > UNLIKELY_UP_TO)
    if gain >= LIKELY_FROM:
        return Outlook("likely", f"Likely to help: {fact}.", gain)
    if gain > UNLIKELY_UP_TO:
        return Outlook("perhaps", f"May help a little: {fact}.", gain)
    # A hundred points hide what fills their gaps.
    if is_thinned and len(result.spec.objectives) > 2:
        return Outlook("unknown", NEEDS_HISTORY)
    return Outlook("unlikely", f"Unlikely to help much: {fact}.", gain)


def _earlier_front(result: Result, evaluated: Evaluated) -> tuple[int, Floats, bool] | None:
    """A count of evaluations, the feasible front after so many, and whether that is thinned."""
    record, then = result.record, round(result.evaluations * (1 - RECENT))
    if evaluated.is_whole:
        F = evaluated.points.F[(evaluated.numbers < then) & (evaluated.points.V == 0)]
        return then, F[non_dominated(F)] if len(F) else F, False
    counts, _, sizes, _, violations = record.progress[:, :5].T
    if not ((counts <= then) & (sizes > 0) & (violations == 0)).any():
        return then, record.archive.F[:0], False
    if not len(trace := record.trace[record.trace[:, 0] <= 1.15 * then]):
        return None
    F = trace[trace[:, 0] == trace[-1, 0], 1:]
    return int(trace[-1, 0]), F, len(F) >= POINTS


def gain_from(before: Floats, result: Result, *, is_thinned: bool = False) -> float:
    """The share of the result's hypervolume that an earlier front, minimised, lacks."""
    now = np.unique(result.record.archive.F, axis=0)
    if is_thinned:  # as the trace does it
        now = (F := now[:: 1 + len(now) // 2000])[choose_front(F, POINTS)]
    # The front sets the scale, as an archive of many objectives keeps poor designs for long.
    front = result.record.archive.F[result.record.front]
    usual = front[~outliers(front)]
    low, span = usual.min(axis=0), np.ptp(usual, axis=0)
    # A front of one point has no range, so its size will do, or its way since the first generation.
    first = result.record.progress[result.record.progress[:, 2] > 0, 5 : 5 + len(low)]
    way = np.abs(first[0] - low) if len(first) else np.zeros(len(low))
    size = np.where(
        np.isfinite(way) & (way > 0), np.clip(np.abs(low), 1e-4 * way, way), np.abs(low)
    )
    span = np.select([span > 0, size > 0], [span, size], 1.0)
    is_large = len(low) >= SAMPLED_FROM and max(len(before), len(now)) > POINTS
    volume = _sampled_volume if is_large else volume_share
    old, new = (volume((F - low) / span) for F in (before, now))
    return max(0.0, 1 - old / new) if new else 0.0


def _sampled_volume(Z: Floats) -> float:
    """Both fronts meet the same samples, so a small difference between them is not lost."""
    points = scored(Z, Z, np.ones(Z.shape[1]), 0, 0)
    (archive := Archive(points)).add(points)
    samples = REFERENCE * np.random.default_rng(0).random((SAMPLES, Z.shape[1]))
    return sum(map(archive.covers, samples)) / SAMPLES


def _while_infeasible(result: Result) -> Outlook:
    counts, _, _, _, violations = result.record.progress[:, :5].T
    archive = result.record.archive
    earlier = violations[counts <= result.evaluations * (1 - RECENT)]
    if not (len(archive) and len(earlier) and np.isfinite(archive.G[0]).all()):
        return Outlook("unknown", "Cannot tell, with no feasible design yet.")
    is_falling = archive.V[0] < (1 - LIKELY_FROM) * earlier[-1]
    trend = "is still falling" if is_falling else "has stopped falling, so check the limits"
    return Outlook("unknown", f"No design is feasible yet, and the least violation {trend}.")
