"""One run of a paper's experiment, and the store of those that are done."""

import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.executors.mpi.session import ALONE
from vede.kernels import ranks
from vede.session.optimize import solve
from vede.storage.files import replacing, saving
from vede.version import VERSION


class Experiment(NamedTuple):
    """100 individuals for 250 generations, as in all three papers."""

    problem: str
    algorithm: str
    seed: int
    islands: int = 1
    scores_archive: bool = False  # or else the last population's non-dominated members


def run_trial(trial: Experiment) -> Floats:
    settings = {"algorithm": trial.algorithm, "seed": trial.seed, "islands": trial.islands}
    result = solve(trial.problem, {**settings, "progress": False}, ALONE)
    population = result.record.population
    return result.archive.F if trial.scores_archive else population.F[ranks(population) == 0]


class Shelf:
    """A file a trial, so that an experiment continues where it was stopped."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / f"runs-{VERSION}"

    def _path(self, trial: Experiment) -> Path:
        return self.folder / (re.sub(r"[:=]", "_", "_".join(map(str, trial))) + ".npy")

    def __contains__(self, trial: Experiment) -> bool:
        try:
            return self[trial].ndim == 2
        except (OSError, ValueError, EOFError):
            return False

    def __getitem__(self, trial: Experiment) -> Floats:
        return np.load(self._path(trial))

    def __setitem__(self, trial: Experiment, F: Floats) -> None:
        with saving(self._path(trial)), replacing(self._path(trial)) as file:
            np.save(file, F)


def printed(paper: str) -> dict[str, Any]:
    text = Path(__file__).with_name("printed.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)[paper]
