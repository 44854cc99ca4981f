"""What a run returns."""

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from vede.arrays import AnyArray, Floats, Indices
from vede.errors import InputError, brief
from vede.problems.spec import ProblemSpec
from vede.results import views
from vede.results.columns import NUMERIC, table_of
from vede.results.designs import Designs, designs_of
from vede.results.finished import UNFINISHED, amended, finished_in, with_finished
from vede.results.later import with_later
from vede.results.summary import partial_history, summary
from vede.storage.evaluations import Evaluations, Status
from vede.storage.record import Record, island_of


class FailedEvaluation(NamedTuple):
    x: AnyArray
    cause: str


class Result:
    """The outcome of `optimize` or `load`.

    Attributes:
        X, F, G: The front: at most `front_size` well-spread points of the archive.
        outputs: The front's outputs by name, extras too. An array has a second axis.
        by_case, case_names: Those outputs with a column for each case, and the cases' names.
        errors, held: With replications, half the width of each mean's 95% interval, and the share
            of the fresh replications in which each limit held.
        archive: Every non-dominated point, with the same fields.
        population: The last whole generation's population, with the same fields.
        feasible: Whether the points meet the constraints; if not, they violate them least.
        evaluations, simulations, generations, failures: Counts.
        stop_reason: "evaluations", "simulations", "generations", "time_limit", "stagnation",
            "callback" or "exhausted"; in a file also "running", "interrupted" or "failed".
        seed, settings, seconds, output: How it was run, for how long, and its file.
        variable_names, objective_names, constraint_names: The columns of X, F and G.
    """

    def __init__(self, spec: ProblemSpec, record: Record, output: Path | None) -> None:
        if spec.settler or spec.formulas or spec.given():
            spec = spec.without_code()
        self.spec, self.record = spec, record  # for vede's analysis; they are not public
        self.output = output
        self.settings: dict[str, Any] = record.settings
        self.seed: int = record.settings["seed"]
        self.seconds = record.seconds
        self.evaluations = record.evaluations
        self.simulations = record.simulated(spec)
        self.case_names = list(spec.cases.names) if spec.cases else []
        self.generations = len(record.progress)
        self.failures = record.failures
        self.stop_reason = record.stop_reason
        self.feasible = bool(len(record.archive) and record.archive.V[0] == 0)
        self.variable_names = list(spec.space.names)
        self.objective_names = list(spec.objectives)
        self.constraint_names = spec.limit_titles
        self.front = archived(self, record.front)
        self.outputs = self.front.outputs
        self.X, self.F, self.G = self.front.X, self.front.F, self.front.G

    @property
    def by_case(self) -> dict[str, Floats]:
        return self.front.by_case

    @property
    def errors(self) -> dict[str, Floats]:
        return self.front.errors

    @property
    def held(self) -> dict[str, Floats]:
        return self.front.held

    @cached_property
    def archive(self) -> Designs:
        return archived(self, slice(None))

    @cached_property
    def population(self) -> Designs:
        record = self.record
        members = record.population, record.population_outputs, record.islands
        return designs_of(self.spec, *members, record.simulations)

    @cached_property
    def failed(self) -> list[FailedEvaluation]:
        """The failed evaluations, each with its point and cause; at most the first 100,000."""
        designs = self.spec.space.designs
        return [FailedEvaluation(designs(f.values[None])[0], f.cause) for f in self.record.failed]

    @cached_property
    def history(self) -> Designs:
        """Every evaluation, in the order of asking, read from the run file."""
        logged = history_of(self)
        if missing := self.record.kept_from:
            warnings.warn(partial_history(missing), stacklevel=3)
        return designs_of(
            self.spec,
            logged.points(self.spec),
            logged.outputs,
            island_of(logged.numbers, self.settings),
            self.record.simulations,
            logged.numbers,
            logged.status == Status.STOPPED,
        )

    def to_dataframe(self, part: str = "front") -> Any:
        """The "front", "archive", "population", "history" or "failed" as a pandas table."""
        try:
            import pandas as pd
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        series = [
            pd.DataFrame(c.values, columns=c.element_names)
            if c.is_array
            else pd.Series(c.values, name=c.name, dtype=float if c.kind in NUMERIC else None)
            for c in table_of(self, part)
        ]
        return pd.concat(series, axis=1)

    def __repr__(self) -> str:
        return summary(self.spec, self.record, self.output)

    def _repr_html_(self) -> str:
        return views["html"](self)


def archived(result: Result, rows: Indices | slice) -> Designs:
    record = result.record
    islands = island_of(record.numbers[rows], record.settings)
    found = record.archive[rows], record.outputs[rows], islands
    return designs_of(result.spec, *found, record.simulations, record.numbers[rows])


def history_of(result: Result, stride: int = 1, *, elements: bool = True) -> Evaluations:
    from vede.storage.reading import read_history

    if (held := result.record.history) is not None:
        return held
    if result.record.path is None or result.record.kept_from is None:
        raise InputError(
            "this run kept no history; run it with an output file and --history (history=True)"
        )
    history = read_history(result.record.path, result.record, stride, elements=elements)
    finished = finished_in(result.spec, result.record.simulations)
    if not elements:
        finished.outputs = finished.outputs[:, : 2 * len(result.spec.outputs)]
    return amended(result.spec, history, finished)


def load(path: str | os.PathLike[str]) -> Result:
    """The result in a run file and its journal. The run may still be going, or have been killed."""
    from vede.storage.reading import read_run

    spec, record = read_run(Path(path), with_journal=True)
    if record.journalled:
        record = with_later(spec, record, record.journalled)
    if record.stop_reason in UNFINISHED:
        record = with_finished(spec, record)
    return Result(spec, record, Path(path))


RunLike = Result | str | os.PathLike[str]


def as_result(run: RunLike) -> Result:
    if not isinstance(run, Result | str | os.PathLike):
        raise InputError(f"expected a result or the path of a run file, not {brief(run)}")
    return run if isinstance(run, Result) else load(run)
