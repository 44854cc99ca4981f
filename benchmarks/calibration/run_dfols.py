"""Counts DFO-LS's runs until it is within 5% of the best misfit, for dfols.json."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from contextlib import suppress
from typing import Any

import dfols
import numpy as np
from calibration import BASIN_BUDGET, BASIN_SEEDS, Calibration, Tally
from problems import chosen, parser

# With the default of 1e-8, much of the budget would go on polishing wrong basins.
RESTART_RADIUS = 1e-3
OWN_RESTARTS = {"restarts.use_restarts": True, "restarts.max_unsuccessful_restarts": BASIN_BUDGET}


class Found(Exception):
    """Ends a search that has come within 5% of the best misfit."""


def solve(calibration: Calibration, start: np.ndarray, tally: Tally, **options: Any) -> None:
    def residuals(shares: np.ndarray) -> np.ndarray:
        curve = calibration.curve_at(shares)
        tally.add(curve)
        if tally.found:
            raise Found
        return curve - calibration.measured

    box = np.zeros(len(start)), np.ones(len(start))
    with suppress(Found):
        dfols.solve(
            residuals, start, bounds=box, scaling_within_bounds=True, do_logging=False, **options
        )


def once(calibration: Calibration, seed: int, centred: bool = False, **options: Any) -> int | None:
    np.random.seed(seed)  # DFO-LS draws from NumPy's global generator
    size, tally = len(calibration.parameters), Tally(calibration)
    solve(calibration, np.full(size, 0.5) if centred else np.random.rand(size), tally, **options)
    return tally.found


def afresh(calibration: Calibration, seed: int) -> int | None:
    """Starts from a new random point whenever DFO-LS has converged."""
    np.random.seed(seed)
    size, tally = len(calibration.parameters), Tally(calibration)
    while not tally.found and (left := BASIN_BUDGET - tally.runs) > size + 1:
        solve(calibration, np.random.rand(size), tally, maxfun=left, rhoend=RESTART_RADIUS)
    return tally.found


def measure(calibration: Calibration) -> dict[str, Any]:
    entry = {"version": dfols.__version__, "centre": once(calibration, 0, centred=True)}
    if not calibration.basins:
        return entry | {"random": [once(calibration, seed) for seed in range(1, 6)]}
    seeds = range(1, BASIN_SEEDS + 1)
    options = {"maxfun": BASIN_BUDGET, "rhoend": RESTART_RADIUS, "user_params": OWN_RESTARTS}
    return entry | {
        "own": [once(calibration, seed, **options) for seed in seeds],
        "afresh": [afresh(calibration, seed) for seed in seeds],
    }


if __name__ == "__main__":
    for calibration in chosen(parser(__doc__).parse_args().problems):
        entry = measure(calibration)
        calibration.store("dfols.json", entry)
        print(calibration.name, entry, flush=True)
