"""A warm start accepts what a resume accepts, and a starting point spoils no resume."""

import numpy as np
import pytest
from oracles import bowl_problem, bowls, solve

import vede


def test_a_flaky_simulator_is_forgiven_through_a_chain_of_warm_starts():
    rng, unlucky = np.random.default_rng(1), []

    def simulate(x):
        if vede.current().number is None:
            return unlucky.pop() if unlucky else bowls(x)
        return None if is_flaky and rng.random() < 0.4 else bowls(x)

    is_flaky, result = True, None
    for evaluations in (200, 1, 1):
        unlucky[:] = [None] * 3
        result = solve(
            bowl_problem(simulate), population=10, evaluations=evaluations, initial=result
        )
        is_flaky = False
    assert unlucky == []


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("loose", [{"max": 1e10}, {"max": 1e30}, {"min": -1e12, "max": 1e7}])
def test_a_limit_that_was_far_off_may_be_tightened_and_a_change_still_shows(loose, history):
    def limited(limit, factor=1):
        def beam(a, b, c):
            return {"mass": a, "cost": 1 - a + b + c, "sag": 1e-3 * factor * (1 + a + b)}

        return vede.Problem(beam, dict.fromkeys("abc", (0, 1)), ["mass", "cost"], {"sag": limit})

    solve(limited(loose), None, population=20, evaluations=1500, output="r.h5", history=history)
    warm = solve(limited({"max": 1.8e-3}), initial="r.h5", evaluations=1)
    assert (len(warm.F) > 5, warm.record.noise) == (True, {})
    with pytest.raises(vede.InputError, match="function changed"):
        solve(limited({"max": 1.8e-3}, 1.01), initial="r.h5", evaluations=1)


@pytest.mark.parametrize("algorithm", ["gde3", "vede-surrogate"])
@pytest.mark.parametrize("mode", [{}, {"asynchronous": True}])
def test_starting_points_on_the_edge_of_a_check_stay_inside_it(algorithm, mode):
    def simulate(a, b):
        assert a <= 10
        assert a + b >= 7
        return a, 1 / a + b

    variables = dict.fromkeys("ab", vede.Real(0.1, 100, log=True))
    problem = vede.Problem(simulate, variables, 2, allowed=lambda a, b: [a - 10, 7 - (a + b)])
    unknown = [[10, 1], *([a, 7 - a] for a in (0.5, 1, 1.5, 2, 3, 4, 5, 6))]
    initial = [[*row, np.nan, np.nan] for row in unknown] + [[10, 3, *simulate(10, 3)]]
    keywords = {"population": 5, "initial": initial, "output": "r.h5", "resume": True, **mode}
    for evaluations in (3, 12):
        result = solve(problem, algorithm, evaluations=evaluations, history=True, **keywords)
    assert result.failures == 0
    assert np.allclose(result.history.X[:9], unknown, rtol=1e-13, atol=0)
