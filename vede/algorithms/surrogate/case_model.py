"""One score as a Gaussian process over designs and simulations, most pairs of which never ran.

The covariance of two results is that of their designs times that of their simulations. The latter
is learnt from the whole designs, so one case of a new design says much about its others.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from vede.arrays import Floats

NUGGET = 0.003  # what a design shares with no other, as a share of the designs' variance
LEVEL = 10.0  # the variance of a simulation's mean, likewise
# The simulations' covariance is drawn towards one in which all are alike: as if by so many designs,
# and always by this share.
PRIOR_DESIGNS, LEAST_PRIOR = 4, 0.15


class CaseModel:
    """`Y` has a row for each design and a column for each simulation, with NaN for what has not
    run. Some row must be whole. An output is `Y + offset`; its logarithm is modelled if it can be,
    as loads multiply."""

    def __init__(self, kernel: Floats, Y: Floats, offset: float) -> None:
        known, self.offset = np.isfinite(Y), offset
        outputs = Y[known] + offset
        self.sign = 1.0 if outputs.min() > 0 else -1.0 if outputs.max() < 0 else 0.0
        self.size = 3 * float(np.median(np.abs(outputs)) or np.abs(outputs).mean() or 1)
        Z, whole = self._warped(np.where(known, Y, np.nan)), np.flatnonzero(known.all(axis=1))
        K = kernel / max(kernel.diagonal().mean() - kernel.mean(), 1e-9) + LEVEL
        K.flat[:: len(K) + 1] += NUGGET
        # Whole designs leave the covariance a product, so they are taken in first, and cheaply.
        factor = cholesky(K[np.ix_(whole, whole)], lower=True, check_finite=False)
        reach = solve_triangular(factor, K[whole], lower=True, check_finite=False)
        white = solve_triangular(factor, Z[whole] - (level := Z[whole].mean(axis=0)), lower=True)
        self.means, self.K = level + reach.T @ white, K - reach.T @ reach
        self.B = _between_simulations(white, level)
        known[whole] = False
        self.rows, self.columns = np.nonzero(known)
        self.inflation, self.factor = 1.0, np.empty((0, 0))
        if len(self.rows):
            self._condition(Z[known] - self.means[known])

    def _condition(self, residuals: Floats) -> None:
        rows, columns = self.rows, self.columns
        G = self.K[np.ix_(rows, rows)] * self.B[np.ix_(columns, columns)]
        G.flat[:: len(G) + 1] += 1e-7 * self.B.diagonal().mean()
        self.factor = cholesky(G, lower=True, overwrite_a=True, check_finite=False)
        weights = np.zeros_like(self.means)
        weights[rows, columns] = cho_solve((self.factor, True), residuals, check_finite=False)
        self.means += self.K @ (weights @ self.B)
        self.inflation = (residuals @ weights[rows, columns] + 5) / (len(rows) + 5)

    def _warped(self, Y: Floats) -> Floats:
        y = Y + self.offset
        return self.sign * np.log(self.sign * y) if self.sign else np.arcsinh(y / self.size)

    def scores(self, Z: Floats) -> Floats:
        """Returns warped values in the score's own units."""
        if self.sign:
            return self.sign * np.exp(np.clip(self.sign * Z, -700, 700)) - self.offset
        return self.size * np.sinh(np.clip(Z, -50, 50)) - self.offset

    def covariance(self, row: int) -> Floats:
        """Returns that of a design's warped values."""
        covariance = self.K[row, row] * self.B
        if len(self.rows):
            shared = self.K[self.rows, row, None] * self.B[self.columns]
            explained = solve_triangular(self.factor, shared, lower=True, check_finite=False)
            covariance = covariance - explained.T @ explained
        return np.asarray(self.inflation * covariance)

    def draws(self, row: int, covariance: Floats, normals: Floats) -> Floats:
        """Returns scores that the design may have, a row for each row of normal numbers."""
        variances, axes = np.linalg.eigh(covariance)
        return self.scores(self.means[row] + normals @ (axes * np.sqrt(variances.clip(0))).T)


def _between_simulations(white: Floats, level: Floats) -> Floats:
    count, width = white.shape
    learnt = white.T @ white / max(count - 1, 1)
    alone = max(learnt.diagonal().mean() - learnt.mean(), 0.02 / count * level.var(), 1e-12)
    prior = max(learnt.mean(), alone) + alone * np.eye(width)
    share = max(PRIOR_DESIGNS / (PRIOR_DESIGNS + count), LEAST_PRIOR)
    return np.asarray((1 - share) * learnt + share * prior)
