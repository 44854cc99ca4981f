"""One evaluation by itself, for `vede try`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, unknown
from vede.executors.local import evaluator_for
from vede.master.earlier_run import Translation
from vede.problems.current import Task
from vede.problems.evaluation import Failure, Outcome
from vede.problems.labels import folded
from vede.problems.problem import Problem, require_function
from vede.problems.space import Space
from vede.problems.variables import Choice
from vede.results.result import Result, history_of
from vede.textfiles import parse_number


@dataclass
class Trial:
    values: Floats
    outcome: Outcome
    folder: Path | None

    @property
    def failure(self) -> Failure | None:
        return self.outcome.failures.get(0)


def run_trial(problem: Problem, values: Floats) -> Trial:
    require_function(problem)
    with evaluator_for(problem) as evaluate:
        outcome = evaluate(Task(values[None].copy(), (), "try", is_trial=True))
        return Trial(values, outcome, getattr(evaluate, "folder", None))


def middle_of(space: Space) -> Floats:
    """Of a log-scaled variable, the geometric one. Digits that only rounding made are dropped."""
    middle = space.values(space.bounds.mean(axis=0, keepdims=True))[0]
    tidy = np.array([float(f"{value:.14g}") for value in middle.tolist()])
    return np.where((tidy >= space.limits[0]) & (tidy <= space.limits[1]), tidy, middle)


def with_settings(space: Space, values: Floats, settings: list[str]) -> Floats:
    """From texts such as "depth=40"."""
    values, given = values.copy(), set()
    for setting in settings:
        exact = [name for name in space.names if setting.startswith(f"{name}=")]
        name = max(exact, key=len, default=setting.partition("=")[0])
        if "=" not in setting:
            raise InputError(f"expected NAME=VALUE, not {brief(setting)}")
        found = [j for j, each in enumerate(space.names) if each == name]
        found = found or [j for j, each in enumerate(space.names) if folded(each) == folded(name)]
        if len(found) != 1:
            raise unknown("variable", name, space.names)
        if (j := found[0]) in given:
            raise InputError(f"{name} is given twice")
        given.add(j)
        values[j] = space.value(j, _entry(space, j, setting[len(name) + 1 :]))
    if (unset := np.flatnonzero(np.isnan(values))).size:
        name = space.names[unset[0]]
        raise InputError(f"the run's {name} is not one that this problem allows; add {name}=VALUE")
    return values


def _entry(space: Space, j: int, text: str) -> object:
    if isinstance(choice := space.variables[j], Choice):
        for fold in (str, folded):
            if alike := [label for label in choice.labels if fold(str(label)) == fold(text)]:
                return alike[0]
    return text if (number := parse_number(text)) is None else number


def design_in(
    earlier: Result, problem: Problem, row: int | None, number: int | None
) -> tuple[Floats, dict[str, float]]:
    """That of a row of the archive or of an evaluation, and its stored outputs."""
    record = earlier.record
    if row is None and number is not None and number >= 0 and number in record.numbers:
        row = int(np.flatnonzero(record.numbers == number)[0])
    if row is not None:
        theirs, outputs = record.archive.X[row], record.outputs[row]
    elif failed := [each for each in record.failed if each.number == number]:
        theirs, outputs = failed[0].values, np.empty(0)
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
    return values, dict(zip(earlier.spec.outputs, outputs.tolist(), strict=False))
