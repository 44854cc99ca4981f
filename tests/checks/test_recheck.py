"""Stored outputs are not relied on until one of them has been evaluated again."""

import os
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from jobs import lines, python, vede_run, write
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede

LOAD = {"factor": 1}
STORED = {"output": "r.h5", "resume": True}


def loaded(x):
    return x[0], LOAD["factor"] * x[1] * x[2] + 1 - x[0]  # on the front, x[1] * x[2] is 0


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.lengthy
@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("how", [STORED, {"initial": "r.h5", "output": "new.h5"}])
def test_a_change_that_no_fingerprint_and_no_front_point_shows(how, history, monkeypatch):
    problem = vede.Problem(loaded, [(0, 1)] * 3, 2)
    old = solve(problem, None, generations=60, output="r.h5", history=history)
    assert np.median(old.X[:, 1] * old.X[:, 2]) < 1e-9
    before = files()
    monkeypatch.setitem(LOAD, "factor", 1.1)
    with pytest.raises(vede.InputError, match=r"function changed: at x1=.*f2 was .*--no-recheck"):
        solve(problem, None, generations=70, **how)
    assert files() == before
    assert solve(problem, None, generations=70, recheck=False, **how).evaluations == 7000


def test_a_finished_run_is_checked_too_and_outside_its_budget():
    spy = Spy()
    for _ in range(3):
        assert solve(bowl_problem(spy), evaluations=150, **STORED).evaluations == 150
    assert len(spy.X) == 152


@pytest.mark.parametrize(
    ("blur", "passes"),
    [
        (lambda y, call: y * (1 + 3e-5 * call), True),
        (lambda y, call: float(f"{y:.4g}") + call * 10.0 ** (np.floor(np.log10(y)) - 3), True),
        (lambda y, call: y * (1 + 0.003 * call), False),
        (lambda y, call: 1e6 + y * (1 + call), False),
    ],
)
def test_last_digits_may_vary(blur, passes):
    later = []
    problem = bowl_problem(lambda x: [blur(y, len(later)) for y in bowls(x)])
    solve(problem, generations=2, **STORED)
    later.append(None)
    if passes:
        assert solve(problem, generations=3, **STORED).evaluations == 300
    else:
        with pytest.raises(vede.InputError, match="function changed"):
            solve(problem, generations=3, **STORED)


def test_one_failure_of_the_recheck_is_forgiven_but_an_outage_is_not():
    failing = []
    problem = bowl_problem(lambda x: failing.pop()() if failing else bowls(x))
    solve(problem, generations=2, **STORED)
    failing.append(lambda: 1 / 0)
    assert solve(problem, generations=3, **STORED).failures == 0
    before = files()
    failing += [lambda: 1 / 0] * 50
    with pytest.raises(vede.RunError, match=r"simulator is down.*ZeroDivisionError"):
        solve(problem, generations=4, **STORED)
    assert (files(), len(failing)) == (before, 48)


SLOW_CHECK = """
    import os, signal, time, vede

    def simulate(x):
        with open("calls", "a") as file:
            print(x.tobytes().hex(), file=file)
        is_recheck = open("calls").read().count(x.tobytes().hex()) > 1
        deadline = time.time() + 30
        while is_recheck and os.environ.get("AWAIT") and time.time() < deadline:
            if len(open("calls").readlines()) >= int(os.environ["AWAIT"]):
                time.sleep(0.5)
                if os.environ.get("KILL"):
                    os.kill(os.getpid(), signal.SIGKILL)
                break
            time.sleep(0.01)
        return x[0] * int(os.environ.get("FACTOR", 1)), 1 - x[0] + x[1]

    problem = vede.Problem(simulate, [(0, 1)] * 2, 2)
"""
FLAGS = ["p.py", "--population", 8, "--islands", 1, "--seed", 1, "--history", "--resume"]


