"""The one owner of what has happened to each design of the open generations.

HELD ──▶ WAITING ◀──▶ RUNNING ──▶ DONE
  ├────▶ TWIN ─────────────────▶ DONE    it repeats a design that is waiting or running
  └────────────────────────────▶ DONE    the log has it, under its number or as a repeat
"""

from collections.abc import Sequence

import numpy as np

from vede.arrays import Floats, Indices
from vede.kernels import Points
from vede.search.output_cache import Known, OutputCache, keys_of_designs
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog

UNKNOWN, HELD, WAITING, RUNNING, TWIN, DONE = range(6)


class Ledger:
    """A design has the row that its number gives, modulo `size`, until a later one takes it.

    The search `hold`s a design until it is known to be new, and then `release`s it. Whoever
    evaluates `start`s it, and `finish`es it or puts it back. The search then finds its number in
    `done`, and empties that list.
    """

    def __init__(self, log: EvaluationLog, size: int, cache: OutputCache | None) -> None:
        self.log, self.spec, self.size, self.cache = log, log.spec, size, cache
        self.states = np.zeros(size, np.int8)
        self.genes = np.empty((size, len(self.spec.space)))
        self.scores = np.empty((size, len(self.spec.scores)))
        self.waiting: list[int] = []  # lowest last, once it is sorted
        self.is_sorted = True
        self.running = 0
        self.twins: dict[bytes, list[int]] = {}  # by the design that they wait for
        self.logged: dict[int, tuple[Evaluations, int]] = {}  # with their rows, until released
        self.done: list[int] = []

    def rows(self, numbers: Sequence[int]) -> slice | Indices:
        """Returns a slice where it can, as that is far cheaper. A range lies in one generation."""
        if len(numbers) == 1:
            row = numbers[0] % self.size
            return slice(row, row + 1)
        if type(numbers) is range and numbers:
            return slice(numbers[0] % self.size, numbers[-1] % self.size + 1, numbers.step)
        return np.array(numbers, np.intp) % self.size

    def make_room(self, numbers: range) -> None:
        """Gives each of these numbers a row of its own."""
        if len(numbers) > self.size:
            size = self.size * 2 ** int((len(numbers) - 1) // self.size).bit_length()
            rows = np.arange(size) % self.size  # so every number finds a copy of its old row
            self.states, self.genes, self.scores = (
                column[rows] for column in (self.states, self.genes, self.scores)
            )
            self.size = size

    def expect(self, evaluations: Evaluations) -> None:
        """Notes evaluations that are in the log before their designs are held here."""
        for row, number in enumerate(evaluations.numbers.tolist()):
            self.logged[number] = evaluations, row

    def hold(self, numbers: Sequence[int], genes: Floats) -> None:
        rows = self.rows(numbers)
        self.genes[rows], self.states[rows] = genes, HELD

    def shelve(self, numbers: Sequence[int]) -> None:
        """These designs lie beyond the budget, and will never be released."""
        self.states[self.rows(numbers)] = UNKNOWN

    def release(self, numbers: Sequence[int]) -> None:
        """Has these designs wait for a worker, unless the log can answer. The numbers must rise."""
        if self.spec.cases:
            self._keep_begun(numbers)
        if self.logged:
            numbers = [number for number in numbers if not self._was_logged(number)]
        if numbers and self.cache and self.cache.is_used:
            numbers = self._without_repeats(self.cache, numbers)
        if numbers:
            self._queue(numbers)

    def _keep_begun(self, numbers: Sequence[int]) -> None:
        """A number keeps a design that has simulations, even if the algorithm has changed."""
        for number in numbers:
            values = self.log.simulations.designs.get(number)
            if values is not None and not np.array_equal(
                values, self.values([number])[0], equal_nan=True
            ):
                self.genes[number % self.size] = self.spec.space.genes(values[None])[0]

    def _was_logged(self, number: int) -> bool:
        if number not in self.logged:
            return False
        (evaluations, i), row = self.logged.pop(number), number % self.size
        values = evaluations.values[i : i + 1]
        # It is the same design, unless the algorithm has changed since. Its work is kept even then.
        if not np.array_equal(values, self.values([number]), equal_nan=True):
            self.genes[row] = self.spec.space.genes(values)[0]
        self.scores[row] = self.spec.apply_limits(evaluations.outputs[i : i + 1])
        self.states[row] = DONE
        self.done.append(number)
        return True

    def _without_repeats(self, cache: OutputCache, numbers: Sequence[int]) -> list[int]:
        new, answers = [], {}
        for number, key in zip(numbers, keys_of_designs(self.values(numbers)), strict=True):
            if known := cache.lookup(key):
                answers[number] = known
            elif key in self.twins:
                self.twins[key].append(number)
                self.states[number % self.size] = TWIN
            else:
                self.twins[key] = []
                new.append(number)
        self._answer(cache, answers)
        return new

    def _answer(self, cache: OutputCache, answers: dict[int, Known]) -> None:
        if numbers := sorted(answers):
            known = [answers[number] for number in numbers]
            self._record(cache.repeats(numbers, self.values(numbers), known), numbers)

    def _queue(self, numbers: Sequence[int]) -> None:
        self.states[self.rows(numbers)] = WAITING
        self.is_sorted = self.is_sorted and not self.waiting
        self.waiting += reversed(numbers)

    def start(self, count: int) -> list[int]:
        """Returns the lowest numbers that wait."""
        if not self.is_sorted:
            self.waiting.sort(reverse=True)
            self.is_sorted = True
        numbers = self.waiting[: -count - 1 : -1]
        if numbers:
            del self.waiting[-count:]
            self.states[self.rows(numbers)] = RUNNING
            self.running += len(numbers)
        return numbers

    def adopt(self, number: int) -> None:
        """Starts a design that is held, as somebody has evaluated it unasked."""
        self.states[number % self.size] = RUNNING
        self.running += 1

    def exchange(self, number: int, genes: Floats) -> None:
        """Another design was evaluated under this number, so its twins need a worker after all."""
        twins = self.twins.pop(keys_of_designs(self.values([number]))[0], [])
        self.genes[number % self.size] = genes
        self.release(twins)

    def put_back(self, numbers: Sequence[int]) -> None:
        """These designs were started and not evaluated, so they wait again."""
        self.running -= len(numbers)
        self._queue(numbers)

    def finish(self, evaluations: Evaluations) -> None:
        """Logs them, and the twins that waited for them."""
        numbers = evaluations.numbers.tolist()
        self.running -= len(numbers)
        self._record(evaluations, numbers)
        if self.cache and self.twins:
            answers: dict[int, Known] = {}
            for key, known in self.cache.add(evaluations):
                answers |= dict.fromkeys(self.twins.pop(key, ()), known)
            self._answer(self.cache, answers)

    def _record(self, evaluations: Evaluations, numbers: list[int]) -> None:
        self.log.append(evaluations)
        rows, scores = self.rows(numbers), evaluations.outputs
        if scores.shape[1] > self.scores.shape[1] or not self.spec.scores_are_outputs:
            scores = self.spec.apply_limits(scores)
        self.scores[rows], self.states[rows] = scores, DONE
        self.done += numbers

    def are_done(self, numbers: range) -> bool:
        # The last is seldom done before the rest, and looking at that one costs least.
        if self.states.item(numbers[-1] % self.size) != DONE:
            return False
        return len(numbers) == 1 or self.states[self.rows(numbers)].min() == DONE

    def among(self, numbers: range, *states: int) -> list[int]:
        """Returns those of the numbers that are in one of these states."""
        every = np.arange(numbers.start, numbers.stop)
        return every[np.isin(self.states[every % self.size], states)].tolist()

    def genes_of(self, numbers: Sequence[int]) -> Floats:
        return self.genes[self.rows(numbers)].copy()

    def values(self, numbers: Sequence[int]) -> Floats:
        return self.spec.space.values(self.genes[self.rows(numbers)].copy())

    def points(self, numbers: Sequence[int]) -> Points:
        """Returns designs that are done, as genes."""
        rows = self.rows(numbers)
        return self.spec.points(self.genes[rows], self.scores[rows])
