"""A run's score: its feasible evaluations' hypervolume, as a share of the reference front's."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from problems import TASKS
from recording import BATCH, BUDGET, FIRST

SCALES = Path(__file__).with_name("scales.json")
COUNTS = range(FIRST, BUDGET + 1, BATCH)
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


def share(name: str, Y: np.ndarray) -> float:
    scale = _scale(name)
    return volume(feasible(name, Y), scale["ideal"], scale["nadir"]) / scale["volume"]


def curve(name: str, Y: np.ndarray, budget: int = BUDGET) -> list[float]:
    """The score at each of COUNTS up to the budget. A run that ended early keeps its last."""
    return [round(share(name, Y[:n]), 5) for n in COUNTS if n <= budget]
