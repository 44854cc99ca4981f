"""Evaluated points as users see them."""

from dataclasses import dataclass

import numpy as np

from vede.arrays import AnyArray, Floats, Indices
from vede.kernels import Points
from vede.problems.array_outputs import by_output
from vede.problems.spec import ProblemSpec


@dataclass(frozen=True, eq=False)
class Designs:
    """Points in the user's own signs and units, a row each. Failed ones have NaN outputs."""

    X: AnyArray
    F: Floats
    G: Floats  # the constraints, then the equalities
    island: Indices  # which found each; -1 for a starting point given with its outputs
    outputs: dict[str, Floats]  # by name; an array has a second axis

    def __len__(self) -> int:
        return len(self.X)


def designs_of(spec: ProblemSpec, points: Points, outputs: Floats, islands: Indices) -> Designs:
    F, G = np.hsplit(spec.scores_of(points), [points.objectives])
    by_name = dict(zip(spec.outputs, by_output(outputs, len(spec.outputs)), strict=True))
    return Designs(spec.space.designs(points.X), F.copy(), G.copy(), islands, by_name)
