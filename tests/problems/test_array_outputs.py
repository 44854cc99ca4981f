"""Outputs that are arrays: how they are returned, limited, stored and taken up again."""

import json
import math
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobs import python, vede_run, write

import vede
from vede.algorithms.catalogue import CATALOGUE
from vede.problems import array_outputs

PLACES = np.linspace(0, 1, 7)
QUIET = {"seed": 1, "progress": False}


def stress_of(width, taper):
    return (1 - PLACES) / (width * (1.2 - taper * PLACES) ** 2) - 0.3


def beam(width, taper):
    shape = np.array([width, taper, width * taper])
    return {"mass": width * (2 - taper), "sag": 1 / width + taper} | {
        "stress": stress_of(width, taper),
        "shape": shape,
    }


def problem(function=beam, limits=None, **keywords):
    variables = {"width": (0.2, 2), "taper": (0, 1)}
    limits = limits or {"stress": {"min": -0.35, "max": 0.9}}
    return vede.Problem(function, variables, ["mass", "sag"], limits, extras=["shape"], **keywords)


def check(part):
    stress = np.array([stress_of(*x) for x in part.X])
    assert np.array_equal(part.outputs["stress"], stress)
    assert np.array_equal(part.outputs["shape"][:, :2], part.X)
    assert np.array_equal(part.G, np.c_[stress.max(axis=1) - 0.9, -0.35 - stress.min(axis=1)])


ENTRY = st.floats() | st.lists(st.floats(), min_size=2, max_size=5).map(np.array)


@given(st.lists(st.lists(ENTRY, min_size=3, max_size=3), min_size=1, max_size=4))
def test_rows_of_any_lengths_come_back_from_one_table(rows):
    table = array_outputs.table_of(list(map(array_outputs.row_of, rows)), 3)
    for row, entries in zip(table, rows, strict=True):
        np.testing.assert_equal(array_outputs.entries_of(row, 3), entries)
        np.testing.assert_equal(array_outputs.trimmed(row, 3), array_outputs.row_of(entries))
    np.testing.assert_equal(array_outputs.from_cells(array_outputs.cells_of(table, 3)), table)


@pytest.mark.parametrize("algorithm", CATALOGUE)
def test_every_algorithm_keeps_each_designs_arrays(algorithm):
    result = vede.optimize(
        problem(), algorithm, population=12, evaluations=54, output="r.h5", history=True, **QUIET
    )
    for run in (result, vede.load("r.h5")):
        for part in (run.front, run.archive, run.population, run.history):
            check(part)
    assert result.feasible
    assert result.outputs["stress"].max() <= 0.9


def columns(width, taper):
    rows = pd.DataFrame(map(beam, width, taper))
    return {name: np.array(rows[name].tolist()) for name in rows}


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (lambda **x: tuple(beam(**x).values()), {}),
        (lambda **x: [np.array(v).tolist() for v in beam(**x).values()], {}),
        (lambda **x: beam(**x) | {"stress": pd.Series(stress_of(**x))}, {}),
        (lambda **x: beam(**x) | {"stress": stress_of(**x)[:, None]}, {}),
        (columns, {"vectorized": True}),
        (lambda **x: tuple(columns(**x).values()), {"vectorized": True}),
        (lambda width, taper: list(map(beam, width, taper)), {"vectorized": True}),
        (beam, {"timeout": 30}),
    ],
)
def test_the_ways_to_return_them(function, keywords):
    check(
        vede.optimize(problem(function, **keywords), population=8, evaluations=24, **QUIET).archive
    )


def test_limits_without_a_bound_and_targets_go_by_the_worst_element():
    def function(x):
        return x[0], [-1, x[0], -2], [0.5 * x[0], 0, -x[0]]

    made = vede.Problem(function, [(0, 1)], 1, ["g"], ["h"])
    assert made.evaluate([[0.25]]).tolist() == [[0.25, 0.25, -0.25]]
    result = vede.optimize(made, population=8, evaluations=24, output="r.h5", **QUIET)
    assert np.array_equal(vede.load("r.h5").outputs["h"], result.X * [0.5, 0, -1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": [1.0, 2.0]}, "the objective mass is an array of 2"),
        ({"shape": np.ones((3, 4))}, r"shape \(3, 4\) for shape; expected one axis"),
        ({"shape": np.ones(1_000_000)}, "such as shape, have 1,000,007 numbers; .* 1,000,000"),
    ],
)
def test_what_cannot_be_an_array_is_refused_at_once(change, message):
    calls = []
    with pytest.raises(vede.InputError, match=message):
        vede.optimize(problem(lambda **x: calls.append(x) or beam(**x) | change), **QUIET)
    assert len(calls) <= 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda stress: stress[:4], "stress has 4 numbers, but had 7 before"),
        (lambda stress: stress[0], "stress has 1 numbers, but had 7 before"),
        (lambda stress: np.r_[stress[:6], math.nan], "returned nan for stress[6]"),
        (lambda stress: np.r_[-math.inf, stress[1:]], "returned -inf for stress[0]"),
    ],
)
@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_array_that_broke_off_is_a_failure_also_after_a_resume(spoil, cause, asynchronous):
    def function(**x):
        is_spoilt = vede.current().number in (3, 16)
        return beam(**x) | ({"stress": spoil(stress_of(**x))} if is_spoilt else {})

    keywords = {"population": 8, "output": "r.h5", "resume": True, "asynchronous": asynchronous}
    for budget in (16, 24):
        result = vede.optimize(problem(function), evaluations=budget, **keywords, **QUIET)
    assert [failed.cause for failed in result.failed] == [cause] * 2
    check(result.archive)


