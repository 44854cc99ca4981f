"""Which fidelity a design runs at, what that costs, and what is reported of it."""

import zlib

import masts
import numpy as np
import pytest
from meshes import COARSE, Brackets, assert_full, bracket, problem, volume
from oracles import assert_same, row_set, solve
from scripted import Scripted

import vede

OWN = {"vede-surrogate": 20, "vede-adaptive": 80}  # with a budget for each


@pytest.fixture(autouse=True)
def _few_checkpoints(monkeypatch):
    """On the made-up clock, one would be due after every simulation."""
    monkeypatch.setattr("vede.session.session.SHORTEST_INTERVAL", 1e9)


def uneven(seed, share=0.05):
    rng = np.random.default_rng(seed)
    return lambda job: rng.lognormal(0, 0.3) * (share if job.level else 1) * len(job.numbers)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("algorithm", OWN)
def test_the_budget_counts_costs_and_only_full_results_are_reported(algorithm, asynchronous):
    spy, budget = Brackets(), OWN[algorithm]
    keywords = {"simulations": budget, "asynchronous": asynchronous, "output": "r.h5"}
    result = Scripted(4, uneven(1)).optimize(problem(spy), algorithm, **keywords)
    assert result.simulations == pytest.approx(spy.count(40) + 0.05 * spy.count(10))
    assert (
        0.8 * budget
        < result.simulations
        <= budget
        < spy.count(10)
        == len({*spy.calls}) - spy.count(40)
    )
    assert_full(result)
    assert_same(result, loaded := vede.load("r.h5"))
    history, in_full = loaded.history, {call[2:] for call in spy.calls if call[1] == 40}
    assert history.stopped.tolist() == [tuple(x) not in in_full for x in history.X.tolist()]
    assert np.isnan(history.F[history.stopped]).all()
    assert "it helps, and stayed in use" in repr(loaded)


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", OWN)
def test_it_gives_a_better_front_for_the_cost_with_the_same_bits_on_any_workers(algorithm):
    keywords = {"simulations": OWN[algorithm], "population": 4 if "surr" in algorithm else 10}
    result = solve(problem(variables=8), algorithm, **keywords)
    assert volume(result) > volume(
        solve(problem(variables=8, fidelities=None), algorithm, **keywords)
    )
    assert_same(
        result, Scripted(5, uneven(2)).optimize(problem(variables=8), algorithm, **keywords)
    )


def test_a_paper_s_algorithm_uses_the_full_one_alone_and_says_so(capsys):
    result = solve(problem(spy := Brackets()), "demo", population=8, simulations=40)
    assert (spy.count(40), spy.count(10)) == (40, 0)
    assert_same(result, solve(problem(fidelities=None), "demo", population=8, simulations=40))
    assert "demo uses the full fidelity alone" in capsys.readouterr().err
    assert "not used, as only vede-surrogate and vede-adaptive can" in repr(result)


@pytest.mark.parametrize("ending", ["callback", "time_limit", "evaluations"])
def test_no_end_lets_a_coarse_result_into_the_front(ending):
    keywords = {"callback": lambda run: run.generation > 7, "time_limit": 8, "evaluations": 30}
    result = Scripted(4, uneven(1)).optimize(
        problem(), "vede-surrogate", **{ending: keywords[ending]}
    )
    assert result.stop_reason == ending
    assert_full(result)


def noise(x, mesh):
    return bracket(
        x if mesh == 40 else np.random.default_rng(zlib.crc32(x.tobytes())).random(4), 40
    )


@pytest.mark.parametrize(("algorithm", "budget"), [("vede-surrogate", 30), ("vede-adaptive", 100)])
def test_a_useless_level_is_given_up_and_the_run_says_so(algorithm, budget, capsys):
    spy = Brackets(noise)
    result = vede.optimize(problem(spy), algorithm, simulations=budget, seed=1)
    assert spy.count(40) >= 0.85 * budget
    assert_full(result, noise)
    assert "mesh = 10 does not help enough, and is given up" in capsys.readouterr().err
    assert "it did not help enough near the front, and was given up" in vede.show(result)


def misfit(x, mesh):
    """Poor designs are a hundred times worse on both meshes. The good ones differ between them."""
    residuals = np.expm1(6 * (0.4 - x)) + (mesh == 10) * 0.2 * np.sin(40 * x[::-1])
    return np.sqrt(np.mean(residuals**2) + 1e-4) * (1 + 30 * np.sum((x - 0.4) ** 4))


