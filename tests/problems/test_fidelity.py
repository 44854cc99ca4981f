"""Declaring fidelities, in Python and in a description."""

import json
from pathlib import Path

import numpy as np
import pytest
from jobs import python, write
from meshes import COARSE, problem
from oracles import solve

import vede


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vede.Fidelity({}), "must change a constant"),
        (lambda: vede.Fidelity(10), "values by name"),
        *(
            (lambda c=c: vede.Fidelity({"mesh": 10}, c), "a share")
            for c in (0, 1, 20, "5%", np.nan)
        ),
        (lambda: problem(fidelities=[{"mesh": 10}]), "a list such as"),
        (lambda: problem(fidelities=[vede.Fidelity({"mash": 10})]), "Did you mean 'mesh'"),
        (lambda: problem(constants=None), "fidelities change `constants`"),
        (lambda: problem(constants={"mesh": 10}), "the same as the problem's own"),
        (lambda: problem(fidelities=[COARSE] * 2), "the same as another"),
        (lambda: problem(fidelities=[COARSE] * 9), "the limit is 8"),
        (lambda: solve(problem(), simulations=1), "at each fidelity, takes 1.05"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(vede.InputError, match=message):
        make()


def test_a_run_is_not_resumed_with_other_fidelities():
    solve(problem(fidelities=None), population=8, evaluations=8, output="r.h5")
    with pytest.raises(vede.InputError, match=r"as `initial`.*the fidelities changed"):
        solve(problem(), output="r.h5", resume=True)


DESCRIPTION = """
    command = "awk 'BEGIN { print {{a}} + 1 / {{cells}}, 1 - {{a}} + {{b}} }'"
    keep = "front"
    [constants]
    cells = 8
    [[fidelities]]
    constants = { cells = 2.5 }
    cost = 0.1
    [variables]
    a = [0, 1]
    b = [0, 1]
    [read]
    f = { pattern = '^(\\S+)' }
    g = { pattern = ' (\\S+)' }
    [objectives]
    f = "min"
    g = "min"
"""


@pytest.mark.lengthy
def test_a_description_runs_each_level_in_a_folder_of_its_own():
    result = solve(write("p.toml", DESCRIPTION), "vede-surrogate", simulations=10, output="r.h5")
    np.testing.assert_allclose(result.F[:, 0], result.X[:, 0] + 1 / 8, atol=1e-5)
    folders = list(Path("vede-p").iterdir())
    assert len(folders) == len(result.archive)
    assert all(
        {each.name for each in folder.iterdir()} == {"full", "coarse1"} for folder in folders
    )
    tried = json.loads(python("-m", "vede", "try", "p.toml", "--json").stdout)
    assert (tried["outputs"]["f"], tried["fidelities"][0]["outputs"]["f"]) == (0.625, 0.9)
    tried = json.loads(python("-m", "vede", "try", "p.toml", "--json", "--set", "cells=2.5").stdout)
    assert (tried["outputs"]["f"], "fidelities" in tried) == (0.9, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost = 0.1", "cost = 10", "line 6, fidelities: a fidelity's cost is a share"),
        ("cost = 0.1", "costs = 0.1", "line 8, fidelities.costs: unknown key"),
        ("constants = { cells = 2.5 }", "cells = 2", "unknown key 'cells'"),
        ("constants = { cells = 2.5 }", "", "expected constants = "),
        ("cells = 2.5", "cell = 2", "Did you mean 'cells'"),
        ("cells = 2.5", "cells = 'few'", "a number in both"),
        ("cells = 2.5", "cells = [2]", "a number or text"),
    ],
)
def test_a_fault_in_a_description_is_named(old, new, message):
    with pytest.raises(vede.InputError, match=message):
        solve(write("p.toml", DESCRIPTION.replace(old, new)))
