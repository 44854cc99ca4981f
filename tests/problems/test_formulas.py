"""Outputs that vede computes: expressions, functions and matches to measurements."""

import math
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobs import write

import vede
from vede.algorithms.catalogue import CATALOGUE

TIMES = np.linspace(0, 2, 9)
MEASURED = 1.5 * np.exp(-0.8 * TIMES)
QUIET = {"seed": 1, "progress": False}
NAN = math.nan


def decay(size, rate):
    return size * np.exp(-rate * TIMES)


def problem(formulas=None, function=decay, **keywords):
    usual = {"misfit": vede.Match("curve", MEASURED), "cost": "size / rate"}
    variables = {"size": (0.5, 3), "rate": vede.Real(0.1, 3, log=True)}
    keywords = {"extras": ["curve"], "formulas": usual | (formulas or {})} | keywords
    return vede.Problem(function, variables, ["misfit", "cost"], **keywords)


@pytest.mark.parametrize("algorithm", CATALOGUE)
def test_every_algorithm_works_with_each_kind(algorithm):
    formulas = {"twice": "2 * drop", "drop": lambda curve, size: size - curve[-1]}
    made = problem(formulas | {"steps": "-diff(curve)"}, constraints={"steps": {"max": 0.4}})
    result = vede.optimize(made, algorithm, population=12, evaluations=48, **QUIET)
    archive = pickle.loads(pickle.dumps(result)).archive
    curves = np.array([decay(*x) for x in archive.X])
    assert np.allclose(archive.F[:, 0], np.sqrt(((curves - MEASURED) ** 2).mean(axis=1)))
    assert np.allclose(archive.F[:, 1], archive.X[:, 0] / archive.X[:, 1])
    assert np.allclose(archive.outputs["twice"], 2 * (curves[:, 0] - curves[:, -1]))
    assert np.allclose(archive.G[:, 0], (curves[:, 0] - curves[:, 1]) - 0.4)


def test_a_vectorized_problems_function_gets_columns():
    def many(size, rate):
        return size[:, None] * np.exp(-rate[:, None] * TIMES)

    made = problem({"cost": lambda curve, rate: curve[:, 0] * rate}, many, vectorized=True)
    assert np.allclose(made.evaluate([[1.5, 0.8], [1, 2]])[:, 1], [1.2, 2])
    assert made.evaluate([[1.5, 0.8]])[0, 0] == 0


def test_formulas_see_the_design_whatever_the_function_does_to_it():
    def careless(x):
        x[:] = 0
        return 1.0

    formulas = {"f2": "sum(x[1:]) + x1 * f1", "f3": lambda x, f2: x[2] + f2}
    made = vede.Problem(careless, [(0, 9)] * 3, 3, formulas=formulas)
    assert made.evaluate([1, 2, 4]).tolist() == [[1, 7, 11]]


def test_a_variable_that_is_off_has_no_value():
    variables = {
        "kind": vede.Choice(["bare", "clad"]),
        "coat": vede.Real(1, 2, when={"kind": "clad"}),
    }
    formulas = {"a": "where(kind == 'clad', coat, 0)", "b": "coat", "c": lambda coat: coat or 5}
    made = vede.Problem(lambda **_: (), variables, ["a", "b", "c"], formulas=formulas)
    found = made.evaluate([["bare", None], ["clad", 1.5]])
    np.testing.assert_equal(found, [[0, NAN, 5], [1.5, 1.5, 1.5]])


