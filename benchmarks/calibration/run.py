"""Counts vede-surrogate's runs until it is within 5% of the best misfit, beside DFO-LS's."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import time
from collections.abc import Sequence
from statistics import median

import numpy as np
from calibration import BASIN_BUDGET, BASIN_SEEDS, Calibration, Tally
from problems import chosen, parser

import vede
from vede.analysis.tables import Table

BATCH = 4


def search(calibration: Calibration, seed: int, budget: int) -> tuple[int | None, float]:
    """Returns the run that found the best fit, if one did, and the milliseconds for each."""
    tally, began = Tally(calibration), time.process_time()

    def simulate(x: np.ndarray) -> np.ndarray:
        tally.add(curve := calibration.function(x))
        return curve

    variables = [vede.Real(low, high, log=log) for low, high, _, log in calibration.parameters]
    formulas = {"misfit": vede.Match("curve", calibration.measured)}
    problem = vede.Problem(simulate, variables, ["misfit"], extras=["curve"], formulas=formulas)
    vede.optimize(
        problem, "vede-surrogate", population=BATCH, evaluations=budget, seed=seed, progress=False,
        callback=lambda _: tally.found is not None,
    )  # fmt: skip
    # A batch is paid for as a whole.
    runs = tally.found and BATCH * math.ceil(tally.found / BATCH)
    return runs, 1000 * (time.process_time() - began) / tally.runs


def middle(runs: Sequence[int | None]) -> float:
    return median(count or math.inf for count in runs)


def one_basin(calibration: Calibration, seeds: int) -> list[object]:
    theirs = calibration.cached("dfols.json")
    centre, random = middle([theirs["centre"]]), middle(theirs["random"])
    allowed = 2 * min(centre, random) + 20
    budget = int(min(2 * allowed, 800))
    runs, times = zip(*(search(calibration, s, budget) for s in range(1, seeds + 1)), strict=True)
    sizes = calibration.name, len(calibration.parameters)
    verdict = "yes" if middle(runs) <= allowed < math.inf else "no"
    return [*sizes, centre, random, allowed, middle(runs), verdict, median(times)]


def several_basins(calibration: Calibration) -> list[object]:
    theirs = calibration.cached("dfols.json")
    ours = [search(calibration, seed, BASIN_BUDGET)[0] for seed in range(1, BASIN_SEEDS + 1)]
    counts = [sum(map(bool, runs)) for runs in (theirs["own"], theirs["afresh"], ours)]
    return [calibration.name, len(calibration.parameters), *counts]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=5, help="for the problems with one basin")
    arguments = options.parse_args()
    calibrations = chosen(arguments.problems)
    if rows := [one_basin(each, arguments.seeds) for each in calibrations if not each.basins]:
        header = ["", "parameters", "DFO-LS, centre", "DFO-LS, random", "allowed", "vede"]
        print(Table("Runs; medians over the seeds.", [*header, "within", "ms a run"], rows, 3))
    if rows := [several_basins(each) for each in calibrations if each.basins]:
        title = (
            f"Of {BASIN_SEEDS} searches, those that found the best basin in {BASIN_BUDGET} runs."
        )
        header = ["", "parameters", "DFO-LS, own restarts", "DFO-LS, random restarts", "vede"]
        print(Table(title, header, rows, 3))
