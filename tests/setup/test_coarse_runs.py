"""Starting from a run that had other constants."""

import re
import shlex

import pytest
from jobs import python
from meshes import Brackets, assert_full, bracket, problem, volume
from oracles import solve

import vede


@pytest.fixture
def coarse():
    alone = problem(constants={"mesh": 10}, fidelities=None)
    return solve(
        alone, "vede-adaptive", population=20, evaluations=400, output="c.h5", history=True
    )


@pytest.mark.parametrize("algorithm", ["vede-surrogate", "vede-adaptive", "nsga2"])
def test_a_run_at_one_of_the_fidelities_teaches_and_is_never_reported(coarse, algorithm, capsys):
    keywords = {"simulations": 24, "population": 4, "recheck": False, "output": "r.h5"}
    result = solve(problem(spy := Brackets()), algorithm, initial="c.h5", **keywords)
    assert "Its 400 simulations only teach the search" in capsys.readouterr().err
    assert_full(result)
    known = {tuple(x) for x in coarse.history.X.tolist()}
    assert not any(call[1] == 10 and call[2:] in known for call in spy.calls)
    assert sum(call[2:] in known for call in spy.calls) >= 8
    assert_full(
        solve(problem(), algorithm, initial="c.h5", **keywords | {"simulations": 26}, resume=True)
    )


@pytest.mark.lengthy
def test_the_models_learn_from_it(coarse):
    dear = problem(fidelities=[vede.Fidelity({"mesh": 10}, cost=0.5)])
    warm, cold = (solve(dear, "vede-surrogate", simulations=20, initial=i) for i in (coarse, None))
    assert warm.record.simulations.costs.counts[0] > 8
    assert volume(warm) > volume(cold)


@pytest.mark.parametrize("levels", [None, [vede.Fidelity({"mesh": 20}, cost=0.2)]])
def test_any_other_run_gives_its_designs_alone(coarse, levels, capsys):
    result = solve(
        problem(fidelities=levels), initial=coarse, population=8, evaluations=8, recheck=False
    )
    assert "That run had mesh = 10" in capsys.readouterr().err
    assert_full(result)


def test_a_constant_that_was_not_recorded_needs_the_recheck(capsys):
    old = problem(lambda x: bracket(x, 10), constants=None, fidelities=None)
    solve(old, population=8, evaluations=40, output="my run.h5")
    keywords = {"initial": "my run.h5", "population": 8, "evaluations": 16, "output": "r.h5"}
    with pytest.raises(
        vede.InputError, match=r"^keep the designs without their outputs"
    ) as refusal:
        solve(problem(), **keywords)
    python("-m", *shlex.split(re.search("`(vede export.*?)`", str(refusal.value))[1]))
    assert_full(solve(problem(), initial="designs.csv", population=8, evaluations=16))
    assert_full(solve(problem(), **keywords, recheck=False))
    assert "no constant mesh, and this one has no recheck" in capsys.readouterr().err
    assert_full(solve(problem(), **keywords | {"evaluations": 24}, resume=True))


@pytest.mark.parametrize("now", [True, False])
@pytest.mark.parametrize("before", [True, False])
def test_full_results_count_whether_or_not_there_are_fidelities(before, now):
    levels = {True: {}, False: {"fidelities": None}}
    first = solve(problem(**levels[before]), "vede-adaptive", simulations=50, output="a.h5")
    second = solve(problem(**levels[now]), "vede-adaptive", evaluations=1, initial="a.h5")
    assert volume(second) >= volume(first)
    assert_full(second)
    with pytest.raises(vede.InputError, match="function changed"):
        solve(problem(lambda x, mesh: bracket(x, mesh / 2), **levels[now]), initial="a.h5")
