"""Gaussian-process regression on inputs in the unit cube.

The kernel is Matérn 5/2 with a length for each variable, on inputs that may be bent towards their
logarithm or a power, plus a sum of curves in one variable each. The constant mean and the signal
variance take their most likely values, so they are no parameters.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from vede.arrays import Floats

BANDS = 4  # of curves in one variable: straight, parabolic, wavy and rippled
OFFSET = 0.02  # added to inputs before they are bent, so that 0 has a logarithm
# Each kind of parameter's normal prior: its mean and deviation, then the limits of the search.
LENGTH_PRIOR = (np.log(0.5), 1.5, np.log(0.01), np.log(1000))  # the mean grows with the dimension
BEND_PRIOR = (0.0, 0.45, -1.5, 2.0)
BAND_PRIOR = (-2.0, 3.0, -25.0, 5.0)
NOISE_PRIOR = (-13.0, 4.0, np.log(1e-10), 1.0)


class Parameters(NamedTuple):
    lengths: Floats
    bends: Floats  # 0 leaves a variable as it is, -1 takes its logarithm, and 1 its square
    bands: Floats  # variances, as shares of the signal's
    noise: float  # the same

    @classmethod
    def of(cls, vector: Floats) -> "Parameters":
        """The vector that is fitted holds the logarithms of all but the bends."""
        d = (len(vector) - BANDS - 1) // 2
        return cls(
            np.exp(vector[:d]), vector[d : 2 * d], np.exp(vector[2 * d : -1]), np.exp(vector[-1])
        )


def _priors(variables: int) -> Floats:
    kinds = [LENGTH_PRIOR, BEND_PRIOR, BAND_PRIOR, NOISE_PRIOR]
    priors = np.repeat(kinds, [variables, variables, BANDS, 1], axis=0).T
    priors[0, :variables] += np.log(variables) / 2
    return priors


def first_vector(variables: int) -> Floats:
    return np.r_[_priors(variables)[0, :-1], np.log(1e-4)]


def _bent(X: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """Box and Cox's transformation, scaled to keep 0 and 1; and its derivatives by the bends."""
    logs, top = np.log1p(X / OFFSET), np.log1p(1 / OFFSET)
    powers = np.where(np.abs(1 + bends) < 1e-4, 1e-4, 1 + bends)
    rise, whole = np.expm1(powers * logs), np.expm1(powers * top)
    bent = rise / whole
    return bent, ((rise + 1) * logs - bent * (whole + 1) * top) / whole


def curves(X: Floats) -> list[Floats]:
    """For each band, basis functions as columns, whose squares sum to 1 on average."""
    n, d = X.shape
    centred, waves = 2 * X - 1, np.empty((15, n, d))
    waves[0], waves[1] = 1, np.cos(np.pi * X)
    for k in range(2, 15):  # cos(k π x), by Chebyshev's recurrence
        waves[k] = 2 * waves[1] * waves[k - 1] - waves[k - 2]
    columns = waves.transpose(1, 0, 2).reshape(n, 15 * d)
    return [
        centred * (3 / d) ** 0.5,
        (3 * centred * centred - 1) * (1.25 / d) ** 0.5,
        columns[:, 3 * d : 7 * d] * (0.5 / d) ** 0.5,
        columns[:, 7 * d :] * (0.25 / d) ** 0.5,
    ]


def band_kernels(X: Floats) -> Floats:
    """Each band's kernel matrix, as a row."""
    return np.array([(band @ band.T).ravel() for band in curves(X)])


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


