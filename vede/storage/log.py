"""The log of evaluations: the one place to which a finished evaluation is reported."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.problems.evaluation import Failure, Outcome
from vede.problems.lengths import Lengths
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Evaluations, Status, in_order
from vede.storage.files import not_saved, saving
from vede.storage.journal import Entry, Journal
from vede.storage.record import Failed
from vede.storage.simulations import SEARCH, Simulated, Simulations
from vede.storage.unchecked import UncheckedJournal

FAILURES_KEPT = 100_000
# Seconds an evaluation, below which repeating it costs less than writing it down.
WORTH_WRITING = 1e-4


@dataclass
class LogState:
    """What a checkpoint notes of the log. Its size does not grow with the log's."""

    token: int  # ties a journal to its run
    unclosed: Evaluations  # those of generations that are not closed
    failures: int = 0  # in closed generations, as are `failed`
    failed: list[Failed] = field(default_factory=list)
    repeats: int = 0  # likewise
    kept_from: int | None = None  # the number from which every evaluation is kept
    journal_bytes: int = 0  # how much of the journal the run file needs, since it has no copy
    # How the paths of a program's folders begin, each with the run file's path at the time.
    folders: list[list[str]] = field(default_factory=list)
    # On resuming, the numbers that the journal has added, in the order in which they finished.
    arrivals: list[int] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)  # as `Lengths` knows them
    simulations: Simulations | None = None  # which the run file has apart from its checkpoint


class UndoPoint(NamedTuple):
    """The log just before it closed a generation."""

    generation: int
    failures: int
    repeats: int
    evaluations: list[Evaluations]  # of that generation, and of any that closed after it


def failed_among(evaluations: Evaluations) -> list[Failed]:
    return [
        Failed(number, evaluations.values[row].copy(), failure.cause, failure.last_words)
        for row, number in enumerate(evaluations.numbers.tolist() if evaluations.failures else ())
        if (failure := evaluations.failures.get(number))
    ]


def with_causes(block: Evaluations, failed: list[Failed]) -> Evaluations:
    """A run file's copy of the log lacks them."""
    causes = {each.number: Failure(each.cause, last_words=each.last_words) for each in failed}
    has_none = np.isnan(block.outputs).all(axis=1) & (block.status != Status.STOPPED)
    numbers = block.numbers[has_none].tolist()
    return replace(block, failures={n: causes.get(n, Failure("failed earlier")) for n in numbers})


