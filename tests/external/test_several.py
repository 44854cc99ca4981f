"""Constants, cases, replications and watched outputs in a description."""

import json
import time
from pathlib import Path

import numpy as np
import pytest
from jobs import python, vede_run, write
from oracles import assert_same, solve

import vede
from vede.loading import as_problem

DESCRIPTION = """
command = "sh run.sh"
cases = "storms.csv"
keep = "front"
allowed = "pond <= largest"

[constants]
cells = 9
largest = 8

[variables]
pond = [1, 10]

[inputs]
"run.sh" = "run.template"

[read]
peak = { pattern = 'peak (\\S+)' }
weighed = "peak * chance"
cost = "cells * pond"

[combine]
weighed = "sum"

[objectives]
cost = "min"
peak = "min"
"""


@pytest.fixture
def storms():
    write("storms.csv", "storm;rain;chance\nshort;2,5;0,75\n../long one;4;0,25\n")
    write("run.template", "# {{case}} {{seed}}\necho peak {{rain / pond}}\n")
    return Path(write("d.toml", DESCRIPTION))


def test_each_simulation_has_a_folder_within_its_design_s(storms):
    result = solve(storms, population=4, simulations=16)
    pond = result.X[:, 0]
    assert pond.max() <= 8
    np.testing.assert_allclose(result.by_case["peak"], [2.5, 4] / pond[:, None])
    np.testing.assert_allclose(result.outputs["weighed"], 2.875 / pond)
    folder = Path(result.to_dataframe()["folder"][0])
    assert sorted(each.name for each in folder.iterdir()) == ["1-short", "2-long-one"]
    assert (folder / "2-long-one/run.sh").read_text().startswith("# ../long one ")
    assert len(list(Path("vede-d").iterdir())) == len(result.archive)


def test_try_shows_the_cases_and_set_reaches_formulas_and_checks(storms):
    words = "-m", "vede", "try", storms, "pond=9"
    assert "is not allowed" in python(*words, status=2).stderr
    words += "--set", "largest=9.5", "--set", "cells=2"
    found = json.loads(python(*words, "--json").stdout)
    assert (found["outputs"]["cost"], found["governing"]) == (18, {"peak": "../long one"})
    assert "governed by" in python(*words).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"peak * chance"',
            '"peak"',
            r"line 3, cases: no input file, argument or formula has {{chance}}",
        ),
        ("cells = 9", "cells = 9\nmesh = 1", r"constants.mesh: no input file, argument or formula"),
        ("cells = 9", "cells = 9\nrain = 1", "'rain' is also a constant"),
        ("pond = [1, 10]", "pond = [1, 10]\nrain = [0, 1]", "'rain' is also a variable"),
        ('"storms.csv"', "{ a = { rain = 1, chance = 1 }, b = { rain = 2 } }", "'b' lacks a value"),
        ('"storms.csv"', '"lost.csv"', "line 3, cases: .*lost.csv"),
        ("+)' }", "+)', take = 'min', watch = true }", "its min so far may yet improve"),
        (
            'cost = "cells',
            "note = { pattern = 'x', watch = true }\ncost = \"cells",
            "watch needs an",
        ),
    ],
)
def test_mistakes_are_refused(storms, old, new, message):
    storms.write_text(DESCRIPTION.replace(old, new))
    with pytest.raises(vede.InputError, match=message):
        as_problem(storms)


WATCHED = """
command = "sh run.sh"
[variables]
power = [0, 200]
[inputs]
"run.sh" = "run.template"
[read]
hot = { pattern = 'T = (\\S+)', take = "max", watch = true }
[objectives]
power = "max"
[constraints]
hot = { max = 75 }
"""


@pytest.mark.lengthy
def test_a_watched_program_is_ended_early_and_timing_decides_nothing():
    """It prints half of a number first, which would be far too hot."""
    write("w.toml", WATCHED)
    lines = "printf 'T = 9000'\nsleep PAUSE\necho e-3\necho T = {{power}}\n"
    lines += "[ {{number}} -ge 4 -a {{power:.0f}} -gt 76 ] && sleep LONG\nexit 0\n"
    keywords = {
        "population": 4,
        "evaluations": 20,
        "history": True,
        "initial": [[10], [70], [150], [190]],
    }
    write("run.template", lines.replace("PAUSE", "0.12").replace("LONG", "60"))
    began, slow = time.monotonic(), solve("w.toml", "vede-adaptive", **keywords, output="a.h5")
    assert time.monotonic() < began + 55
    stopped = slow.history.stopped
    power = slow.history.X[:, 0]
    assert stopped[4:][power[4:] > 75].all()
    assert slow.X[0, 0] == power[power <= 75].max()
    assert (stopped.any(), slow.failures, list(Path("vede-w").iterdir())) == (True, 0, [])
    write("run.template", lines.replace("PAUSE", "0").replace("LONG", "0"))
    assert_same(slow, solve("w.toml", "vede-adaptive", **keywords, output="b.h5"))


@pytest.mark.lengthy
def test_ranks_give_the_bits_of_one_process(storms):
    storms.write_text("replications = 2\nscatter = { pond = '5%' }\n" + DESCRIPTION)
    vede_run(storms, "--population", 4, "--simulations", 70, "--seed", 1, "-o", "r.h5", ranks=3)
    result = vede.load("r.h5")
    assert_same(result, solve(storms, None, population=4, simulations=70))
    folder = Path(result.to_dataframe()["folder"][0])
    assert {each.name for each in folder.glob("1-*")} == {f"1-short-r{r}" for r in range(4)}
