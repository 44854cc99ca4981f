"""An `Optimizer`'s trials, where a design has several simulations and each is one trial."""

import dataclasses
from typing import Any

from vede.arrays import Floats
from vede.dispatch.schedule import Schedule
from vede.problems.calling import wanted_by
from vede.problems.current import Job
from vede.problems.problem import Problem
from vede.search.search import Search


@dataclasses.dataclass(frozen=True, eq=False)
class Trial:
    """A simulation to run.

    Attributes:
        x: A dict or an array, as the problem's function would get it. A dict has the `given` too.
        given: The constants, and the values of its case.
        case, seed: As `vede.current()` would have them.
    """

    number: int
    x: Any
    given: dict[str, Any] = dataclasses.field(default_factory=dict)
    case: str | None = None
    seed: int = 0


def trial_of(problem: Problem, number: int, values: Floats, index: int = 0, seed: int = 0) -> Trial:
    spec = problem.spec
    wanted = wanted_by(problem.function, spec) if spec.given() else []
    given = {name: value for name, value in spec.given(index).items() if name in wanted}
    row = spec.space.arguments(values[None])[0]
    case = spec.cases.name_of(index) if spec.cases else None
    return Trial(
        number, spec.space.keywords(row) | given if spec.space.named else row, given, case, seed
    )


class SimulationTrials:
    """They count from 0. The checkpoint has those that are out, for a later process."""

    def __init__(self, search: Search) -> None:
        self.search, self.schedule = search, Schedule(search)
        saved, table = search.state.trials or {"next": 0, "out": []}, search.log.simulations
        self.next_number: int = saved["next"]
        out = {trial: (n, k) for trial, n, k in saved["out"] if k not in table.rows.get(n, ())}
        self.jobs = dict(zip(out, self.schedule.take_up(list(out.values())), strict=True))

    def hand_out(self) -> int | None:
        """Returns the number of a new trial, if there is one."""
        if not self.schedule.is_open or (job := self.schedule.next_job(1)) is None:
            return None
        self.jobs[self.next_number] = job
        self.next_number += 1
        return self.next_number - 1

    def note_in_state(self) -> None:
        out = [
            [trial, job.numbers[0], job.simulations[0].place] for trial, job in self.jobs.items()
        ]
        self.search.state.trials = {"next": self.next_number, "out": out}

    def settle(self) -> None:
        """Ends the search if the budget is spent, and then begins to finish the front."""
        search, schedule = self.search, self.schedule
        if schedule.is_spent and not search.stop_reason:
            search.stop("simulations")
        if search.stop_reason and not schedule.is_finishing and not self.jobs:
            schedule.finish()

    def trial(self, problem: Problem, number: int) -> Trial:
        job: Job = self.jobs[number]
        return trial_of(problem, number, job.values[0], *job.simulations[0][:2])