def test_the_run_file_has_a_table_for_each_and_only_then_a_new_version():
    result = vede.optimize(problem(), evaluations=30, output="r.h5", history=True, **QUIET)
    vede.optimize("srn", evaluations=30, output="plain.h5", **QUIET)
    with h5py.File("r.h5") as file, h5py.File("plain.h5") as plain:
        assert (file.attrs["format_version"], plain.attrs["format_version"]) == (3, 2)
        j = file["names/outputs"][()].tolist().index(b"stress")
        assert np.array_equal(file[f"log/arrays/{j}"], result.history.outputs["stress"])


@pytest.mark.parametrize(
    "given",
    [
        lambda result: "r.h5",
        lambda result: result,
        lambda result: vede.export(result, "front.csv") and "front.csv",
        lambda result: result.to_dataframe(),
        lambda result: result.to_dataframe().to_dict("records"),
        lambda result: [{"width": w, "taper": t} | beam(w, t) for w, t in result.X],
        lambda result: {"width": result.X[:, 0], "taper": result.X[:, 1]} | result.outputs,
        lambda result: {"width": 1.0, "taper": 0.5} | beam(1.0, 0.5),
    ],
)
def test_a_warm_start_applies_new_limits_and_formulas_to_stored_arrays(given):
    earlier = vede.optimize(problem(), population=8, evaluations=40, output="r.h5", **QUIET)
    now = problem(None, {"stress": {"min": -0.31}}, formulas={"tip": "stress[-2]"})
    archive = vede.Optimizer(now, initial=given(earlier)).result().archive
    stress = np.array([stress_of(*x) for x in archive.X])
    assert len(archive)
    assert np.array_equal(archive.outputs["stress"], stress)
    assert np.array_equal(archive.outputs["tip"], stress[:, -2])
    assert np.array_equal(archive.G[:, 0], -0.31 - stress.min(axis=1))


def test_an_optimizer_refuses_another_length_and_averages_repeats():
    with vede.Optimizer(problem(None), output="r.h5") as search:
        first, second = search.ask(2)
        search.tell(first, beam(**first.x) | {"stress": [0.0, 0.1]})
        with pytest.raises(vede.InputError, match=r"stays pending, as stress has 7 .* had 2"):
            search.tell(second, beam(**second.x))
        search.tell(first, beam(**first.x) | {"stress": np.zeros(7)}, replace=True)
        search.tell(second, beam(**second.x) | {"stress": np.full(7, 5.0)})
        search.add(first.x, beam(**first.x) | {"stress": PLACES})
    result = vede.load("r.h5")
    assert np.array_equal(result.outputs["stress"], [PLACES / 2])
    assert result.history.outputs["stress"][:, -1].tolist() == [0, 5, 1]


def test_the_reports():
    result = vede.optimize(problem(), evaluations=60, output="r.h5", history=True, **QUIET)
    designs = json.loads(vede.export(result, format="json"))
    assert [each["outputs"]["stress"] for each in designs] == result.outputs["stress"].tolist()
    vede.export(result, "h.csv", "history")
    table = pd.read_csv("h.csv", float_precision="round_trip")
    assert np.array_equal(table["stress[2]"], result.history.outputs["stress"][:, 2])
    stress = result.archive.outputs["stress"][vede.compromise(result)]
    assert f"{stress.min():.6g} to {stress.max():.6g}" in vede.show(result)
    assert "show their worst element" in vede.plot(result, "r.html").read_text()


TABLE = """
import numpy as np, vede
def simulate(x):
    return x[0], 1 - x[0] + x[1], np.linspace(x[0], x[1], 100_000)
problem = vede.Problem(simulate, [(0, 1)] * 2, 2, {"field": {"max": 0.9}})
"""


@pytest.mark.lengthy
def test_a_hundred_thousand_numbers_on_ranks_give_the_bits_of_one_process():
    words = write("p.py", TABLE), "--algorithm", "vede-surrogate", "--population", 6, "--history"
    words += "--seed", 1, "--resume", "--evaluations"
    vede_run(*words, 40, "--output", "one.h5")
    for budget in (27, 40):
        vede_run(*words, budget, "--output", "ranks.h5", ranks=3)
    one, ranks = vede.load("one.h5").history, vede.load("ranks.h5").history
    assert np.array_equal(one.X, ranks.X)
    assert np.array_equal(ranks.outputs["field"], [np.linspace(*x, 100_000) for x in one.X])
    assert Path("ranks.h5").stat().st_size < 4 * ranks.outputs["field"].nbytes
    said = python("-m", "vede", "try", "p.py", "--from", "ranks.h5").stdout
    assert "100,000 numbers" in said
    assert said.count("as in the run") == 3
