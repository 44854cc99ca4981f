from collections import defaultdict

import numpy as np
import pytest
from oracles import solve

import vede


def arrivals(**settings):
    """{(generation, island): the islands heard from}; five objectives tell five islands apart."""
    heard = defaultdict(list)

    class Listener(vede.Algorithm):
        def start(self, state):
            state.generation = 1

        def ask(self, state, count):
            return state.population.X[:count]

        def tell(self, state, points):
            state.generation += 1

        def emigrants(self, state, count):
            leaving = state.population[:count]
            leaving.X[:, 0] = state.objective
            return leaving

        def immigrate(self, state, points):
            heard[getattr(state, "generation", 0), state.objective] += points.X[:, 0].tolist()

    solve("dtlz2:objectives=5", Listener(), islands=5, generations=7, **settings)
    return heard


@pytest.mark.parametrize(
    ("topology", "expected"),
    [("ring", [4]), ("two-way-ring", [1, 4]), ("full", [1, 2, 3, 4]), ("none", [])],
)
def test_topologies(topology, expected):
    heard = arrivals(topology=topology)
    assert [heard[generation, 0] for generation in range(1, 7)] == [expected] * 6


def test_the_random_topology_changes_and_leaves_no_one_out():
    heard = arrivals(topology="random")
    rounds = [[heard[generation, i][0] for i in range(5)] for generation in range(1, 7)]
    assert all(sorted(sources) == [0, 1, 2, 3, 4] for sources in rounds)
    assert (np.array(rounds) != np.arange(5)).all()
    assert len(set(map(tuple, rounds))) > 2


def test_interval_and_number_of_migrants():
    heard = arrivals(migration_interval=3, migrants=2)
    assert {g: sources for (g, island), sources in heard.items() if island == 2} == {
        3: [1, 1],
        6: [1, 1],
    }