class EvaluationLog:
    """Append-only. Memory holds the failures and the generations that are still open.

    The journal holds every evaluation from `kept_from` on. If that is None, it holds only those
    since the last checkpoint that would be dear to repeat.
    """

    def __init__(
        self, spec: ProblemSpec, population: int, generation: int, saved: LogState
    ) -> None:
        self.spec, self.population, self.generation = spec, population, generation
        self.closed_count, self.arrivals = generation * population, saved.arrivals
        self.failures, self.failed, self.repeats = saved.failures, saved.failed, saved.repeats
        self.token, self.folders = saved.token, saved.folders
        self.journal: Journal | None = None
        self.unchecked: UncheckedJournal | None = None  # takes the journal's entries, if set
        self.before_writing: Callable[[], None] = lambda: None
        self.kept_from: int | None = None
        self.corrected: Evaluations | None = None  # the closed ones, while the journal has others
        self.open: dict[int, list[Evaluations]] = {}  # by generation
        self.open_count = self.open_failures = 0
        self.lengths = Lengths(spec, saved.lengths)
        self.lengths.learn(saved.unclosed.outputs)
        self._index(saved.unclosed)
        self.simulations = table = saved.simulations or Simulations(spec)
        is_coarse = table.is_coarse
        for row, outputs in table.arrays.items() if not saved.lengths else ():
            if not is_coarse[row]:
                self.lengths.learn(outputs[None])

    @property
    def count(self) -> int:
        return self.closed_count + self.open_count

    @property
    def has_success(self) -> bool:
        return self.failures + self.open_failures < self.count

    @property
    def simulated(self) -> float:
        if self.spec.cases:
            return self.simulations.spent
        return self.count - self.repeats - (self.unclosed().repeats if self.open_count else 0)

    @property
    def has_result(self) -> bool:
        """Whether a design was evaluated to its end."""
        return bool(self.closed_count or len(self.unclosed().stopped) < self.open_count)

    @property
    def is_worth_keeping(self) -> bool:
        return self.has_success or (
            not self.count and self.simulations.spent > len(self.simulations.failures)
        )

    def state(self) -> LogState:
        counts = self.failures, self.failed, self.repeats
        state = LogState(self.token, self.unclosed(), *counts, self.kept_from, 0, self.folders)
        state.lengths = self.lengths.known
        return state

    def trust(self) -> None:
        """What was evaluated before the stored outputs were checked joins the journal."""
        if self.unchecked:
            self.unchecked.release()
        self.unchecked = None

    def sync(self) -> None:
        if self.journal:
            with saving(self.journal.run_file):
                self.journal.sync()

    def write_corrections(self) -> None:
        if self.journal and self.corrected is not None:
            with saving(self.journal.run_file):
                self.journal.replace([self.corrected, self.unclosed()])
            self.corrected = None

    def close(self) -> None:
        if self.unchecked:
            self.unchecked.close()
        if self.journal:
            self.journal.close()

    def keep_no_history(self) -> None:
        self.kept_from = None

    def wants(self, seconds: float) -> bool:
        """Whether successful evaluations of this length go into the journal."""
        return self.journal is not None and (self.kept_from is not None or seconds >= WORTH_WRITING)

    def append(self, evaluations: Evaluations) -> None:
        """Their numbers must rise."""
        self._index(evaluations)
        if self.journal and len(evaluations) and self.wants(evaluations.seconds[0]):
            self._write(self.journal, evaluations)

    def add_simulation(self, simulated: Simulated) -> None:
        if self.simulations.add(simulated) and self.journal:
            self._write(self.journal, simulated)

    def add_reports(self, numbers: Sequence[int], values: Floats, outcome: Outcome) -> None:
        """Where a design is one simulation, the table has those that were stopped, and the first
        that reported."""
        for row, stopped_at in sorted((outcome.reports or {}).items()):
            if stopped_at is not None or numbers[row] < self.simulations.first_report:
                key = numbers[row], 0, SEARCH
                self.add_simulation(Simulated.of(self.spec, key, values[row], outcome, row))

    def _write(self, journal: Journal, finished: Entry) -> None:
        self.before_writing()
        try:
            (self.unchecked or journal).append(finished)
        except OSError as error:
            raise not_saved(journal.run_file, error) from None

    def _index(self, evaluations: Evaluations) -> None:
        if not len(numbers := evaluations.numbers):
            return
        self.open_count += len(numbers)
        self.open_failures += len(evaluations.failures)
        first, last = numbers.item(0) // self.population, numbers.item(-1) // self.population
        if first == last:
            self.open.setdefault(first, []).append(evaluations)
            return
        ends = np.searchsorted(evaluations.numbers // self.population, np.arange(first, last + 2))
        for generation, (start, end) in enumerate(pairwise(ends.tolist()), first):
            self.open.setdefault(generation, []).append(evaluations[start:end])

    def oldest_open_generation(self) -> Evaluations:
        return Evaluations.joined(self.spec, self.open.get(self.generation, []))

    def close_generation(self) -> None:
        parts = self.open.pop(self.generation, [])
        self.generation += 1
        self.closed_count += self.population
        if parts:
            failures = sum(len(part.failures) for part in parts)
            self.open_count -= sum(map(len, parts))
            self.open_failures -= failures
            self.failures += failures
            self.repeats += sum(part.repeats for part in parts)
            if failures and len(self.failed) < FAILURES_KEPT:
                closing = Evaluations.joined(self.spec, parts)
                self.failed += failed_among(closing)[: FAILURES_KEPT - len(self.failed)]

    def unclosed(self) -> Evaluations:
        return Evaluations.joined(self.spec, [p for parts in self.open.values() for p in parts])

    def closed(self) -> Iterator[Evaluations]:
        """The kept evaluations of closed generations, in blocks and in order."""
        if self.corrected is not None:
            yield self.corrected
        elif self.journal and self.kept_from is not None:
            numbers = range(self.kept_from, self.closed_count)
            yield from in_order(self.spec, self.journal.read(), numbers)

    def correct(self, old: Evaluations, new: Evaluations) -> None:
        """Puts one evaluation in another's place, everywhere but in the journal."""
        number, change = old.numbers.item(), len(new.failures) - len(old.failures)
        if number >= self.closed_count:
            parts = self.open[number // self.population]
            parts[:] = [*(part[part.numbers != number] for part in parts), new]
            self.open_failures += change
            return
        self.failures += change
        self.repeats += new.repeats - old.repeats
        failed = [each for each in self.failed if each.number != number] + failed_among(new)
        self.failed = sorted(failed, key=lambda each: each.number)

    def undo_point(self) -> UndoPoint:
        closing = list(self.open.get(self.generation, []))
        return UndoPoint(self.generation, self.failures, self.repeats, closing)

    def go_back(self, point: UndoPoint) -> None:
        """Opens that generation and the later ones again."""
        self.generation, self.failures, self.repeats, closed_since = point
        self.closed_count = self.generation * self.population
        del self.failed[self.failures :]
        for evaluations in closed_since:
            self._index(evaluations)

    def forget_open_failures(self, *, with_dependants: bool) -> Evaluations:
        """Returns them. A resumed run then tries them again. The designs after a failure may depend
        on it, so repeats and skipped simulations, which cost little, can go with it."""
        unclosed = self.unclosed()
        self.open, self.open_count, self.open_failures = {}, 0, 0
        gone = np.isin(unclosed.numbers, list(unclosed.failures))
        if with_dependants and gone.any():
            gone |= unclosed.status != Status.DONE
        self._index(unclosed[~gone])
        table = self.simulations
        is_open = table.column("evaluation") >= self.closed_count
        # A coarse failure may be part of an evaluation that stays.
        is_open &= ~(table.is_coarse & np.isin(table.column("evaluation"), unclosed[~gone].numbers))
        is_open |= table.column("stage") >= max(self.closed_count, SEARCH + 1)  # in the finale
        self.simulations = table.without(
            self.spec, is_open & (table.column("status") == Status.FAILED)
        )
        return unclosed[gone]
