"""Executors without MPI: this process alone, or its children."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

from vede.executors import threads
from vede.executors.signals import Signals
from vede.executors.threads import Seat
from vede.problems.current import Task
from vede.problems.evaluation import Evaluator, LocalEvaluator, Outcome
from vede.problems.problem import Problem


@contextmanager
def evaluator_for(
    problem: Problem, seat: Seat | None = None, *, in_thread: bool = False
) -> Iterator[Evaluator]:
    seat = seat or Seat()
    if not problem.isolated:
        evaluate = LocalEvaluator(problem, seat.slot)
        with nullcontext() if in_thread else evaluate.crash_report:
            yield evaluate
        return
    from vede.executors.sandbox import Sandbox, pickled_problem

    sandbox = Sandbox(problem, pickled_problem(problem), seat)
    try:
        yield sandbox
    finally:
        sandbox.close()


class SerialExecutor:
    """This process is worker 0, and does a task whenever the master waits for one."""

    takes_any_task = True

    def __init__(self, handle: Callable[[Any], Any], signals: Signals) -> None:
        self.handle, self.signals = handle, signals
        self.workers = [0]
        self.tasks: deque[Any] = deque()

    def submit(self, worker: int, task: Any) -> None:
        self.tasks.append(task)

    def receive(self, timeout: float, quiet: float) -> tuple[int, Any]:
        return 0, self.signals.interruptible(self.handle, self.tasks.popleft())


class ProcessExecutor:
    """The workers, from 1 on, are child processes. `stack` closes them."""

    takes_any_task = False

    def __init__(self, problem: Problem, workers: int, signals: Signals, stack: ExitStack) -> None:
        from vede.executors.sandbox import Sandbox, pickled_problem

        seats = threads.seats([threads.own_cores()] * workers * problem.ranks, problem.ranks)
        pickled = pickled_problem(problem)
        self.signals = signals
        self.workers = list(range(1, workers + 1))
        self.sandboxes = {1 + seat.slot: Sandbox(problem, pickled, seat) for seat in seats.values()}
        self.busy: dict[int, Sandbox] = {}
        for sandbox in self.sandboxes.values():
            sandbox.start()
            stack.callback(sandbox.close)

    def submit(self, worker: int, task: Task) -> None:
        self.busy[worker] = self.sandboxes[worker]
        self.busy[worker].submit(task)

    def receive(self, timeout: float, quiet: float) -> tuple[int, Outcome] | None:
        from vede.executors.sandbox import wait_for

        wait_for(list(self.busy.values()), timeout)
        for worker, sandbox in self.busy.items():
            outcome = sandbox.poll()
            self.signals.check()  # a signal to the whole job may be what ended that child
            if outcome:
                del self.busy[worker]
                return worker, outcome
        return None
