"""Warm starts from a run with cases."""

from collections import Counter

import numpy as np
import pytest
from masts import WINDS, Masts, mast, problem, true_outputs
from oracles import non_dominated, row_set, solve

import vede

FEWER = {name: wind for name, wind in WINDS.items() if name != "w4"}


@pytest.mark.parametrize("algorithm", ["gde3", "vede-adaptive", "vede-surrogate"])
def test_an_added_case_runs_alone_and_only_for_the_designs_that_need_it(algorithm):
    earlier = solve(problem(cases=FEWER), population=10, evaluations=80, output="a.h5")
    old, masts = row_set(earlier.history.X), Masts()
    count = len(earlier.archive) + 4
    result = solve(problem(masts), algorithm, initial="a.h5", population=4, evaluations=count)
    again = [call for call in masts.calls if call[3:] in old]
    assert Counter(call[1] for call in again)["w4"] >= len(again) - 1  # but for the recheck
    assert len(earlier.archive) <= len(again) < 45
    np.testing.assert_allclose(result.by_case["stress"], true_outputs(result.X)["stress"])
    assert result.simulations == len(masts.calls) - 1
    if algorithm != "vede-surrogate":
        true = {name: y.max(axis=1) for name, y in true_outputs(earlier.history.X).items()}
        F = np.c_[true["mass"], true["sway"]][true["stress"] <= 2]
        F = np.vstack([F, result.archive.F]).round(12)
        assert row_set(F[non_dominated(F)]) == row_set(result.archive.F.round(12))


def test_fewer_cases_and_another_way_to_combine_need_no_simulation(capsys):
    earlier = solve(problem(), population=10, evaluations=40, output="a.h5")
    masts, keywords = Masts(), {"population": 4, "evaluations": 1, "output": "b.h5", "resume": True}
    changed = problem(masts, cases=FEWER, combine={"sway": "mean"})
    solve(changed, initial=earlier, **keywords)
    assert "Took 40 of 40 evaluations" in capsys.readouterr().err
    assert len(masts.calls) == 1 + 7
    result = solve(changed, initial="a.h5", **keywords)
    sway = np.delete(true_outputs(result.X)["sway"], 4, axis=1)
    np.testing.assert_allclose(result.F[:, 1], sway.mean(axis=1))
    np.testing.assert_allclose(vede.load("b.h5").by_case["sway"], sway)


def test_a_case_whose_value_changed_runs_again():
    solve(problem(), population=10, evaluations=20, output="a.h5")
    masts = Masts()
    solve(
        problem(masts, cases=WINDS | {"w2": {"angle": 0.1}}),
        initial="a.h5",
        population=4,
        evaluations=2,
        recheck=False,
    )
    assert {call[1] for call in masts.calls} == {"w2"}


@pytest.mark.parametrize(
    ("before", "now", "reason"),
    [
        ({}, {"replications": 2}, "1 replication"),
        ({"cases": None, "constants": {"angle": 0}}, {}, "one simulation for each design"),
        ({}, {"cases": None, "constants": {"angle": 0}}, "several simulations for each design"),
        (
            {"cases": None, "constants": {"angle": 0}},
            {"cases": None, "constants": {"angle": 1}},
            "angle = 0",
        ),
    ],
)
def test_outputs_that_may_not_hold_stay_behind(before, now, reason, capsys):
    earlier = solve(problem(**before), population=10, evaluations=20, output="a.h5")
    result = solve(problem(mast, **now), initial="a.h5", population=4, evaluations=3)
    assert f"That run had {reason}, so" in capsys.readouterr().err
    assert (result.archive.island >= 0).all()
    assert row_set(result.X) <= row_set(earlier.X)


def test_designs_that_failed_are_said_to_have(capsys):
    slender = problem(lambda width, depth, angle: mast(width, depth, angle) if width > 1 else None)
    earlier = solve(slender, population=10, evaluations=20, output="a.h5")
    solve(slender, initial="a.h5", population=4, evaluations=1)
    said = capsys.readouterr().err
    assert f"The rest are left out: {earlier.failures} failed." in said
