"""Designs that promise no gain themselves, but show the slopes that the models lack."""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.arrays import Floats

ASIDE = 0.3  # how far a probe lies from a step, as a share of the step's length
NEAREST = 0.002  # and at least this far, in the unit cube


def probes(state: CentralState, best: Floats, steps: Floats, pending: Floats, count: int) -> Floats:
    """Each lies beside the way from the front to one of the `steps`, in the direction in which the
    designs nearby differ least. With no step, it lies at a random distance from the front."""
    rng, free = state.rng, np.flatnonzero(state.spec.space.movable)
    known = memory.in_unit_cube(state, np.vstack([state.memory.X[-500:], pending, steps]))
    front, found = memory.in_unit_cube(state, best), []
    for k in range(count):
        if len(steps):
            end = memory.in_unit_cube(state, steps[[k % len(steps)]])
            start = front[memory.nearest(end, front)[0][0]]
            centre = start + rng.uniform(0.2, 1) * (end[0] - start)
            distance = max(ASIDE * float(np.linalg.norm(end - start)), NEAREST)
        else:
            centre, distance = rng.choice(front), 10 ** rng.uniform(-2, 0)
        offsets = (known - centre)[:, free] / distance
        offsets /= 1 + np.square(offsets).sum(axis=1, keepdims=True) * 0.1
        spread = offsets.T @ offsets
        spread += np.eye(len(free)) * 1e-3 * max(spread.trace() / len(free), 1e-9)
        direction = np.linalg.solve(spread, np.linalg.solve(spread, rng.normal(size=len(free))))
        direction *= distance / np.linalg.norm(direction)
        lost = [np.abs(centre[free] + s * direction - 0.5).clip(0.5).sum() for s in (1, -1)]
        found.append(centre.copy())
        found[-1][free] += direction if lost[0] <= lost[1] else -direction
        known = np.vstack([known, found[-1].clip(0, 1)])
    return memory.settled(state, memory.from_unit_cube(state, np.array(found)), best)
