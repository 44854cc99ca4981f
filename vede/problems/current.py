"""What a function can know of the evaluation that it is called for."""

from collections.abc import Callable, Sequence
from contextvars import Context, ContextVar, copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from vede.arrays import Floats, rebuilt

# A reference design is evaluated again as a check. A try is for `vede try`, which wants the folder
# and the outputs' sources. Both are outside the budget, and have no number.
Purpose = Literal["search", "reference", "try"]


@dataclass(slots=True)
class Job:
    """What one worker is to simulate: a design, or several if they are quick."""

    values: Floats
    numbers: Sequence[int] = ()
    run: str = "evaluation"  # with which the names of their folders begin
    purpose: Purpose = "search"
    attempt: int = 0  # how often these designs have failed

    def __reduce__(self) -> tuple[Any, ...]:
        values = self.values.shape, self.values.tobytes()
        return rebuilt, (Job, *values, self.numbers, self.run, self.purpose, self.attempt)

    def __getitem__(self, rows: slice) -> "Job":
        return Job(self.values[rows], self.numbers[rows], self.run, self.purpose, self.attempt)


@dataclass
class Current:
    """The evaluation at hand.

    Attributes:
        number: As the run file has it. None for an evaluation outside the budget, such as a
            recheck. In a vectorized call, that of the first point.
        slot: From 0 on each host, and never shared by two evaluations of a run at once.
        comm: An mpi4py communicator of the `ranks` ranks that are calling the function.
    """

    slot: int = 0
    job: Job = field(default_factory=lambda: Job(np.empty((0, 0))))
    row: int = 0
    group: Any = None  # the communicator, if there are several ranks
    remarks: dict[str, str] = field(default_factory=dict)  # by topic
    sources: dict[str, str] = field(default_factory=dict)  # by output
    # Tells the process that may have to kill this one where the evaluation's files are.
    announce_folder: Callable[[Path], None] = lambda _: None

    @property
    def number(self) -> int | None:
        return self.job.numbers[self.row] if self.job.numbers else None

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
    """Inside a problem's function, the evaluation's `number`, its `slot` and its `comm`."""
    return _CURRENT.get(None) or Current()


def remark(topic: str, text: str) -> None:
    """For the user, who is shown a run's first remark on each topic."""
    current().remarks.setdefault(topic, text)
