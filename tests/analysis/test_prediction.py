import math
import warnings

import numpy as np
import pytest
from oracles import solve

import vede
from vede.cli.main import main


def scores(result, function, X):
    with warnings.catch_warnings(action="ignore"):
        found = vede.predict(result, X)
    for name, y in zip(found.outputs, np.transpose([function(x) for x in X]), strict=True):
        held = np.mean((found.low[name] <= y) & (y <= found.high[name]))
        yield held, found.quality[name], 1 - np.mean((found.outputs[name] - y) ** 2) / y.var()


@pytest.mark.parametrize(("algorithm", "evaluations"), [("sample", 150), ("gde3", 1500)])
def test_the_interval_holds_and_the_quality_is_true_also_where_designs_cluster(
    algorithm, evaluations
):
    def function(x):
        return np.sum((x - 0.3) ** 2) + np.sin(7 * x[0] * x[1]) / 5, np.sin(40 * x.sum()) + 9 * x[
            :2
        ].prod() ** 6

    problem = vede.Problem(function, [(0, 1)] * 5, 2)
    result = solve(problem, algorithm, evaluations=evaluations, history=True, output="r.h5")
    smooth, rugged = scores(result, function, np.random.default_rng(1).random((600, 5)))
    for held, stated, true in (smooth, rugged):
        assert 0.8 <= held <= 0.97
        assert abs(max(stated, 0) - max(true, 0)) < 0.2
    assert smooth[1] > 0.9 > 0.7 > rugged[1]
    with pytest.warns(UserWarning, match=r"model is poor for f2 \("):
        assert "not simulated" in repr(vede.predict(result, [0.5] * 5))


def tank(size, metal, ribs):
    if size > 80:
        raise ValueError("no mesh")
    mass = math.log(size) * len(metal) + (ribs or 0)
    return {"mass": mass, "room": size, "shape": mass * np.arange(3.0), "same": 1}


def test_choices_conditions_arrays_and_what_lies_outside(capsys):
    variables = {
        "size": vede.Real(1, 100, log=True),
        "metal": vede.Choice(["tin", "steel", "lead"]),
    }
    variables["ribs"] = vede.Integer(0, 4, when={"metal": "tin"})
    problem = vede.Problem(
        tank, variables, {"mass": "min", "room": "max"}, extras=["shape", "same"]
    )
    result = solve(problem, "sample", evaluations=90, output="r.h5")
    designs = [{"size": 10, "metal": "steel"}, {"size": 30, "metal": "tin", "ribs": 2}]
    with warnings.catch_warnings(action="error"):
        found = vede.predict(result, designs)
    truth = [tank(**{"ribs": None} | each) for each in designs]
    for name in truth[0]:
        assert found.outputs[name] == pytest.approx(
            np.array([each[name] for each in truth]), abs=0.2
        )
        assert (found.low[name] <= found.outputs[name]).all()
        assert found.quality[name] > 0.99
    with pytest.warns(UserWarning, match="outside the data|nearest to") as said:
        far = vede.predict("r.h5", {"size": [10, 99, 0.5], "metal": "steel"})
    assert far.outside[[0, 2]].tolist() == [False, True]
    assert far.outputs["mass"][0] == pytest.approx(found.outputs["mass"][0])
    assert "failed" in str(said[-1].message)
    with pytest.raises(vede.InputError, match="size cannot be -1"):
        vede.predict(result, {"size": -1, "metal": "steel"})
    assert main(["predict", "r.h5", "size=10", "metal=steel"]) == 0
    assert "| mass  | ~ 11.5" in capsys.readouterr().out


def test_too_few_designs_are_refused():
    with pytest.raises(vede.InputError, match="needs 8 whole designs, but the run has 5"):
        vede.predict(solve(evaluations=5, population=5), [0] * 30)
