"""A calibration as plain data, and the count of runs that every contestant is scored by."""

import json
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

TOLERANCE = 1.05  # a misfit this many times the best one counts as found
BASIN_BUDGET = 400
BASIN_SEEDS = 10


class Parameter(NamedTuple):
    low: float
    high: float
    truth: float
    log: bool = True


def linear(low: float, high: float, truth: float) -> Parameter:
    return Parameter(low, high, truth, log=False)


def scattered(count: int, low: float, high: float, seed: int) -> list[Parameter]:
    """Returns logarithmic parameters whose truths lie 10% to 40% of the range off its centre."""
    rng = np.random.default_rng(seed)
    shares = 0.5 + rng.choice([-1, 1], count) * rng.uniform(0.1, 0.4, count)
    return [Parameter(low, high, low * (high / low) ** share) for share in shares]


@dataclass
class Calibration:
    function: Callable[[np.ndarray], np.ndarray]  # from parameters in their own units to the curve
    parameters: Sequence[Parameter]
    noise: float  # the standard deviation of each measurement
    basins: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def measured(self) -> np.ndarray:
        curve = self.function(np.array([parameter.truth for parameter in self.parameters]))
        return np.random.default_rng(zlib.crc32(self.name.encode())).normal(curve, self.noise)

    @cached_property
    def best(self) -> float:
        return self.cached("best.json")["misfit"]

    def misfit(self, curve: np.ndarray) -> float:
        return float(np.sqrt(np.mean((curve - self.measured) ** 2)))

    def curve_at(self, shares: np.ndarray) -> np.ndarray:
        """Returns the curve at a point of the unit box, which has each parameter's own scale."""
        low, high, _, log = self._columns
        x = low + shares * (high - low)
        x[log > 0] = low[log > 0] * (high[log > 0] / low[log > 0]) ** shares[log > 0]
        return self.function(x)

    def true_shares(self) -> np.ndarray:
        return np.array(
            [
                math.log(truth / low, high / low) if log else (truth - low) / (high - low)
                for low, high, truth, log in self.parameters
            ]
        )

    def cached(self, file: str) -> dict[str, Any]:
        """Returns this problem's entry in a cache, unless the problem has changed since."""
        entry = _entries(file).get(self.name)
        if entry is None or not math.isclose(entry["check"], self._check(), rel_tol=1e-6):
            raise SystemExit(f"{file} has nothing on {self.name} as it now stands; see README.md")
        return entry

    def store(self, file: str, entry: dict[str, Any]) -> None:
        entries = _entries(file) | {self.name: entry | {"check": self._check()}}
        lines = [f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)]
        Path(__file__).with_name(file).write_text("{\n" + ",\n".join(lines) + "\n}\n")

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.array(self.parameters, dtype=float).T

    def _check(self) -> float:
        """Returns a number that changes with the function, the bounds and the measurements."""
        return self.misfit(self.curve_at(np.linspace(0.3, 0.6, len(self.parameters))))


def _entries(file: str) -> dict[str, Any]:
    path = Path(__file__).with_name(file)
    return json.loads(path.read_text()) if path.exists() else {}


class Tally:
    """Counts one search's runs, and notes the first that is within 5% of the best misfit."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self.runs = 0
        self.least = math.inf
        self.found: int | None = None

    def add(self, curve: np.ndarray) -> float:
        """Counts a run, and returns its misfit."""
        misfit = self._calibration.misfit(curve)
        self.runs += 1
        self.least = min(self.least, misfit)
        if self.found is None and misfit <= TOLERANCE * self._calibration.best:
            self.found = self.runs
        return misfit
