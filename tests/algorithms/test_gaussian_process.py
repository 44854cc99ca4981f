"""The model against scikit-learn's, which is given the same kernel written out plainly."""

import numpy as np
import pytest
from scipy.special import boxcox
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Kernel, Matern, WhiteKernel

from vede.algorithms.surrogate import gaussian_process as gp
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.warping import best_array_warp, best_warp, candidates

pytestmark = pytest.mark.parametrize("seed", range(4))


def sites(X):
    """From five variables on, all but the first are a family."""
    d = X.shape[1]
    return gp.Sites(X, Families.of([np.arange(1, d)] * (d >= 5), d))


class Whole(Kernel):
    def __init__(self, vector):
        self.vector = vector

    def __call__(self, A, B=None, eval_gradient=False):
        B, (lengths, bends, bands, _) = (
            A if B is None else B,
            gp.Parameters.of(self.vector, A.shape[1]),
        )
        modes = sites(A).families.modes
        bent = [boxcox(1 + X / 0.02, 1 + bends) / boxcox(51, 1 + bends) for X in (A, B)]
        a, b, k = A[:, None], B[None], np.arange(15)[:, None, None, None]
        waves = 2 * np.cos(k * np.pi * a) * np.cos(k * np.pi * b)
        legendre = np.polynomial.Legendre.basis
        curves = [(2 * n + 1) * legendre(n)(2 * a - 1) * legendre(n)(2 * b - 1) for n in (1, 2)]
        curves += [waves[3:7].mean(axis=0), waves[7:].mean(axis=0)]
        own = np.tensordot(bands[:4], curves, 1).mean(axis=2)
        common = sum(
            (2 * n + 1) * legendre(n)(2 * A - 1) @ modes @ modes.T @ legendre(n)(2 * B - 1).T
            for n in (1, 2)
        )
        inputs = [np.c_[X, X @ modes] for X in bent]
        return Matern(lengths, nu=2.5)(*inputs) + own + bands[4] * common / max(1, len(modes.T))

    def diag(self, X):
        return self(X).diagonal().copy()

    def is_stationary(self):
        return False


def case(seed):
    rng = np.random.default_rng(seed)
    d = 1 + 2 * seed
    X = rng.random((30, d))
    vector = rng.normal(gp.first_vector(sites(X).families), 0.4)
    return X, np.sin(4 * X[:, 0]) + (X**2).sum(axis=1) + 5, vector, rng.random((12, d))


def theirs(vector, X, y, like=None):
    """With the mean and variance by generalised least squares, or those of another."""
    noise = np.exp(vector[-1])
    inverse = np.linalg.inv(Whole(vector)(X) + noise * np.eye(len(X)))
    mean = inverse.sum(axis=0) @ y / inverse.sum()
    mean, variance = like or (mean, (y - mean) @ inverse @ (y - mean) / len(y))
    kernel = ConstantKernel(variance) * Whole(vector)
    model = GaussianProcessRegressor(kernel, alpha=variance * noise, optimizer=None)
    return model.fit(X, y - mean), (mean, variance)


def ours(vector, X, y):
    process = gp.Process(vector, sites(X))
    process.condition(y)
    return process


def test_predictions(seed):
    X, y, vector, new = case(seed)
    process, (model, (constant, _)) = ours(vector, X, y), theirs(vector, X, y)
    mean, doubt = process.predict(sites(new))
    assert np.allclose(process.means(sites(new)), mean)
    expected, deviation = model.predict(new, return_std=True)
    assert np.allclose(mean, expected + constant, rtol=1e-8)
    assert np.allclose(np.sqrt(doubt * process.variance), deviation, rtol=1e-5)


def test_the_likelihood_and_all_its_derivatives(seed):
    X, y, vector, _ = case(seed)

    def expected(vector):
        constant = len(y) * (1 + np.log(2 * np.pi)) / 2
        return -theirs(vector, X, y)[0].log_marginal_likelihood_value_ - constant

    value, gradient = gp.misfit(vector, sites(X), y)
    steps = 1e-4 * np.eye(len(vector))
    slopes = [(expected(vector + step) - expected(vector - step)) / 2e-4 for step in steps]
    assert value == pytest.approx(expected(vector), rel=1e-7)
    assert np.allclose(gradient, slopes, rtol=1e-3, atol=1e-4)


def test_the_derivatives_that_scikit_learn_has_in_closed_form(seed):
    X, y, vector, _ = case(seed)
    d = X.shape[1]
    vector[d : -6 - d], vector[-6 - d : -6], vector[-6:-1] = 50, 0, -100
    mean, variance = theirs(vector, X, y)[1]
    plain = Matern(np.exp(vector[:d]), nu=2.5) + WhiteKernel(np.exp(vector[-1]))
    model = GaussianProcessRegressor(
        ConstantKernel(variance, "fixed") * plain, alpha=0, optimizer=None
    )
    slopes = model.fit(X, y - mean).log_marginal_likelihood(model.kernel_.theta, True)[1]
    gradient = gp.misfit(vector, sites(X), y)[1]
    assert np.allclose(np.r_[gradient[:d], gradient[-1]], -slopes, rtol=1e-5)


def test_left_out_points_are_predicted_as_if_they_were_absent(seed):
    X, y, vector, _ = case(seed)
    like = theirs(vector, X, y)[1]
    others, _ = theirs(vector, X[1:], y[1:], like)
    guess = gp.Process(vector, sites(X)).left_out(y)[0]
    assert guess == pytest.approx(others.predict(X[:1])[0] + like[0], rel=1e-7)


def test_warps_rise_and_are_undone_and_many_decades_get_the_logarithm(seed):
    X, y, vector, _ = case(seed)
    values = np.sort(y - 6)
    for warp in candidates(values):
        assert (np.diff(warp.apply(values)) > 0).all()
        assert np.allclose(warp.undo(warp.apply(values)), values)
    decades = 10 ** (3 * y)
    warped = best_warp(gp.Process(vector, sites(X)), decades).apply(decades)
    assert np.corrcoef(warped, y)[0, 1] > 0.98


def test_an_array_is_predicted_as_its_elements_would_be(seed):
    X, y, vector, new = case(seed)
    curve = np.sin(np.linspace(0, 2, 70)[:, None] * y)  # longer than there are points
    process = gp.Process(vector, sites(X))
    warp = best_array_warp(process, curve, may_compress=False)
    process.condition(warp.apply(curve))
    models = [theirs(vector, X, element) for element in curve[1::23]]
    expected = [model.predict(new) + constant for model, (constant, _) in models]
    assert np.allclose(warp.undo(process.means(sites(new)))[1::23], expected, atol=1e-7)


def test_the_derivatives_for_an_array(seed):
    X, y, vector, _ = case(seed)
    Y = np.array([y, np.cos(y), X[:, 0]])
    steps = 1e-5 * np.eye(len(vector))
    ahead, behind = (
        np.array([gp.misfit(vector + side * step, sites(X), Y)[0] for step in steps])
        for side in (1, -1)
    )
    assert np.allclose(gp.misfit(vector, sites(X), Y)[1], (ahead - behind) / 2e-5, 1e-3, 1e-4)