@pytest.mark.lengthy
@pytest.mark.parametrize("factor", ["1", "2"])
@pytest.mark.parametrize("kill", ["", "yes"])
def test_other_ranks_work_meanwhile_and_only_what_proves_right_is_kept(factor, kill):
    write("p.py", SLOW_CHECK)
    vede_run(*FLAGS, "--evaluations", 16)
    before = Path("simulate.h5").read_bytes()
    env = {"AWAIT": "25", "FACTOR": factor, "KILL": kill}  # the recheck lasts for 8 others
    status = None if kill else {"1": 0, "2": 2}[factor]
    vede_run(*FLAGS, "--evaluations", 24, ranks=3, env=env, status=status)
    assert len(lines("calls")) == 25
    assert (Path("simulate.h5").read_bytes() == before) == (status != 0)
    if kill and factor == "2":
        assert "discarded" in vede_run(*FLAGS, "--evaluations", 24, status=2).stderr
    Path("calls").unlink()
    vede_run(*FLAGS, "--evaluations", 24)
    assert len(lines("calls")) == {"1": 1 + bool(kill), "2": 9}[factor]
    whole = solve("p.py", None, population=8, evaluations=24)
    assert_same(vede.load("simulate.h5"), whole)
    assert [path.name for path in Path().glob("*.h5*")] == ["simulate.h5"]


def test_a_signal_during_the_recheck_leaves_the_file():
    solve(bowl_problem(), generations=2, **STORED)
    before = files()
    with pytest.raises(KeyboardInterrupt):
        solve(bowl_problem(lambda x: os.kill(os.getpid(), signal.SIGINT)), generations=3, **STORED)
    assert files() == before


def test_an_edited_module_that_the_problem_imports():
    write("helper.py", "SCALE = 1")
    write(
        "p.py",
        "import helper, vede\nproblem = vede.Problem(lambda x: x * helper.SCALE, [(1, 2)] * 2, 2)",
    )
    vede_run("p.py", "--generations", 2, "--resume")
    write("helper.py", "SCALE = 1.25")
    assert "function changed" in python("-m", "vede.run", "p.py", "--resume", status=2).stderr


class Metal:
    def __init__(self, density, stiffness):
        self.density, self.stiffness = density, stiffness


def bar(width, metal):
    return metal.density * width, 1 / (metal.stiffness * width)


def bars(*properties):
    metals = vede.Choice([Metal(*pair) for pair in properties])
    return vede.Problem(bar, {"width": (1, 5), "metal": metals}, 2)


STEEL, FIBRE, LEAD = (7.8, 210), (1.6, 150), (11.3, 16)


@pytest.mark.parametrize("now", [(STEEL, FIBRE), (FIBRE, LEAD, STEEL), (LEAD, STEEL)])
def test_options_of_one_name_are_known_by_their_contents(now):
    solve(bars(STEEL, FIBRE), generations=5, output="r.h5", history=True)
    result = solve(problem := bars(*now), generations=1, initial="r.h5", seed=2)
    assert np.array_equal(problem.evaluate(result.archive.X), result.archive.F)
    assert (result.archive.island == -1).any()


def test_such_options_in_another_order_or_changed_are_not_resumed():
    solve(bars(STEEL, FIBRE, LEAD), generations=5, **STORED)
    with pytest.raises(vede.InputError, match="order of the options of 'metal'"):
        solve(bars(LEAD, FIBRE, STEEL), generations=6, **STORED)
    with pytest.raises(vede.InputError, match="metal='Metal #3'"):  # which the front lacks
        solve(bars(STEEL, FIBRE, (1, 900)), generations=6, **STORED)


@pytest.mark.parametrize(
    "options",
    [
        [partial(max, 1), partial(max, 2)],
        [lambda: 1, lambda: 2],
        [np.arange(3), np.arange(3) + 1],
        [1, True],
        [False, 0],
    ],
)
def test_options_come_back_from_results_and_exports_as_themselves(options):
    def which(x, option):
        place = [each is option for each in options].index(True)
        return x + place, -x - 1.5 * place

    problem = vede.Problem(which, {"x": (0, 1), "option": vede.Choice(options)}, 2)
    result = solve(problem, generations=2, output="r.h5")
    assert np.array_equal(problem.evaluate(result.X), result.F)
    vede.export("r.h5", "front.csv")
    for initial in ("front.csv", "r.h5", result):
        warm = solve(problem, generations=1, initial=initial, seed=2).archive
        assert np.array_equal(problem.evaluate(warm.X), warm.F)
        assert len({id(option) for option in warm.X[warm.island == -1, 1]}) == 2
