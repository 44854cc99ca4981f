"""Predicts an output at the full fidelity from a coarse one.

As in co-kriging, it is a multiple of the coarse value, plus a Gaussian process over the designs.
It is learnt from **pairs**, the designs that have run at both. Outputs have a row for each element
and a column for each design.
"""

from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.gaussian_process import Process, Sites
from vede.algorithms.surrogate.warping import ArrayWarp
from vede.arrays import Floats

SLOPE_DEVIATION = 0.7  # of the multiple's prior, whose mean is 1
CLEARLY = 0.85  # the share of the logarithm's misses, below which the plain values are modelled
SAME = 0.3  # the weight of an output that a level leaves as it is, in the level's worth
NEGLIGIBLE = 0.01  # of an output's spread; smaller misses are no reason to give a level up


class _Fit(NamedTuple):
    warp: ArrayWarp
    slope: float
    rest: Floats  # what the process is to explain
    misses: Floats  # of each pair when it is left out, in the output's units


class Correction:
    """Without `coarse`, it shows how well the pairs' full results alone predict each other.

    Args:
        process: It is conditioned, and so serves this one's predictions alone.
        may_compress: Whether logarithms may be modelled, which suit errors that are a share.
    """

    def __init__(
        self, process: Process, full: Floats, coarse: Floats | None, *, may_compress: bool
    ) -> None:
        self.process, self.is_same = process, coarse is not None and np.array_equal(full, coarse)
        size = float(np.median(np.abs(full)) or np.abs(full).max() or 1)
        fit = self._fit(ArrayWarp(size, False), full, coarse)
        if may_compress:
            has_one_sign = full.min() > 0 or full.max() < 0
            other = self._fit(ArrayWarp(size * (0.01 if has_one_sign else 1), True), full, coarse)
            fit = fit if typical(fit.misses) < CLEARLY * typical(other.misses) else other
        self.warp, self.slope, self.rest, self.misses = fit
        self.spread = float(np.sqrt(full.var(axis=1).mean()))
        self.correlation = (
            0.0 if coarse is None else _correlation(self.warp.apply(full), self.warp.apply(coarse))
        )
        process.condition(self.rest)
        pairs = full.shape[1]
        self.variance = process.variance * pairs / max(pairs - 2, 1)

    def _fit(self, warp: ArrayWarp, full: Floats, coarse: Floats | None) -> _Fit:
        whitening, y = self.process.whitening, warp.apply(full)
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
        misses = np.sqrt(np.square(guesses - full).mean(axis=0))
        return _Fit(warp, slope, rest, np.nan_to_num(misses, nan=np.inf))

    def predict(self, sites: Sites, coarse: Floats) -> tuple[Floats, Floats]:
        """Returns the estimates, and their deviations."""
        if self.is_same:
            return coarse, np.zeros_like(coarse)
        rest, doubts = self.process.predict(sites)
        means = self.slope * self.warp.apply(coarse) + rest
        deviations = np.sqrt((doubts + self.process.parameters.noise) * self.variance)
        estimates = self.warp.undo(means)
        return estimates, self.warp.undo(means + deviations) - estimates


def _correlation(a: Floats, b: Floats) -> float:
    a, b = (y - y.mean(axis=1, keepdims=True) for y in (a, b))
    return float(np.nan_to_num(np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)))


def typical(misses: Floats) -> float:
    """Returns a mean on which a few wild ones have little effect."""
    return float(np.sqrt(misses).mean() ** 2)


def unexplained(corrections: list[Correction], without: list[Correction], latest: int) -> float:
    """Returns the latest pairs' misses with a coarse result, as a share of those without. Each list
    has an entry for each output."""
    sums = np.zeros(2)
    for both in zip(corrections, without, strict=True):
        if both[0].spread > 0:
            misses = [typical(each.misses[-latest:] / each.spread) for each in both]
            sums += np.clip(misses, [0, NEGLIGIBLE], 3) * (SAME if both[0].is_same else 1)
    return float(sums[0] / sums[1]) if sums[1] else 0.0
