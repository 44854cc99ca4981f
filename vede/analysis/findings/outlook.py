"""Whether more evaluations would help, going by what the latest ones gained."""

import math
from typing import NamedTuple

import numpy as np

from vede.analysis.evaluated import Evaluated
from vede.analysis.findings.finding import NEEDS_HISTORY, Finding
from vede.analysis.scaling import EXACT_UP_TO, volume_share
from vede.arrays import Floats
from vede.kernels import non_dominated
from vede.outliers import outliers
from vede.results.front import choose_front
from vede.results.result import Result

TOPIC = "More evaluations"
FEWEST, FEWEST_GENERATIONS = 30, 4
RECENT = 1 / 3  # of the evaluations
MOST_SORTED = 10_000  # evaluations; after more, the run file's trace is close enough, and quicker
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
    then, before = earlier
    last = f"the last {count - then:,} of {count:,}"
    if not len(before):
        return Outlook("likely", f"Likely to help: the first feasible design came in {last}.")
    gain, single = gain_from(before, result), len(result.spec.objectives) == 1
    amount = "under 0.1%" if gain < 0.001 else f"{gain:.1%}" if gain < 0.1 else f"{gain:.0%}"
    if single:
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
    return Outlook("unlikely", f"Unlikely to help much: {fact}.", gain)


def _earlier_front(result: Result, evaluated: Evaluated) -> tuple[int, Floats] | None:
    """A count of evaluations, and the feasible front after so many."""
    record, then = result.record, round(result.evaluations * (1 - RECENT))
    if evaluated.is_whole and (then <= MOST_SORTED or not len(record.trace)):
        F = evaluated.points.F[(evaluated.numbers < then) & (evaluated.points.V == 0)]
        return then, F[non_dominated(F)] if len(F) else F
    counts, _, sizes, _, violations = record.progress[:, :5].T
    if not ((counts <= then) & (sizes > 0) & (violations == 0)).any():
        return then, record.archive.F[:0]
    if not len(trace := record.trace[record.trace[:, 0] <= 1.15 * then]):
        return None
    return int(trace[-1, 0]), trace[trace[:, 0] == trace[-1, 0], 1:]


def gain_from(before: Floats, result: Result) -> float:
    """The share of the result's hypervolume that an earlier front, minimised, lacks."""
    fronts = [np.unique(F, axis=0) for F in (before, result.record.archive.F)]
    before, now = (F[choose_front(F, POINTS)] for F in (F[:: 1 + len(F) // 2000] for F in fronts))
    usual = now[~outliers(now)]
    low, span = usual.min(axis=0), np.ptp(usual, axis=0)
    # A front of one point has no range, so its size will do, or its way since the first generation.
    first = result.record.progress[result.record.progress[:, 2] > 0, 5 : 5 + len(low)]
    way = np.abs(first[0] - low) if len(first) else np.zeros(len(low))
    size = np.where(
        np.isfinite(way) & (way > 0), np.clip(np.abs(low), 1e-4 * way, way), np.abs(low)
    )
    span = np.select([span > 0, size > 0], [span, size], 1.0)
    old, new = (volume_share((F - low) / span) for F in (before, now))
    return max(0.0, 1 - old / new) if new else 0.0


def _while_infeasible(result: Result) -> Outlook:
    counts, _, _, _, violations = result.record.progress[:, :5].T
    archive = result.record.archive
    earlier = violations[counts <= result.evaluations * (1 - RECENT)]
    if not (len(archive) and len(earlier) and np.isfinite(archive.G[0]).all()):
        return Outlook("unknown", "Cannot tell, with no feasible design yet.")
    is_falling = archive.V[0] < (1 - LIKELY_FROM) * earlier[-1]
    trend = "is still falling" if is_falling else "has stopped falling, so check the limits"
    return Outlook("unknown", f"No design is feasible yet, and the least violation {trend}.")
