"""Labelled data is read by name, coming in and going back."""

import collections
import dataclasses
import types

import numpy as np
import pandas as pd
import pytest
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede

NAMES = ["mass", "tip sag"]
Swapped = collections.namedtuple("Swapped", "Tip_Sag cells MASS")
Other = collections.namedtuple("Other", "first second")
Record = dataclasses.make_dataclass("Record", ["tip_sag", "mass"])


def structured(mass, sag):
    return np.rec.fromarrays(
        [np.asarray(sag, float), np.asarray(mass, float)], names="tip_sag,mass"
    )


FOR_BOTH = [
    lambda mass, sag: Swapped(sag, "many", mass),
    lambda mass, sag: Other(mass, sag),
    lambda mass, sag: Record(sag, mass),
    lambda mass, sag: collections.UserDict({" Tip Sag": sag, "mass": mass, 7: None}),
    lambda mass, sag: types.SimpleNamespace(tip_sag=sag, mass=mass),
    lambda mass, sag: {"tip sag": sag, "mass": mass}.values(),
    lambda mass, sag: pd.DataFrame({"tip sag": np.ravel(sag), "mass": np.ravel(mass)}),
    lambda mass, sag: (Record(sag, mass),),
    structured,
]
FOR_ONE = [
    lambda mass, sag: pd.Series({"tip sag": sag, "mass": mass, "note": "fine"}),
    lambda mass, sag: pd.Series([mass, sag]),
    lambda mass, sag: collections.namedtuple("Half", "mass deflection")(mass, sag),
    lambda mass, sag: (np.array([[mass]]), sag),
    lambda mass, sag: (value for value in (mass, sag)),
    lambda mass, sag: structured([mass], [sag])[0],
]
FOR_MANY = [lambda mass, sag: [Record(s, m) for m, s in zip(mass, sag, strict=True)]]


def beam(form, vectorized=False):
    return vede.Problem(lambda a: form(a, 11 - a), {"a": (0, 1)}, NAMES, vectorized=vectorized)


@pytest.mark.parametrize(
    ("form", "vectorized"),
    [*((f, False) for f in FOR_BOTH + FOR_ONE), *((f, True) for f in FOR_BOTH + FOR_MANY)],
)
def test_returns(form, vectorized):
    result = solve(beam(form, vectorized), population=8, generations=2)
    assert (result.failures, result.F.tolist()) == (0, np.c_[result.X, 11 - result.X].tolist())


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda mass, sag: pd.Series({"deflection": sag, "mass": mass}), "keys.*expected"),
        (lambda mass, sag: {"Mass": mass, "MASS": 1, "tip sag": sag}, "2 columns named 'mass'"),
        (
            lambda mass, sag: {mass, sag},
            "in place of numbers; expected 2 objectives.*a dict by name",
        ),
        (lambda mass, sag: object(), "in place of numbers"),
        (lambda mass, sag: iter(float, 1), "expected 2"),
    ],
)
@pytest.mark.parametrize("where", [{}, {"output": "r.h5"}])
def test_what_cannot_be_read_is_refused_at_the_first_call(form, message, where, tmp_path):
    calls = []
    with pytest.raises(vede.InputError, match=message + r".*\(at a="):
        solve(beam(lambda *outputs: calls.append(0) or form(*outputs)), **where)
    assert (len(calls), list(tmp_path.iterdir())) == (1, [])


@pytest.mark.parametrize("where", [{}, {"workers": 2}])
@pytest.mark.parametrize("vectorized", [False, True])
def test_after_successes_an_odd_return_is_one_failure(vectorized, where, capsys):
    def simulate(x):
        return [False] * 3 if (x[..., 0] > 1.8).any() else x[..., :2]

    result = solve(bowl_problem(simulate, vectorized=vectorized), generations=3, **where)
    expected = solve(bowl_problem(lambda x: None if x[0] > 1.8 else x[:2]), generations=3)
    assert_same(result, expected)
    assert f"at x1={result.failed[0].x[0]}" in capsys.readouterr().err or where


