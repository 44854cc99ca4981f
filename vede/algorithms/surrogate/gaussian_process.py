"""Gaussian-process regression on inputs in the unit cube.

The kernel is Matérn 5/2 with a length for each variable and for each mode of a family, on inputs
that may be bent towards their logarithm or a power, plus a sum of curves in one variable each. The
constant mean and the signal variance take their most likely values, so they are no parameters.
Outputs `y` have a last axis of points, and several rows of them share the kernel.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from vede.algorithms.surrogate.families import Families
from vede.arrays import Floats

BANDS = 5  # of curves: straight, parabolic, wavy, rippled, and those that a family has in common
OFFSET = 0.02  # added to inputs before they are bent, so that 0 has a logarithm
# Each kind of parameter's normal prior: its mean and deviation, then the limits of the search.
LENGTH_PRIOR = (np.log(0.5), 1.5, np.log(0.01), np.log(1000))  # the mean grows with the dimension
MODE_PRIOR = (np.log(0.3), *LENGTH_PRIOR[1:])
BEND_PRIOR = (0.0, 0.45, -1.5, 2.0)
BAND_PRIOR = (-2.0, 3.0, -25.0, 5.0)
NOISE_PRIOR = (-13.0, 4.0, np.log(1e-10), 1.0)
SHORT, MUCH_NOISE = 0.15, 0.5  # with such a length, a fit may start anew from this much noise
# The shares of its deviation by which a family's member varies alone, and with all the others.
ALONE, TOGETHER = 0.3, 0.7


class Parameters(NamedTuple):
    lengths: Floats  # of the variables, and then of the modes
    bends: Floats  # 0 leaves a variable as it is, -1 takes its logarithm, and 1 its square
    bands: Floats  # variances, as shares of the signal's
    noise: float  # the same

    @classmethod
    def of(cls, vector: Floats, variables: int) -> "Parameters":
        """The vector that is fitted holds the logarithms of all but the bends."""
        lengths, bends, bands = np.split(vector[:-1], [-BANDS - variables, -BANDS])
        return cls(np.exp(lengths), bends, np.exp(bands), np.exp(vector[-1]))


def _priors(families: Families) -> Floats:
    d, modes = families.modes.shape
    kinds = [LENGTH_PRIOR, MODE_PRIOR, BEND_PRIOR, BAND_PRIOR, NOISE_PRIOR]
    priors = np.repeat(kinds, [d, modes, d, BANDS, 1], axis=0).T
    priors[0, : d + modes] += np.log(d) / 2
    return priors


def _prior_factor(families: Families, deviations: Floats) -> Floats:
    """Returns the matrix that turns standard normal numbers into offsets from the prior's mean."""
    factor = np.diag(deviations)
    for members in families.members:
        for rows in (members, members + sum(families.modes.shape)):  # their lengths, and bends
            shared = TOGETHER / len(rows) ** 0.5 + ALONE * np.eye(len(rows))
            factor[np.ix_(rows, rows)] = deviations[rows[0]] * shared
    return factor


def first_vector(families: Families) -> Floats:
    return np.r_[_priors(families)[0, :-1], np.log(1e-4)]


