"""Declaring constants, cases and replications, and combining their outputs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobs import python, vede_run, write
from masts import WINDS, mast, problem
from oracles import solve

import vede
from vede.problems.case_table import read_cases

TABLE = {"gale": {"wind": 30.5, "snow": 0}, "winter": {"wind": 1200.0, "snow": 2}}


@pytest.mark.parametrize(
    "content",
    [
        b"case,wind,snow\ngale,30.5,0\nwinter,1200,2\n",
        b"\xef\xbb\xbfName;wind (m/s);snow\r\ngale;30,5;0\r\nwinter;1.200,0;2\r\n;;\r\n",
        'sep=,\n"storm","wind","snow"\n"gale","30.5","0"\n"winter","1,200.0","2"'.encode("utf-16"),
        b"Loads of 2026\n\nid\twind\tsnow\t\ngale\t30.5\t0\t\n# a remark\nwinter\t1.2E+03\t2\t\n",
        b",wind,snow\ngale,30.5,0\nwinter,1200.0,2\n",
        b",case,wind,snow\n0,gale,30.5,0\n1,winter,1200.0,2\n",
        b"case    wind  snow\ngale    30.5     0\nwinter  1200     2\n",
        b"case, wind, snow\rgale, 30.5, 0\rwinter, 1200, 2\r",
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(content):
    Path("c.csv").write_bytes(content)
    names, values, label = read_cases("c.csv")
    rows = [{key: value for key, value in row.items() if key != label} for row in values]
    assert dict(zip(names, rows, strict=True)) == TABLE
    assert [type(value) for value in rows[0].values()] == [float, int]


def test_every_form_gives_the_same_cases():
    frame = pd.DataFrame.from_dict(TABLE, orient="index")
    assert read_cases(frame)[:2] == read_cases(TABLE)[:2] == (list(TABLE), list(TABLE.values()))
    assert read_cases(list(TABLE.values())).names == ["1", "2"]
    assert read_cases(frame.reset_index(names="storm")).names == list(TABLE)
    assert read_cases(write("one.csv", "wind\n3\n4.5\n")).values == [{"wind": 3}, {"wind": 4.5}]
    assert read_cases(write("t.csv", "soil,wet\nclay,TRUE\nclay,FALSE\n")).values[1] == {
        "soil": "clay",
        "wet": False,
    }


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cases": {"a": {"angle": 1}, "b": {}}}, "case 'b' lacks a value for 'angle'"),
        ({"cases": "case,angle\na,1\nb,2\nTotal,3\n"}, "line 4 looks like a sum"),
        ({"cases": "case,angle\na,1\nb,\n"}, "case 'b' lacks a value for 'angle'"),
        ({"cases": "angle\n1\n2\n3O\n"}, "line 4 has '3O' in a column of numbers"),
        ({"cases": "case,angle\na,1\na,2\n"}, "2 are named 'a'"),
        ({"cases": "1,2\n3,4\n"}, "no header"),
        ({"cases": []}, "1 to 10,000, not 0"),
        ({"cases": [{"angle": 0}] * 10_001}, "1 to 10,000, not 10,001"),
        ({"cases": [{"angle": 0, "width": 1}]}, "'width' is both a variable and a value"),
        ({"cases": [{"angle": 0, "snow": 1}]}, "no formula reads the cases' value 'snow'"),
        ({"cases": [{"angel": 0}]}, "missing a required argument: 'angle'"),
        ({"constants": {"angle": 1}}, "'angle' is both a constant and a value"),
        ({"constants": {"mesh": 1}}, "no formula reads the constant 'mesh'"),
        ({"combine": {"sway": "average"}}, "Did you mean 'mean'"),
        ({"combine": {"swey": "mean"}}, "Did you mean 'sway'"),
        ({"scatter": {"width": "3"}}, "a number or a percentage"),
        ({"scatter": {"width": -1}}, "above 0"),
        ({"scatter": {"widht": 1}}, "Did you mean 'width'"),
        ({"scatter": {"width": 1}, "replications": 1}, "scatter needs replications"),
        ({"reliability": {"stress": 0.9}}, "reliability needs replications"),
        ({"reliability": {"stress": 95}, "replications": 4}, "such as 0.95"),
        ({"cases": [{"angle": 0}] * 200, "replications": 1000}, "the limit is 100,000"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(keywords, message):
    if isinstance(keywords.get("cases"), str):
        keywords = {"cases": write("c.csv", keywords["cases"])}
    with pytest.raises(vede.InputError, match=message):
        problem(**keywords)


def test_a_budget_below_one_whole_design_is_refused():
    with pytest.raises(vede.InputError, match="simulations is 7, but one whole design takes 8"):
        solve(problem(), simulations=7, output="r.h5")
    assert not list(Path().iterdir())


def test_each_way_to_combine():
    def loaded(x, load):
        return dict.fromkeys(["low", "high", "mean", "sum", "min", "band", "aim", "note"], load) | {
            "curve": np.array([load, -load, 1])
        }

    declared = vede.Problem(
        loaded,
        [(0, 1)],
        {"low": "min", "high": "max", "mean": "min", "sum": "min", "min": "min"},
        {"band": {"min": 1.5, "max": 9}, "curve": {"max": 10}},
        {"aim": 5},
        extras=["note"],
        formulas={"weighed": "weight * low"},
        cases=[{"load": 1, "weight": 4}, {"load": 7, "weight": 0}, {"load": 4, "weight": 2}],
        combine={"mean": "mean", "sum": "sum", "min": "min", "weighed": "sum"},
    )
    result = solve(declared, population=4, evaluations=1)
    found = {name: values[0].tolist() for name, values in result.outputs.items()}
    expected = {"low": 7, "high": 1, "mean": 4, "sum": 12, "min": 1, "band": 1, "aim": 1}
    assert found == expected | {"note": 7, "weighed": 12, "curve": [7, -1, 1]}
    assert result.by_case["curve"].tolist() == [[[1, -1, 1], [7, -7, 1], [4, -4, 1]]]
    assert (result.case_names, result.simulations) == (["1", "2", "3"], 3)
    assert declared.evaluate([[0.5]])[0].tolist() == [*result.F[0], *result.G[0]]


@pytest.mark.parametrize(("share", "place"), [(0.5, 9), (0.9, 17), (0.95, 18), (1, 19)])
def test_reliability_takes_the_value_that_this_share_is_as_good_as(share, place):
    seen = []

    def noisy(x):
        seen.append(np.random.default_rng(vede.current().seed).normal())
        return {"low": seen[-1], "high": seen[-1], "mean": seen[-1]}

    objectives, shares = {"low": "min", "high": "max", "mean": "min"}, {"low": share, "high": share}
    declared = vede.Problem(noisy, [(0, 1)], objectives, replications=20, reliability=shares)
    low, high, mean = declared.evaluate([[0.5]])[0]
    assert [low, high] == [sorted(seen)[place], sorted(seen)[19 - place]]
    assert mean == pytest.approx(np.mean(seen))


def test_a_vectorized_function_gets_one_case_at_a_time():
    def many(width, depth, angle):
        assert angle == WINDS[vede.current().case]["angle"]
        return mast(width, depth, angle)

    keywords = {"algorithm": "vede-adaptive", "simulations": 400}
    ours, theirs = solve(problem(many, vectorized=True), **keywords), solve(problem(), **keywords)
    np.testing.assert_allclose(ours.by_case["sway"], theirs.by_case["sway"])


def test_set_changes_a_constant_in_every_process_and_a_resume_notices():
    write(
        "p.py",
        """
        import vede
        def f(x, mesh, solver):
            return x[0], len(solver) + mesh - x[0]
        problem = vede.Problem(
            f, [(0, 1)], 2, constants={"mesh": 4, "solver": "lu"}, formulas={"cells": "mesh**2"}
        )
        """,
    )
    words = "p.py", "--evaluations", 8, "--population", 4, "-o", "r.h5", "--resume"
    vede_run(*words, "--set", "mesh=80", "--set", "solver=gmres", "--workers", 2)
    result = vede.load("r.h5")
    assert result.F.sum(axis=1) == pytest.approx(85)
    assert set(result.outputs["cells"]) == {6400}
    assert "constant 'mesh' changed: 80 there, but 4 now" in vede_run(*words, status=2).stderr
    assert "Did you mean 'mesh'" in vede_run(*words, "--set", "mehs=1", status=2).stderr
    tried = json.loads(python("-m", "vede", "try", "p.py", "--from", "r.h5", "--json").stdout)
    assert tried["outputs"]["cells"] == 6400
