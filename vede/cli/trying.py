"""One evaluation by itself, for `vede try`."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, unknown
from vede.executors.local import evaluator_for
from vede.problems.array_outputs import Value, entries_of
from vede.problems.current import Job
from vede.problems.evaluation import Evaluator, Failure, Outcome
from vede.problems.labels import folded
from vede.problems.problem import Problem, require_function
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice
from vede.results.result import Result, history_of
from vede.setup.translation import Translation
from vede.storage.simulations import SEARCH, Simulated, Simulations
from vede.storage.verdict import evaluation_of
from vede.textfiles import parse_number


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


def middle_of(space: Space) -> Floats:
    """A log-scaled variable's middle is geometric. Digits that only rounding made are dropped.
    Variables that are off have a value too, in case a setting switches them on."""
    genes = space.bounds.mean(axis=0, keepdims=True)
    middle = space.unswitched(genes)[0]
    tidy = np.array([float(f"{value:.14g}") for value in middle.tolist()])
    is_fit = (tidy >= space.limits[0]) & (tidy <= space.limits[1]) & ~space.counted
    return np.where(is_fit, tidy, middle)


def allowed_middle(spec: ProblemSpec) -> Floats:
    """Returns the middle if that is allowed, or else an allowed design near it."""
    space, middle = spec.space, with_settings(spec.space, middle_of(spec.space), [])
    if spec.settler is None or spec.allows(middle[None])[0]:
        return middle
    genes, rng = space.genes(middle[None]), np.random.default_rng(0)
    return space.values(spec.settler.inside(genes, genes[:0], rng, effort=3))[0]


def require_allowed(spec: ProblemSpec, values: Floats) -> None:
    if spec.settler and (repair := spec.settler.repair) and not spec.allows(values[None])[0]:
        broken = repair.checks.title(int(repair.excess_of(values[None])[0].argmax()))
        raise InputError(f"the design {spec.space.show(values)} is not allowed, by {broken}")


def with_settings(space: Space, values: Floats, settings: list[str]) -> Floats:
    """Applies texts such as "depth=40", "twist[2]=1.5" or "order=2,0,1"."""
    values, given = values.copy(), set()
    targets = {name: range(j, j + 1) for j, name in enumerate(space.names)}
    targets |= {name: range(len(space))[columns] for name, _, columns in space.parameters}
    for setting in settings:
        exact = [name for name in targets if setting.startswith(f"{name}=")]
        name = max(exact, key=len, default=setting.partition("=")[0])
        if "=" not in setting:
            raise InputError(f"expected NAME=VALUE, not {brief(setting)}")
        found = [each for each in targets if each == name]
        found = found or [each for each in targets if folded(each) == folded(name)]
        if len(found) != 1:
            raise unknown("variable", name, targets)
        columns, text = targets[found[0]], setting[len(name) + 1 :]
        texts = [text] if len(columns) == 1 else re.split(r"\s*,\s*|\s+", text.strip("[] "))
        if len(texts) != len(columns):
            raise InputError(f"{name} takes {len(columns)} values with commas between them")
        for j, each in zip(columns, texts, strict=True):
            if j in given:
                raise InputError(f"{space.names[j]} is given twice")
            given.add(j)
            values[j] = space.value(j, _entry(space, j, each))
    off = space.conditions.switch_off(values[None])[0]
    for j in sorted(given):
        if off[j]:
            raise InputError(f"{space.names[j]} is off, unless {space.variables[j].when}")
    if (unset := np.flatnonzero(np.isnan(values) & ~off)).size:
        name = space.names[unset[0]]
        raise InputError(f"the run's {name} is not one that this problem allows; add {name}=VALUE")
    return space.point(lambda _, value: value, values.tolist())


def _entry(space: Space, j: int, text: str) -> object:
    if isinstance(choice := space.variables[j], Choice):
        for fold in (str, folded):
            if alike := [label for label in choice.labels if fold(str(label)) == fold(text)]:
                return alike[0]
    return text if (number := parse_number(text)) is None else number


def design_in(
    earlier: Result, problem: Problem, row: int | None, number: int | None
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
    space, values = problem.spec.space, Translation(earlier, problem).values(theirs[None])[0][0]
    values[(values < space.limits[0]) | (values > space.limits[1])] = np.nan
    names = earlier.spec.outputs
    return values, dict(zip(names, entries_of(outputs, len(names)), strict=True))
