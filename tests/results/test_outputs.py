import csv
import io
import json
import math
import re

import h5py
import numpy as np
import pytest
from jobs import vede_run, write
from oracles import assert_same, solve

import vede
from vede.algorithms.catalogue import CATALOGUE

VARIABLES = {"x": (0, 1), "y": vede.Real(0.01, 1, log=True), "n": vede.Integer(0, 3)}


def wing(x, y, n):
    """The moment is so small beside its limit that the score has lost most of its digits."""
    return {"mass": x + y, "drag": (1 - x) * (1 - x) + y, "Cm": 1e-9 * (x - y), "cells": 7 * x + n}


def wing_problem(function=wing, **keywords):
    limits = {"Cm": {"min": -0.15, "max": 3}, "mass": {"max": 0.9}}
    keywords = {"constraints": limits, "extras": ["cells"], **keywords}
    return vede.Problem(function, VARIABLES, ["mass", "drag"], **keywords)


def assert_true(designs):
    assert list(designs.outputs) == ["mass", "drag", "Cm", "cells"]
    for name, expected in wing(*designs.X.T).items():
        assert designs.outputs[name].tolist() == expected.tolist()


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", CATALOGUE)
def test_every_part_has_the_outputs_as_the_function_gave_them(algorithm):
    budget = 60 if algorithm == "vede-surrogate" else 2500  # long enough to forget the overtaken
    keywords = {"population": 24, "islands": 2, "output": "r.h5", "resume": True}
    keywords |= {"history": algorithm in ("gde3", "vega"), "lookahead": 30 * (algorithm == "nsga2")}
    seen = []
    for evaluations in (7, budget // 2, budget):
        result = solve(
            wing_problem(), algorithm, evaluations=evaluations, callback=seen.append, **keywords
        )
        for run in (result, vede.load("r.h5")):
            for part in ("front", "archive", "population", *["history"] * keywords["history"]):
                assert_true(getattr(run, part))
    assert_true(seen[-1].population)
    assert result.outputs is result.front.outputs


def test_limits_search_as_the_same_constraints_written_out():
    def written_out(**x):
        mass, drag, Cm, _ = wing(**x).values()
        return mass, drag, Cm - 3, -0.15 - Cm, mass - 0.9

    result = solve(wing_problem(lambda **x: [*wing(**x).values()]), generations=5)
    assert_same(result, solve(wing_problem(written_out, constraints=3, extras=[]), generations=5))
    assert result.constraint_names == ["Cm <= 3", "Cm >= -0.15", "mass <= 0.9"]


@pytest.mark.lengthy
def test_ranks_and_workers_give_the_same_outputs():
    write(
        "p.py",
        """
        import vede
        f = lambda x: (x[0], x[1] - x[0], x.sum())
        problem = vede.Problem(f, [(0, 1)] * 2, 2, extras=["sum"])
        """,
    )
    for more, ranks in ((["--workers", 2], 0), ([], 3)):
        vede_run("p.py", "--generations", 30, "-o", "r.h5", "--overwrite", *more, ranks=ranks)
        with h5py.File("r.h5") as file:
            for part in ("front", "population"):
                assert np.array_equal(file[part]["outputs"][:, 2], file[part]["X"][()].sum(axis=1))


def test_an_extra_that_is_missing_is_no_failure_and_each_mismatch_gets_one_note(capsys):
    def renamed(**x):
        return {name.replace("cells", "mesh"): value for name, value in wing(**x).items()}

    result = solve(wing_problem(renamed), generations=3)
    said = capsys.readouterr().err
    assert (result.failures, np.isnan(result.outputs["cells"]).all()) == (0, True)
    assert said.count("also returns ['mesh']") == said.count("did not return the extra") == 1
    assert json.loads(vede.export(result, format="json"))[0]["outputs"]["cells"] is None


def test_show_limits_and_exports_use_true_values():
    result = solve(wing_problem(lambda **x: wing(**x) | {"Cm": -0.1032}), generations=3)
    shown = vede.show(result, limits=["Cm <= -0.1", "cells > 2"])
    assert re.search(r"\| Cm +\| -0.1032 .*\n.*\n\| margin to Cm >= -0.15 +\| 0.0468 ", shown)
    assert result.archive.outputs["cells"][vede.compromise(result, limits=["cells > 6"])] > 6
    header, first, *_ = csv.reader(io.StringIO(vede.export(result)))
    assert header[5:] == [*result.constraint_names, "island", "Cm", "cells"]
    assert float(first[-2]) == -0.1032
    assert list(result.to_dataframe()) == header


@pytest.mark.parametrize(
    "left_out", [[], ["Cm", "cells"], ["Cm <= 3", "Cm >= -0.15", "mass <= 0.9"]]
)
def test_exports_are_starting_points_with_their_outputs_or_their_scores(left_out):
    result = solve(wing_problem(), generations=3)
    table = result.to_dataframe().drop(columns=left_out)
    table.to_csv("front.csv")
    for initial in ("front.csv", table):
        again = solve(wing_problem(lambda **x: (9, 9, 0, 0)), initial=initial, evaluations=1)
        assert np.array_equal(np.c_[again.F, again.G], np.c_[result.F, result.G])
        if "Cm" not in left_out:
            assert_true(again.front)


def test_a_target_for_an_output():
    problem = vede.Problem(
        lambda x: (x[0], x.sum()), [(0, 1)] * 2, 1, equalities={"sum": 1.5}, tolerance=0.01
    )
    result = solve(problem, generations=30)
    assert result.outputs["sum"] == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraints": {"Cm": 3}}, "constraints, 'Cm': expected min, max or both"),
        ({"constraints": {"Cm": {"mx": 3}}}, "Did you mean 'max'"),
        ({"constraints": {"Cm": {"min": 3, "max": 2}}}, r"min \(3\) is above max"),
        ({"constraints": {"Cm": {"min": math.nan}}}, "finite number"),
        ({"extras": "cells"}, "extras must be a list of names"),
        ({"extras": ["a", "a"]}, "2 extras are named 'a'"),
    ],
)
def test_wrong_declarations(keywords, message):
    with pytest.raises(vede.InputError, match=message):
        wing_problem(**keywords)
