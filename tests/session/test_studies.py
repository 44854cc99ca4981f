"""Samples, sweeps, and watching a run."""

import os
import signal
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from jobs import command, lines, python, started, wait_until, write
from oracles import solve
from scipy.stats import qmc

import vede
from vede.cli.main import main

SHELF = """
import os, time, vede
def shelf(depth, ribs, metal, mesh):
    print(depth, ribs, metal, file=open("calls", "a"), flush=True)
    while os.path.exists("hold") and len(open("calls").readlines()) > 5:
        time.sleep(0.02)
    return {"mass": depth * len(metal) + ribs, "sag": mesh / depth / (1 + ribs)}
variables = {"depth": (1, 4), "ribs": vede.Integer(0, 6, step=2)}
variables["metal"] = vede.Choice(["tin", "a,b", "steel"])
def room(depth, ribs, **_): return depth + ribs - 9
problem = vede.Problem(shelf, variables, ["mass", "sag"], constants={"mesh": 1}, allowed=room)
"""


def sample(problem, **keywords):
    return solve(problem, "sample", **{"output": "r.h5", "resume": True} | keywords)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_sample_is_even_and_can_be_extended(asynchronous):
    problem = vede.Problem(lambda x: x[:2], [(0, 1)] * 4, 2)
    first = sample(problem, evaluations=64, asynchronous=asynchronous).history.X
    X = sample(problem, evaluations=512).history.X
    assert np.array_equal(X[:64], first)
    for part in (first, X):
        assert (np.arange(len(part)) == np.sort((len(part) * part).astype(int), axis=0).T).all()
    assert qmc.discrepancy(X) < qmc.discrepancy(np.random.default_rng(0).random(X.shape)) / 10


def test_a_sample_keeps_to_steps_conditions_and_checks_without_crowding_their_edge():
    variables = {
        "a": (0, 1),
        "b": vede.Real(0, 1, step=0.25),
        "c": vede.Real(0, 1, when={"b": 0.5}),
    }
    problem = vede.Problem(lambda a, b, c: (a, b), variables, 2, allowed=lambda a, **_: a - 0.5)
    a, b, c = sample(problem, evaluations=300).history.X.T
    assert sorted({*b}) == [0, 0.25, 0.5, 0.75, 1]
    assert np.array_equal(np.isnan(np.array(c, float)), b != 0.5)
    assert (a.max() <= 0.5, 0.04 < np.mean(a > 0.45) < 0.16) == (True, True)
    vede.plot("r.h5", "r.png")


def test_a_grid_a_table_and_a_front_keep_their_order(capsys):
    problem = write("shelf.py", SHELF)
    grid = vede.sweep(problem, {"ribs": [6, 0], "depth": np.array([1, 2.5, 4]), "metal": "tin"})
    expected = [[d, r, "tin"] for r, d in product([6, 0], [1, 2.5, 4]) if d + r <= 9]
    assert grid.history.X.tolist() == expected
    assert "not allowed: 1 design" in capsys.readouterr().err
    assert (grid.output, sorted(os.listdir())[-2:]) == (None, ["calls", "shelf.py"])
    write("t.csv", 'metal,depth,ribs,mass,sag\n"a,b",2,0,9,9\ntin,1,2,9,9\n"a,b",2,0,9,9\n')
    assert vede.sweep(problem, "t.csv", workers=2).history.F.tolist() == [
        [6, 0.5],
        [5, 1 / 3],
        [6, 0.5],
    ]
    assert np.array_equal(vede.sweep(problem, grid).history.F, grid.F)
    few = vede.Problem(lambda x: (x[0], -x[0]), [vede.Integer(0, 1)], 2)
    assert vede.sweep(few, [[1], [1], [0], [1]]).history.X.tolist() == [[1], [1], [0], [1]]
    many = np.random.default_rng(0).random((777, 30))
    assert np.array_equal(vede.sweep("zdt1", many).history.X, many)


@pytest.mark.parametrize(
    ("designs", "keywords", "cause"),
    [
        ({"dept": [1]}, {}, "Did you mean 'depth'"),
        ({"depth": []}, {}, "needs a list of values"),
        ({"depth": [5]}, {}, "depth is 5; allowed: 1.0 to 4.0|depth is 5; allowed: 1 to 4"),
        ({"depth": range(10**9)}, {}, "may have 100,000 designs"),
        ([[4, 6, "tin"]], {}, "design 1, .* is not allowed"),
        ({"depth": [1]}, {"algorithm": "gde3"}, "takes no algorithm"),
    ],
)
def test_what_cannot_be_swept_is_refused(designs, keywords, cause):
    with pytest.raises(vede.InputError, match=cause):
        vede.sweep(write("shelf.py", SHELF), designs, **keywords)
    assert not lines("calls")


def test_a_front_is_checked_on_another_model(capsys):
    first = solve(write("shelf.py", SHELF), evaluations=30, population=10, output="r.h5")
    assert main(["sweep", "shelf.py", "--set", "mesh=2", "--from", "r.h5", "--front"]) == 0
    header, _, *rows = (
        line.split("|") for line in capsys.readouterr().out.splitlines() if "|" in line
    )
    place = [name.strip() for name in header].index("sag before")
    found = np.array([row[place : place + 2] for row in rows], float)
    assert found == pytest.approx(first.F[:, [1]] * [1, 2], rel=1e-5)
    assert main(["sweep", "shelf.py", "ribs=0:6:7", "metal=tin,steel", "depth=2"]) == 0
    assert vede.load("shelf-sweep-2.h5").history.X[:, 1].tolist() == [0, 0, 2, 2, 4, 4, 6, 6]
    vede.plot("shelf-sweep-2.h5", "grid.svg")
    assert "metal=steel" in Path("grid.svg").read_text()
    assert main(["run", "shelf.py", "-o", "shelf-sweep.h5", "--set", "mesh=2", "--resume"]) == 2
    assert "that run is a sweep" in capsys.readouterr().err


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 3])
def test_a_sweep_is_watched_killed_and_resumed(ranks):
    write("hold", "")
    words = ["-m", "vede", "sweep", "shelf.py", "depth=1:3:70", "-o", "r.h5", "--resume"]
    write(
        "shelf.py",
        SHELF.replace(
            "    return {", "    time.sleep(0.11 * os.path.exists('hold'))\n    return {"
        ),
    )
    with started(command(*words, ranks=ranks)) as job:
        wait_until(lambda: len(lines("calls")) > 5)
        with started(command("-m", "vede", "show", "r.h5", "--watch")) as watcher:
            for _ in range(3):  # the first may tell of a moment before the job was held
                if "  evaluation 5 " in (report := "".join(iter(watcher.stdout.readline, "\n"))):
                    break
            assert all(text in report for text in ("left", "best mass", "  evaluation 5 ")), report
            assert "is at work; about" in vede.show("r.h5")
            os.kill(int(Path("r.h5.lock").read_text().split()[1]), signal.SIGKILL)
            job.wait(20)
            assert "it was killed" in watcher.communicate(timeout=20)[0]
    done = vede.load("r.h5").evaluations
    os.remove("hold")
    os.remove("calls")
    python(*words, ranks=ranks)
    assert len(lines("calls")) == 70 - done + 1  # with the recheck
    assert vede.load("r.h5").history.X[:, 0].tolist() == pytest.approx(np.linspace(1, 3, 70))
