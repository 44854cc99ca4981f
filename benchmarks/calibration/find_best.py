"""Finds each calibration's best misfit by least squares from many starts, for best.json."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from calibration import TOLERANCE, Calibration
from problems import chosen, parser
from scipy.optimize import least_squares


def descend(calibration: Calibration, start: np.ndarray, ftol: float, steps: int) -> np.ndarray:
    def residuals(shares: np.ndarray) -> np.ndarray:
        return calibration.curve_at(shares) - calibration.measured

    return least_squares(residuals, start, bounds=(0, 1), ftol=ftol, max_nfev=steps).x


def search(calibration: Calibration) -> dict[str, float]:
    def misfit(shares: np.ndarray) -> float:
        return calibration.misfit(calibration.curve_at(shares))

    count = 60 if calibration.basins else 20
    starts = np.random.default_rng(0).random((count, len(calibration.parameters)))
    ends = [descend(calibration, x, 1e-4, 60) for x in (calibration.true_shares(), *starts)]
    best = misfit(descend(calibration, min(ends, key=misfit), 1e-9, 200))
    found = sum(misfit(end) <= TOLERANCE * best for end in ends[1:])
    return {"misfit": best, "starts": count, "found": found}


if __name__ == "__main__":
    for calibration in chosen(parser(__doc__).parse_args().problems):
        entry = search(calibration)
        calibration.store("best.json", entry)
        print(calibration.name, entry, flush=True)
