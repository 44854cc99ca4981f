"""Predicts an output at the full fidelity from a coarse one.

As in co-kriging, it is a multiple of the coarse value, plus a Gaussian process over the designs.
It is learnt from **pairs**, the designs that have run at both. Outputs have a row for each element
and a column for each design.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.gaussian_process import Process, Sites
from vede.algorithms.surrogate.warping import ArrayWarp
from vede.arrays import Floats

SLOPE_DEVIATION = 0.7  # of the multiple's prior, whose mean is 1
CLEARLY = 0.85  # the share of a fit's misses, below which another takes its place
SAME = 0.3  # the weight of an output that a level leaves as it is, in the level's worth
NEGLIGIBLE = 0.01  # of the judged pairs' spread; smaller misses are no reason to give a level up
GUESS = 1.5  # of that spread: the miss of a mere guess, which no model need exceed
ROUNDING = 1e-10  # of an output's size; with less spread, the pairs cannot test the level


class _Fit(NamedTuple):
    warp: ArrayWarp
    slope: float
    rest: Floats  # what the process is to explain
    misses: Floats  # of each pair when it is left out, in the output's units


class Correction:
    """One output's.

    Args:
        process: It is conditioned, and so serves this one's predictions alone.
        may_compress: Whether logarithms may be modelled, which suit errors that are a share.
    """

    def __init__(
        self, process: Process, full: Floats, coarse: Floats, *, may_compress: bool
    ) -> None:
        self.process, self.full, self.is_same = process, full, np.array_equal(full, coarse)
        size = float(np.median(np.abs(full)) or np.abs(full).max() or 1)
        has_one_sign = full.min() > 0 or full.max() < 0
        logarithm = ArrayWarp(size * (0.01 if has_one_sign else 1), True)
        self.warps = [ArrayWarp(size, False), logarithm][: 1 + may_compress]
        self.warp, self.slope, rest, self.misses = self._best_fit(coarse)
        self.correlation = _correlation(self.warp.apply(full), self.warp.apply(coarse))
        process.condition(rest)
        pairs = full.shape[1]
        self.variance = process.variance * pairs / max(pairs - 2, 1)

    def misses_without(self) -> Floats:
        """Returns how well the pairs' full results alone predict each other."""
        return self._best_fit(None).misses

    def _best_fit(self, coarse: Floats | None) -> _Fit:
        fits = [self._fit(warp, coarse) for warp in self.warps]
        return fits[0 if typical(fits[0].misses) < CLEARLY * typical(fits[-1].misses) else -1]

    def _fit(self, warp: ArrayWarp, coarse: Floats | None) -> _Fit:
        whitening, y = self.process.whitening, warp.apply(self.full)
        ones = whitening.sum(axis=0) / np.linalg.norm(whitening.sum(axis=0))
        # Whitening by this also takes out the mean.
        centring = whitening - np.outer(whitening @ ones, ones)
        precisions, white, slope, rest = np.square(centring).sum(axis=1), y @ centring, 0.0, y
        if coarse is not None:
            theirs = (x := warp.apply(coarse)) @ centring
            xx, xy = float(np.vdot(theirs, theirs)), float(np.vdot(theirs, white))
            left = max(float(np.vdot(white, white)) - xy * xy / (xx or 1), 0)
            prior = left / max(y.shape[1] - 2, 1) / SLOPE_DEVIATION**2
            slope = (xy + prior) / (xx + prior) if xx and y.shape[1] > 2 else 1.0
            rest, white = y - slope * x, white - slope * theirs
            if xx:  # a pair that is left out no longer helps to set the slope
                precisions -= np.square(theirs @ centring.T).sum(axis=0) / (xx + prior)
        guesses = warp.undo(y - white @ centring.T / precisions.clip(1e-12))
        return _Fit(warp, slope, rest, np.nan_to_num(_sizes(guesses - self.full), nan=np.inf))

    def predict(self, sites: Sites, coarse: Floats) -> tuple[Floats, Floats]:
        """Returns the estimates, and their deviations."""
        if self.is_same:
            return coarse, np.zeros_like(coarse)
        rest, doubts = self.process.predict(sites)
        means = self.slope * self.warp.apply(coarse) + rest
        deviations = np.sqrt((doubts + self.process.parameters.noise) * self.variance)
        estimates = self.warp.undo(means)
        return estimates, self.warp.undo(means + deviations) - estimates


def _sizes(offsets: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(offsets).mean(axis=0)))


def _correlation(a: Floats, b: Floats) -> float:
    a, b = (y - y.mean(axis=1, keepdims=True) for y in (a, b))
    return float(np.nan_to_num(np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)))


def typical(misses: Floats) -> float:
    """Returns a mean on which a few wild ones have little effect."""
    return float(np.sqrt(misses).mean() ** 2)


def unexplained(corrections: Iterable[Correction], latest: int) -> float:
    """Returns the latest pairs' misses with a coarse result, as a share of those without.

    Each output is scaled by those pairs alone. The first designs of a search can be a hundred times
    worse. Beside them any miss would look negligible, and they spoil a model without the level.
    """
    sums = np.zeros(2)
    for each in corrections:
        full = each.full[:, -latest:]
        spread = typical(_sizes(full - np.median(full, axis=1, keepdims=True)))
        if ROUNDING * typical(_sizes(full)) < spread < np.inf:
            misses = [typical(found[-latest:]) for found in (each.misses, each.misses_without())]
            shares = np.clip(np.divide(misses, spread), [0, NEGLIGIBLE], [2 * GUESS, GUESS])
            sums += shares * (SAME if each.is_same else 1)
    return float(sums[0] / sums[1]) if sums[1] else 0.0
