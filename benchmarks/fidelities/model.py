"""A test problem with two fidelities, in plain NumPy, so that the peers can run it too."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Array = Any
COST = 0.05  # that is charged for a coarse simulation
COSTS = {"honest": COST, "useless": COST, "misleading": COST, "dear": 0.35}  # by kind of level


@dataclass(frozen=True)
class Model:
    """`function(u, setting)` takes a design in the unit cube. It returns the objectives to
    minimise, and then the limits that hold at or below 0."""

    function: Callable[[Array, Any], Any]
    variables: int
    full: Any
    coarse: Any
    objectives: int = 2
    limits: int = 0
    budget: int = 100  # of the search at the full fidelity alone
    measured: Array = None  # if given, the first output is a curve, and the objective its misfit

    def scores(self, u: Array, setting: Any) -> Array:
        first, *others = self.function(np.asarray(u, float), setting)
        if self.measured is not None:
            first = np.sqrt(np.mean(np.square(first - self.measured)))
        return np.array([first, *others], float)

    def with_coarse(self, kind: str) -> "Model":
        """A useless level gives the outputs of a random design. A misleading one is as smooth as
        the honest one, but has every other variable mirrored and the rest moved by a fifth."""

        def function(u: Array, setting: Any) -> Any:
            if setting == self.coarse and kind == "useless":
                u = np.random.default_rng(zlib.crc32(u.tobytes())).random(len(u))
            elif setting == self.coarse and kind == "misleading":
                u = np.where(np.arange(len(u)) % 2, 1 - u, 0.2 + 0.8 * u)
            return self.function(u, setting)

        return replace(self, function=function)


def along(values: Array, places: Array) -> Array:
    """Interpolates values that are evenly spread from 0 to 1."""
    return np.interp(places, np.linspace(0, 1, len(values)), values)


def middles(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
