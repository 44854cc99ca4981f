"""A two-bar truss that carries 100 kN: little steel, or little stress?

    mpirun -n 5 python -m vede.run examples/truss.py:problem

The load hangs `height` below two supports, 4 m and 1 m to either side. The problem is the one in
Deb, "Multi-Objective Optimization using Evolutionary Algorithms".
"""

from math import hypot

import vede

LOAD = 100e3  # N
YIELD_STRESS = 100.0  # MPa


def truss(long_area: float, short_area: float, height: float) -> tuple[float, float, float]:
    """Areas in mm² and the height in m give litres of steel and the larger stress in MPa."""
    long_bar, short_bar = hypot(4, height), hypot(1, height)
    volume = (long_area * long_bar + short_area * short_bar) / 1000
    stress = LOAD / height * max(0.2 * long_bar / long_area, 0.8 * short_bar / short_area)
    return volume, stress, stress - YIELD_STRESS


problem = vede.Problem(
    truss,
    variables={"long_area": (100, 10_000), "short_area": (100, 10_000), "height": (1, 3)},
    objectives={"volume": "min", "stress": "min"},
    constraints=["yield"],
)
