"""What a function can know of the evaluation that it is called for."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import Context, ContextVar, copy_context
from dataclasses import dataclass, field
from itertools import repeat
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from vede.arrays import Floats, rebuilt
from vede.problems.cases import Cases

# A reference design is evaluated again as a check. A try is for `vede try`, which wants the folder
# and the outputs' sources. Both are outside the budget, and have no number.
Purpose = Literal["search", "reference", "try"]


class StopRule(NamedTuple):
    """What a design must beat. It is made from closed generations, and the worker applies it."""

    front: Floats
    violation: float
    bounds: Floats  # from the design's earlier simulations


class Simulation(NamedTuple):
    """Says which of its design's simulations a row of a job is."""

    place: int = 0  # its index, as `Cases` counts
    seed: int = 0
    rule: StopRule | None = None


_ONLY_ONE = Simulation()


@dataclass(slots=True)
class Job:
    """What one worker is to simulate: a design, or several if they are quick."""

    values: Floats
    numbers: Sequence[int] = ()
    run: str = "evaluation"  # with which the names of their folders begin
    purpose: Purpose = "search"
    attempt: int = 0  # how often these designs have failed
    simulations: Sequence[Simulation] = ()  # for each row, if there are cases or reports
    level: int = 0  # the fidelity of all its rows
    # When, in milliseconds; given where an earlier attempt may still be running on a lost worker.
    handed_out: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        values = self.values.shape, self.values.tobytes()
        others = self.numbers, self.run, self.purpose, self.attempt, self.simulations, self.level
        return rebuilt, (Job, *values, *others, self.handed_out)

    def __getitem__(self, rows: slice) -> "Job":
        others = self.run, self.purpose, self.attempt, self.simulations[rows], self.level
        return Job(self.values[rows], self.numbers[rows], *others, self.handed_out)

    def simulating(
        self, cases: Cases, draws: int, indices: Sequence[int], rules: Iterable[Any] = repeat(None)
    ) -> "Job":
        """Returns the job in which each design is built and seeded as that simulation has it."""
        values = np.array([*map(cases.built, self.values, repeat(draws), indices)])
        simulations = [*map(Simulation, indices, map(cases.seed_of, repeat(draws), indices), rules)]
        others = self.run, self.purpose, self.attempt, simulations, cases.level_of(indices[0])
        return Job(values, self.numbers, *others)


@dataclass
class Current:
    """The evaluation at hand.

    Attributes:
        number: As the run file has it. None for an evaluation outside the budget, such as a
            recheck. In a vectorized call, that of the first point.
        slot: From 0 on each host, and never shared by two evaluations of a run at once.
        comm: An mpi4py communicator of the `ranks` ranks that are calling the function.
        case: The name of the case, or None if the problem has no cases.
        seed: For the simulator's random numbers. It differs between replications alone.
    """

    slot: int = 0
    job: Job = field(default_factory=lambda: Job(np.empty((0, 0))))
    row: int = 0
    group: Any = None  # the communicator, if there are several ranks
    remarks: dict[str, str] = field(default_factory=dict)  # by topic
    sources: dict[str, str] = field(default_factory=dict)  # by output
    # Tells the process that may have to kill this one where the evaluation's files are.
    announce_folder: Callable[[Path], None] = lambda _: None
    cases: Cases | None = None
    take_report: Callable[[dict[str, Any]], None] = lambda _: None

    @property
    def simulation(self) -> Simulation:
        return self.job.simulations[self.row] if self.job.simulations else _ONLY_ONE

    @property
    def case(self) -> str | None:
        return self.cases.name_of(self.simulation.place) if self.cases else None

    @property
    def seed(self) -> int:
        return self.simulation.seed

    def report(self, /, **outputs: Any) -> None:
        """Says that these outputs will end no better than this. If the design then cannot reach
        the front, it raises an exception that vede catches, and the design counts as stopped."""
        self.take_report(outputs)

    @property
    def number(self) -> int | None:
        number = self.job.numbers[self.row] if self.job.numbers else -1
        return number if number >= 0 else None  # a starting point's is negative

    @property
    def comm(self) -> Any:
        if self.group is not None:
            return self.group
        from vede.system.mpi_library import initialised

        return initialised().COMM_SELF

    def context(self) -> Context:
        """One in which `current` returns this."""
        context = copy_context()
        context.run(_CURRENT.set, self)
        return context


_CURRENT = ContextVar[Current]("current")


def current() -> Current:
    """Inside a problem's function, what is known of the simulation at hand."""
    return _CURRENT.get(None) or Current()


def remark(topic: str, text: str) -> None:
    """For the user, who is shown a run's first remark on each topic."""
    current().remarks.setdefault(topic, text)
