"""No input to a public class crashes a kernel. The sanitised build runs these too."""

import contextlib
import pickle

import numpy as np
import pytest

import vede
from vede.algorithms.catalogue import CATALOGUE

ODD = [np.nan, np.inf, -np.inf, 0, -0.0, 1, 1.7e308, -1.7e308, 5e-324]
REFUSALS = (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, MemoryError)


def odd_points(rng, objectives, variables):
    rows = rng.random((rng.choice([0, 1, 2, 5, 30, 130]), 2 + objectives + variables))
    rows[:, 0] *= rng.random() < 0.3
    odd = rng.random(rows.shape) < rng.choice([0.02, 0.3, 1])
    rows[odd] = rng.choice(rng.choice(ODD, rng.integers(1, 5)), odd.sum())
    return vede.Points(rows, objectives, 1)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if name != "vede-surrogate"])
@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_algorithms_with_any_points(name, objectives):
    spec = vede.Problem(sum, [(0, 1)] * 3, objectives, 1).signature
    rng, algorithm, returned = np.random.default_rng(objectives), vede.get_algorithm(name), 0
    for _ in range(60):
        state = vede.State(spec, rng.choice([0, 1, 8, 30]), 0, 1, rng)
        state.population = odd_points(rng, objectives, rng.choice([3, 3, 3, 0, 7]))
        for method in ["start", *rng.choice(["ask", "tell", "admit", "emigrants", "immigrate"], 8)]:
            counted = method in ("ask", "emigrants")
            argument = int(rng.integers(-2, 40)) if counted else odd_points(rng, objectives, 3)
            state.cursor = int(rng.choice([0, 0, 0, -1, 3, 99]))
            with contextlib.suppress(*REFUSALS), np.errstate(all="ignore"):
                getattr(algorithm, method)(state, *[argument] * (method != "start"))
                returned += 1
    assert returned > 60


@pytest.mark.parametrize(
    "misuse",
    [
        lambda points: vede.Points.__new__(vede.Points).copy().X[0, 0],
        lambda points: points + vede.Points.__new__(vede.Points),
        lambda points: vede.Algorithm().admit(
            type("S", (), {"population": vede.Points.__new__(vede.Points), "size": 1}), points
        ),
        lambda points: vede.Points(points.rows, 2**62, 2**62),
        lambda points: vede.Points(points.rows, 1, -1),
        lambda points: points[np.array([3])],
        lambda points: points[None, None, 7],
        lambda points: points + None,
        lambda points: points.__setitem__(0, vede.Points(np.zeros((1, 9)), 1, 0)),
    ],
)
def test_points_refuse_misuse(misuse):
    points = pickle.loads(pickle.dumps(vede.Points(np.zeros((3, 4)), 2, 0)))
    with pytest.raises(REFUSALS):
        misuse(points)
