import numpy as np
import pytest
from oracles import assert_same, points, solve

import vede
from vede import kernels
from vede.algorithms.adaptive import Adaptive
from vede.algorithms.scouting import Scouting

UNIT = np.array([[0.0, 0.0], [1.0, 1.0]])


def test_a_scout_learns_a_rotated_valley():
    rng, d = np.random.default_rng(0), 8
    shape = np.linalg.qr(rng.normal(size=(d, d)))[0] * np.geomspace(1, 300, d)
    centre, bounds = rng.uniform(-2, 2, d), np.array([[-5.0] * d, [5.0] * d])

    def evaluated(X):
        f = (((X - centre) @ shape) ** 2).sum(axis=1)
        return points(np.c_[f, f], X=X)

    pool = evaluated(np.full((1, d), 4.0))
    rows = kernels.no_scouts(1, pool)
    scouts, count = kernels.Scouts(rows, pool, bounds), 0
    scouts.launch(0, np.array([0.5, 0.5]), UNIT, None, 0.2)
    while not scouts.idle() and count < 6000:
        X, operators = np.zeros((12, d)), np.ones(12, np.intp)
        scouts.take_over(X, operators, 1, rng)
        assert (operators == len(kernels.OPERATORS)).all()
        scouts.hear(last := evaluated(X), operators)
        count += len(X)
    # A round Gaussian would need hundreds of times as many, as the condition is 90,000.
    assert count < 4500
    assert last.F.min() < 0.01


def test_scouts_earn_their_operators_nothing():
    tally = kernels.credited(np.ones((2, 5)), 0.5, np.array([0, 4, 4, 5, 8]), [1, 3, 4])
    assert tally.tolist() == [[0.5, 0.5, 0.5, 0.5, 1.5], [1.5, 0.5, 0.5, 0.5, 2.5]]


def test_the_advance_of_a_front_is_the_length_of_its_shift():
    before, diagonal = points([[0.5, 0.5]]), np.full((1, 2), 0.5**0.5)
    assert kernels.advance(before, points([[0.2, 0.1]]), diagonal, UNIT) == pytest.approx(
        0.3 * 2**0.5
    )
    assert kernels.advance(before, points([[0.5, 0.5], [0, 0]], [0, 1]), diagonal, UNIT) == 0


def two_funnels(X):
    """The broad funnel at 2 draws the elite. The deeper one is narrow, and no step of one variable
    leads there."""
    broad, deep = ((X - 2) ** 2).sum(axis=1), ((X + 2) ** 2).sum(axis=1)
    height = np.minimum(1 + 0.3 * broad, deep)
    return height + 0.1 * (X[:, 0] + 5), height + 0.1 * (5 - X[:, 0]) + np.abs(X[:, 0] - X[:, 1])


class Unscouted(Adaptive):
    SCOUTING = Scouting(most_variables=0)


@pytest.mark.statistical
def test_scouts_find_the_deeper_funnel():
    problem = vede.Problem(two_funnels, [(-5, 5)] * 6, 2, vectorized=True)
    scouted, unscouted = (
        sum(solve(problem, algorithm, seed=seed).F[:, 0].min() < 1 for seed in range(12))
        for algorithm in (Adaptive(), Unscouted())
    )
    assert scouted >= 4
    assert unscouted <= 1


def awkward(a, b, fixed, teeth):
    if a > 0.9:
        return None
    return {
        "f": a + b * teeth + fixed,
        "g": (1 - a) ** 2 + (b - 0.3) ** 2 / teeth,
        "c": 0.5 - a - b,
    }


@pytest.mark.parametrize("keywords", [{}, {"islands": 3}, {"lookahead": 150}])
def test_a_run_resumes_to_the_same_bits_while_scouts_are_out(keywords):
    variables = {"a": (0, 1), "b": (0, 1), "fixed": (2, 2), "teeth": vede.Integer(1, 5)}
    problem = vede.Problem(awkward, variables, ["f", "g"], ["c"])
    whole = solve(problem, None, evaluations=4000, **keywords)
    solve(problem, None, evaluations=2500, output="run.h5", **keywords)
    assert not np.array_equal(
        vede.load("run.h5").F, solve(problem, Unscouted(), evaluations=2500, **keywords).F
    )
    assert_same(
        whole, solve(problem, None, evaluations=4000, output="run.h5", resume=True, **keywords)
    )


def test_scouts_work_with_results_in_any_order(monkeypatch):
    launches, launch = [], Scouting._launch
    monkeypatch.setattr(Scouting, "_launch", lambda *given: launches.append(launch(*given)))
    rng, problem = np.random.default_rng(0), vede.Problem(sum, [(-5, 5)] * 2, 2)
    search = vede.Optimizer(problem, evaluations=5000, seed=1)
    out = search.ask(30)
    while out:
        trial = out.pop(rng.integers(len(out)))
        search.tell(trial.number, np.ravel(two_funnels(trial.x[None])))
        out += search.ask()
    assert len(launches) > Scouting.count  # so they come back, too


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_no_points_crash_a_scout(objectives):
    rng, odd = np.random.default_rng(objectives), [np.nan, np.inf, -np.inf, 0, 1.7e308, 5e-324]

    def any_points(count):
        rows = rng.random((count, 4 + objectives))
        is_odd = rng.random(rows.shape) < rng.choice([0, 0.1, 1])
        return vede.Points(np.where(is_odd, rng.choice(odd, rows.shape), rows), objectives, 0)

    rows, ended = kernels.no_scouts(2, any_points(1)), 0
    for _ in range(300):
        scouts = kernels.Scouts(rows, any_points(5), np.array([[0.0] * 3, [1.0] * 3]))
        for row in scouts.idle():
            scouts.launch(row, rng.random(objectives), rng.random((2, objectives)), None, 0.2)
        X, operators = rng.random((30, 3)), rng.integers(-1, 9, 30)
        scouts.take_over(X, operators, 0.8, rng)
        ended += len(scouts.hear(any_points(30), operators))
    assert ended
