"""Puts a run together on the master, runs it, and saves it however it ends."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from vede.arrays import Floats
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
from vede.master.loop import run_until_stopped
from vede.master.master import Master
from vede.master.monitor import Monitor
from vede.master.options import Options
from vede.master.progress import ProgressDisplay
from vede.master.resuming import Origin
from vede.master.scheduler import LONGEST_WAIT, Scheduler
from vede.master.settings import all_settings, new_plan
from vede.master.state import first_checkpoint
from vede.master.summing import sum_up
from vede.master.timing import Clock
from vede.master.warm_start import checksum, read_initial
from vede.problems.evaluation import Outcome
from vede.problems.fingerprint import fingerprint
from vede.problems.problem import Problem
from vede.storage.record import Record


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
    with ExitStack() as stack:
        display = ProgressDisplay(enabled=options.progress)
        path = _claim_output(problem, options, default_output, stack)
        plan, origin, edited = _origin(problem, options, path, session, display)
        executor, where = _executor(problem, plan, options, session, signals, stack)
        if path and edited and options.recheck:
            display.note("The problem's code has changed; checking it on a stored point.")
            resuming.recheck(path, origin, problem.spec, partial(_evaluate, executor))
        log = resuming.open_log(origin, problem.spec, path)
        clock = Clock(origin.seconds, origin.settings["time_limit"])
        master = Master(plan, origin.settings, origin.checkpoint, log, clock, signals.interruptible)
        scheduler, checkpointer = Scheduler(master, executor, batched=problem.batched), None
        if log.journal:
            from vede.master.checkpointer import Checkpointer  # which imports h5py

            stack.callback(log.journal.close)
            checkpointer = Checkpointer(scheduler, log.journal, origin.trace)
            checkpointer.save("running")
            if session:
                session.on_late_message = checkpointer.take_late_reply
            elif not (options.workers or problem.isolated):
                signals.set_watchdog(
                    f"Interrupted inside an evaluation. Add --resume to continue {path}."
                )
        monitor = Monitor(scheduler, checkpointer, display, signals, options.callback)
        monitor.announce(where)
        reason = _run_or_save(master, scheduler, monitor)
        if checkpointer:
            return checkpointer.save(reason), path
        checkpoint = master.state.checkpoint()
        return sum_up(master, checkpoint, reason, scheduler.timing(), origin.trace), None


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
        if not (len(master.state.archive) or master.log.has_success):
            raise monitor.all_failed()
    except Interrupted:
        if checkpointer:
            record = checkpointer.save("interrupted")
            monitor.display.note(
                f"Interrupted after {record.evaluations:,} evaluations, which are saved in "
                f"{checkpointer.path}. Add --resume (resume=True) to continue."
            )
        raise
    except BaseException:
        if checkpointer:
            checkpointer.save_after_error()
        raise
    return reason


def _claim_output(
    problem: Problem, options: Options, default_output: bool, stack: ExitStack
) -> Path | None:
    if not (options.output or default_output):
        return None
    from vede.storage.output import claim, claim_default

    if path := options.output:
        lock = claim(path, may_exist=options.resume or options.overwrite)
    else:
        name = problem.spec.name
        path, lock = claim_default(name, resume=options.resume, overwrite=options.overwrite)
    stack.callback(lock.release)
    return path


def _origin(
    problem: Problem,
    options: Options,
    path: Path | None,
    session: MPISession | None,
    display: ProgressDisplay,
) -> tuple[Plan, Origin, bool]:
    """The plan, where the run starts, and whether the problem's code was edited since."""
    spec = problem.spec
    code, function = (
        0 if spec.builtin else fingerprint(problem.function, with_file=with_file)
        for with_file in (True, False)
    )
    initial = read_initial(options.initial, spec, code, display.note)
    if options.resume and path and path.exists():
        origin = resuming.read_origin(path, spec, options)
        plan = Plan.from_description(origin.settings, options.algorithm)
        if options.initial is not None and origin.settings["initial"] != checksum(initial):
            raise InputError(
                f"cannot resume {path}, because the initial points changed; leave "
                "them out to continue it"
            )
    else:
        plan = new_plan(options, spec, session.size if session else 1)
        origin = resuming.beginning(first_checkpoint(plan, spec, initial), spec)
    edited = origin.settings.get("code", code) != code
    origin.settings = {
        **all_settings(plan, options, origin.settings),
        "initial": origin.settings.get("initial", checksum(initial)),
        "code": code,
        "function": function,
    }
    return plan, origin, edited


def _executor(
    problem: Problem,
    plan: Plan,
    options: Options,
    session: MPISession | None,
    signals: Signals,
    stack: ExitStack,
) -> tuple[Executor, str]:
    """The executor, and a few words for it."""
    if session:
        return MPIExecutor(session), f"{session.size} ranks"
    if workers := options.workers:
        return ProcessExecutor(problem, workers, signals, stack), counted(workers, "worker")
    worker = Worker(problem.spec, stack.enter_context(evaluator_for(problem)), plan.algorithm)
    return SerialExecutor(worker.handle, signals), "one process"


def _evaluate(executor: Executor, values: Floats) -> Outcome:
    executor.submit(executor.workers[0], values)
    while (received := executor.receive(LONGEST_WAIT, 0)) is None:
        pass
    outcome: Outcome = received[1]
    return outcome
