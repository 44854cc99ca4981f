"""GDE3 is DEMO's nearest relative, so each check that is meant to know DEMO must refuse it."""

import numpy as np
import pytest
from oracles import plain_ranks, solve

import vede
from vede.experiments.demo_paper import convergence, spread
from vede.experiments.trials import Experiment, run_trial

PRINTED_GAMMA = {"zdt1": 0.001083, "zdt2": 0.000755, "zdt3": 0.001178, "zdt6": 0.000629}
PRINTED_DELTA = {"zdt1": 0.325237, "zdt2": 0.329151}


def mean_of(measure, problem, algorithm):
    return np.mean(
        [measure(problem, run_trial(Experiment(problem, algorithm, s))) for s in range(1, 5)]
    )


@pytest.mark.lengthy
@pytest.mark.parametrize("problem", PRINTED_GAMMA)
def test_demo_converges_to_the_printed_floor(problem):
    """The reference points' spacing sets this γ, so it shows convergence and no more."""
    assert mean_of(convergence, problem, "demo") == pytest.approx(PRINTED_GAMMA[problem], rel=0.15)


@pytest.mark.lengthy
@pytest.mark.parametrize("problem", PRINTED_DELTA)
def test_demo_has_the_printed_spread_and_gde3_has_not(problem):
    assert mean_of(spread, problem, "demo") == pytest.approx(PRINTED_DELTA[problem], rel=0.15)
    assert mean_of(spread, problem, "gde3") < 0.6 * PRINTED_DELTA[problem]


def crowding(F):
    distance = np.zeros(len(F))
    for f in F.T:
        order = np.argsort(f)
        distance[order[[0, -1]]] = np.inf
        distance[order[1:-1]] += (f[order[2:]] - f[order[:-2]]) / (np.ptp(f) or 1)
    return distance


def plain_demo(evaluate, generations, rng, size=100, variables=30):
    """The last objectives of DEMO/parent, as the paper outlines it."""
    X = rng.random((size, variables))
    F = evaluate(X)
    for _ in range(generations):
        X, F = list(X), list(F)
        crossed = rng.random((size, variables)) < 0.3
        crossed[np.arange(size), rng.integers(variables, size=size)] = True
        for i in range(size):
            a, b, c = (X[j + (j >= i)] for j in rng.permutation(len(X) - 1)[:3])
            x = np.where(crossed[i], a + 0.5 * (b - c), X[i]).clip(0, 1)
            f = evaluate(x[None])[0]
            is_better, is_worse = (f < F[i]).any(), (f > F[i]).any()
            if is_better and not is_worse:
                X[i], F[i] = x, f
            elif is_better or not is_worse:
                X.append(x)
                F.append(f)
        X, F = np.array(X), np.array(F)
        ranks, room = plain_ranks(F), np.zeros(len(F))
        for rank in set(ranks):
            room[ranks == rank] = crowding(F[ranks == rank])
        kept = rng.permutation(np.lexsort((-room, ranks))[:size])
        X, F = X[kept], F[kept]
    return F


@pytest.mark.statistical
def test_far_above_the_floor_demo_has_the_gamma_of_a_plain_demo_and_gde3_has_not():
    generations, evaluate = 50, vede.get_problem("zdt2").function
    plain = [plain_demo(evaluate, generations, np.random.default_rng(s)) for s in range(12)]
    expected = np.mean([convergence("zdt2", F) for F in plain])

    def gamma(algorithm):
        budget = 100 * (generations + 1)
        runs = (solve("zdt2", algorithm, evaluations=budget, seed=seed) for seed in range(60))
        return np.mean([convergence("zdt2", run.population.F) for run in runs])

    assert expected > 30 * PRINTED_GAMMA["zdt2"]
    assert gamma("demo") == pytest.approx(expected, rel=0.08)
    assert gamma("gde3") > 1.12 * expected
