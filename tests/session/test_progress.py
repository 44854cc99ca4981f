"""What the progress display says, against what had been evaluated by then."""

import re

import numpy as np
import pytest
from jobs import on_terminal, write
from oracles import non_dominated

import vede

PROBLEM = """
import time, vede

def slow(x, y):
    time.sleep(0.02)
    return x + y, x ** 0.5 - y, x - {room}

problem = vede.Problem(slow, dict(x=(0, 1), y=(0, 1)), {{"[b]cost": "min", "gain": "max"}}, 1)
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 2])
def test_the_bar_counts_a_generation_that_is_still_open(ranks):
    write("p.py", PROBLEM.format(room=2))
    shown = on_terminal("p.py", "--evaluations", 60, "--population", 40, "--seed", 1, ranks=ranks)
    F = vede.load("slow.h5").history.F * [1, -1]
    pattern = r"(\d+) evaluations, archive (\d+),[^\r]*\s+best \[b\]cost (\S+), gain ([-\d.e]+)"
    bars = re.findall(pattern, shown)
    assert min(int(bar[0]) for bar in bars) < 40 < max(int(bar[0]) for bar in bars)
    for count, size, *best in bars:
        so_far = F[: int(count)]
        assert int(size) == non_dominated(so_far).sum()
        assert np.array(best, float) == pytest.approx(so_far.min(axis=0) * [1, -1], rel=1e-3)


def test_infeasible_designs_are_not_shown_as_the_best():
    write("p.py", PROBLEM.format(room=-1))
    shown = on_terminal("p.py", "--evaluations", 20, ranks=0)
    assert "none feasible yet" in shown
    assert "best" not in shown
