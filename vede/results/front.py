"""Chooses well-spread subsets of mutually non-dominated points."""

import numpy as np

from vede.arrays import Floats, Indices
from vede.kernels import largest_area, largest_volume, one_per_cell
from vede.outliers import OUTLIER_TRADE_OFF, box_of, outliers

REFERENCE = 1.1  # of the hypervolume, where the front spans 0 to 1
RAYS = 2048


def choose_front(F: Floats, size: int) -> Indices:
    """At most `size` rows, of rows in lexicographic order, that dominate a large volume."""
    if len(F) <= size:
        return np.arange(len(F))
    F = _finite(np.asfortranarray(F))  # NumPy is ten times as quick along long columns
    rows = np.flatnonzero(np.r_[True, (F[1:] != F[:-1]).any(axis=1)])
    if len(rows) <= size:
        return rows
    varying = _taken(F[:, F.min(axis=0) < F.max(axis=0)], rows)
    inliers = ~outliers(varying)
    low, span = box_of(_taken(varying, np.flatnonzero(inliers)))
    with np.errstate(over="ignore"):
        Z = (varying / 2 - low / 2) / span
    # An outlier that is best in some objective is listed, but has no say in the spacing.
    ends = () if inliers.all() else _ends(Z)
    extra = [row for row in ends if not inliers[row] and Z[row].max() < OUTLIER_TRADE_OFF]
    extra = extra[: size // 10]
    kept = np.flatnonzero(inliers)
    chosen = kept[_largest(np.ascontiguousarray(_taken(Z, kept)), size - len(extra))]
    return rows[np.sort(np.array([*chosen, *extra]))]


def _taken(F: Floats, rows: Indices) -> Floats:
    """Returns these rows, column by column in memory."""
    return F.T.take(rows, axis=1).T


def _finite(F: Floats) -> Floats:
    """Infeasible points may lack objectives."""
    return np.minimum(F, np.finfo(float).max)


def _largest(Z: Floats, size: int) -> Indices:
    if len(Z) <= size:
        return np.arange(len(Z))
    if Z.shape[1] == 2:
        return largest_area(Z, size)
    ends = _ends(Z)
    few = np.setdiff1d(_thin(Z, max(2000, 2 * size)), ends, assume_unique=True)
    candidates = np.r_[ends, few]
    Z, slopes = Z[candidates], None
    if Z.shape[1] > 3:
        # With many objectives, poor points stay undominated and would stretch the box.
        usual = np.partition(Z, len(Z) * 99 // 100, axis=0)[len(Z) * 99 // 100]
        Z, slopes = Z / np.maximum(usual, 0.25), _slopes(Z.shape[1])
    return candidates[largest_volume(Z, size, len(ends), REFERENCE, slopes)]


def thin_evenly(F: Floats, size: int) -> Indices:
    """At most about `size` rows, one from each cell of a grid, and each objective's best."""
    F = _finite(F)
    inliers = ~outliers(F)
    low, span = box_of(F[inliers])
    Z = (F / 2 - low / 2) / span
    return _union(_thin(Z, size - F.shape[1]), _ends(Z))


def _union(*rows: Indices | list[np.intp]) -> Indices:
    """Not np.unique, whose first call imports numpy.ma, which takes as long as a short run."""
    rising = np.sort(np.concatenate(rows))
    return rising[np.r_[True, rising[1:] != rising[:-1]]]


def _ends(Z: Floats) -> Indices:
    """Each objective's best row; of those all but equal, the one that is best on the rest."""
    total = np.minimum(Z, 1e100, order="C").sum(axis=1)
    return _union(
        [np.where(column <= column.min() + 1e-9, total, np.inf).argmin() for column in Z.T]
    )


def _thin(Z: Floats, size: int) -> Indices:
    """Bisects the width of a grid's cells until nearly `size` of them are occupied."""
    if len(Z) <= size:
        return np.arange(len(Z))
    fine, coarse = 2.0**-32, 4.0
    best = one_per_cell(Z, coarse)[:size]
    for _ in range(16):
        cell = (fine * coarse) ** 0.5
        rows = one_per_cell(Z, cell)
        if len(rows) > size:
            fine = cell
        else:
            coarse, best = cell, rows
            if len(rows) > 0.9 * size:
                return best
    # The count jumps past `size`, as with many objectives or many ties: fill up at a stride.
    spare = np.setdiff1d(one_per_cell(Z, fine), best, assume_unique=True)
    wanted = min(len(spare), size - len(best))
    return _union(best, spare[np.arange(wanted) * len(spare) // max(wanted, 1)])


def _slopes(objectives: int) -> Floats:
    directions = np.abs(np.random.default_rng(0).standard_normal((objectives, RAYS)))
    slopes: Floats = np.sqrt((directions * directions).sum(axis=0)) / directions
    return slopes
