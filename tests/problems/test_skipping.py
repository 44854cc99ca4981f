"""A function that finds a constraint violated need not simulate."""

import math

import numpy as np
import pytest
from oracles import assert_same, solve

import vede
from vede.algorithms.catalogue import CATALOGUE


def skipping(skipped, room=3):
    def simulate(x):
        excess = x.sum() - room
        return skipped(excess) if excess > 0 else (x[0], 1 - x[0] + x[1:].sum(), excess, 0.2 - x[1])

    return vede.Problem(simulate, [(0, 1)] * 12, 2, ["room", "stress"])


def nothing(excess):
    return None, None, excess, None


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", CATALOGUE)
def test_the_search_is_led_to_the_feasible_region(algorithm):
    budget = 400 if algorithm == "vede-surrogate" else 4000
    result = solve(skipping(nothing), algorithm, population=40, evaluations=budget, patience=25)
    assert (result.feasible, result.failures) == (True, 0)
    assert np.isfinite(result.F).all()


@pytest.mark.parametrize(
    "skipped",
    [lambda g: {"room": g}, lambda g: (math.inf, -math.inf, g, math.nan)],
)
def test_every_way_to_give_no_output_is_the_same(skipped):
    assert_same(solve(skipping(skipped), generations=20), solve(skipping(nothing), generations=20))


def test_no_objectives_with_every_constraint_met_is_a_failure():
    result = solve(skipping(lambda g: (None, None, -g, 0), room=6), generations=1)
    assert {failed.cause for failed in result.failed} == {"returned nan for f1"}


@pytest.mark.parametrize(
    "skipped", [nothing, lambda g: (g, None, 1, 0), lambda g: (None, None, 1, 0)]
)
def test_a_run_that_never_gets_to_simulate_can_be_looked_at_and_continued(skipped):
    problem, stored = (
        skipping(skipped, room=-1),
        {"output": "r.h5", "resume": True, "history": True},
    )
    solve(problem, None, generations=3, **stored)
    result = solve(problem, None, generations=5, **stored)
    assert_same(result, solve(problem, None, generations=5))
    assert "no feasible point" in vede.show("r.h5")
    assert result.G[0, 0] == result.history.G[:, 0].min()
    vede.export(result, "front.csv")
    assert solve(problem, initial="front.csv", evaluations=1).G[0, 0] <= result.G[0, 0]
    with pytest.raises(vede.InputError, match="no design has been simulated"):
        vede.plot(result, "front.png")
