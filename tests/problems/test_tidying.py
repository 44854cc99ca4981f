"""What the function does to its process spoils neither later evaluations nor vede's own work."""

import copy
import dataclasses
import io
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import assert_same, bowl_problem, bowls, solve

import vede


@pytest.mark.parametrize("where", [{}, {"workers": 2}])
def test_changing_folder(where):
    def simulate(x):
        os.makedirs(f"case/{os.getpid()}", exist_ok=True)
        os.chdir(f"case/{os.getpid()}")
        if x[1] > 1:
            os.rmdir(os.getcwd())
        return 1 / 0 if x[0] > 1.5 else bowls(x)

    home = Path.cwd()
    result = solve(bowl_problem(simulate), generations=3, output="r.h5", history=True, **where)
    assert (Path.cwd(), len(result.history), list(home.glob("case/*/*"))) == (home, 300, [])
    assert_same(
        result, solve(bowl_problem(lambda x: None if x[0] > 1.5 else bowls(x)), generations=3)
    )


@pytest.mark.parametrize("how", ["slowly", "and fails", "last"])
def test_changing_folder_only_after_many_quick_calls(how):
    def simulate(x):
        folders.append(os.getcwd())
        if len(folders) == (400 if how == "last" else 250):
            os.chdir("away")
            time.sleep(0.001) if how == "slowly" else 1 / (how == "last")
        return bowls(x)

    folders, home = [], os.getcwd()
    os.mkdir("away")
    solve(bowl_problem(simulate), "demo", generations=4)
    assert {*folders, os.getcwd()} == {home}


def test_a_callback_that_changes_folder_moves_no_file(tmp_path):
    (tmp_path / "away").mkdir()
    leave = lambda _: os.chdir(tmp_path / "away")  # noqa: E731
    assert len(solve(generations=3, output="r.h5", history=True, callback=leave).history) == 300
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["away", "r.h5"]


def test_streams_and_numpys_errors():
    def simulate(x):
        sys.stdout = sys.stderr = io.StringIO()
        np.seterr(all="raise")
        return bowls(x)

    before = sys.stdout, sys.stderr, np.geterr()
    solve(bowl_problem(simulate), generations=2)
    assert (sys.stdout, sys.stderr, np.geterr()) == before


@dataclasses.dataclass(slots=True)
class Layup:
    angles: list


class Plain:
    def __init__(self, value):
        self.value = value


def grow_list(option):
    option["plies"].append(1)
    return len(option["plies"])


def double(option):
    option *= 2
    return np.sum(np.asarray(option))


def edit_object(option):
    option.value += 1 + hasattr(option, "used")
    option.used = True
    return option.value


@pytest.mark.parametrize(
    ("options", "use"),
    [
        ([{"plies": []}, {"plies": [0]}], grow_list),
        ([np.ones(2), np.ones(3)], double),
        ([pd.DataFrame([1.0]), pd.DataFrame([2.0])], double),
        ([Layup([1]), Layup([2, 3])], lambda option: option.angles.pop()),
        ([Plain(1), Plain(2)], edit_object),
    ],
)
def test_changing_an_option_in_place(options, use):
    def simulate(x, option):
        assert any(option is each for each in options)
        return x, use(option) - x

    right = [use(copy.deepcopy(option)) for option in options]
    result = solve(
        vede.Problem(simulate, {"x": (0, 1), "option": vede.Choice(options)}, 2), generations=3
    )
    assert result.failures == 0
    assert np.array_equal(result.F[:, 1], min(right) - result.F[:, 0])
    assert [use(option) for option in options] == right
