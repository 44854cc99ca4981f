"""The model of one output, which may be an array."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector, fitted
from vede.algorithms.surrogate.warping import ArrayWarp, Warp, best_array_warp, best_warp
from vede.arrays import Floats

STEPS = 12  # of L-BFGS in each fit, which starts from the last one's parameters
FITTED_POINTS = 250  # on which the parameters are fitted; the predictions use all


class Target(NamedTuple):
    """Something to model. For a condition, the values from `low` to `high` meet it."""

    slot: int  # the row of `state.parameters` that holds its model's
    sites: Sites
    y: Floats  # with a last axis of points
    low: float = -np.inf
    high: float = np.inf
    power: float = 1.0
    may_compress: bool = True  # the elements of an array

    def warp(self, process: Process) -> Warp | ArrayWarp:
        if self.y.ndim == 1:
            return best_warp(process, self.y)
        return best_array_warp(process, self.y, may_compress=self.may_compress)


def is_fitted(state: CentralState, target: Target) -> bool:
    return target.slot < len(state.parameters) and not np.isnan(state.parameters[target.slot, 0])


def fit(state: CentralState, target: Target) -> Iterator[None]:
    """Improves the parameters of its model."""
    slot, sites, is_new = target.slot, target.sites, not is_fitted(state, target)
    if is_new:
        first = first_vector(sites.families)
        more = np.full((max(0, slot + 1 - len(state.parameters)), len(first)), np.nan)
        state.parameters = np.vstack([state.parameters.reshape(-1, len(first)), more])
        state.parameters[slot] = first
    if (n := len(sites.X)) > FITTED_POINTS:  # the latest, and a sample of the others
        half = FITTED_POINTS // 2
        rows = np.r_[np.linspace(0, n - half - 1, half, dtype=int), n - half : n]
        target = target._replace(sites=Sites(sites.X[rows], sites.families), y=target.y[..., rows])
    for _ in range((1 + is_new) * bool(np.ptp(target.y, axis=-1).any())):
        warp = target.warp(Process(state.parameters[slot], target.sites))
        warped = warp.apply(target.y)
        state.parameters[slot] = fitted(state.parameters[slot], target.sites, warped, STEPS)
        yield


def log_chance_of(z: Floats) -> Floats:
    """That of a margin of so many deviations. Its tail is heavy, so that a point far outside still
    ranks above one farther out."""
    return np.asarray(log_ndtr(np.maximum(z, -3) - np.log1p(np.maximum(-3 - z, 0)) / 2))


class Model:
    def __init__(self, vector: Floats, target: Target) -> None:
        self.target, self.process = target, Process(vector, target.sites)
        self.warp = target.warp(self.process)
        self.warped = self.warp.apply(target.y)
        self.process.condition(self.warped)

    def predict(self, sites: Sites, optimism: float = 0) -> Floats:
        """In the output's own units, less that many deviations."""
        if not optimism:
            return self.warp.undo(self.process.means(sites))
        mean, doubt = self.process.predict(sites)
        return self.warp.undo(mean - optimism * np.sqrt(doubt * self.process.variance))

    def left_out(self) -> Floats:
        return self.warp.undo(self.process.left_out(self.warped))

    def surprises(self) -> Floats:
        """Returns each point's miss when it is left out, over the root of the doubt in it."""
        misses = self.warped - self.process.left_out(self.warped)
        return np.asarray(misses / np.sqrt(self.process.left_out_doubt))

    def noise_at(self, value: float) -> float:
        """How far one deviation of the noise reaches below that value."""
        below = self.warp.apply(np.array(value)) - np.sqrt(self.process.noise_variance)
        return value - float(self.warp.undo(below))

    def _excesses(self, warped: Floats) -> Floats:
        sides = (self.target.high, 1), (self.target.low, -1)
        return np.array(
            [s * (warped - self.warp.apply(np.array(b))) for b, s in sides if np.isfinite(b)]
        )

    def excesses(self, sites: Sites) -> Floats:
        """Returns a row for each side of the condition, which is met at or below 0."""
        return self._excesses(self.process.means(sites))

    def log_chance(self, sites: Sites) -> Floats:
        """That the condition is met. What the model takes for noise may break it too."""
        mean, doubt = self.process.predict(sites)
        deviation = np.sqrt(doubt * self.process.variance + self.process.noise_variance)
        return self.target.power * log_chance_of(-self._excesses(mean) / deviation).sum(axis=0)
