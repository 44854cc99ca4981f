"""Sets a run up on the master: its file, its origin, its crew and its loop."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from vede.driver import planning, resuming
from vede.driver.display import Display
from vede.driver.initial import checksum, read_initial
from vede.driver.options import Options
from vede.driver.resuming import Origin
from vede.driver.summary import counted
from vede.driver.supervisor import Supervisor
from vede.errors import InputError
from vede.islands.broker import Broker
from vede.islands.host import Host
from vede.islands.loop import Loop
from vede.islands.master import Checkpoint, Master
from vede.islands.messages import Crew
from vede.islands.plan import Plan
from vede.islands.record import Record
from vede.parallel.job import Job
from vede.parallel.local import LocalCrew, WorkerCrew, evaluator_for
from vede.parallel.ranks import RankCrew, evaluate_elsewhere
from vede.parallel.signals import Signals
from vede.problems.fingerprint import fingerprint
from vede.problems.problem import Problem


class Leader:
    """Whatever it opens, it leaves to `stack` to close."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        job: Job | None,
        signals: Signals,
        stack: ExitStack,
    ) -> None:
        self.problem, self.signature, self.options = problem, problem.signature, options
        self.job, self.signals, self.stack = job, signals, stack
        self.display = Display(enabled=options.progress)
        self.output: Path | None = None
        if job and (options.workers or 1) > 1:
            raise InputError(
                f"workers is {options.workers}, but this is an MPI job, where spare ranks "
                "evaluate; leave workers out and start more ranks"
            )
        self.evaluate = (
            partial(evaluate_elsewhere, job) if job else stack.enter_context(evaluator_for(problem))
        )

    def claim_output(self, *, default_output: bool) -> None:
        options = self.options
        if not (options.output or default_output):
            return
        from vede.store.output import claim, claim_default

        if options.output:
            self.output = options.output
            lock = claim(self.output, may_exist=options.resume or options.overwrite)
        else:
            self.output, lock = claim_default(
                self.signature.name, resume=options.resume, overwrite=options.overwrite
            )
        self.stack.callback(lock.release)

    def run(self) -> Record:
        plan, origin = self._origin()
        settings, job = origin.settings, self.job
        tolerance = settings["improvement"] if settings["patience"] else None
        master = Master(plan, self.signature, origin.checkpoint, tolerance)
        given = len(origin.checkpoint.visited) - master.evaluations
        limits = planning.limits_of(settings, self.signature.space.size - given)
        crew, where = self._crew(master)
        broker = Broker(
            self.problem,
            master,
            crew,
            limits.budget,
            origin.finished,
            singly=limits.stop_on_failure,
        )
        loop = Loop(master, broker, crew, limits, origin.seconds)
        supervisor = Supervisor(loop, origin, self.options, self.signals, self.display)
        if self.output:
            self.stack.callback(supervisor.record_to(self.output.resolve()).close)
            if job is None and not (self.options.workers or self.problem.isolated):
                self.signals.set_watchdog(
                    f"Interrupted inside an evaluation. Add --resume to continue {self.output}."
                )
        if job:
            job.on_late_message = supervisor.take_late_message
        return supervisor.run(where)

    def _origin(self) -> tuple[Plan, Origin]:
        options, signature = self.options, self.signature
        code, function = (
            0 if signature.builtin else fingerprint(self.problem.function, with_file=with_file)
            for with_file in (True, False)
        )
        initial = read_initial(options.initial, signature, code, self.display.note)
        if options.resume and self.output and self.output.exists():
            origin = resuming.read_origin(self.output, signature, options)
            plan = Plan.from_description(origin.settings, options.algorithm)
            if options.initial is not None and origin.settings["initial"] != checksum(initial):
                raise InputError(
                    f"cannot resume {self.output}, because the initial points changed; leave "
                    "them out to continue it"
                )
            if options.recheck and origin.settings["code"] != code:
                self.display.note("The problem's code has changed; checking it on a stored point.")
                evaluate = partial(self.signals.interruptible, self.evaluate)
                resuming.recheck(self.output, origin, signature, evaluate)
        else:
            plan = planning.new_plan(options, signature, self.job.size if self.job else 1)
            origin = resuming.beginning(Checkpoint.first(plan, signature, initial), signature)
        origin.settings = {
            **planning.all_settings(plan, options, origin.settings),
            "initial": origin.settings.get("initial", checksum(initial)),
            "code": code,
            "function": function,
        }
        return plan, origin

    def _crew(self, master: Master) -> tuple[Crew, str]:
        if self.job:
            return RankCrew(self.job, master.plan, master.snapshots), f"{self.job.size} ranks"
        host = Host(master.plan, self.signature, dict(enumerate(master.snapshots)), self.evaluate)
        if workers := self.options.workers:
            crew = WorkerCrew(host, self.signals, self.problem, workers, self.stack)
            return crew, counted(workers, "worker")
        return LocalCrew(host, self.signals), "one process"
