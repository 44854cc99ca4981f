import itertools

import numpy as np
import pytest
from oracles import points
from scipy import stats

from vede import kernels

F = 0.7
# The VEDE paper's Eqs. 3 to 7, of the target x, the best b and the random members r.
EQUATIONS = {
    "rand/1": (3, lambda x, b, r: r[0] + F * (r[1] - r[2])),
    "best/1": (2, lambda x, b, r: b + F * (r[0] - r[1])),
    "current-to-best/1": (2, lambda x, b, r: x + F * (b - x) + F * (r[0] - r[1])),
    "best/2": (4, lambda x, b, r: b + F * (r[0] - r[1]) + F * (r[2] - r[3])),
    "rand/2": (5, lambda x, b, r: r[0] + F * (r[1] - r[2]) + F * (r[3] - r[4])),
}


def members(X):
    return points(np.zeros((len(X), 1)), X=X)


def box(d, low=0.0, high=1.0):
    return np.array([[low] * d, [high] * d])


@pytest.mark.parametrize("scheme", EQUATIONS)
@pytest.mark.parametrize("seed", range(3))
def test_mutants_follow_the_equations_with_distinct_other_members(scheme, seed):
    rng = np.random.default_rng(seed)
    X, best = rng.random((6, 5)), rng.random((1, 5))
    drawn, equation = EQUATIONS[scheme]
    trials = kernels.de_trials(members(X), 2, 4, scheme, F, 1, box(5), rng, members(best))
    for i, trial in enumerate(trials, start=2):
        others = itertools.permutations(np.delete(X, i, axis=0), drawn)
        assert any(np.array_equal(trial, equation(X[i], best[0], r).clip(0, 1)) for r in others)


@pytest.mark.parametrize("CR", [0, 0.3, 0.9])
def test_crossover_takes_one_variable_and_a_share_of_the_rest(CR):
    rng = np.random.default_rng(0)
    X = rng.random((4000, 11))
    changed = kernels.de_trials(members(X), 0, 4000, "rand/1", F, CR, box(11), rng) != X
    assert changed.sum(axis=1).min() >= 1
    assert changed.mean(axis=0) == pytest.approx((1 + 10 * CR) / 11, abs=0.03)


def test_no_trials_and_too_few_members():
    rng = np.random.default_rng(0)
    assert kernels.de_trials(members(np.eye(4)), 0, 0, "rand/1", F, 1, box(4), rng).shape == (0, 4)
    with pytest.raises(ValueError, match="needs 6 members"):
        kernels.de_trials(members(np.eye(4)), 0, 1, "rand/2", F, 1, box(4), rng)


def test_gde_eda_samples_its_gaussian_from_cr_to_delta():
    rng = np.random.default_rng(0)
    X, model = rng.random((4000, 20)), np.array([[100.0] * 20, [2.0] * 20])
    trials = kernels.de_trials(
        members(X), 0, 4000, "rand/1", F, 0.2, box(20, -200, 200), rng, None, model, 0.5
    )
    assert (trials > 50).mean() == pytest.approx(0.3 * 19 / 20, abs=0.01)
    assert (trials == X).mean() == pytest.approx(0.5 * 19 / 20, abs=0.01)
    assert stats.kstest(trials[trials > 50], stats.norm(100, 2).cdf).pvalue > 0.001


def test_the_gaussian_fits_tournament_winners():
    X = np.arange(10.0)[:, None]
    winners = [min(pair) for pair in itertools.combinations(range(10), 2)]
    model = kernels.tournament_gaussian(members(X), 100_000, np.random.default_rng(0))
    assert model[:, 0] == pytest.approx([np.mean(winners), np.std(winners)], abs=0.03)


@pytest.mark.parametrize("eta", [2, 20])
def test_sbx_has_pymoos_distribution(eta):
    from pymoo.operators.crossover.sbx import cross_sbx

    rng, d = np.random.default_rng(0), 40
    parents = np.array([[0.02] * d, [0.4] * d, [0.9] * d])  # the last never wins a tournament
    ours = kernels.sbx_children(members(parents), 2000, 1, eta, 0, 20, box(d), rng)
    each = np.ones((1000, 1))
    mates = np.repeat(parents[:2, None], 1000, axis=1)
    theirs = cross_sbx(mates, *box(d), eta * each, each / 2, each / 2, random_state=rng)
    crossed = [values[~np.isin(values, parents)] for values in (ours[::2], theirs[0])]
    assert stats.ks_2samp(*crossed).pvalue > 0.001


def test_polynomial_mutation_has_pymoos_distribution_and_rate():
    from pymoo.operators.mutation.pm import mut_pm

    rng, X = np.random.default_rng(0), np.full((2000, 40), 0.1)
    ours = kernels.sbx_children(members(X), 2000, 0, 20, 0.25, 5, box(40), rng)
    theirs = mut_pm(X, *box(40), np.full(2000, 5), np.full(2000, 0.25), False, random_state=rng)
    assert (ours != 0.1).mean(axis=0) == pytest.approx(0.25, abs=0.04)
    assert stats.ks_2samp(ours[ours != 0.1], theirs[theirs != 0.1]).pvalue > 0.001
