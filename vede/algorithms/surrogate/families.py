"""Variables of one kind, such as the areas of a truss's bars, which tend to act alike."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.space import Space

SMALLEST = 4  # members of a family
MOST_MODES = 8  # of a family


class Families(NamedTuple):
    members: list[Indices]
    # Orthonormal columns: each family's mean, and its slowest waves from first member to last.
    modes: Floats

    @classmethod
    def of(cls, members: list[Indices], inputs: int) -> "Families":
        modes = [np.zeros((inputs, 0))]
        for rows in members:
            waves = _waves(len(rows), min(MOST_MODES, 1 + len(rows) // SMALLEST))
            modes.append(np.zeros((inputs, waves.shape[1])))
            modes[-1][rows] = waves / np.linalg.norm(waves, axis=0)
        return cls(members, np.hstack(modes))


def _waves(members: int, count: int) -> Floats:
    return np.cos(np.pi * np.outer((np.arange(members) + 0.5) / members, np.arange(count)))


def members_in(space: Space) -> list[Indices]:
    """Returns the columns of each array of variables, and of single ones with the same bounds."""
    kinds = defaultdict[object, list[int]](list)
    for name, variable, columns in space.parameters:
        if columns not in space.permutations and columns.start not in space.nominal:
            kind = name if variable.size else tuple(space.bounds[:, columns.start])
            kinds[kind] += [j for j in range(columns.start, columns.stop) if space.movable[j]]
    return [np.array(columns) for columns in kinds.values() if len(columns) >= SMALLEST]


def make_regular(
    U: Floats, members: list[Indices], middle: float, rng: np.random.Generator
) -> None:
    """Changes some of a first sample in the unit cube. In many variables, random designs are all
    alike in their means, and none is as even or as smoothly graded as good ones often are."""
    if not members:
        U[0] = middle
        return
    even = len(U) // 4 | 1
    U[:even] = (np.arange(even)[:, None] + middle) / even
    graded = U[even : even + len(U) // 2]
    for rows in members:
        sizes = rng.normal(size=(len(graded), 4)) * 0.2 / np.array([1, 1, 2, 3])
        sizes[:, 0] = rng.uniform(0.15, 0.85, len(graded))
        graded[:, rows] = sizes @ _waves(len(rows), 4).T