def test_a_skipped_simulation_is_no_failure():
    made = problem(
        {"cost": lambda curve: curve[0]},
        lambda size, rate: (
            {"excess": size - 2} | ({} if size > 2 else {"curve": decay(size, rate)})
        ),
        constraints=["excess"],
    )
    result = vede.optimize(made, "vede-surrogate", evaluations=40, **QUIET)
    assert result.failures == 0
    assert result.X[:, 0].max() <= 2


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"cost": "size * rte"}, "'cost': unknown variable 'rte'.*'rate'.*`extras`"),
        ({"cost": lambda sise: 1}, "'cost': unknown variable or output 'sise'.*'size'"),
        ({"misfit": vede.Match("curv", [1, 2])}, "'misfit': unknown output 'curv'"),
        ({"cost": "a", "a": "cost"}, "is computed from itself"),
        ({"cost": 3}, "'cost': expected text, a function or a Match, not 3"),
        ({"cost": "__import__('os')"}, "unknown function"),
        ({"cost": "curve"}, "the objective cost is an array of 9"),
        ({"cost": "curve[9]"}, r"cost: in 'curve\[9\]', an array of 9 has no \[9\]"),
        ({"cost": lambda size: "much"}, "cost: a formula gave 'much'"),
        (
            {"misfit": vede.Match("curve", [1, 2])},
            "misfit: curve has 9 numbers, but 2 are measured",
        ),
    ],
)
def test_mistakes_are_named(formulas, message):
    with pytest.raises(vede.InputError, match=message):
        vede.optimize(problem(formulas), **QUIET)


def misfit(match, **outputs):
    made = vede.Problem(
        lambda x: outputs, [(0, 1)], ["m"], extras=[*outputs], formulas={"m": match}
    )
    return made.evaluate([0.5]).item()


