"""Own time is mostly Python's calls, and unlike a time their count does not flicker.

Each limit is just above the count. Raise one only for a gain that is worth it to every run.
"""

import sys
from pathlib import Path

import pytest
from oracles import bowl_problem, solve
from scripted import Scripted

import vede

OURS = (str(Path(vede.__file__).parent), "<string>")  # the second is a dataclass's own code


def calls_in(run):
    count = 0

    def note(frame, event, _):
        nonlocal count
        count += event == "call" and frame.f_code.co_filename.startswith(OURS)

    sys.setprofile(note)
    try:
        run()
    finally:
        sys.setprofile(None)
    return count


def calls_for_each(run, few, many):
    """What a start and an end cost cancels out."""
    run(few)
    return (calls_in(lambda: run(many)) - calls_in(lambda: run(few))) / (many - few)


@pytest.mark.parametrize(
    ("algorithm", "most"),
    [("gde3", 23), ("nsga2", 24), ("vede1", 49), ("vede-adaptive", 31), ("demo", 619)],
)
def test_calls_for_a_generation_in_one_process(algorithm, most, monkeypatch):
    monkeypatch.setattr("vede.dispatch.lending.STRETCH_SECONDS", 600)
    for module in ("dispatch.lending", "problems.evaluation"):  # or a busy machine would count
        monkeypatch.setattr(f"vede.{module}.SLOW", 600)
    problem = vede.Problem(
        lambda X: X[:, :2] * [1, -1] + X[:, 2:3], [(0, 1)] * 30, 2, vectorized=True
    )
    count = calls_for_each(
        lambda n: solve(problem, algorithm, generations=n, front_size=10**6), 5, 25
    )
    assert count <= most


@pytest.mark.parametrize(("mode", "most"), [({}, 53), ({"asynchronous": True}, 84)])
def test_the_masters_calls_for_an_evaluation(mode, most):
    def run(evaluations):
        Scripted(8).optimize(
            bowl_problem(), None, evaluations=evaluations, front_size=10**6, **mode
        )

    assert calls_for_each(run, 300, 700) <= most
