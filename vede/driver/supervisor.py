"""Watches the generation loop for the user: files, progress, failures and the callback."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from vede.arrays import Floats
from vede.driver.display import Display
from vede.driver.options import Options
from vede.driver.resuming import Origin
from vede.driver.status import Status
from vede.driver.summary import counted, heading
from vede.errors import Interrupted, RunError
from vede.islands.loop import Loop
from vede.islands.record import Evaluation, Record
from vede.islands.summing import sum_up
from vede.kernels import Points
from vede.parallel.signals import Signals
from vede.problems.evaluation import Failure, Outcome

if TYPE_CHECKING:
    from vede.driver.recorder import Recorder


class Supervisor:
    def __init__(
        self, loop: Loop, origin: Origin, options: Options, signals: Signals, display: Display
    ) -> None:
        self.loop, self.master, self.broker = loop, loop.master, loop.broker
        self.origin, self.signals, self.display = origin, signals, display
        self.callback = options.callback
        self.first_failure = ""
        self.recorder: Recorder | None = None

    def record_to(self, path: Path) -> "Recorder":
        from vede.driver.recorder import Recorder  # which imports h5py

        self.recorder = Recorder(path, self.master, self.origin, self._sum_up)
        return self.recorder

    def run(self, where: str) -> Record:
        if self.recorder:
            self.recorder.save("running")
        done = self.master.evaluations + len(self.broker.finished)
        resumed = f"; resuming after {done:,} evaluations" * bool(done)
        title = heading(self.master.signature, self.origin.settings)
        self.display.announce(f"{title}, {where}{resumed}", self._share_done())
        try:
            reason = self.loop.run(self)
            if not (len(self.master.archive) or self._has_succeeded()):
                raise self._all_failed()
        except BaseException as error:
            self.signals.call_off_watchdog()
            self.display.close()
            self._save_what_is_done(error)
            raise
        self.signals.call_off_watchdog()
        self.display.close()
        return self.recorder.save(reason) if self.recorder else self._sum_up(reason)[0]

    def _save_what_is_done(self, error: BaseException) -> None:
        if self.recorder is None:
            return
        if isinstance(error, Interrupted):
            record = self.recorder.save("interrupted")
            self.display.note(
                f"Interrupted after {record.evaluations:,} evaluations, which are saved in "
                f"{self.recorder.path}. Add --resume (resume=True) to continue."
            )
            return
        # The user may mend the cause, so these are tried again on resuming.
        finished = self.broker.finished
        for number in [number for number in finished if finished[number].failure]:
            del finished[number]
        with suppress(RunError):  # the first error is the one to report
            if self._has_succeeded():
                self.recorder.save("failed")
            else:
                self.recorder.discard()

    def _sum_up(self, reason: str) -> tuple[Record, Origin, list[Evaluation]]:
        finished = sorted(self.broker.finished.values(), key=lambda e: e.number)
        origin = replace(
            self.origin,
            checkpoint=self.master.checkpoint(),
            finished=finished,
            seconds=self.origin.seconds + self.loop.elapsed,
        )
        # How far lookahead had got when these stopped the run is a matter of timing.
        counted = 0 if reason in ("callback", "stagnation") else self.loop.limits.budget
        later = [evaluation for evaluation in finished if evaluation.number < counted]
        record = sum_up(
            self.master.signature,
            dict(origin.settings),
            origin.checkpoint,
            later,
            reason,
            origin.seconds,
            self.loop.timing(),
            origin.trace,
        )
        return record, origin, later

    def take_late_message(self, rank: int, message: Any) -> None:
        """Keeps an evaluation that finished while the job was being stopped."""
        if self.recorder and isinstance(message, Outcome) and rank in self.broker.running:
            with suppress(RunError):
                if not message.failures and self.recorder.path.exists():
                    self.recorder.evaluated(self.broker.evaluations_of(rank, message))

    def evaluated(self, evaluations: list[Evaluation]) -> None:
        if self.recorder:
            self.recorder.evaluated(evaluations)

    def failed(self, rank: int, values: Floats, failure: Failure) -> None:
        if self.first_failure:
            return
        place = f" on rank {rank}" * bool(rank)
        point = self.master.signature.space.show(values)
        self.first_failure = f"{failure.cause}\nat {point}{place}\n{failure.detail}".rstrip()
        if self.loop.limits.stop_on_failure:
            raise RunError(f"an evaluation failed: {self.first_failure}")
        self.display.note(
            f"An evaluation failed: {self.first_failure}\nFurther failures are counted."
        )

    def _has_succeeded(self) -> bool:
        finished = self.broker.finished.values()
        return self.master.failures < self.master.evaluations or any(
            not e.failure for e in finished
        )

    def _all_failed(self) -> RunError:
        causes = [failed.cause for failed in self.master.failed]
        causes = causes or [e.failure.cause for e in self.broker.finished.values() if e.failure]
        count = self.master.evaluations or len(causes)
        return RunError(f"all of the first {count} evaluations failed; the first: {causes[0]}")

    def generation_closed(self, evaluated: list[Points]) -> bool:
        if self.master.failures == self.master.evaluations:
            raise self._all_failed()
        if self.recorder:
            self.recorder.generation_closed(evaluated, self.broker.pace)
        if self.callback is None:
            return False
        status = Status(self.master, self.origin.seconds + self.loop.elapsed)
        return bool(self.signals.interruptible(self.callback, status))

    def tick(self) -> None:
        self.signals.check()
        if self.recorder:
            self.recorder.tick()
        if perf_counter() >= self.display.due:
            master, finished = self.master, self.broker.finished.values()
            failures = master.failures + sum(e.failure is not None for e in finished)
            done = master.evaluations + len(finished)
            counts = f"{counted(done, 'evaluation')}, archive {len(master.archive):,}"
            self.display.show(
                self._share_done(), counts + f", {failures:,} failed" * bool(failures)
            )

    def _share_done(self) -> float:
        limits, done = self.loop.limits, self.master.evaluations + len(self.broker.finished)
        return min(1.0, max(done / max(limits.budget, 1), self.loop.elapsed / limits.seconds))
