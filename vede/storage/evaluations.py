"""Finished evaluations, as the log takes and gives them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from vede.arrays import Floats, Indices, Mask
from vede.kernels import Points
from vede.problems.evaluation import Failure, Outcome
from vede.problems.spec import ProblemSpec

BLOCK_BYTES = 2**20  # long logs are read and written in blocks of about this size


class LogIncomplete(OSError):
    """The journal was removed or damaged."""


@dataclass(slots=True)
class Evaluations:
    """A row each."""

    numbers: Indices
    values: Floats
    outputs: Floats  # as the function gave them; NaN where it failed
    seconds: Floats  # 0 for a repeat that was answered from the log
    failures: dict[int, Failure]  # by number

    @classmethod
    def of(cls, numbers: Indices, values: Floats, outcome: Outcome) -> "Evaluations":
        """Those of the points that the outcome covers. They share its time evenly."""
        count = len(outcome.outputs)
        failures = {int(numbers[row]): failure for row, failure in outcome.failures.items()}
        (seconds := np.empty(count)).fill(outcome.seconds / max(count, 1) or 1e-12)
        return cls(numbers[:count], values[:count], outcome.outputs, seconds, failures)

    @classmethod
    def joined(cls, spec: ProblemSpec, parts: list["Evaluations"]) -> "Evaluations":
        """In the order of their numbers, each once."""
        numbers = np.concatenate([np.empty(0, np.intp), *[part.numbers for part in parts]])
        whole = cls(
            numbers,
            np.concatenate([np.empty((0, len(spec.space))), *[part.values for part in parts]]),
            np.concatenate([np.empty((0, len(spec.outputs))), *[part.outputs for part in parts]]),
            np.concatenate([np.empty(0), *[part.seconds for part in parts]]),
            {number: failure for part in parts for number, failure in part.failures.items()},
        )
        if (np.diff(numbers) > 0).all():
            return whole
        rows = np.argsort(numbers, kind="stable")
        return whole[rows[np.diff(numbers[rows], prepend=-1) > 0]]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | Indices | Mask) -> "Evaluations":
        numbers, failures = self.numbers[rows], {}
        if self.failures:
            failures = {n: self.failures[n] for n in numbers.tolist() if n in self.failures}
        return Evaluations(
            numbers, self.values[rows], self.outputs[rows], self.seconds[rows], failures
        )

    @property
    def repeats(self) -> int:
        return len(self) - int(np.count_nonzero(self.seconds))

    def points(self, spec: ProblemSpec) -> Points:
        return spec.points(self.values, spec.apply_limits(self.outputs))


def in_order(
    spec: ProblemSpec, blocks: Iterable[Evaluations], numbers: range
) -> Iterator[Evaluations]:
    """Exactly these numbers, rising, from blocks that are nearly in order and may hold others."""
    wanted, early = numbers.start, []  # `early` holds rows that came before their turn
    for block in blocks:
        early.append(block[(block.numbers >= wanted) & (block.numbers < numbers.stop)])
        if len(early) == 1 or sum(map(len, early[1:])) >= len(early[0]):  # seldom, if it is long
            rows = Evaluations.joined(spec, early)
            count = int((rows.numbers == np.arange(wanted, wanted + len(rows))).sum())
            wanted, early = wanted + count, [rows[count:]]
            yield rows[:count]
    rest = Evaluations.joined(spec, early)
    if wanted + len(rest) != numbers.stop:
        raise LogIncomplete(f"the log lacks {numbers.stop - wanted - len(rest):,} evaluations")
    yield rest


def rows_a_block(width: int) -> int:
    return max(1, BLOCK_BYTES // (8 * max(width, 1)))
