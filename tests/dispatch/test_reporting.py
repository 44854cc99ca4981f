"""Stopping a simulation early, with `current().report`."""

from contextlib import suppress

import numpy as np
import pytest
from oracles import assert_same, non_dominated, row_set, solve
from scripted import Scripted

import vede


def heating(x):
    for share in (0.25, 0.5, 0.75):
        vede.current().report(hot=share * 200 * x[1])
    return {"cost": x[0], "slow": (1 - x[0]) + (1 - x[1]) + x[2], "hot": 200 * x[1]}


def declared(function=heating, **keywords):
    return vede.Problem(function, [(0, 1)] * 3, ["cost", "slow"], {"hot": {"max": 75}}, **keywords)


@pytest.mark.parametrize("algorithm", ["vede-adaptive", "vede-surrogate", "gde3"])
def test_a_stopped_design_is_no_failure_and_has_no_outputs(algorithm):
    result = solve(declared(), algorithm, population=8, evaluations=48, output="r.h5", history=True)
    history = vede.load("r.h5").history
    hopeless = (150 * history.X[:, 1] > 75) & (np.arange(48) >= 8) & (algorithm != "gde3")
    assert history.stopped.tolist() == hopeless.tolist()
    assert np.isnan(history.outputs["hot"]).tolist() == hopeless.tolist()
    assert (result.failures, result.simulations) == (0, 48)
    assert (f"it stopped {hopeless.sum()} design" in vede.show(result)) == hopeless.any()


def test_the_bits_are_the_same_wherever_the_function_runs():
    keywords = {"population": 12, "islands": 2, "evaluations": 150}
    result = solve(declared(), "vede-adaptive", **keywords)
    assert "Stopped" in str(result)
    assert_same(result, Scripted(5).optimize(declared(), "vede-adaptive", **keywords))
    assert_same(result, solve(declared(isolate=True), "vede-adaptive", **keywords))
    for budget in (7, 12, 70, 150):
        part = keywords | {"evaluations": budget, "output": "r.h5", "resume": True}
        resumed = solve(declared(), "vede-adaptive", **part)
    assert_same(result, resumed)


def test_a_report_of_an_objective_stops_only_dominated_designs():
    def slow(x):
        vede.current().report(slow=(1 - x[0]) + x[2])
        return {"slow": (1 - x[0]) + x[2] + 0.01, "hot": 0}

    result = solve(
        declared(slow, formulas={"cost": "x1"}),
        "vede-adaptive",
        population=10,
        evaluations=200,
        output="r.h5",
        history=True,
    )
    X = result.history.X
    F = np.c_[X[:, 0], (1 - X[:, 0]) + X[:, 2] + 0.01]
    assert result.history.stopped.sum() > 30
    assert row_set(F[non_dominated(F)]) == row_set(result.archive.F)


def test_a_long_streak_of_stops_is_no_outage_even_if_the_function_hides_them(capsys):
    def hiding(x):
        with suppress(BaseException):
            vede.current().report(hot=100 * (vede.current().number >= 8))
            return {"cost": x[0], "slow": x[1], "hot": 0}
        raise RuntimeError("the solver gave up")

    result = solve(
        declared(hiding), "vede-adaptive", population=8, evaluations=400, on_failure="stop"
    )
    assert (result.failures, result.stop_reason, capsys.readouterr().err) == (0, "evaluations", "")
    assert "392 designs" in str(result)


def test_a_mean_over_replications_is_not_stopped_by_one_of_them():
    def spiking(x):
        hot = 100.0 * (vede.current().seed % 4 == 0)
        vede.current().report(hot=hot)
        ended.append(hot)
        return {"cost": x[0], "slow": 1 - x[0], "hot": hot}

    ended = []
    result = solve(
        declared(spiking, replications=12), "vede-adaptive", population=4, evaluations=20
    )
    assert len(ended) == result.simulations
    assert 100 in ended[-48:]


def test_a_misspelt_output_is_named():
    with pytest.raises(vede.InputError, match="in report, unknown output 'hoot'"):
        solve(declared(lambda x: vede.current().report(hoot=1)), evaluations=5)
