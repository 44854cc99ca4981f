import itertools

import numpy as np
import pytest
from oracles import Spy, bowls, dominance, solve

import vede

MUTANTS = {
    "vede1": (2, lambda x, b, r: b + 0.7 * (r[0] - r[1])),
    "vede2": (2, lambda x, b, r: x + 0.7 * (b - x) + 0.7 * (r[0] - r[1])),
    "vede3": (4, lambda x, b, r: b + 0.7 * (r[0] - r[1]) + 0.7 * (r[2] - r[3])),
}


@pytest.mark.parametrize("name", MUTANTS)
def test_each_island_mutates_around_its_neighbours_best(name):
    """Replays the paper from the history alone: every trial must be explained by it."""
    islands, size, d = 3, 6, 8
    problem = vede.Problem(bowls, [(-2, 2)] * d, 2)
    result = solve(
        problem, name, islands=islands, population=18, generations=6, output="r.h5", history=True
    )
    X = result.history.X.reshape(6, size, islands, d).swapaxes(1, 2)
    F = result.history.F.reshape(6, size, islands, 2).swapaxes(1, 2)
    drawn, mutant = MUTANTS[name]
    members, scores = X[0].copy(), F[0].copy()
    for trials, trial_scores in zip(X[1:], F[1:], strict=True):
        best = [members[i, scores[i, :, i % 2].argmin()].copy() for i in range(islands)]
        for i, j in np.ndindex(islands, size):
            x, trial = members[i, j], trials[i, j]
            others = itertools.permutations(np.delete(members[i], j, axis=0), drawn)
            mutants = (mutant(x, best[i - 1], r).clip(-2, 2) for r in others)
            assert any(((trial == v) | (trial == x)).all() and (trial == v).any() for v in mutants)
        for i, j in np.ndindex(islands, size):
            if dominance(np.array([trial_scores[i, j], scores[i, j]]))[0, 1]:
                members[i, j], scores[i, j] = trials[i, j], trial_scores[i, j]
    assert np.array_equal(result.population.X, members.reshape(-1, d))


def test_the_papers_defaults():
    for name in MUTANTS:
        assert (vede.get_algorithm(name).F, vede.get_algorithm(name).CR) == (0.7, 0.9)


@pytest.mark.parametrize("scheme", ["rand/1", "rand/2"])
def test_the_schemes_without_a_best_run_too(scheme):
    spy = Spy()
    result = solve(vede.Problem(spy, [(-2, 2)] * 3, 2), f"vede1:scheme={scheme}", generations=50)
    assert result.population.F.mean() < 0.3 * np.mean(spy.outputs[:100])
