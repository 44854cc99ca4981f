"""Ask and tell, for those who run the evaluations themselves."""

import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from vede.errors import InputError, brief, whole
from vede.formatting import plain
from vede.loading import as_problem
from vede.master import resuming
from vede.master.asynchronous import FURTHEST_AHEAD, AsynchronousMaster
from vede.master.opening import claim_output, origin_of
from vede.master.options import Options
from vede.master.summing import sum_up
from vede.master.timing import Clock
from vede.problems.evaluation import Outcome, failure_of, mark_missing
from vede.problems.returns import EvaluationFailed, read_row
from vede.results.result import Result
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving

_NOT_FOR_US = (
    *("workers", "executor", "comm", "lookahead", "asynchronous"),
    *("on_failure", "callback", "time_limit"),
)


@dataclass(frozen=True, eq=False)
class Trial:
    """A design to evaluate. `x` is a dict or an array, as the problem's function would get it."""

    number: int
    x: Any


class Optimizer:
    """A search that you step: `ask` for trials, evaluate them, and `tell` the outputs in any order.

    With an `output`, all that is asked and told is on the disk when the call returns. A later
    process continues with `resume=True`, once this one has called `close` or has ended.

    Args:
        problem: As for `optimize`. Its function may be None, and is never called.
        algorithm: As for `optimize`.
        keywords: Those of `optimize` that concern the search, the budget and the run file.
    """

    def __init__(self, problem: Any, algorithm: Any = None, **keywords: Any) -> None:
        if unfit := [name for name in _NOT_FOR_US if keywords.get(name) is not None]:
            raise InputError(f"{unfit[0]} is for `optimize`; with an Optimizer, you evaluate")
        keywords = {name: value for name, value in keywords.items() if value is not None}
        usual = {"history": bool(keywords.get("output")), "algorithm": algorithm}
        options = Options.checked(usual | keywords | {"asynchronous": True}, default_output=False)
        problem, self._remarks = as_problem(problem), dict[str, str]()
        self._asked_at: dict[int, float] = {}
        with ExitStack() as stack:
            self._path = claim_output(problem, options, False, stack)
            plan, origin = origin_of(problem, options, self._path, _note, ranks=1, workers=1)
            log = resuming.open_log(origin, problem.spec, self._path)
            clock, self._trace = Clock(origin.seconds, None), origin.trace
            self._master = AsynchronousMaster(plan, origin.settings, origin.checkpoint, log, clock)
            log.listener = None  # whether a run of failures is an outage is the caller's to judge
            self._master.waiting.clear()  # those that are out stay with the caller
            self._master.thinks_ahead = False  # so that the same calls give the same trials
            self._master.workers = 0
            self._checkpointer = None
            if log.journal:
                from vede.master.checkpointer import Checkpointer  # which imports h5py

                self._checkpointer = Checkpointer(
                    self._master, log.journal, origin.trace, _no_timing
                )
                stack.callback(self._checkpointer.close)
                self._checkpointer.release()
            self._settle()
            self._stack: ExitStack | None = stack.pop_all()

    def ask(self, count: int = 1) -> list[Trial]:
        """New trials, which take account of those that are out. Fewer, once a stop rule is met."""
        master, numbers = self._open(), list[int]()
        count = whole("count", count, 0, FURTHEST_AHEAD)
        try:
            while len(numbers) < count and not master.stop_reason:
                master.workers = len(master.pending) + count - len(numbers)
                before = master.next_number
                self._settle()
                numbers += master.ask(count - len(numbers))[0].tolist()
                if master.next_number == before:
                    break
        finally:
            master.workers = 0
        self._asked_at |= dict.fromkeys(numbers, time.monotonic())
        if self._checkpointer and numbers:
            self._checkpointer.save("running")
        return self._trials(numbers)

    def tell(self, number: int, outputs: Any) -> None:
        """The outputs, in any form that a function may return them. None is a failure."""
        master = self._open()
        number = whole("number", getattr(number, "number", number), 0)
        if number not in master.state.out or number in master.repeats:
            fault = (
                "has been told already" if number < master.next_number else "was never asked for"
            )
            raise InputError(f"trial {number} {fault}; pending: {brief(master.pending)}")
        spec, known = master.spec, len(self._remarks)
        outcome = Outcome(np.full((1, len(spec.outputs)), np.nan), {}, 0.0)
        try:
            outcome.outputs[0] = read_row(outputs, spec, self._remarks)
        except EvaluationFailed as failure:
            outcome.failures[0] = failure_of(failure)
        except InputError as error:
            raise InputError(f"trial {number} stays pending, as {error}") from None
        mark_missing(outcome, spec)
        outcome.seconds = time.monotonic() - self._asked_at.pop(number, np.nan)
        master.tell(Evaluations.of(np.array([number]), master.values_of([number]), outcome))
        if self._checkpointer:
            with saving(self._checkpointer.path):
                self._checkpointer.journal.sync()
        for text in list(self._remarks.values())[known:]:
            _note(text)
        self._settle(think=False)
        if self._checkpointer and master.log.kept_from is None:  # quick ones are not journalled
            self._checkpointer.save("running")

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and not yet told, also by earlier processes."""
        return self._trials(self._master.pending)

    def result(self) -> Result:
        """Of all that has been told."""
        master = self._master
        if self._stack is not None:
            self._settle()
            reason = master.stop_reason or "running"
            if self._checkpointer:
                self._record = self._checkpointer.save(reason, goes_on=True)
            else:
                self._record = sum_up(
                    master, master.state.checkpoint(), reason, _no_timing(), self._trace
                )
        return Result(master.spec, self._record, self._path)

    def close(self) -> None:
        """Saves, and frees the run file."""
        if self._stack is not None:
            with self._stack:
                try:
                    self.result()
                    if self._checkpointer:
                        reason = self._master.stop_reason or "interrupted"
                        self._record = self._checkpointer.save(reason)
                finally:
                    self._stack = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __del__(self) -> None:
        if stack := getattr(self, "_stack", None):
            stack.close()

    def _open(self) -> AsynchronousMaster:
        if self._stack is None:
            raise InputError("this Optimizer is closed; make a new one with resume=True")
        return self._master

    def _settle(self, *, think: bool = True) -> None:
        master = self._master
        while True:
            if master.step(think=think) and self._checkpointer:
                self._checkpointer.generation_closed(np.inf)
            if not (master.can_step or (think and master.is_thinking)):
                return

    def _trials(self, numbers: list[int]) -> list[Trial]:
        space = self._master.spec.space
        rows = space.arguments(self._master.values_of(numbers))
        return [
            Trial(number, space.keywords(row) if space.named else row)
            for number, row in zip(numbers, rows, strict=True)
        ]


def _note(text: str) -> None:
    print(plain(text), file=sys.stderr)


def _no_timing() -> Any:
    return np.zeros((1, 3))