def test_a_dear_level_that_agrees_only_on_poor_designs_is_given_up():
    levels = {"constants": {"mesh": 40}, "fidelities": [vede.Fidelity({"mesh": 10}, cost=0.35)]}
    calibration = vede.Problem(spy := Brackets(misfit), [(0, 1)] * 4, 1, **levels)
    assert "was given up" in repr(solve(calibration, "vede-surrogate", simulations=80))
    assert spy.count(40) >= 0.75 * 80


def test_full_batches_take_over_once_the_coarse_ones_hold_no_surprise():
    solve(problem(spy := Brackets()), "vede-surrogate", simulations=40)
    assert spy.count(40) >= 0.8 * 40


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", OWN)
def test_of_several_levels_the_useless_one_goes(algorithm):
    spy = Brackets(lambda x, mesh: (noise if mesh == 5 else bracket)(x, mesh))
    levels = [vede.Fidelity({"mesh": 5}, cost=0.02), COARSE]
    result = solve(problem(spy, fidelities=levels), algorithm, simulations=OWN[algorithm] + 10)
    assert spy.count(10) > 2 * spy.count(5)
    assert result.simulations == pytest.approx(
        np.dot([*map(spy.count, (40, 10, 5))], [1, 0.05, 0.02])
    )
    assert_full(result)


@pytest.mark.lengthy
@pytest.mark.parametrize("fault", ["fails", "breaks a limit", "skips"])
@pytest.mark.parametrize(("algorithm", "budget"), [("vede-surrogate", 40), ("vede-adaptive", 200)])
def test_designs_that_only_the_coarse_level_rejects_are_not_lost(algorithm, budget, fault):
    def simulate(x, mesh):
        if mesh == 40 or x[0] > 0.4:
            return bracket(x, mesh)
        return {"fails": None, "skips": (None, None, 1)}.get(fault, (*bracket(x, mesh)[:2], 1))

    result = solve(problem(simulate), algorithm, simulations=budget)
    assert (result.X[:, 0] < 0.4).sum() >= 3
    assert result.failures == 0
    assert_full(result)


@pytest.mark.parametrize("algorithm", OWN)
def test_a_failure_that_both_levels_share_is_seldom_paid_for_in_full(algorithm):
    spy = Brackets(lambda x, mesh: None if x[0] < 0.3 else bracket(x, mesh))
    result = solve(problem(spy), algorithm, simulations=OWN[algorithm])
    coarse = [each for each in result.failed if each.cause.startswith("with mesh = 10: ")]
    assert len(coarse) > result.failures / 2
    assert all(each.x[0] < 0.3 for each in result.failed)


@pytest.mark.parametrize("algorithm", OWN)
def test_a_level_that_always_fails_is_shown_and_given_up(algorithm, capsys):
    spy = Brackets(lambda x, mesh: bracket(x, mesh) if mesh == 40 else 1 / 0)
    result = solve(problem(spy), algorithm, simulations=2 * OWN[algorithm])
    assert "failed with mesh = 10: ZeroDivisionError" in capsys.readouterr().err
    assert (result.failures, "was given up" in repr(result)) == (0, True)


@pytest.mark.parametrize("algorithm", OWN)
def test_a_level_that_is_hardly_cheaper_takes_little_of_the_budget(algorithm):
    dear = problem(spy := Brackets(), fidelities=[vede.Fidelity({"mesh": 10}, cost=0.9)])
    solve(dear, algorithm, simulations=2 * OWN[algorithm])
    assert spy.count(40) >= 0.75 * 2 * OWN[algorithm]


def test_no_design_of_a_discrete_front_is_screened_out():
    def simulate(x, mesh):
        return bracket(x / 4, mesh)

    levels = {"constants": {"mesh": 40}, "fidelities": [COARSE]}
    found, every = (
        solve(vede.Problem(simulate, [vede.Integer(0, 4)] * 3, 2, 1, **levels), algorithm)
        for algorithm in ("vede-adaptive", "gde3")
    )
    assert found.simulations < every.simulations / 2
    assert row_set(found.F) == row_set(every.F)


def test_an_outage_is_noticed_on_the_coarse_level_and_a_resume_makes_up_for_it():
    spy, is_down = (
        Brackets(lambda *given: None if is_down and len(spy.calls) > 50 else bracket(*given)),
        True,
    )
    keywords = {"algorithm": "vede-surrogate", "simulations": 30, "output": "r.h5", "resume": True}
    with pytest.raises(vede.RunError, match="seems to be down"):
        solve(problem(spy), **keywords)
    is_down = False
    assert solve(problem(spy), **keywords).failures == 0


