"""Puts a run together on the master, runs it, and saves it however it ends."""

import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from vede.checks.recheck import recheck
from vede.dispatch.dispatcher import Dispatcher
from vede.errors import InputError, Interrupted
from vede.executors.executor import Executor
from vede.executors.local import ProcessExecutor, SerialExecutor, evaluator_for
from vede.executors.mpi.executor import MPIExecutor
from vede.executors.mpi.session import MPISession
from vede.executors.signals import Signals
from vede.formatting import counted
from vede.islands.worker import Worker
from vede.problems.problem import Problem
from vede.results.result import Result, history_of
from vede.session.loop import run_until_stopped
from vede.session.monitor import Monitor
from vede.session.progress import ProgressDisplay
from vede.session.session import Session
from vede.setup.keywords import Keywords
from vede.setup.search_table import Request
from vede.setup.warm_start import Swept
from vede.storage.record import Record

_AFTER_KILL = (
    "The last start was killed. If the function did that, as by using up the memory, set "
    "isolate=True in the Problem: that design is then one failure, and is named."
)


def run_master(
    problem: Problem, request: Request, mpi: MPISession | None, signals: Signals
) -> tuple[Record, Path | None]:
    """Returns the run's record and its file, which is free again by then."""
    keywords = request.keywords
    if isinstance(keywords.initial, Swept) and not (keywords.output or request.default_output):
        return _with_history_held(problem, request, mpi, signals), None
    display = ProgressDisplay(enabled=keywords.progress is not False)
    workers = _count_workers(keywords, mpi, problem.ranks)
    session = Session(
        problem,
        request,
        display.note,
        ranks=mpi.size if mpi else 1,
        workers=workers,
        interruptible=signals.interruptible,
    )
    with closing(session), ExitStack() as stack:
        executor, where = _executor(session, workers, mpi, signals, display, stack)
        return run_session(session, executor, where, display, signals), session.path


def _with_history_held(
    problem: Problem, request: Request, mpi: MPISession | None, signals: Signals
) -> Record:
    """The log keeps a history only in a file, and a sweep's is its result."""
    with tempfile.TemporaryDirectory(prefix="vede-") as folder:
        keywords = replace(request.keywords, output=Path(folder, "sweep.h5"))
        record, path = run_master(problem, request._replace(keywords=keywords), mpi, signals)
        history = history_of(Result(problem.spec, record, path))
    return replace(record, history=history, path=None)


def run_session(
    session: Session, executor: Executor, where: str, display: ProgressDisplay, signals: Signals
) -> Record:
    """Evaluates until the run stops, and saves it. `where` is a few words for the executor."""
    problem, keeper = session.problem, None
    with ExitStack() as stack:
        if program := problem.program:
            from vede.session.folder_keeper import FolderKeeper

            keeper = FolderKeeper(program.root, program.keep, session.log, session.path)
            stack.callback(keeper.remover.shutdown, cancel_futures=True)
        dispatcher = Dispatcher(
            session.search, executor, problem, keeper.run if keeper else "evaluation"
        )
        stack.callback(dispatcher.cancel)
        if keeper and dispatcher.schedule:
            keeper.may_complete = dispatcher.schedule.has_finale
        session.timing = dispatcher.timing
        if session.path:
            executor.pass_late(
                lambda *reply: session.take_late(dispatcher.late_evaluations(*reply))
            )
        if session.path and isinstance(executor, SerialExecutor) and not problem.isolated:
            signals.set_watchdog(
                f"Interrupted inside an evaluation. Add --resume to continue {session.path}."
            )
        if session.keywords.recheck is False:
            session.trust()
        else:
            recheck(dispatcher, session.start, session.trust)
        monitor = Monitor(session, dispatcher, keeper, display, signals)
        monitor.announce(where)
        is_exposed = not (problem.isolated or session.keywords.pool)
        if session.start.was_killed and is_exposed and display.enabled:
            display.note(_AFTER_KILL)
        record = session.save(_run_or_save(session, dispatcher, monitor))
        if keeper:
            keeper.finish(record)
        return record


def _run_or_save(session: Session, dispatcher: Dispatcher, monitor: Monitor) -> str:
    """Returns the stop reason. After a signal or an error, it saves what is done."""
    try:
        with closing(monitor.display):
            try:
                session.clock.start()
                return run_until_stopped(session.search, dispatcher, monitor)
            finally:
                monitor.signals.call_off_watchdog()
    except BaseException as error:
        monitor.failures.forget_outage()
        if session.path and isinstance(error, Interrupted):
            saved = session.save_after_signal()
            monitor.display.note(f"{saved} Add --resume (resume=True) to continue.")
        else:
            session.save_after_error(error)
        raise


def _count_workers(keywords: Keywords, mpi: MPISession | None, ranks: int) -> int:
    """Returns how many the default settings are to suit. Who is in a pool must not decide those."""
    if mpi and (keywords.workers or 1) > 1:
        raise InputError(
            f"workers is {keywords.workers}, but this is an MPI job, where spare ranks "
            "evaluate; leave workers out and start more ranks"
        )
    if mpi and (keywords.executor is not None or keywords.pool):
        raise InputError("an executor or a pool takes the place of MPI; leave comm out")
    if mpi:
        return len(mpi.workers)
    if keywords.executor is not None and not keywords.workers:
        from vede.executors.remote.futures import size_of

        return max(1, size_of(keywords.executor) // ranks)
    return keywords.workers or 1


def _executor(
    session: Session,
    workers: int,
    mpi: MPISession | None,
    signals: Signals,
    display: ProgressDisplay,
    stack: ExitStack,
) -> tuple[Executor, str]:
    """Returns the executor, and a few words for it."""
    problem, keywords = session.problem, session.keywords
    if mpi:
        where = f"{mpi.size} ranks"
        if problem.ranks > 1:
            spare = mpi.size - 1 - workers * problem.ranks
            where += f" in {counted(workers, 'group')} of {problem.ranks}"
            if spare:
                where += f", which leaves {spare} idle"
        return MPIExecutor(mpi), where
    if keywords.pool or keywords.executor is not None:
        from vede.session.remote import remote_executor

        return remote_executor(problem, keywords, workers, signals, display.note, stack)
    if keywords.workers:
        return ProcessExecutor(problem, workers, signals, stack), counted(workers, "worker")
    worker = Worker(
        problem.spec, stack.enter_context(evaluator_for(problem)), session.start.plan.algorithm
    )
    return SerialExecutor(worker, signals), "one process"
