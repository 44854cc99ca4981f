"""Makes the sample of a new run file format: python tests/data/sample.py"""

from pathlib import Path

import vede
from vede.algorithms.catalogue import CATALOGUE
from vede.version import FORMAT_VERSION


def spring(wire, coils, metal):
    if wire > 8:
        raise ValueError("too thick to wind")
    return wire**2 * coils, wire**4 / coils * len(metal), coils * wire - 40


def with_arrays(wire, coils, metal):
    return *spring(wire, coils, metal)[1:], [wire * k / coils for k in range(3)]


VARIABLES = {
    "wire": vede.Real(1, 10, log=True),
    "coils": vede.Integer(3, 12),
    "metal": vede.Choice(["steel", "bronze"]),
}
GOALS = {"mass": "min", "rate": "max"}, ["length"]

version_1 = version_2 = vede.Problem(spring, VARIABLES, *GOALS)
version_3 = vede.Problem(
    with_arrays, VARIABLES, *GOALS, extras=["sag"], formulas={"mass": "wire**2 * coils"}
)

if __name__ == "__main__":
    vede.optimize(
        globals()[f"version_{FORMAT_VERSION}"],
        list(CATALOGUE),
        population=5 * len(CATALOGUE),
        evaluations=150,
        lookahead=22,
        patience=50,
        seed=1,
        history=True,
        output=Path(__file__).with_name(f"version-{FORMAT_VERSION}.h5"),
    )
