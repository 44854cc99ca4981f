"""What a run has found, in plain arrays: sent to every rank, and stored in the run file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats, Indices
from vede.kernels import Points
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Evaluations
from vede.storage.simulations import Simulations

# Columns of Record.progress; each objective's lowest and highest value in the archive follow.
PROGRESS_COLUMNS = ("evaluations", "seconds", "archive_size", "failures", "violation")
TIMING_COLUMNS = ("evaluating", "bookkeeping", "waiting")
GIVEN = -1  # in place of an evaluation's number, for a starting point with known outputs


class Failed(NamedTuple):
    number: int
    values: Floats
    cause: str
    last_words: str


@dataclass
class Record:
    settings: dict[str, Any]
    stop_reason: str
    evaluations: int
    seconds: float
    archive: Points
    numbers: Indices  # of the archive's evaluations
    front: Indices  # rows of the archive
    population: Points
    islands: Indices  # of the population's members
    failures: int
    failed: list[Failed]
    progress: Floats  # a row a generation
    timing: Floats  # a row a rank, in seconds, since the last resume
    trace: Floats  # rows of [evaluations | objectives]: the front at some moments of the run
    repeats: int  # evaluations that were answered from the log
    token: int  # tells this run from a later one in the same file
    later: Indices  # the numbers of the evaluations that count beyond the whole generations
    kept_from: int | None  # the number from which the history is kept
    samples: Points  # early evaluations, to choose one from that is repeated
    outputs: Floats  # of the archive
    population_outputs: Floats
    given: Floats | None  # as a checkpoint has them
    folders: list[list[str]]  # as a log has them
    noise: dict[str, Floats]  # as a checkpoint gives it
    suspects: Floats  # likewise
    earlier: list[int] | None  # as a checkpoint has them
    given_folders: list[list[Any]] | None  # likewise
    means: Floats | None  # likewise
    pending: Floats | None  # an asynchronous run's designs under way: [number | values]
    simulations: Simulations
    journalled: Evaluations | None = None  # what a reader found in the journal alone
    history: Evaluations | None = None  # where no file holds it
    path: Path | None = None  # the run file's absolute path

    @property
    def doubted(self) -> Indices:
        """The archive's rows that are suspects. So is a lone design that has nothing but zeros."""
        F = self.archive.F
        is_blank = len(F) == 1 < F.shape[1] and not F.any() and self.evaluations > 1
        return np.flatnonzero((F[:, None] == self.suspects).all(axis=2).any(axis=1) | is_blank)

    def simulated(self, spec: ProblemSpec) -> float:
        return self.simulations.spent if spec.cases else self.evaluations - self.repeats

    @property
    def closed_count(self) -> int:
        return self.evaluations - len(self.later)


def island_of(numbers: Indices, settings: dict[str, Any]) -> Indices:
    """Returns the islands that asked for these evaluations."""
    return np.where(numbers < 0, GIVEN, numbers % settings["population"] % settings["islands"])
