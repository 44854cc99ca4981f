"""One evaluation by itself, for `vede try`."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vede.analysis.handover.command import checksum_of
from vede.arrays import Floats
from vede.errors import InputError
from vede.executors.local import evaluator_for
from vede.problems.array_outputs import Value, entries_of
from vede.problems.current import Job
from vede.problems.evaluation import Evaluator, Failure, Outcome
from vede.problems.problem import Problem, require_function
from vede.problems.spec import ProblemSpec
from vede.results.result import Result, history_of
from vede.setup.translation import Translation
from vede.storage.simulations import SEARCH, Simulated, Simulations
from vede.storage.verdict import evaluation_of


@dataclass
class Try:
    values: Floats
    outcome: Outcome
    folder: Path | None
    simulations: Floats | None = None  # their outputs, if there are several and all gave some
    coarse: list["Try"] = field(default_factory=list)  # the same design at each cheaper fidelity

    @property
    def failure(self) -> Failure | None:
        return self.outcome.failures.get(0)


def run_tries(problem: Problem, values: Floats, count: int, draws: int = 0) -> list[Try]:
    """Evaluates one design so many times. Its replications have seeds that no run uses."""
    require_function(problem)
    job, tries = Job(values[None].copy(), (), "try", "try"), []
    with evaluator_for(problem) as evaluate:
        first = 2 + len(problem.spec.fidelities)
        for block in range(first, first + count):
            if cases := problem.spec.cases:
                start = block * cases.count if cases.replications > 1 else 0
                indices = range(start, start + cases.count)
                tries.append(_with_cases(problem.spec, evaluate, job, draws, indices))
            else:
                tries.append(Try(values, evaluate(job), getattr(evaluate, "folder", None)))
        for level in range(1, first - 1):
            assert cases is not None
            tries[0].coarse.append(_with_cases(problem.spec, evaluate, job, draws, cases.at(level)))
    return tries


def _with_cases(
    spec: ProblemSpec, evaluate: Evaluator, job: Job, draws: int, indices: range
) -> Try:
    """It ends at the first simulation that fails."""
    cases, table, values, folders = spec.cases, Simulations(spec), job.values[0], []
    assert cases is not None
    for place, index in enumerate(indices):
        outcome = evaluate(job.simulating(cases, draws, [index]))
        table.add(Simulated.of(spec, (0, place, SEARCH), values, outcome, 0))
        folders.append(getattr(evaluate, "folder", None))
        if outcome.failures:
            break
    if not spec.has_cases:
        return Try(values, outcome, folders[0])
    whole = evaluation_of(spec, table, 0, values, table.rows[0])
    # A line that an output came from would be that of one simulation.
    outcome = Outcome(whole.outputs, whole.failures, whole.seconds.item(), remarks=outcome.remarks)
    if whole.failures:
        return Try(values, outcome, folders[-1])
    return Try(values, outcome, folders[0], table.outputs(np.arange(cases.count)))


def design_in(
    earlier: Result,
    problem: Problem,
    row: int | None,
    number: int | None,
    checksum: str | None = None,
) -> tuple[Floats, dict[str, Value]]:
    """Returns the design of a row of the archive or of an evaluation, and its stored outputs."""
    record = earlier.record
    if row is None and number is not None and number >= 0 and number in record.numbers:
        row = int(np.flatnonzero(record.numbers == number)[0])
    if row is not None:
        theirs, outputs = record.archive.X[row], record.outputs[row]
    elif failed := [each for each in record.failed if each.number == number]:
        theirs, outputs = failed[0].values, np.full(len(earlier.spec.outputs), np.nan)
    elif record.kept_from is None:
        raise InputError(
            f"{earlier.output} has no history, and evaluation {number} is not in its archive"
        )
    elif logged := (history := history_of(earlier))[history.numbers == number]:
        theirs, outputs = logged.values[0], logged.outputs[0]
    else:
        raise InputError(
            f"{earlier.output} has no evaluation {number}; its {record.evaluations:,} count from 0"
        )
    if checksum is not None and checksum.lower() != f"{checksum_of(theirs):08x}":
        raise InputError(
            f"evaluation {number} of {earlier.output} is not the design that this command was made "
            "for; another run has replaced the file"
        )
    space, values = problem.spec.space, Translation(earlier, problem).values(theirs[None])[0][0]
    values[(values < space.limits[0]) | (values > space.limits[1])] = np.nan
    names = earlier.spec.outputs
    return values, dict(zip(names, entries_of(outputs, len(names)), strict=True))