def test_a_match_by_hand():
    assert misfit(vede.Match("y", [1, NAN, 1], sigma=[1, 0, 0.5]), y=[4, NAN, 3]) == 12.5**0.5
    assert misfit(vede.Match("y", 3, sigma=2), y=4.0) == 0.5
    along = vede.Match("y", pd.Series([0, 25, None]), x="t", at=[0.5, 1.5, 99])
    assert misfit(along, t=[0, 1, 2], y=[0, 10, 30]) == 5
    assert misfit(along, t=[2, 1, 0], y=[30, 10, 0]) == 5
    two = vede.Match("y", [[1, 10], [2, NAN]], x="t", at=[1, 2], sigma=[[1, 2]])
    assert misfit(two, t=[0, 4], y=[0, 0, 4, 64]) == 3**0.5


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"measured": [NAN, NAN]}, "no measurement"),
        ({"measured": ["1", "2"]}, "needs numbers for measured"),
        ({"measured": [1, math.inf]}, "infinite"),
        ({"x": "t"}, "x and at together"),
        ({"x": "t", "at": [1, 2, 3]}, "3 places in at, but 2 measured"),
        ({"x": "t", "at": [1, NAN]}, "place in at is NaN"),
        ({"sigma": [1, 0]}, "sigma above 0"),
        ({"sigma": [1, 2, 3]}, "3 values of sigma for 2"),
        ({"measured": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_measurements_are_refused(keywords, message):
    with pytest.raises(vede.InputError, match=message):
        vede.Match("y", **{"measured": [1, 2]} | keywords)


def test_a_curve_with_places_may_vary_in_length_but_must_reach_the_measurements():
    def simulate(x):
        t = np.linspace(0, 1 if x[0] < 0.8 else 0.5, 3 + int(20 * x[0]))
        return t, x[0] * t

    match = vede.Match("y", [0.2, 0.4], x="t", at=[0.5, 1])
    made = vede.Problem(simulate, [(0, 1)], ["m"], extras=["t", "y"], formulas={"m": match})
    result = vede.optimize(
        made, "vede-surrogate", evaluations=40, output="r.h5", history=True, **QUIET
    )
    assert result.X.item() == pytest.approx(0.4, abs=1e-3)
    assert {failed.cause for failed in result.failed} == {"t does not reach all the measurements"}
    history = vede.load("r.h5").history
    works = history.X[:, 0] < 0.8
    lengths = np.isfinite(history.outputs["y"]).sum(axis=1)
    assert np.array_equal(lengths, works * (3 + (20 * history.X[:, 0]).astype(int)))


@pytest.mark.parametrize(
    "text",
    [
        "t,y,sd\n0,1.5,1\n1,,1\n2,3.25,2\n",
        '\ufeff"t";"y";"sd"\r\n0;1,5;1\r\n1;#N/A;1\r\n2;3,25;2\r\n;;\r\n',
        "Pump test, well 3\n\nT (s)\tY [m]\tsd\ns\tm\tm\n0\t1.5\t1\n1\tNaN\t1\n2\t3.25\t2\n",
        ",t,sd,level\n0,0,1,1.5\n1,1,1\n2,2,2,3.25\n",
        "sep=;\nt;y;sd\n0;1.5;1\n1;;1\n2;3.25;2\nMean;2.4;1\n",
        "# t y sd\n0 1.5 1\n1 - 1\n2 3.25 2\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_measurements_as_spreadsheets_save_them(text, encoding):
    Path("m.csv").write_bytes(text.lstrip("\ufeff" * (encoding != "utf-8")).encode(encoding))
    match = vede.Match("y", "m.csv", x="t", sigma="sd")
    assert misfit(match, t=[0, 2], y=[0.5, 1.25]) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y\n0,1\n1,2x\n", "line 3 has '2x', which is not a plain number"),
        ("time,y\n0,1\n", "no column 't', but"),
        ("t,y\n", "no row of numbers"),
        ("", "no row of numbers"),
        ("t,y\n0,1,5\n1,2,5\n", "line 2"),
    ],
)
def test_a_file_that_cannot_be_read_for_sure_is_refused(text, message):
    with pytest.raises(vede.InputError, match=f"m.csv.*{message}"):
        vede.Match("y", write("m.csv", text), x="t")


def test_a_changed_formula_stops_a_resume_and_costs_a_warm_start_nothing():
    keywords = {"population": 8, "evaluations": 24, "history": True, **QUIET}
    earlier = vede.optimize(problem(), output="r.h5", **keywords)
    vede.optimize(problem(), output="r.h5", resume=True, **keywords)
    for change in ({"misfit": vede.Match("curve", 2 * MEASURED)}, {"cost": "size"}):
        with pytest.raises(
            vede.InputError, match=f"`initial`.*formula {next(iter(change))!r} changed"
        ):
            vede.optimize(problem(change), output="r.h5", resume=True, **keywords)
    now = problem({"misfit": vede.Match("curve", 2 * MEASURED)})
    taken = vede.Optimizer(now, initial="r.h5").result()
    assert taken.F[:, 0].min() == now.evaluate(earlier.history.X)[:, 0].min()


def test_an_edited_function_is_caught_by_the_recheck():
    keywords = {"population": 8, "output": "r.h5", "resume": True, **QUIET}
    vede.optimize(problem({"cost": lambda size: size}), evaluations=16, **keywords)
    with pytest.raises(vede.InputError, match="cost was"):
        vede.optimize(problem({"cost": lambda size: 2 * size}), evaluations=24, **keywords)


def test_an_optimizer_computes_them_for_the_design_that_was_made():
    search = vede.Optimizer(problem(function=None))
    search.tell(search.ask()[0], {"curve": MEASURED + 1}, x={"size": 2, "rate": 0.5})
    assert search.result().F.tolist() == [[pytest.approx(1), 4]]


def test_the_picture_of_the_fit_shows_the_best_curve_over_the_measurements():
    vede.optimize(problem(), evaluations=60, output="r.h5", **QUIET)
    from matplotlib.figure import Figure

    from vede.analysis.pictures.fit import draw_fit
    from vede.analysis.selection import Selection

    result, drawing = vede.load("r.h5"), Figure()
    draw_fit(drawing, drawing.add_gridspec(1, 1)[0], Selection(result))
    measured, *_, best = (line.get_ydata() for line in drawing.axes[0].lines)
    assert np.array_equal(measured, MEASURED)
    assert np.array_equal(best, decay(*result.X[result.F[:, 0].argmin()]))
    assert re.search("best misfit", vede.plot("r.h5", "fit.svg", kind="fit").read_text())
    with pytest.raises(vede.InputError, match="no Match"):
        vede.plot(vede.optimize("srn", generations=1, **QUIET), kind="fit")