@pytest.mark.parametrize(
    ("masked", "vectorized"),
    [
        (lambda a, bad: (np.array([a]), np.ma.array([-999.0], mask=[bad])), False),
        (lambda a, bad: [a, np.ma.masked if bad else -999], False),
        (lambda a, bad: {"mass": a, "tip sag": np.ma.array(-999, mask=bad)}, False),
        (lambda a, bad: pd.Series([a, None if bad else -999], dtype="Float64"), False),
        (lambda a, bad: (a, np.ma.array(a * 0 - 999, mask=bad)), True),
        (
            lambda a, bad: [
                np.ma.array([v, -999], mask=[0, b]) for v, b in zip(a, bad, strict=True)
            ],
            True,
        ),
    ],
)
def test_masked_values_are_failures(masked, vectorized):
    problem = vede.Problem(
        lambda a: masked(a, a < 0.5), {"a": (0, 1)}, NAMES, vectorized=vectorized
    )
    result = solve(problem, generations=2)
    assert result.X.min() >= 0.5 > max(failed.x[0] for failed in result.failed)
    assert {failed.cause for failed in result.failed} == {"returned nan for tip sag"}


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_constraint_that_is_true_or_false_gets_one_note(vectorized, capsys):
    problem = vede.Problem(
        lambda a: (a, a - 2, a < 0.5), {"a": (0, 1)}, 1, ["low", "ok"], vectorized=vectorized
    )
    assert solve(problem, generations=9).X.min() >= 0.5
    assert capsys.readouterr().err.count("true or false for ok. True counts as 1") == 1


Point = collections.namedtuple("Point", "Metal wall_width")
PLATE = vede.Problem(
    lambda **x: (x["wall width"] + len(x["metal"]), -x["wall width"]),
    {"wall width": (0, 9), "metal": vede.Choice(["tin", "steel"])},
    NAMES,
)
COLUMNS = {"metal": ["tin", "steel"], "Wall_Width": [1, 2.5], "note": ["a", "b"]}


@pytest.mark.parametrize(
    "points",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).to_dict("records"),
        pd.DataFrame(COLUMNS).to_records(),
        [row for _, row in pd.DataFrame(COLUMNS).iterrows()],
        [Point("tin", 1), Point("steel", 2.5)],
        Point(["tin", "steel"], np.array([1, 2.5])),
        [dataclasses.make_dataclass("P", Point._fields)(*p) for p in [("tin", 1), ("steel", 2.5)]],
        pd.DataFrame([[1, "tin"], [2.5, "steel"]]),
    ],
)
def test_points(points):
    assert PLATE.evaluate(points).tolist() == [[4, -1], [7.5, -2.5]]
    started = solve(PLATE, initial=points, evaluations=2).population
    assert started.X.tolist() == [[1, "tin"], [2.5, "steel"]]


@pytest.mark.parametrize("point", [Point("tin", 1), Point("tin", 1)._asdict(), [1, "tin"]])
def test_one_point(point):
    assert PLATE.evaluate(point).tolist() == [[4, -1]]


def test_outputs_that_come_with_points_are_found_by_name_and_masked_ones_are_evaluated():
    frame = pd.DataFrame(
        {"F2": [-7, None], "x2": 0, "f1": -5, "x3": 0, "x1": [1, 2]}, dtype="Float64"
    )
    masked = np.ma.masked_equal([[1, 0, 0, -5, -7], [2, 0, 0, -5, -999]], -999)
    for initial in (frame, masked, list(masked)):
        result = solve(bowl_problem(spy := Spy(bowls)), initial=initial, evaluations=1)
        assert (result.F.tolist(), spy.X[0].tolist()) == ([[-5, -7]], [2, 0, 0])


def test_points_with_a_name_missing_are_refused():
    with pytest.raises(
        vede.InputError, match=r"keys \['metal', 'width'\]; expected \['wall width'"
    ):
        PLATE.evaluate(pd.DataFrame({"metal": ["tin"], "width": [1]}))
