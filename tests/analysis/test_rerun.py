"""The command that runs a design again, in a real shell."""

import os
import re
import shutil
from pathlib import Path

import pytest
from jobs import python, write
from oracles import bowl_problem, solve
from shell import tried

import vede

MODEL = """
import vede

def cost(x):
    return x[0], 1 - x[0] + x[1]

beam = vede.Problem(cost, [(0, 1)] * 2, 2)
"""
RUN = "vede.optimize(beam, generations=2, output='r.h5')"


def command_in(run):
    found = re.search("To run the compromise again\n  (.*)", vede.show(run))
    return found and found[1]


def assert_gives_the_compromise(run):
    result = run if isinstance(run, vede.Result) else vede.load(run)
    outputs = tried(command_in(run))["outputs"]
    assert list(outputs.values()) == result.archive.F[vede.compromise(result)].tolist()


@pytest.mark.parametrize(
    ("keywords", "output"), [({"objectives": 4}, "it's a run.h5"), ({"variables": 5}, None)]
)
def test_a_built_in_problem_keeps_its_sizes(keywords, output):
    problem = vede.get_problem("dtlz7", **keywords)
    assert_gives_the_compromise(solve(problem, generations=2, output=output))


def test_an_imported_problem_is_found_also_after_a_move():
    Path("here").mkdir()
    write("here/model.py", MODEL)
    write("here/go.py", f"import vede\nfrom model import beam\n{RUN}")
    python("go.py", cwd="here")
    shutil.copy("here/r.h5", "alone.h5")
    assert f"{os.getcwd()}/here/model.py:beam" in command_in("alone.h5")
    shutil.move("here", "there")
    assert_gives_the_compromise("there/r.h5")


@pytest.mark.parametrize("words", [["model.py"], ["-c", "import model"]])
def test_no_command_loads_a_file_that_would_start_a_run(words):
    write("model.py", MODEL + RUN)
    python(*words)
    assert command_in("r.h5") is None


def test_the_page_says_when_it_cannot_name_the_problem():
    page = vede.plot(solve(bowl_problem(), generations=2), "p.html").read_text()
    assert "vede try PROBLEM" in page
    assert "replace PROBLEM" in page
