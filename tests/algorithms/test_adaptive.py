import numpy as np
import pytest
from oracles import solve

import vede
from vede import indicators


def distance(F, name):
    front = vede.true_front(name)
    return indicators.igd_plus(*(rows / np.ptp(front, axis=0) for rows in (F, front)))


@pytest.mark.parametrize("islands", [1, 4])
@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt4", "zdt6", "tnk", "dtlz1", "dtlz4", "dtlz7"])
def test_the_default_reaches_the_true_front(name, islands):
    result = solve(name, None, islands=islands)
    assert result.settings["algorithm"][0]["name"] == "vede-adaptive"
    assert distance(result.archive.F, name) < 0.015
    assert len(result.population) == 100


@pytest.mark.parametrize("name", ["zdt3", "dtlz2", "dtlz2:objectives=5"])
def test_units_change_nothing(name):
    plain = vede.loading.as_problem(name)
    m, d = len(plain.spec.objectives), len(plain.spec.space)
    units = np.r_[2.0**30, 2.0**-30, np.ones(m - 2)]  # exact, so that the runs can be equal
    scaled = vede.Problem(lambda X: plain.evaluate(X) * units, [(0, 1)] * d, m, vectorized=True)
    assert np.array_equal(*(solve(problem, None, generations=40).X for problem in (plain, scaled)))


def test_an_optimum_off_the_bounds_and_the_centre_in_a_rotated_valley():
    rng = np.random.default_rng(0)
    shape = np.linalg.qr(rng.normal(size=(8, 8)))[0] * np.geomspace(1, 30, 8)
    a, b = rng.uniform(-3, 3, (2, 8))
    length = np.linalg.norm((a - b) @ shape)

    def distances(X):
        return tuple(np.linalg.norm((X - end) @ shape, axis=1) / length for end in (a, b))

    problem = vede.Problem(distances, [(-5, 5)] * 8, 2, vectorized=True)
    ours, gde3 = (
        solve(problem, name, evaluations=10_000).F.sum(axis=1) - 1 for name in (None, "gde3")
    )
    assert ours.mean() < min(0.01, gde3.mean() / 5)


@pytest.mark.parametrize("population", [4, 350])
def test_any_population_works(population):
    result = solve("zdt1", None, population=population, evaluations=14_000)
    assert distance(result.F, "zdt1") < 0.02
    assert len(result.population) == population