def _bent(X: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """Box and Cox's transformation, scaled to keep 0 and 1; and its derivatives by the bends."""
    logs, top = np.log1p(X / OFFSET), np.log1p(1 / OFFSET)
    powers = np.where(np.abs(1 + bends) < 1e-4, 1e-4, 1 + bends)
    rise, whole = np.expm1(powers * logs), np.expm1(powers * top)
    bent = rise / whole
    return bent, ((rise + 1) * logs - bent * (whole + 1) * top) / whole


class Sites:
    """Points, with what every process computes of them in the same way."""

    def __init__(self, X: Floats, families: Families) -> None:
        self.X, self.families = X, families

    @cached_property
    def curves(self) -> list[Floats]:
        """For each band, basis functions as columns, whose squares sum to 1 or 2 on average."""
        (n, d), modes = self.X.shape, self.families.modes
        centred, waves = 2 * self.X - 1, np.empty((15, n, d))
        waves[0], waves[1] = 1, np.cos(np.pi * self.X)
        for k in range(2, 15):  # cos(k π x), by Chebyshev's recurrence
            waves[k] = 2 * waves[1] * waves[k - 1] - waves[k - 2]
        columns = waves[3:].transpose(1, 0, 2).reshape(n, 12 * d)
        straight, parabolic = centred * 3**0.5, (3 * centred * centred - 1) * 1.25**0.5
        return [
            straight / d**0.5,
            parabolic / d**0.5,
            columns[:, : 4 * d] * (0.5 / d) ** 0.5,
            columns[:, 4 * d :] * (0.25 / d) ** 0.5,
            np.hstack([straight @ modes, parabolic @ modes]) / max(1, modes.shape[1]) ** 0.5,
        ]

    @cached_property
    def band_kernels(self) -> Floats:
        """Each band's kernel matrix, as a row."""
        return np.array([(band @ band.T).ravel() for band in self.curves])

    def scaled(self, bent: Floats, lengths: Floats) -> Floats:
        centred = bent - 0.5
        return np.hstack([centred, centred @ self.families.modes]) / lengths


def _distances(A: Floats, B: Floats) -> Floats:
    """Between rows, times the square root of 5."""
    squares = A @ (-10 * B.T)
    squares += 5 * (A * A).sum(axis=1)[:, None]
    squares += 5 * (B * B).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _cholesky(kernel: Floats, noise: float) -> Floats:
    """Where rounding makes the matrix indefinite, more noise is added."""
    for _ in range(20):
        noisy = kernel.copy()
        noisy.flat[:: len(noisy) + 1] += noise
        factor, failed = lapack.dpotrf(noisy.T, lower=True, overwrite_a=True)
        if not failed:
            return factor
        noise *= 10
    raise np.linalg.LinAlgError("the kernel matrix is not positive definite")


def misfit(vector: Floats, sites: Sites, y: Floats) -> tuple[float, Floats]:
    """The negative log likelihood less n (1 + log 2π) / 2, and its gradient. O(n³ + n² d).
    Several outputs count as one, each by its variance."""
    (n, d), kernels = sites.X.shape, sites.band_kernels
    lengths, bends, bands, noise = Parameters.of(vector, d)
    bent, slopes = _bent(sites.X, bends)
    Z, Y = sites.scaled(bent, lengths), np.atleast_2d(y).T
    r = _distances(Z, Z)
    decay = np.exp(-r)
    falling = (1 + r) * decay
    factor = _cholesky(falling + r * r / 3 * decay + (bands @ kernels).reshape(n, n), noise)
    solved = lapack.dpotrs(factor, np.column_stack([Y, np.ones(n)]), lower=True)[0]
    means = solved[:, :-1].sum(axis=0) / solved[:, -1].sum()
    alpha = solved[:, :-1] - means * solved[:, -1:]
    variance = max(np.vdot(Y - means, alpha) / n, 1e-30)
    value = n / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    weights = lower + lower.T  # will be twice the derivative by each entry of the matrix
    weights.flat[:: n + 1] /= 2
    weights -= np.dot(alpha / variance, alpha.T)
    by_bands, by_noise = bands / 2 * (kernels @ weights.ravel()), noise / 2 * weights.trace()
    weights *= falling
    weights.flat[:: n + 1] = 0  # it would cancel below, but with rounding
    by_inputs = 5 / 3 * (weights @ Z - weights.sum(axis=1)[:, None] * Z)
    by_lengths = -(by_inputs * Z).sum(axis=0)
    by_inputs /= lengths
    by_bends = ((by_inputs[:, :d] + by_inputs[:, d:] @ sites.families.modes.T) * slopes).sum(axis=0)
    return value, np.concatenate([by_lengths, by_bends, by_bands, [by_noise]])


def fitted(vector: Floats, sites: Sites, y: Floats, steps: int) -> Floats:
    """More probable parameters, after some steps of L-BFGS from these."""
    usual, deviations, low, high = _priors(sites.families)
    unit = 1.5  # the search goes best where the prior has this deviation in every direction
    factor, n = _prior_factor(sites.families, deviations) / unit, len(sites.X)

    def loss(z: Floats) -> tuple[float, Floats]:
        free = usual + factor @ z
        value, gradient = misfit(held := np.clip(free, low, high), sites, y)
        gradient = (gradient * (held == free)) @ factor
        return (value + float(z @ z) / unit**2 / 2) / n, (gradient + z / unit**2) / n

    options = {"maxfun": steps, "maxiter": steps, "maxls": 5, "ftol": 1e-4, "gtol": 1e-3}
    start = np.linalg.solve(factor, vector - usual)
    # Short lengths can pass for noise, and then no slope leads back to it.
    if vector[: (count := sum(sites.families.modes.shape))].min() < np.log(SHORT):
        noisy = np.r_[np.maximum(vector, usual)[:count], vector[count:-1], np.log(MUCH_NOISE)]
        start = min(start, np.linalg.solve(factor, noisy - usual), key=lambda z: loss(z)[0])
    found = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return np.clip(usual + factor @ found.x, low + 1e-9, high - 1e-9)


def _matern(A: Floats, B: Floats) -> Floats:
    r = _distances(A, B)
    k = r / 3
    k += 1
    k *= r
    k += 1
    k *= np.exp(np.negative(r, out=r), out=r)
    return k


def kernel_of(vector: Floats, sites: Sites) -> Floats:
    """Returns the covariances between the sites, without the noise."""
    lengths, bends, bands, _ = Parameters.of(vector, sites.X.shape[1])
    scaled = sites.scaled(_bent(sites.X, bends)[0], lengths)
    kernel = _matern(scaled, scaled)
    kernel += (bands @ sites.band_kernels).reshape(kernel.shape)
    return kernel


class Process:
    """A process at some sites, ready for any outputs there."""

    def __init__(self, vector: Floats, sites: Sites) -> None:
        self.sites, self.parameters = sites, Parameters.of(vector, sites.X.shape[1])
        self.scaled = self._scaled(sites)
        kernel = kernel_of(vector, sites)
        self.whitening = lapack.dtrtri(_cholesky(kernel, self.parameters.noise), lower=True)[0].T
        # What all the other points leave open of each, as a share of the signal's variance.
        self.left_out_doubt = 1 / np.einsum("ij,ij->i", self.whitening, self.whitening)

    def _scaled(self, sites: Sites) -> Floats:
        return sites.scaled(_bent(sites.X, self.parameters.bends)[0], self.parameters.lengths)

    def _whitened(self, y: Floats) -> tuple[Floats, Floats]:
        ones, white = self.whitening.sum(axis=0), y @ self.whitening
        means = white @ ones / (ones @ ones)
        return white - np.multiply.outer(means, ones), means

    def left_out(self, y: Floats) -> Floats:
        """What all the other points predict for each point."""
        return y - self._whitened(y)[0] @ self.whitening.T * self.left_out_doubt

    def condition(self, y: Floats) -> None:
        white, self.mean = self._whitened(y)
        self.weights = self.whitening @ white.T
        self.variance = max(float(np.vdot(white, white)) / white.size, 1e-30)
        self.noise_variance = self.variance * self.parameters.noise
        bands = zip(self.parameters.bands, self.sites.curves, strict=True)
        self.slopes = [band * (curves.T @ self.weights) for band, curves in bands]

    def means(self, sites: Sites) -> Floats:
        means = self.mean + _matern(self._scaled(sites), self.scaled) @ self.weights
        for curves, slopes in zip(sites.curves, self.slopes, strict=True):
            means += curves @ slopes
        return np.asarray(means.T)

    def predict(self, sites: Sites) -> tuple[Floats, Floats]:
        """The function's means, and its variances without the noise, as shares of the signal's."""
        kernel, left = _matern(self._scaled(sites), self.scaled), np.ones(len(sites.X))
        bands = zip(self.parameters.bands, sites.curves, self.sites.curves, strict=True)
        for band, curves, known in bands:
            kernel += (band * curves) @ known.T
            left += band * np.einsum("ij,ij->i", curves, curves)
        explained = kernel @ self.whitening
        left -= np.einsum("ij,ij->i", explained, explained)
        return (self.mean + kernel @ self.weights).T, np.maximum(left, 1e-14)
