"""What the designs of a generation race against: the front of the whole designs before them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vede.arrays import Floats, Indices
from vede.kernels import Archive
from vede.results.front import thin_evenly

MOST_DESIGNS = 200  # any part of the front gives a safe rule, and a small one a cheap one


@dataclass(eq=False)
class Yardstick:
    """Its fields are part of the run file's format."""

    generation: int  # how many had closed
    front: Floats  # the objectives, signed
    violation: float
    values: Floats
    numbers: Indices
    owed: int  # the simulations that the designs which were put off would need

    @classmethod
    def of(cls, generation: int, archive: Archive, owed: int) -> "Yardstick":
        points, numbers = archive.contents()
        if len(points) > MOST_DESIGNS:
            rows = thin_evenly(points.F, MOST_DESIGNS)
            points, numbers = points[rows], numbers[rows]
        violation = float(archive.violation) if len(points) else np.inf
        return cls(generation, points.F.copy(), violation, points.X.copy(), numbers, owed)

    def stored(self) -> dict[str, Any]:
        return dict(vars(self))
