"""What a function can know of the evaluation that it is called for."""

from collections.abc import Callable, Sequence
from contextvars import Context, ContextVar, copy_context
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vede.arrays import Floats, Indices


@dataclass(slots=True)
class Task:
    """Points to evaluate."""

    values: Floats
    numbers: Sequence[int] | Indices = ()  # none, for points outside the budget
    run: str = "evaluation"  # with which the names of their folders begin
    is_trial: bool = False  # for `vede try`, which wants the folder and the outputs' sources

    def __getitem__(self, rows: slice) -> "Task":
        return Task(self.values[rows], self.numbers[rows], self.run, self.is_trial)


@dataclass
class Current:
    slot: int = 0  # counts the evaluating processes of a host
    task: Task = field(default_factory=lambda: Task(np.empty((0, 0))))
    row: int = 0
    remarks: dict[str, str] = field(default_factory=dict)  # by topic
    sources: dict[str, str] = field(default_factory=dict)  # by output
    # Tells the process that may have to kill this one where the evaluation's files are.
    announce_folder: Callable[[Path], None] = lambda _: None

    @property
    def number(self) -> int | None:
        return int(self.task.numbers[self.row]) if len(self.task.numbers) else None

    def context(self) -> Context:
        """One in which `current` returns this."""
        context = copy_context()
        context.run(_CURRENT.set, self)
        return context


_CURRENT = ContextVar[Current]("current")


def current() -> Current:
    return _CURRENT.get(None) or Current()


def remark(topic: str, text: str) -> None:
    """For the user, who is shown a run's first remark on each topic."""
    current().remarks.setdefault(topic, text)