@pytest.mark.parametrize("algorithm", OWN)
def test_a_cost_that_is_left_out_is_measured(algorithm, capsys):
    spy, levels, budget = Brackets(), [vede.Fidelity({"mesh": 10})], OWN[algorithm]
    executor = Scripted(3, lambda job: (0.2 if job.level else 2) * len(job.numbers))
    result = executor.optimize(
        problem(spy, fidelities=levels), algorithm, simulations=budget, output="r.h5"
    )
    assert budget >= result.simulations == pytest.approx(spy.count(40) + 0.1 * spy.count(10))
    assert "the seed no longer fixes the result" in capsys.readouterr().out
    assert "at 0.1 each (measured)" in repr(vede.load("r.h5"))


@pytest.mark.parametrize("algorithm", OWN)
def test_an_optimizer_hands_out_each_level_across_processes(algorithm):
    keywords, meshes = {"simulations": OWN[algorithm], "output": "r.h5", "resume": True}, []
    for most in (30, np.inf):
        with vede.Optimizer(problem(None), algorithm, seed=1, **keywords) as search:
            while len(meshes) < most and (trials := search.pending + search.ask(4)):
                for trial in trials[:3]:
                    meshes.append(trial.given["mesh"])
                    search.tell(trial, bracket(trial.x, **trial.given))
    result = search.result()
    assert result.simulations == pytest.approx(meshes.count(40) + 0.05 * meshes.count(10))
    assert (result.stop_reason, meshes.count(10) > meshes.count(40)) == ("simulations", True)
    assert_full(result)


@pytest.mark.lengthy
@pytest.mark.parametrize("more", [{}, {"scatter": {"width": "2%"}, "replications": 3}])
@pytest.mark.parametrize("algorithm", OWN)
def test_it_combines_with_cases_and_replications(algorithm, more):
    def simulate(width, depth, angle, mesh):
        calls.append((mesh, vede.current().seed))
        return {name: y * (mesh / 40) ** 0.1 for name, y in masts.mast(width, depth, angle).items()}

    calls, budget = [], 8 * 30 * more.get("replications", 1)
    levels = {"constants": {"mesh": 40}, "fidelities": [COARSE]}
    result = solve(
        masts.problem(simulate, **levels, **more), algorithm, simulations=budget, population=8
    )
    coarse = [seed for mesh, seed in calls if mesh == 10]
    assert budget >= result.simulations == pytest.approx(len(calls) - 0.95 * len(coarse))
    assert len(coarse) > len(calls) / 2
    assert len({*coarse}) == more.get("replications", 1)
    true = masts.true_outputs(result.X)["sway"]
    np.testing.assert_allclose(result.by_case["sway"], true, rtol=0.15 if more else 1e-12)
    assert bool(result.errors) == bool(more)


@pytest.mark.lengthy
def test_a_curve_is_corrected_element_by_element_and_an_array_may_follow_the_mesh():
    def simulate(x, mesh):
        return {
            "curve": np.sin(np.outer(at, 1 + np.arange(6))) @ x + (40 - mesh) / 100 * at,
            "stress": np.full(mesh, x[0]),
        }

    at, best = np.linspace(0, 3, 25), np.linspace(0.2, 0.8, 6)
    misfit = {"misfit": vede.Match("curve", simulate(best, 40)["curve"])}
    declared = simulate, [(0, 1)] * 6, ["misfit"], {"stress": {"max": 0.9}}
    levels = {"constants": {"mesh": 40}, "fidelities": [COARSE]}
    calibration = vede.Problem(*declared, extras=["curve"], formulas=misfit, **levels)
    result = solve(calibration, "vede-surrogate", simulations=12)
    assert (result.failures, result.outputs["stress"].shape) == (0, (1, 40))
    np.testing.assert_allclose(result.X[0], best, atol=0.02)


def test_a_coarse_report_stops_nothing():
    def simulate(x, mesh):
        vede.current().report(gap=1e9 if mesh == 10 else -1)
        finished.append(mesh)
        return bracket(x, mesh)

    finished = []
    solve(problem(spy := Brackets(simulate)), "vede-adaptive", simulations=60)
    assert finished.count(10) == spy.count(10) > 60


@pytest.mark.parametrize("algorithm", OWN)
def test_coarse_successes_hide_no_outage_of_the_full_fidelity(algorithm):
    def licensed(x, mesh):
        if mesh == 40 and spy.count(40) > 30:
            raise OSError("no licence")
        return bracket(x, mesh)

    spy, keywords = Brackets(licensed), {"simulations": 90, "output": "r.h5", "resume": True}
    with pytest.raises(vede.RunError, match="seems to be down"):
        solve(problem(spy), algorithm, **keywords)
    assert spy.count(40) < 55
    assert solve(problem(), algorithm, **keywords, evaluations=len(spy.calls) + 20).failures == 0
