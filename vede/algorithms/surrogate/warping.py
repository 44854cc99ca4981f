"""Rising transformations of an output, under which cliffs and many decades look smooth."""

from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.gaussian_process import Process
from vede.arrays import Floats


class Warp(NamedTuple):
    """Linear up to `knee`, then logarithmic, so that the slope has halved after `width`.

    With a negative width it is mirrored, and compresses the low values.
    """

    knee: float
    width: float

    def apply(self, y: Floats) -> Floats:
        beyond = (y - self.knee) / self.width
        return np.sign(self.width) * (np.minimum(beyond, 0) + np.log1p(np.maximum(beyond, 0)))

    def undo(self, z: Floats) -> Floats:
        z = np.sign(self.width) * z
        return self.knee + self.width * (np.minimum(z, 0) + np.expm1(np.clip(z, 0, 400)))


def candidates(distinct: Floats) -> list[Warp]:
    """For values that rise. The first is linear."""
    low, quarter, middle, high = distinct[[0, len(distinct) // 4, len(distinct) // 2, -1]].tolist()
    warps = [Warp(high, high - low or 1.0)]
    if len(distinct) < 4:
        return warps
    below, above = middle - low, high - middle
    warps += [Warp(low - below * share, below * share) for share in (5, 1.5, 0.5, 0.15, 0.05)]
    warps += [Warp(high + above * share, -above * share) for share in (1.5, 0.5, 0.15)]
    warps += [Warp(middle, width) for width in (below, below / 10, -above, -above / 10)]
    warps.append(Warp(quarter, quarter - low))
    if low > 0 or high < 0:  # the plain logarithm
        warps.append(Warp(*[min(low, high, key=abs) / 4] * 2))
    return [warp for warp in warps if abs(warp.width) > 1e-200] or [Warp(0, 1)]


def best_warp(process: Process, y: Floats) -> Warp:
    """The one under which points that are left out are predicted nearest to their true rank.

    Likelihood would not do: it has no bound when several values are all but equal.
    """
    distinct = np.unique(y)
    warps, ranks = candidates(distinct), np.arange(len(distinct))
    guesses = process.left_out(np.array([warp.apply(y) for warp in warps]))
    restored = [warp.undo(guess) for warp, guess in zip(warps, guesses, strict=True)]
    errors = np.interp(restored, distinct, ranks) - np.searchsorted(distinct, y)
    return warps[int(np.sqrt(np.abs(errors)).sum(axis=1).argmin())]
