"""The rule by which one design of a front is suggested. The page's `selection.js` has it too."""

from collections.abc import Mapping

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, one_of, within

# A knee lies at least this share of the front's range beyond the plane through its ends.
KNEE_DEPTH = 0.02
CORNER = 0.8  # of an objective's range
POOR = 0.75  # likewise; a design that lies beyond it in every objective is never suggested


def compromise_in(F: Floats, scale: Floats, weights: list[float] | None) -> int:
    """Returns a row of minimised objectives, in which those of `scale` span 0 to 1."""
    if not np.isfinite(F).all():  # infeasible points that were never simulated
        return int((~np.isfinite(F)).sum(axis=1).argmin())
    scale = scale if np.isfinite(scale).all() else F
    Z = _scaled(F, scale) * (weights or 1)
    total = Z.sum(axis=1)
    has_knee = not weights and total.min() < total[Z.argmin(axis=0)].min() - KNEE_DEPTH
    # With more objectives, the best of each need not be the corners, and a corner is no knee.
    has_knee &= Z.shape[1] <= 2 or Z[total.argmin()].max() < CORNER
    row = int((total if has_knee else Z.max(axis=1) + 1e-6 * total).argmin())
    counts = np.ptp(Z, axis=0) > 0
    if counts.any():
        own = _scaled(F, scale if np.ptp(scale, axis=0).all() and not weights else F)
        is_poor = own[:, counts].min(axis=1) > POOR
        if is_poor[row]:  # the front is hollow, so one of its ends is the better deal
            return int(np.where(is_poor, np.inf, total).argmin())
    return row


def _scaled(F: Floats, scale: Floats) -> Floats:
    span = np.ptp(scale, axis=0)
    return (F - scale.min(axis=0)) / np.where(span > 0, span, 1)


def weights_of(given: Mapping[str, float], names: list[str]) -> list[float]:
    for name in given:
        one_of("objective", name, names)
    weights = [within(f"the weight of {name}", given.get(name, 1), 0) for name in names]
    if not any(weights):
        raise InputError("at least one weight must be above 0")
    return weights
