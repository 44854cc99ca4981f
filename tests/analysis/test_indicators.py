from math import inf, nan, sqrt

import numpy as np
import pytest

import vede
from vede import indicators as q

LINE = [[0, 4], [2, 2], [4, 0]]
NONE = np.empty((0, 2))


@pytest.mark.parametrize(
    ("indicator", "first", "second", "expected"),
    [
        (q.convergence, [[0, 7], [4, 0], [8, 0]], LINE, 7 / 3),
        (q.convergence, [[1, 3]], LINE, sqrt(2)),
        (q.convergence, [[1, 3], [3, 3], [7, -4]], [[[0, 4], [4, 0]]], (sqrt(2) + 5) / 3),
        (q.convergence, [[1, 1, 2], [-3, -4, 0]], [[[0, 0, 0], [4, 0, 0], [0, 4, 0]]], 3.5),
        (q.convergence, NONE, LINE, nan),
        (q.generational_distance, [[0, 7], [8, 0]], LINE, 2.5),
        (q.generational_distance, [[0, 7], [0, 7]], LINE, sqrt(18) / 2),
        (q.generational_distance, [], LINE, nan),
        (q.spread, LINE[::-1], LINE, 0),
        (q.spread, [[0, 4], [1, 3], [4, 0]], LINE, 0.5),
        (q.spread, [[1, 3], [2, 2], [3, 1]], LINE, 0.5),
        (q.spread, [[0, 4], [0, 4], [4, 0]], LINE, 1),
        (q.spread, [[2, 2]], LINE, 1),
        (q.spread, NONE, LINE, nan),
        (q.generalised_spread, np.eye(3, dtype=int), np.eye(3), 0),
        (q.generalised_spread, [[0, 4], [1, 3], [4, 0]], LINE, 8 / 15),
        (q.generalised_spread, [[1, 3], [1, 3]], LINE, 1),
        (q.generalised_spread, [[1, 3]], LINE, 1),
        (q.generalised_spread, NONE, LINE, nan),
        (q.coverage, [[1, 1]], LINE, 1 / 3),
        (q.coverage, LINE, LINE, 0),
        (q.coverage, LINE, [[2, 3], [2, 3], [1, 1], [2, 2]], 0.5),
        (q.coverage, NONE, LINE, 0),
        (q.coverage, LINE, NONE, nan),
        (q.volume_difference, [[1, 1]], LINE, 5 / 16),
        (q.volume_difference, LINE, [[1, 1], [1, 1]], 0),
        (q.volume_difference, [[1, 1]], [[1, 1]], 0),
        (q.volume_difference, LINE, NONE, 0.25),
        (q.volume_difference, NONE, LINE, 0),
        (q.hypervolume, LINE + LINE, [5, 5], 13),
        (q.hypervolume, np.array([[1, 2], [9, 0]], np.uint8), [5, 5], 12),
        (q.hypervolume, NONE, [5, 5], 0),
        (q.igd, [[0, 4]], LINE, 2 * sqrt(2)),
        (q.igd, NONE, LINE, inf),
        (q.igd_plus, [[0, 4], [0, 4]], LINE, 2),
        (q.igd_plus, NONE, LINE, inf),
        (q.epsilon, [[2, 2]], LINE, 2),
        (q.epsilon, NONE, LINE, inf),
    ],
)
def test_cases_worked_out_on_paper(indicator, first, second, expected):
    assert indicator(first, second) == pytest.approx(expected, nan_ok=True)


def test_spread_can_leave_gaps_out():
    pieces = [[0, 9], [1, 8], [8, 1], [9, 0]]
    assert (q.spread(pieces, pieces), q.spread(pieces, pieces, [5])) == pytest.approx((8 / 9, 0))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [([[1, nan]], LINE, "finite"), ([[1, 2, 3]], LINE, "equal length"), (LINE, NONE, "no points")],
)
def test_wrong_input(first, second, message):
    with pytest.raises(vede.InputError, match=message):
        q.igd(first, second)


@pytest.mark.parametrize("objectives", [32, 100])
def test_the_hypervolume_of_very_many_objectives_is_estimated(objectives):
    few = np.random.default_rng(0).random((20, 4))
    many = np.c_[few, np.full((20, objectives - 4), 0.5)]
    exact = q.hypervolume(few, [1] * 4) * 0.5 ** (objectives - 4)
    assert q.hypervolume(many, [1] * objectives) == pytest.approx(exact, rel=0.03, abs=0)
