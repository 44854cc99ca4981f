import json

import numpy as np
import pytest
from jobs import python, write
from oracles import bowl_problem, bowls, solve

import vede


def noisy(deviations):
    rng = np.random.default_rng(1)
    return bowl_problem(lambda x: bowls(x) + rng.normal(0, deviations))


def test_noise_that_the_surrogate_finds_is_reported_with_its_size():
    keywords = {"population": 10, "evaluations": 100, "seed": 2}
    assert "Noise" not in str(solve(noisy([0, 0]), "vede-surrogate", **keywords))
    result = solve(noisy([0, 0.3]), "vede-surrogate", output="r.h5", **keywords)
    assert result.record.noise["modelled"].tolist() == [0, pytest.approx(0.3, rel=0.6)]
    assert "in f2" in vede.show("r.h5").partition("Noise")[2]


@pytest.mark.parametrize("deviation", [0, 1e-5])
def test_a_recheck_that_differs_a_little_is_reported_from_then_on(deviation):
    problem, keywords = noisy([deviation] * 2), {"output": "r.h5", "resume": True}
    assert "Noise" not in str(solve(problem, evaluations=200, **keywords))
    solve(problem, evaluations=300, **keywords)
    solve(problem, evaluations=400, recheck=False, **keywords)
    assert ("evaluated again differed" in str(vede.load("r.h5"))) == bool(deviation)


def test_try_repeats_a_design_and_reports_the_spread():
    source = "import vede\nruns = iter([1, 2, None, 6])\n"
    write("p.py", source + "problem = vede.Problem(lambda x: (next(runs), 7), [(0, 1)], 2)")
    assert "| f1 | 1.5  | 0.707107" in python("-m", "vede", "try", "p.py", "--repeat", 2).stdout
    tried = python("-m", "vede", "try", "p.py", "--repeat", 4, "--json", status=1)
    repeats = json.loads(tried.stdout)["repeats"]
    assert (repeats["count"], len(repeats["failures"])) == (4, 1)
    assert repeats["outputs"]["f1"] == {"mean": 3, "deviation": 7**0.5, "min": 1, "max": 6}
    assert repeats["outputs"]["f2"]["deviation"] == 0
