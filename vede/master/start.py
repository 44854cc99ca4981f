"""Puts a run together on the master, runs it, and saves it however it ends."""

from contextlib import ExitStack, closing
from pathlib import Path

from vede.errors import InputError, Interrupted
from vede.executors.executor import Executor
from vede.executors.local import ProcessExecutor, SerialExecutor, evaluator_for
from vede.executors.mpi.executor import MPIExecutor
from vede.executors.mpi.session import MPISession
from vede.executors.signals import Signals
from vede.formatting import counted
from vede.islands.plan import Plan
from vede.islands.worker import Worker
from vede.master import resuming
from vede.master.asynchronous import AsynchronousMaster
from vede.master.gate import Gate
from vede.master.in_order import InOrderMaster
from vede.master.loop import run_until_stopped
from vede.master.master import Master
from vede.master.monitor import Monitor
from vede.master.opening import claim_output, origin_of
from vede.master.options import Options
from vede.master.progress import ProgressDisplay
from vede.master.scheduler import Scheduler
from vede.master.summing import sum_up
from vede.master.timing import Clock
from vede.problems.problem import Problem
from vede.results.summary import partial_history
from vede.storage.log import EvaluationLog
from vede.storage.record import Record

_AFTER_KILL = (
    "The last start was killed. If the function did that, as by using up the memory, set "
    "isolate=True in the Problem: that design is then one failure, and is named."
)


def run_master(
    problem: Problem,
    options: Options,
    session: MPISession | None,
    signals: Signals,
    *,
    default_output: bool,
) -> tuple[Record, Path | None]:
    """The run's record and its file, which is free again by then."""
    if session and (options.workers or 1) > 1:
        raise InputError(
            f"workers is {options.workers}, but this is an MPI job, where spare ranks "
            "evaluate; leave workers out and start more ranks"
        )
    if session and options.executor is not None:
        raise InputError("an executor takes the place of MPI; start one process, with no mpirun")
    with ExitStack() as stack:
        display = ProgressDisplay(enabled=options.progress)
        path = claim_output(problem, options, default_output, stack)
        ranks, workers = session.size if session else 1, _count_workers(options, session)
        plan, origin = origin_of(problem, options, path, display.note, ranks, workers)
        executor, where = _executor(problem, plan, options, workers, session, signals, stack)
        log = resuming.open_log(origin, problem.spec, path)
        _note_history(log, options, display)
        clock = Clock(origin.seconds, origin.settings["time_limit"])
        kind = AsynchronousMaster if plan.asynchronous else InOrderMaster
        master = kind(plan, origin.settings, origin.checkpoint, log, clock, signals.interruptible)
        keeper = checkpointer = None
        if program := problem.program:
            from vede.master.folder_keeper import FolderKeeper

            keeper = FolderKeeper(program.root, program.keep, log, path)
            stack.callback(keeper.remover.shutdown, cancel_futures=True)
        scheduler = Scheduler(master, executor, problem, keeper.run if keeper else "evaluation")
        if log.journal:
            from vede.master.checkpointer import Checkpointer  # which imports h5py

            checkpointer = Checkpointer(master, log.journal, origin.trace, scheduler.timing)
            stack.callback(checkpointer.close)
            if session:
                session.on_late_message = lambda *reply: checkpointer.take_late(
                    scheduler.late_evaluations(*reply)
                )
            elif isinstance(executor, SerialExecutor) and not problem.isolated:
                signals.set_watchdog(
                    f"Interrupted inside an evaluation. Add --resume to continue {path}."
                )
        gate = Gate(scheduler, origin, checkpointer.release if checkpointer else lambda: None)
        gate.begin(recheck=options.recheck)
        monitor = Monitor(
            problem, scheduler, checkpointer, keeper, display, signals, options.callback
        )
        monitor.announce(where)
        if origin.was_killed and not problem.isolated and display.enabled:
            display.note(_AFTER_KILL)
        reason = _run_or_save(master, scheduler, monitor)
        if checkpointer:
            record = checkpointer.save(reason)
        else:
            checkpoint = master.state.checkpoint()
            record = sum_up(master, checkpoint, reason, scheduler.timing(), origin.trace)
        if keeper:
            keeper.finish(record)
        return record, path


def _note_history(log: EvaluationLog, options: Options, display: ProgressDisplay) -> None:
    if options.history is False and log.kept_from is not None:
        display.note("This run has a history, which stays on so that none of it is lost.")
    elif log.kept_from:
        display.note(f"Note that {partial_history(log.kept_from)}.")


def _run_or_save(master: Master, scheduler: Scheduler, monitor: Monitor) -> str:
    """Returns the stop reason. After a signal or an error, it saves what is done."""
    checkpointer = monitor.checkpointer
    try:
        with closing(monitor.display):
            try:
                master.clock.start()
                reason = run_until_stopped(master, scheduler, monitor)
            finally:
                monitor.signals.call_off_watchdog()
        monitor.failures.check_end()
    except Interrupted:
        if checkpointer:
            monitor.display.note(
                f"{checkpointer.save_after_signal()} Add --resume (resume=True) to continue."
            )
        raise
    except BaseException as error:
        if checkpointer:
            checkpointer.save_after_error(error)
        raise
    return reason


def _count_workers(options: Options, session: MPISession | None) -> int:
    if session:
        return len(session.workers)
    if options.executor is not None and not options.workers:
        from vede.executors.futures import size_of

        return size_of(options.executor)
    return options.workers or 1


def _executor(
    problem: Problem,
    plan: Plan,
    options: Options,
    workers: int,
    session: MPISession | None,
    signals: Signals,
    stack: ExitStack,
) -> tuple[Executor, str]:
    """The executor, and a few words for it."""
    if session:
        where = f"{session.size} ranks"
        if problem.ranks > 1:
            spare = session.size - 1 - workers * problem.ranks
            where += f" in {counted(workers, 'group')} of {problem.ranks}"
            where += f", which leaves {spare} idle" * bool(spare)
        return MPIExecutor(session), where
    if options.executor is not None:
        from vede.executors.futures import FuturesExecutor

        futures = FuturesExecutor(problem, options.executor, workers, signals)
        return stack.enter_context(closing(futures)), f"{counted(workers, 'evaluation')} in flight"
    if options.workers:
        return ProcessExecutor(problem, workers, signals, stack), counted(workers, "worker")
    worker = Worker(problem.spec, stack.enter_context(evaluator_for(problem)), plan.algorithm)
    return SerialExecutor(worker.handle, signals), "one process"
