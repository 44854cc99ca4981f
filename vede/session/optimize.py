"""The entry point that every rank calls."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vede.algorithms.base import Algorithm
from vede.errors import Interrupted, exit_status
from vede.executors import threads
from vede.executors.local import evaluator_for
from vede.executors.mpi.executor import agree_on_run, serve
from vede.executors.mpi.session import MPISession, join
from vede.executors.mpi.stuck import watching
from vede.executors.signals import Signals
from vede.islands.worker import Worker
from vede.loading import with_constants
from vede.problems.problem import Problem, require_function
from vede.results.result import Result
from vede.session.running import run_master
from vede.session.status import Status
from vede.setup.keywords import PLAN, TABLE
from vede.setup.search_table import request_of
from vede.system.processes import children_of, end_with_descendants, identity_hidden


def optimize(
    problem: Any,
    algorithm: str | Algorithm | Sequence[str | Algorithm] | None = None,
    *,
    evaluations: int | None = None,
    simulations: int | None = None,
    generations: int | None = None,
    time_limit: float | None = None,
    patience: int | None = None,
    improvement: float | None = None,
    population: int | None = None,
    islands: int | None = None,
    seed: int | None = None,
    topology: str | None = None,
    migration_interval: int | None = None,
    migrants: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    pool: str | os.PathLike[str] | None = None,
    interface: str | None = None,
    lookahead: int | None = None,
    asynchronous: bool | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    recheck: bool = True,
    history: bool | None = None,
    initial: Any = None,
    on_failure: str | None = None,
    front_size: int | None = None,
    comm: Any = None,
    callback: Callable[[Status], Any] | None = None,
    progress: bool = True,
    **misspelt: Any,
) -> Result:
    """Finds a problem's Pareto front. Under MPI every rank calls this and gets the same result.

    A setting that is left out takes its default, the value in a .toml file's `[search]` table, or
    on resuming the value that the run had.
    `math.inf` lifts a stop rule.

    Args:
        problem: A `Problem`, a built-in one's name, "file.py:name", "module:name", the path of a
            .toml file, or a pymoo or pygmo problem.
        algorithm: A name, an `Algorithm`, or a list of them to deal round the islands.
        evaluations: Stop after this many. With no limit given, the run has 250 generations.
        simulations: Run no more than this many, where a design has cases or replications.
        generations: Stop after this many, the first population included.
        time_limit: Start no evaluation after this many seconds.
        patience: Stop after this many generations in which the front did not improve.
        improvement: The share of the front's range that counts as one. Default 0.001.
        population: The total over all islands. Default 100; for vede-surrogate, a batch that
            suits the workers and the budget.
        islands: Default: ranks - 1, at most population // 20, at least what the algorithm needs.
        seed: Default: one is drawn, shown and stored.
        topology: "ring" (the default), "two-way-ring", "full", "random" or "none".
        migration_interval: Generations between migrations. Default 1.
        migrants: How many leave an island each time. Default 1.
        workers: Local processes that evaluate, for use without MPI; or, with an executor or a
            pool, the most evaluations in flight.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that evaluates.
        pool: A folder, through which any number of `vede worker` join and leave the run.
        interface: The network on which they reach the master, such as "ib0".
        lookahead: Evaluations in flight, for uneven evaluation times.
        asynchronous: Tell each result as it arrives, and give a free worker a new point at once.
            The seed alone then no longer fixes the result.
        output: The run file, which also holds the checkpoints.
        resume: Continue the run file, or start it if it does not exist.
        overwrite: Replace the run file if it exists.
        recheck: On resuming, or starting from a run's outputs, repeat one stored evaluation
            outside the budget, and refuse if it differs.
        history: Store every evaluation. Default: where one takes 10 ms or more.
        initial: Starting points: an array, labelled data, a CSV file, a run file or a `Result`.
        on_failure: "continue" (the default) or "stop" at the first failed evaluation.
        front_size: The most points in the returned front. Default 100.
        comm: An MPI communicator. Default: the world, when a launcher started this process.
        callback: Called on the master with a `Status` after each generation; true stops the run.
        progress: Show progress on standard error.

    Raises:
        InputError: A problem, setting or file cannot be accepted.
        RunError: The run could not go on.
        KeyboardInterrupt: After Ctrl-C, once the run file is saved.
        SystemExit: With status 75 after SIGTERM or SIGUSR1, once the run file is saved.
    """
    keywords = {name: value for name, value in locals().items() if name in TABLE}
    for name, default in (optimize.__kwdefaults__ or {}).items():
        if default is not None and keywords[name] is default:  # so that a description may set it
            keywords[name] = None
    with as_exits():
        return solve(problem, {**keywords, **misspelt}, comm)


@contextmanager
def as_exits() -> Iterator[None]:
    """Turns a signal's interruption into what Python's callers expect."""
    try:
        yield
    except Interrupted as stop:
        if stop.signal_number == signal.SIGINT:
            raise KeyboardInterrupt from None
        raise SystemExit(exit_status(stop)) from None


def solve(
    given: Any,
    keywords: dict[str, Any],
    comm: Any = None,
    *,
    command: bool = False,
    default_output: bool = False,
    constants: Sequence[str] = (),
) -> Result:
    """`optimize`, for vede's own callers. Signals leave it as `Interrupted`."""
    keywords = dict(keywords)  # the description may add an output
    with Signals(owns_process=command) as signals:
        has_own_workers = keywords.get("executor") is not None or keywords.get("pool") is not None
        session = None if has_own_workers and comm is None else join(comm, signals)
        earlier = children_of(threading.current_thread())
        try:
            with identity_hidden():
                problem = signals.interruptible(with_constants, given, constants)
                return _take_part(problem, keywords, command, default_output, session, signals)
        except BaseException as error:
            if isinstance(error, Interrupted):
                signals.received = error.signal_number
                error.saved &= default_output or keywords.get("output") is not None
            # The process is about to end, and mpirun would wait for what the function has started.
            is_leaving = signals.received and (
                session or command or signals.received != signal.SIGINT
            )
            if is_leaving and not has_own_workers:
                end_with_descendants(children_of(threading.current_thread()) - earlier)
            if session is None:
                raise
            session.fail(error)


def _take_part(
    problem: Problem,
    keywords: dict[str, Any],
    command: bool,
    default_output: bool,
    session: MPISession | None,
    signals: Signals,
) -> Result:
    require_function(problem)
    unused: tuple[str, ...] = ("workers", "pool", "interface") if session else ()
    if keywords.get("executor") is not None:
        unused += ("pool", "interface")
    if keywords.get("pool") is not None:  # the table's workers are those of one machine
        unused += ("workers",)
    if command and not default_output:
        unused += ("output", "resume", "overwrite", "history")
    request = request_of(problem, keywords, default_output=default_output, unused=unused)
    keywords["output"] = request.keywords.output
    if session:
        identity = {**problem.spec.identity(), **request.keywords.given(PLAN)}
        seat = agree_on_run(session, identity, problem.ranks)
        if session.rank:
            with (
                threads.limited(seat.threads),
                evaluator_for(problem, seat) as evaluate,
                watching(session.rank),
            ):
                worker = Worker(problem.spec, evaluate, request.keywords.algorithm)
                return Result(problem.spec, *serve(session, worker.handle))
    record, path = run_master(problem, request, session, signals)
    if session:
        session.share((record, path))
    return Result(problem.spec, record, path)
