"""Finds results that are too good for their neighbours, such as the zeros of a solver that gave up.

The search acts as if a suspect had not been evaluated. It may be a discovery, though, so a design
right beside it is evaluated as a witness, and a suspect that its neighbour bears out is cleared.
"""

from collections.abc import Mapping

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.algorithms.surrogate.gaussian_process import Sites
from vede.algorithms.surrogate.regression import Model
from vede.arrays import Floats, Mask
from vede.kernels import Points, ranks

SURPRISE = 8  # in robust deviations of the misses of designs that are left out
RANKS = 0.2  # the share of all designs that it must have jumped over
FEWEST_POINTS = 20
WITNESS_STEPS = np.geomspace(0.003, 0.3, 12)[:, None]  # in shares of the ranges
MOST_SHARE = 0.15  # of the designs


def review(state: CentralState, points: Points, known: Mask, models: Mapping[int, Model]) -> bool:
    """Returns whether the suspects have changed. The `models` are by score, and were made from the
    `points` for which that is `known`."""
    suspects, new = state.suspects, np.zeros(len(points), bool)
    stay, on_front = np.zeros(len(suspects), bool), ranks(points) == 0
    for j, model in models.items():
        if len(np.unique(model.target.y)) < FEWEST_POINTS:
            continue
        rows = np.flatnonzero(known[: len(points), j])
        surprises, expected = model.surprises(), model.left_out()[: len(rows)]
        usual = 1.48 * np.median(np.abs(surprises))
        surprises = surprises[: len(rows)] / usual * on_front[rows]
        if (is_odd := _are_odd(state, j, model, points[rows], expected, surprises)).any():
            new[rows[np.where(is_odd, surprises, 0).argmin()]] = True
        if len(suspects):
            sites = Sites(memory.features(state, suspects.X), model.target.sites.families)
            means, doubts = model.process.predict(sites)
            misses = model.warp.apply(suspects.rows[:, 1 + j]) - means
            surprises = misses / np.sqrt(doubts + model.process.parameters.noise) / usual
            # Half the surprise is enough to stay, or it would come and go with each fit.
            stay |= _are_odd(state, j, model, suspects, model.warp.undo(means), 2 * surprises)
    if len(suspects) >= MOST_SHARE * len(state.memory):
        new[:] = False
    state.suspects = suspects[stay] + points[new]
    return bool(new.any() or not stay.all())


def _are_odd(
    state: CentralState, j: int, model: Model, points: Points, expected: Floats, surprises: Floats
) -> Mask:
    y, told = np.sort(model.target.y), points.rows[:, 1 + j]
    jumps = (np.searchsorted(y, expected) - np.searchsorted(y, told, "right")) / len(y)
    is_odd = (surprises < -SURPRISE) & (jumps > RANKS)
    if np.isfinite(model.target.high):
        is_odd &= expected > model.target.high
    for row in np.flatnonzero(is_odd):
        others = state.memory[(points.X[row] != state.memory.X).any(axis=1)]
        neighbour = memory.neighbours(state, points.X[[row]], others.X)[0].item()
        # The very same value is no witness: it is what a solver gives whenever it gives up.
        offset = abs(others.rows[neighbour, 1 + j] - told[row])
        is_odd[row] = not 0 < offset < (expected[row] - told[row]) / 2
    return is_odd


def witnesses(state: CentralState, pending: Floats) -> Floats:
    """Returns a design beside each suspect that has none. Whole numbers need longer steps."""
    found, taken = [pending[:0]], np.vstack([state.memory.X, pending])
    _, firsts, counts = np.unique(state.suspects.F, return_index=True, return_counts=True, axis=0)
    for x in state.suspects.X[firsts[counts == 1], None]:  # a result that came twice needs none
        steps = WITNESS_STEPS * state.rng.normal(size=(len(WITNESS_STEPS), x.shape[1]))
        X = memory.settled(
            state, memory.from_unit_cube(state, memory.in_unit_cube(state, x) + steps), x
        )
        X = X[memory.new_rows(state, X)[:1]]
        nearest = memory.neighbours(state, x, taken[(x != taken).any(axis=1)])[1]
        found.append(X[3 * memory.neighbours(state, X, x)[1] < nearest])
    return np.vstack(found)
