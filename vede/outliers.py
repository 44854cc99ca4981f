"""Finds the points of a front that would spoil its scale."""

import numpy as np

from vede.arrays import Floats, Mask
from vede.kernels import non_dominated

# An outlier pays this many times more in one objective than it gains in the others.
OUTLIER_TRADE_OFF = 1000


def box_of(F: Floats) -> tuple[Floats, Floats]:
    """The low corner and half the span; halves, so that no difference overflows."""
    low = F.min(axis=0)
    span = F.max(axis=0) / 2 - low / 2
    return low, np.where(span > 0, span, 1)


def outliers(F: Floats) -> Mask:
    """Points far beyond the bulk that no other dominates only by a hair in some objective."""
    low = F.min(axis=0)
    bulk = np.partition(F, len(F) * 3 // 4, axis=0)[len(F) * 3 // 4] / 2 - low / 2
    with np.errstate(over="ignore"):
        Z = np.minimum((F / 2 - low / 2) / np.where(bulk > 0, bulk, box_of(F)[1]), 1e100)
    far: Mask = (Z > 4).any(axis=1)
    if far.any():
        Z = np.ascontiguousarray(Z)  # the order in memory decides how a sum rounds
        tilted = Z + Z.sum(axis=1, keepdims=True) / OUTLIER_TRADE_OFF
        far &= ~non_dominated(tilted)
    return far
