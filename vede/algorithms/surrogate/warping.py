"""Transformations of an output, under which cliffs and many decades look smooth."""

from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.gaussian_process import Process
from vede.arrays import Floats

DEPTH = 0.1  # of the usual violation


def off_plateaus(G: Floats) -> Floats:
    """A limit such as "no flooding" is met only exactly, where a smooth model would see an even
    chance of breaking it. Returns such columns with the values that hold moved further inside."""
    G = G.copy()
    for g in G.T:
        if (g == 0).sum() > 1 and (g > 0).any():
            g[g <= 0] -= DEPTH * np.median(g[g > 0])
    return G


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
    return [warp for warp in warps if abs(warp.width) > 1e-300] or [Warp(0, 1)]


class ArrayWarp(NamedTuple):
    """For arrays as columns. It may compress elements beyond `size`, and then takes coordinates in
    a basis, of which a long array needs no more than there are points."""

    size: float
    compresses: bool
    basis: Floats | None = None

    def apply(self, y: Floats) -> Floats:
        z = np.arcsinh(y / self.size) if self.compresses else y / self.size
        return z if self.basis is None else self.basis.T @ z

    def undo(self, z: Floats) -> Floats:
        z = z if self.basis is None else self.basis @ z
        return self.size * (np.sinh(np.clip(z, -50, 50)) if self.compresses else z)


def rank_errors(guesses: Floats, y: Floats) -> Floats:
    """Returns how far the guesses lie from their true ranks, in shares of all the ranks."""
    distinct = np.unique(y)
    places = np.interp(guesses, distinct, np.arange(len(distinct)))
    return np.asarray(
        np.nan_to_num(places - np.searchsorted(distinct, y), nan=len(distinct)) / len(distinct)
    )


def best_warp(process: Process, y: Floats) -> Warp:
    """The one under which points that are left out are predicted nearest to their true rank.

    Likelihood would not do: it has no bound when several values are all but equal.
    """
    warps = candidates(np.unique(y))
    guesses = process.left_out(np.array([warp.apply(y) for warp in warps]))
    restored = np.array([warp.undo(guess) for warp, guess in zip(warps, guesses, strict=True)])
    return warps[int(np.sqrt(np.abs(rank_errors(restored, y))).sum(axis=1).argmin())]


def best_array_warp(process: Process, y: Floats, *, may_compress: bool) -> ArrayWarp:
    """The one under which the usual point that is left out has the least error in any element."""
    size = float(np.median(np.abs(y).mean(axis=0)) or np.abs(y).max() or 1)
    warps = [ArrayWarp(size, False)]
    if may_compress:
        warps += [ArrayWarp(size * share, True) for share in (1, 0.2)]
        misses = [warp.undo(process.left_out(warp.apply(y))) - y for warp in warps]
        warps = [warps[int(np.median(np.abs(misses).max(axis=1), axis=1).argmin())]]
    is_long = len(y) > y.shape[1]
    return warps[0]._replace(basis=np.linalg.qr(warps[0].apply(y))[0] if is_long else None)