def misfit(vector: Floats, X: Floats, y: Floats, kernels: Floats) -> tuple[float, Floats]:
    """The negative log likelihood less n (1 + log 2π) / 2, and its gradient. O(n³ + n² d)."""
    n, (lengths, bends, bands, noise) = len(y), Parameters.of(vector)
    bent, slopes = _bent(X, bends)
    Z = (bent - 0.5) / lengths
    r = _distances(Z, Z)
    decay = np.exp(-r)
    falling = (1 + r) * decay
    factor = _cholesky(falling + r * r / 3 * decay + (bands @ kernels).reshape(n, n), noise)
    solved = lapack.dpotrs(factor, np.column_stack([y, np.ones(n)]), lower=True)[0]
    mean = solved[:, 0].sum() / solved[:, 1].sum()
    alpha = solved[:, 0] - mean * solved[:, 1]
    variance = max((y - mean) @ alpha / n, 1e-30)
    value = n / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    weights = lower + lower.T  # will be twice the derivative by each entry of the matrix
    weights.flat[:: n + 1] /= 2
    weights -= np.outer(alpha / variance, alpha)
    by_bands, by_noise = bands / 2 * (kernels @ weights.ravel()), noise / 2 * weights.trace()
    weights *= falling
    weights.flat[:: n + 1] = 0  # it would cancel below, but with rounding
    by_inputs = 5 / 3 * (weights @ Z - weights.sum(axis=1)[:, None] * Z)
    by_lengths, by_bends = -(by_inputs * Z).sum(axis=0), (by_inputs * slopes).sum(axis=0) / lengths
    return value, np.concatenate([by_lengths, by_bends, by_bands, [by_noise]])


def fitted(vector: Floats, X: Floats, y: Floats, steps: int) -> Floats:
    """More probable parameters, after some steps of L-BFGS from these."""
    usual, doubt, *limits = _priors(X.shape[1])
    unit, kernels = doubt / 1.5, band_kernels(X)  # the search goes best in units of the priors

    def loss(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = misfit(scaled * unit, X, y, kernels)
        off = (scaled * unit - usual) / doubt
        return (value + off @ off / 2) / len(y), (gradient + off / doubt) * unit / len(y)

    options = {"maxfun": steps, "maxiter": steps, "maxls": 5, "ftol": 1e-4, "gtol": 1e-3}
    bounds = (np.array(limits) / unit).T
    found = minimize(
        loss, vector / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return unit * found.x


class Inputs(NamedTuple):
    """Points as one process's kernel sees them."""

    scaled: Floats
    curves: Floats

    def kernel(self, other: "Inputs") -> Floats:
        r = _distances(self.scaled, other.scaled)
        k = r / 3
        k += 1
        k *= r
        k += 1
        k *= np.exp(np.negative(r, out=r), out=r)
        k += self.curves @ other.curves.T
        return k


class Process:
    """A process at the inputs X, ready for any outputs there."""

    def __init__(self, vector: Floats, X: Floats) -> None:
        self.parameters = Parameters.of(vector)
        self.known = self._inputs(X, curves(X))
        factor = _cholesky(self.known.kernel(self.known), self.parameters.noise)
        self.whitening = lapack.dtrtri(factor, lower=True)[0].T

    def _inputs(self, X: Floats, bases: list[Floats]) -> Inputs:
        lengths, bends, bands, _ = self.parameters
        weighted = [basis * band**0.5 for basis, band in zip(bases, bands, strict=True)]
        return Inputs((_bent(X, bends)[0] - 0.5) / lengths, np.hstack(weighted))

    def _whitened(self, Y: Floats) -> tuple[Floats, Floats]:
        ones, white = self.whitening.sum(axis=0), Y @ self.whitening
        means = white @ ones / (ones @ ones)
        return white - np.multiply.outer(means, ones), means

    def left_out(self, Y: Floats) -> Floats:
        """For each row of outputs, what all the other points predict for each point."""
        whitening = self.whitening
        return Y - self._whitened(Y)[0] @ whitening.T / (whitening * whitening).sum(axis=1)

    def condition(self, y: Floats) -> None:
        white, self.mean = self._whitened(y)
        self.weights = self.whitening @ white
        self.variance = max(float(white @ white) / len(y), 1e-30)
        self.noise_variance = self.variance * self.parameters.noise

    def means(self, X: Floats, bases: list[Floats]) -> Floats:
        """`bases` are `curves(X)`, which all processes have in common."""
        return self.mean + self._inputs(X, bases).kernel(self.known) @ self.weights

    def predict(self, X: Floats, bases: list[Floats]) -> tuple[Floats, Floats]:
        """The function's means and variances, without the noise."""
        inputs = self._inputs(X, bases)
        kernel = inputs.kernel(self.known)
        explained = kernel @ self.whitening
        left = 1 + np.einsum("ij,ij->i", inputs.curves, inputs.curves)
        left -= np.einsum("ij,ij->i", explained, explained)
        return self.mean + kernel @ self.weights, self.variance * np.maximum(left, 1e-14)
