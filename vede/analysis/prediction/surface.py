"""A model of one output, with an interval that is sized by its errors on unseen designs."""

from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector, fitted
from vede.algorithms.surrogate.warping import Warp, candidates
from vede.analysis.factors import spread_out
from vede.analysis.prediction.testing import Fold
from vede.arrays import Floats, Indices

COVERAGE = 0.9
STEPS = 30
DRAWS, T_90 = 8, 1.943  # errors for each random design; 90% of Student's t(6) lie within this
SHAPES = 4  # of an array, from which the kernel's parameters are learnt
BEYOND = 1.0  # times the range of the data, by which a prediction may lie beyond it


class Estimate(NamedTuple):
    """Each has a row for each element, and a column for each design."""

    middle: Floats
    low: Floats
    high: Floats


class Surface:
    """`y` has a row for each element. The kernel's parameters are learnt from `most` designs.
    `random` are inputs that cover the space."""

    def __init__(self, U: Floats, y: Floats, folds: list[Fold], most: int, random: Floats) -> None:
        self.U, self.most, self.none = U, most, Families.of([], U.shape[1])
        self.ends = y.min() - BEYOND * np.ptp(y), y.max() + BEYOND * np.ptp(y)
        self.warp, every = Warp(float(y.max()), float(np.ptp(y) or 1)), np.arange(len(U))
        first, tests = first_vector(self.none), np.concatenate([fold.tested for fold in folds])
        self.vector = self._fitted(first, every, self.warp.apply(y), STEPS // 2)
        if len(y) == 1:
            self.warp = self._best_warp(y[0], tests)
        self.z = z = self.warp.apply(y)
        self.vector = self._fitted(self.vector, every, z, STEPS)
        self.process = self._process(self.vector, every)
        vectors = [self._fitted(first, fold.known, z, STEPS) for fold in folds]
        tested = self._tested(folds, vectors)
        self.skill = float(np.fmax(0, 1 - _unexplained(z[:, tests], tested[0])))
        self._calibrate(tests, tested, self._tested(folds, [self.vector] * len(folds)))
        self.quality = self._quality(y[:, tests], self._restored(tested[0]), random)

    def _tested(self, folds: list[Fold], vectors: list[Floats]) -> tuple[Floats, Floats]:
        """Returns the means and deviations of the tests, each from its fold's other designs."""
        found = [
            self._predicted(self._process(vector, fold.known), self.U[fold.tested])
            for fold, vector in zip(folds, vectors, strict=True)
        ]
        return np.hstack([each[0] for each in found]), np.hstack([each[1] for each in found])

    def _quality(self, y: Floats, guesses: Floats, random: Floats) -> float:
        """A few tests give a rough R² by themselves. Their errors, as they have sized the interval,
        also give one over the whole space. That has the greater weight, unless many tests show
        that the model's variation is not the output's."""
        means, reach = self._with_reach(random)
        errors = np.random.default_rng(0).standard_t(6, (DRAWS, 1, len(random))) / T_90
        rows = np.arange(len(means))[:: 1 + len(means) // 200]
        drawn = self._restored(means[rows] + errors * reach[rows])
        means = self._restored(means[rows])
        shares = [
            _unexplained(y, guesses),
            np.square(drawn - means).mean(axis=(0, 2)).sum() / drawn.var(axis=(0, 2)).sum(),
        ]
        is_constant = self.ends[0] == self.ends[1]
        weight = 0.2 + 0.7 * (1 - self.skill) * min(1, y.shape[1] / 100)
        weights = [weight, 1 - weight]
        return 1.0 if is_constant else float(1 - np.dot(np.fmin(shares, 1.2), weights))

    def _fitted(self, start: Floats, rows: Indices, z: Floats, steps: int) -> Floats:
        rows = rows[spread_out(self.U[rows], self.most)]
        z = z[:, rows] - z[:, rows].mean(axis=1, keepdims=True)
        if not z.any():
            return start
        if len(z) > SHAPES:
            _, sizes, shapes = np.linalg.svd(z, full_matrices=False)
            z = sizes[:SHAPES, None] * shapes[:SHAPES]
        return fitted(start, Sites(self.U[rows], self.none), z, steps)

    def _process(self, vector: Floats, rows: Indices) -> Process:
        process = Process(vector, Sites(self.U[rows], self.none))
        process.condition(self.z[:, rows])
        return process

    def _best_warp(self, y: Floats, tests: Indices) -> Warp:
        """Returns the one under which tests that are left out miss least, in their own units."""
        rows = np.union1d(tests, spread_out(self.U, self.most))
        process, y = Process(self.vector, Sites(self.U[rows], self.none)), y[rows]
        warps, is_test = [self.warp, *candidates(np.unique(y))[1:]], np.isin(rows, tests)
        guesses = process.left_out(np.array([warp.apply(y) for warp in warps]))
        restored = [warp.undo(guess) for warp, guess in zip(warps, guesses, strict=True)]
        misses = np.abs(np.clip(restored, *self.ends) - y)[:, is_test].mean(axis=1)
        misses[0] *= 0.9  # so that chance alone does not bend it
        return warps[int(np.nan_to_num(misses, nan=np.inf).argmin())]

    def _predicted(self, process: Process, U: Floats) -> tuple[Floats, Floats]:
        means, doubts = process.predict(Sites(U, self.none))
        return means, np.sqrt((doubts + process.parameters.noise) * process.variance)

    def _calibrate(self, tests: Indices, *both: tuple[Floats, Floats]) -> None:
        """Finds by how many of its deviations the process misses: far from the data, and within a
        cluster, where each design is left out alone. `widths` holds between their `deviations`.

        Of `both` trials, the folds' own parameters are worse than the last ones, and those have
        seen the tests. The truth lies between, unless they merely fit noise.
        """
        far, fitting = (np.abs(self.z[:, tests] - means) / deviations for means, deviations in both)
        sizes = np.sqrt(np.square(far).mean(axis=1, keepdims=True))
        self.shares = sizes / (sizes.mean() or 1)  # of each element in the width
        self.deviations = [float(np.median(both[0][1]))]
        share = self.skill / 2
        self.widths = [self._width(far) ** (1 - share) * self._width(fitting) ** share]
        # A model with no skill is no surer beside a design, where nothing has tested that.
        self.least_reach = (1 - self.skill) * self.widths[0] * self.deviations[0]
        own = np.sqrt(self.process.left_out_doubt * self.process.variance)
        is_near = own < self.deviations[0] / 2
        is_near[tests] = False
        if is_near.sum() >= 20:
            near = (np.abs(self.z - self.process.left_out(self.z)) / own)[:, is_near]
            self.deviations.insert(0, float(np.median(own[is_near])))
            self.widths.insert(0, self._width(near))
            self.least_reach = 0

    def _width(self, misses: Floats) -> float:
        level = min(1, COVERAGE * (1 + 1 / misses.shape[1]))  # as a new design makes one more
        return float(np.quantile(misses / self.shares.clip(1e-300), level))

    def _restored(self, z: Floats) -> Floats:
        return np.clip(self.warp.undo(z), *self.ends)

    def _with_reach(self, U: Floats) -> tuple[Floats, Floats]:
        means, deviations = self._predicted(self.process, U)
        widths = np.interp(np.log(deviations), np.log(self.deviations), self.widths)
        return means, self.shares * np.maximum(widths * deviations, self.least_reach)

    def estimate(self, U: Floats) -> Estimate:
        means, reach = self._with_reach(U)
        return Estimate(*(self._restored(means + side * reach) for side in (0, -1, 1)))


def _unexplained(y: Floats, guesses: Floats) -> float:
    return float(np.square(guesses - y).mean(axis=1).sum() / y.var(axis=1).sum())
