"""A small problem with a coarse and a fine mesh, whose outputs show which one they came from."""

import numpy as np

import vede

COARSE = vede.Fidelity({"mesh": 10}, cost=0.05)


def bracket(x, mesh):
    """The coarse mesh flatters every design."""
    error = 2 * (1 / mesh - 1 / 40)
    sag = (1 - x[0]) ** 2 + 2 * np.sum((x[1:] - 0.3 - 0.3 * x[0]) ** 2) + 0.2
    return x[0] + 0.1, sag * (1 - error) - error * x[1] / 4, 0.35 - x[1] - error


class Brackets:
    """The function, which remembers each call's number, mesh and design."""

    def __init__(self, function=bracket):
        self.function, self.calls = function, []

    def __call__(self, x, mesh):
        if (number := vede.current().number) is not None:
            self.calls.append((number, mesh, *x))
        return self.function(x, mesh)

    def count(self, mesh):
        return sum(call[1] == mesh for call in self.calls)


def problem(function=bracket, variables=4, **keywords):
    usual = {"constants": {"mesh": 40}, "fidelities": [COARSE]}
    return vede.Problem(
        function, [(0, 1)] * variables, ["mass", "sag"], ["gap"], **usual | keywords
    )


def assert_full(result, function=bracket):
    for part in (result.front, result.archive):
        assert len(part)
        np.testing.assert_array_equal(np.c_[part.F, part.G], [function(x, 40) for x in part.X])


def volume(result):
    return vede.indicators.hypervolume(result.F, [1.2, 1.4]) * result.feasible
