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
from vede.master.gate import Gate
from vede.master.loop import run_until_stopped
from vede.master.master import Master
from vede.master.monitor import Monitor
from vede.master.options import Options
from vede.master.progress import ProgressDisplay
from vede.master.resuming import Origin
from vede.master.scheduler import Scheduler
from vede.master.settings import all_settings, lift_spent_budget, new_plan
from vede.master.state import first_checkpoint
from vede.master.summing import sum_up
from vede.master.timing import Clock
from vede.master.warm_start import read_initial
from vede.problems.fingerprint import fingerprint
from vede.problems.options import marks_of
from vede.problems.problem import Problem
from vede.results.summary import partial_history
from vede.storage.log import EvaluationLog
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
        plan, origin = _origin(problem, options, path, session, display)
        executor, where = _executor(problem, plan, options, session, signals, stack)
        log = resuming.open_log(origin, problem.spec, path)
        _note_history(log, options, display)
        clock = Clock(origin.seconds, origin.settings["time_limit"])
        master = Master(plan, origin.settings, origin.checkpoint, log, clock, signals.interruptible)
        keeper = checkpointer = None
        if program := problem.program:
            from vede.master.folder_keeper import FolderKeeper

            keeper = FolderKeeper(program.root, program.keep, log, path)
            stack.callback(keeper.remover.shutdown, cancel_futures=True)
        scheduler = Scheduler(master, executor, problem, keeper.run if keeper else "evaluation")
        if log.journal:
            from vede.master.checkpointer import Checkpointer  # which imports h5py

            checkpointer = Checkpointer(scheduler, log.journal, origin.trace)
            stack.callback(checkpointer.close)
            if session:
                session.on_late_message = checkpointer.take_late_reply
            elif not (options.workers or problem.isolated):
                signals.set_watchdog(
                    f"Interrupted inside an evaluation. Add --resume to continue {path}."
                )
        gate = Gate(scheduler, origin, checkpointer.release if checkpointer else lambda: None)
        gate.begin(recheck=options.recheck)
        monitor = Monitor(
            problem, scheduler, checkpointer, keeper, display, signals, options.callback
        )
        monitor.announce(where)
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
) -> tuple[Plan, Origin]:
    spec = problem.spec
    code, function = (
        0 if spec.builtin else fingerprint(problem.function, with_file=with_file)
        for with_file in (True, False)
    )
    if options.resume and path and path.exists():
        origin, options = resuming.read_origin(path, spec, options)
        initial = read_initial(options.initial, problem, lambda _: None)
        plan = Plan.from_description(origin.settings, options.algorithm)
        if options.initial is not None and origin.settings["initial"] != initial.checksum:
            raise InputError(
                f"cannot resume {path}, because the initial points changed; leave "
                "them out to continue it"
            )
    else:
        initial = read_initial(options.initial, problem, display.note)
        plan = new_plan(options, spec, session.size if session else 1)
        origin = resuming.beginning(first_checkpoint(plan, spec, initial), spec)
        origin.made_with = {"code": initial.code}
    stored = origin.settings
    origin.settings = {
        **all_settings(plan, options, stored),
        "initial": stored.get("initial", initial.checksum),
        "code": code,
        "function": function,
        "options": marks_of(spec.space),
        **({"search": problem.search} if problem.search else {}),
    }
    spent = origin.checkpoint.generation * plan.population + len(origin.log.unclosed)
    lift_spent_budget(origin.settings, stored, spent)
    return plan, origin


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
