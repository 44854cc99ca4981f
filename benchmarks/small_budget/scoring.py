"""A run's score: its feasible evaluations' hypervolume, as a share of the reference front's."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from problems import LARGE_BUDGET, TASKS
from recording import BATCH, FIRST

SCALES = Path(__file__).with_name("scales.json")
COUNTS = range(FIRST, LARGE_BUDGET + 1, BATCH)
MILESTONES = (100, 200, 500)
REFERENCE = 1.1


def feasible(name: str, Y: np.ndarray) -> np.ndarray:
    """The objectives of the rows that meet every constraint."""
    m = TASKS[name].objectives
    return Y[np.isfinite(Y).all(axis=1) & (Y[:, m:] <= 0).all(axis=1), :m]


def volume(F: np.ndarray, ideal: Any, nadir: Any) -> float:
    Z = (F - ideal) / np.subtract(nadir, ideal)
    Z = Z[(Z < REFERENCE).all(axis=1)]
    return float(moocore.hypervolume(Z, ref=REFERENCE)) if len(Z) else 0.0


@cache
def _scale(name: str) -> dict[str, Any]:
    return json.loads(SCALES.read_text())[name]


def reference_point(name: str) -> np.ndarray:
    ideal, nadir = np.array([_scale(name)["ideal"], _scale(name)["nadir"]])
    return ideal + REFERENCE * (nadir - ideal)


def _reached(name: str, Y: np.ndarray) -> float:
    return volume(feasible(name, Y), _scale(name)["ideal"], _scale(name)["nadir"])


def share(name: str, Y: np.ndarray) -> float:
    return _reached(name, Y) / _scale(name)["volume"]


def volumes(name: str, Y: np.ndarray, budget: int) -> list[float]:
    """The hypervolume at each of COUNTS up to the budget. A run that ended early keeps its last."""
    return [round(_reached(name, Y[:n]), 6) for n in COUNTS if n <= budget]


def curve(name: str, reached: list[float]) -> list[float]:
    """The scores of these hypervolumes."""
    return [round(value / _scale(name)["volume"], 5) for value in reached]
