"""Puts several fronts on one scale, so that their indicators can be compared."""

import numpy as np

from vede.analysis.indicators import MOOCORE_OBJECTIVES, hypervolume
from vede.arrays import Floats
from vede.kernels import non_dominated
from vede.outliers import outliers
from vede.results.front import REFERENCE
from vede.results.result import Result

EXACT_UP_TO = 6  # objectives; beyond, the exact hypervolume takes too long


def minimised_front(result: Result) -> Floats:
    """The feasible front, with maximised objectives negated."""
    return result.F[: len(result.F) * result.feasible] * result.spec.signs


def on_common_scale(
    fronts: list[Floats], true: Floats | None = None
) -> tuple[list[Floats], Floats]:
    """The fronts and their goal: the true front, or the best points among them all. The goal and
    those best points together span 0 to 1."""
    every = np.vstack(fronts)
    if not len(every):
        return fronts, every
    best = np.unique(every[non_dominated(every)], axis=0)
    best = best[~outliers(best)]
    goal = best if true is None else true
    both = np.vstack([goal, best])
    spans = (np.ptp(both, axis=0), np.ptp(every, axis=0))
    span = np.select([s > 0 for s in spans], spans, 1.0)
    low = both.min(axis=0)
    return [(F - low) / span for F in fronts], (goal - low) / span


def volume_share(Z: Floats) -> float:
    """The share of the box up to the reference point that scaled points dominate."""
    import moocore

    m = Z.shape[1]
    Z = Z[(Z < REFERENCE).all(axis=1)]
    if EXACT_UP_TO < m <= MOOCORE_OBJECTIVES and len(Z):
        return float(moocore.hv_approx(Z, ref=np.full(m, REFERENCE))) / REFERENCE**m
    return hypervolume(Z, np.full(m, REFERENCE)) / REFERENCE**m
