"""A run as the start of one whose problem differs."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from jobs import lines, write
from oracles import non_dominated, row_set, solve
from released import cases

import vede

calls = []


def beam(x, y):
    calls.append((x, y))
    if y > 0.95:
        raise ValueError("no mesh")
    return {"mass": x + y, "sag": (1 - x) ** 2 + y, "stress": 3 - x - 2 * y, "cost": y - x}


def problem(**changes):
    usual = {"variables": {"x": (0, 1), "y": (0, 1)}, "objectives": ["mass", "sag"]}
    usual |= {"constraints": {"stress": {"max": 2.9}}, "extras": ["cost"]}
    return vede.Problem(beam, **usual | changes)


@pytest.fixture
def old():
    return solve(
        problem(), "vede-adaptive", population=50, evaluations=200, output="old.h5", history=True
    )


def restarted(changed, initial="old.h5", **keywords):
    calls.clear()
    return solve(changed, "vede-adaptive", initial=initial, evaluations=1, **keywords)


@pytest.mark.parametrize(
    "changes",
    [
        {"variables": {"y": (0, 1), "x": (0, 1)}},
        {"variables": {"x": (-1, 2), "y": (0, 1)}},
        {"variables": {"x": (0.3, 1), "y": (0, 1)}},
        {"constraints": {"stress": {"max": 1.5}}},
        {"constraints": {"cost": {"min": 0}}, "extras": ["stress"]},
        {"objectives": {"cost": "max", "mass": "min"}, "extras": ["sag"]},
    ],
)
def test_every_evaluation_that_still_applies_is_taken(old, changes, capsys):
    changed, history = problem(**changes), old.history
    X = history.X[:, [old.variable_names.index(name) for name in changed.spec.space.names]]
    succeeded = ~np.isnan(history.F[:, 0])
    X = X[succeeded & changed.spec.space.fitted(X)[1]]
    scores = changed.evaluate(X)
    best = X[non_dominated(scores[:, :2] * changed.spec.signs, np.maximum(scores[:, 2], 0))]
    result, said = restarted(changed), capsys.readouterr().err
    assert len(calls) == 2  # the one of the budget, and the recheck
    given = result.archive.island == -1
    assert row_set(result.archive.X[given]) <= row_set(best)
    assert given.all() <= (given.sum() == len(best))
    assert not np.isnan([*result.archive.outputs.values()]).any()
    assert f"Took {len(X)} of 200 evaluations from old.h5" in said
    assert f"{old.failures} failed" in said
    assert (f"{succeeded.sum() - len(X)} lie outside the bounds" in said) == (
        len(X) < succeeded.sum()
    )


def test_a_chain_of_runs_loses_nothing(old, capsys):
    restarted(problem(constraints={"stress": {"max": 1.5}}), output="second.h5", history=True)
    third = restarted(problem(), "second.h5")
    assert f"Took {201 - old.failures} of" in capsys.readouterr().err
    assert len(row_set(old.archive.X) & row_set(third.archive.X)) > len(old.archive) / 2


def test_the_surrogate_learns_from_all_that_were_taken(old):
    calls.clear()
    tight = problem(constraints={"stress": {"max": 1.5}})
    solve(tight, "vede-surrogate", initial=old, population=10, evaluations=10, recheck=False)
    assert np.median([abs(1.5 - x - 2 * y) for x, y in calls]) < 0.02


def test_a_published_algorithm_does_not_pay_for_the_old_runs_designs():
    keywords = {"population": 20, "evaluations": 10, "history": True}
    solve(problem(), output="old.h5", **keywords)
    calls.clear()
    again = solve(problem(), output="new.h5", initial="old.h5", recheck=False, **keywords)
    assert again.record.repeats == 10 - len(calls) > 7


def test_what_cannot_be_taken_is_said(old, capsys):
    renamed = vede.Problem(lambda x, y: (x, y), {"x": (0, 1), "y": (0, 1)}, ["mass", "noise"])
    restarted(renamed)
    assert "had other outputs, and no noise" in capsys.readouterr().err
    restarted(problem(), solve(problem(), generations=2))
    assert "that run kept no history" in capsys.readouterr().err


def test_a_new_or_changed_formula_costs_no_evaluation():
    write("sim.sh", f"echo >> {Path.cwd()}/calls; echo $1")
    text = 'command = "sh sim.sh {{x}}"\nvariables.x = [0, 1]\nread.volume = {}\n'
    write("p.toml", text + 'read.mass = "2 * volume"\nobjectives = ["mass"]')
    solve("p.toml", population=8, generations=1, output="old.h5", history=True)
    write(
        "p.toml",
        text + 'read.mass = "3 * volume"\nread.sag = "1 - mass"\nobjectives = ["x", "sag"]',
    )
    result = restarted("p.toml")
    assert (len(result.F), len(lines("calls"))) == (9, 10)
    assert result.outputs["sag"] == pytest.approx(1 - 3 * result.X[:, 0])


def test_a_file_of_the_first_release_serves_a_changed_limit(capsys):
    for name in ("can.sh", "version-1/limits.h5"):
        shutil.copy(cases.HERE / name, ".")
    text = (cases.HERE / "can.toml").read_text()
    assert "min = 330" in text
    restarted(write("can.toml", text.replace("min = 330", "min = 500")), "limits.h5")
    old = vede.load("limits.h5")
    assert (
        f"Took {len(row_set(old.history.X[~np.isnan(old.history.F[:, 0])]))} of 43"
        in capsys.readouterr().err
    )
