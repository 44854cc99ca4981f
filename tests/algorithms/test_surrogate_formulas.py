"""vede-surrogate models what was simulated, and applies the formulas to its predictions."""

import numpy as np
import pytest
from oracles import Spy, assert_same, solve
from scipy.optimize import least_squares, minimize
from scripted import Scripted

import vede
from vede.algorithms.surrogate import models
from vede.algorithms.surrogate.composite import Composite

TIMES = np.linspace(0, 6, 80)
TRUTH = np.array([1.4, 0.5, 0.8, 3.0, 0.3, -0.1])
BOUNDS = [(0.2, 3), (0.1, 1.2), (0.2, 2), (1.5, 6), (-1, 1), (-0.3, 0.3)]


def search(problem, evaluations, **keywords):
    return solve(problem, "vede-surrogate", evaluations=evaluations, **{"population": 4} | keywords)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] * np.exp(-x[3] * TIMES) + x[4] + x[5] * TIMES


MEASURED = decay(TRUTH) + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
LEAST = np.sqrt(np.mean(least_squares(lambda x: decay(x) - MEASURED, TRUTH).fun ** 2))


def calibration(function=decay, scale=1.0):
    formulas = {"misfit": vede.Match("curve", MEASURED * scale)}
    simulate = lambda x: None if (y := function(x)) is None else y * scale  # noqa: E731
    return vede.Problem(simulate, BOUNDS, ["misfit"], extras=["curve"], formulas=formulas)


@pytest.fixture
def built(monkeypatch):
    """The models of each batch."""
    seen, build = [], models.build_models

    def noting(state):
        seen.append((yield from build(state)))
        return seen[-1]

    monkeypatch.setattr(models, "build_models", noting)
    return seen


@pytest.mark.parametrize("scale", [1, 1e-120, 1e120])
def test_a_calibration_reaches_the_least_squares_fit(scale, built):
    assert search(calibration(scale=scale), 80).F.min() < 1.05 * LEAST * scale
    assert np.mean([isinstance(each.objectives[0], Composite) for each in built]) > 0.8


@pytest.mark.parametrize(
    "settings", [{"asynchronous": True}, {"lookahead": 8}, {"islands": 2}], ids=str
)
def test_it_calibrates_with_designs_under_way(settings):
    """The clock is made up, as on a real one the machine's load decides what is known when."""
    rng, keywords = np.random.default_rng(1), {"evaluations": 120, "population": 4} | settings
    workers = Scripted(2, lambda _: rng.lognormal())
    assert workers.optimize(calibration(), "vede-surrogate", **keywords).F.min() < 1.1 * LEAST


def test_it_calibrates_through_failures_and_an_absurd_curve():
    def unreliable(x):
        return None if x[0] > 2.5 else decay(x) * (1e6 if len(spy.outputs) == 25 else 1)

    spy = Spy(unreliable)
    assert search(calibration(spy), 120).F.min() < 1.05 * LEAST


def test_it_learns_from_the_curves_of_an_earlier_run():
    solve(calibration(), "gde3", evaluations=60, population=60, history=True, output="first.h5")
    assert search(calibration(), 28, initial="first.h5").F.min() < 1.5 * LEAST


def test_a_resume_gives_the_same_bits():
    for evaluations in (22, 37, 48):
        resumed = search(calibration(), evaluations, output="r.h5", resume=True, history=True)
    assert_same(resumed, search(calibration(), 48, output="whole.h5", history=True))


def test_two_misfits_have_their_trade_off():
    """The curves are linear, so weighted least squares gives the front."""
    A, B = np.random.default_rng(1).normal(size=(2, 30, 8))
    a, b = A @ np.full(8, 0.3), B @ np.linspace(-0.5, 0.5, 8)
    formulas = {"first": vede.Match("a", a), "second": vede.Match("b", b)}
    simulate = lambda x: {"a": A @ x, "b": B @ x}  # noqa: E731
    problem = vede.Problem(
        simulate, [(-1, 1)] * 8, [*formulas], extras=["a", "b"], formulas=formulas
    )
    best = np.array(
        [np.linalg.lstsq(np.r_[A, w * B], np.r_[a, w * b])[0] for w in np.geomspace(0.01, 100, 200)]
    )
    front = np.column_stack(
        [np.sqrt(((best @ M.T - m) ** 2).mean(axis=1)) for M, m in ((A, a), (B, b))]
    )
    assert vede.indicators.igd_plus(search(problem, 60).F, front) < 0.02 * front.max()


def test_a_formula_of_the_variables_is_computed_and_not_modelled(built):
    formulas = {"misfit": vede.Match("curve", MEASURED), "cost": "sum(abs(diff(x)))"}
    problem = vede.Problem(decay, BOUNDS, ["misfit", "cost"], extras=["curve"], formulas=formulas)
    assert search(problem, 100).F[:, 0].min() < 2.5 * LEAST
    assert all(isinstance(m.objectives[1], Composite) and not m.objectives[1].parts for m in built)


def test_the_direct_model_takes_over_where_the_parts_are_chaos(built):
    """The chaos cancels in the formula, but for predictions it need not."""

    def simulate(x):
        chaos = 2 + np.sin(1e4 * x.prod())
        return {"top": chaos * (1 + ((x - 0.3) ** 2).sum()), "bottom": chaos}

    problem = vede.Problem(
        simulate,
        [(0, 1)] * 4,
        ["loss"],
        extras=["top", "bottom"],
        formulas={"loss": "top / bottom"},
    )
    assert search(problem, 48).F.min() < 1.001
    assert not any(isinstance(each.objectives[0], Composite) for each in built[1:])


@pytest.mark.lengthy
def test_a_thousand_limits():
    loads = np.random.default_rng(2).dirichlet(np.full(12, 0.3), 1000)
    limits = {"type": "ineq", "fun": lambda x: 1 - loads @ (1 / x)}
    least = minimize(np.sum, np.full(12, 2.0), bounds=[(0.3, 4)] * 12, constraints=limits).fun
    problem = vede.Problem(
        lambda x: {"stress": loads @ (1 / x)},
        [(0.3, 4)] * 12,
        ["mass"],
        {"stress": {"max": 1}},
        formulas={"mass": "sum(x)"},
    )
    result = search(problem, 100)
    assert result.feasible
    assert result.F.min() < 1.01 * least
