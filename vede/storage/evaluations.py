"""Finished evaluations, as the log takes and gives them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from vede.arrays import AnyArray, Floats, Indices, Mask
from vede.kernels import Points, all_finite
from vede.problems.array_outputs import stacked, with_rows
from vede.problems.evaluation import Failure, Outcome
from vede.problems.replicates import by_design
from vede.problems.spec import ProblemSpec

BLOCK_BYTES = 2**20  # long logs are read and written in blocks of about this size


class LogIncomplete(OSError):
    """The journal was removed or damaged."""


class Status(IntEnum):
    """How an evaluation ended. The numbers are part of the run file's format."""

    DONE = 0
    FAILED = 1
    SKIPPED = 2  # it broke a constraint, and left out the other outputs
    REPEAT = 3  # it was answered from the log, with the first one's outputs or failure
    STOPPED = 4  # it was left unfinished, as it would not reach the front; it has no outputs


@dataclass(slots=True)
class Evaluations:
    """Each evaluation has a row."""

    numbers: Indices
    values: Floats
    outputs: Floats  # with their arrays; NaN where it failed
    seconds: Floats
    status: AnyArray
    failures: dict[int, Failure]  # by number

    @classmethod
    def of(
        cls, spec: ProblemSpec, numbers: Sequence[int], values: Floats, outcome: Outcome
    ) -> "Evaluations":
        """Returns those of the designs that the outcome covers. They share its time evenly."""
        outputs, failures = outcome.outputs, {}
        if (count := len(outputs)) < len(numbers):
            numbers, values = numbers[:count], values[:count]
        if outcome.failures:
            failures = {numbers[row]: failure for row, failure in outcome.failures.items()}
        (seconds := np.empty(count)).fill(outcome.seconds / (count or 1) or 1e-12)
        status = status_of(spec, outputs)
        if outcome.reports:
            status[outcome.stopped] = Status.STOPPED
        return cls(np.array(numbers, np.intp), values, outputs, seconds, status, failures)

    @classmethod
    def stored(
        cls,
        spec: ProblemSpec,
        numbers: Indices,
        values: Floats,
        outputs: Floats,
        seconds: Floats,
        failures: dict[int, Failure],
        stopped: Sequence[int] | Indices = (),
    ) -> "Evaluations":
        """Journals and older files have no column for the status. There a repeat took no time.
        `stopped` has numbers."""
        status = status_of(spec, outputs)
        status[seconds == 0] = Status.REPEAT
        if len(stopped):
            status[np.isin(numbers, stopped)] = Status.STOPPED
        return cls(numbers, values, outputs, seconds, status, failures)

    @classmethod
    def stacked(cls, spec: ProblemSpec, parts: list["Evaluations"]) -> "Evaluations":
        return cls(
            np.concatenate([np.empty(0, np.intp), *[part.numbers for part in parts]]),
            np.concatenate([np.empty((0, len(spec.space))), *[part.values for part in parts]]),
            stacked([np.empty((0, len(spec.outputs))), *[part.outputs for part in parts]]),
            np.concatenate([np.empty(0), *[part.seconds for part in parts]]),
            np.concatenate([np.empty(0, np.int8), *[part.status for part in parts]]),
            {number: failure for part in parts for number, failure in part.failures.items()},
        )

    @classmethod
    def joined(cls, spec: ProblemSpec, parts: list["Evaluations"]) -> "Evaluations":
        """Returns them in the order of their numbers, each once."""
        whole = cls.stacked(spec, parts)
        if len(numbers := whole.numbers) < 2 or (numbers[1:] > numbers[:-1]).all():
            return whole
        rows = np.argsort(numbers, kind="stable")
        return whole[rows[np.diff(numbers[rows], prepend=-1) > 0]]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | Indices | Mask) -> "Evaluations":
        numbers, failures = self.numbers[rows], {}
        if self.failures:
            failures = {n: self.failures[n] for n in numbers.tolist() if n in self.failures}
        columns = self.values[rows], self.outputs[rows], self.seconds[rows], self.status[rows]
        return Evaluations(numbers, *columns, failures)

    @property
    def repeats(self) -> int:
        return self.status.tobytes().count(Status.REPEAT)

    @property
    def stopped(self) -> list[int]:
        """Their numbers."""
        return self.numbers[self.status == Status.STOPPED].tolist()

    def last_failures(self) -> list[int]:
        """Returns the numbers of the simulations that failed in the rows after the last success."""
        first = max(map(self.status.tobytes().rfind, (Status.DONE, Status.STOPPED))) + 1
        return self.numbers[first:][self.status[first:] == Status.FAILED].tolist()

    def averaged(self, means: Floats | None) -> "Evaluations":
        """Returns them with the mean outputs of the designs that were measured several times.
        `means` is as a checkpoint has it."""
        if means is None or not len(self):
            return self
        d, outputs = self.values.shape[1], self.outputs.copy()
        designs = by_design(np.vstack([means[:, :d], self.values])).of_row[len(means) :]
        rows = (designs < len(means)) & ~np.isnan(outputs).all(axis=1)
        return replace(self, outputs=with_rows(outputs, rows, means[designs[rows], d:]))

    def points(self, spec: ProblemSpec) -> Points:
        return spec.points(self.values, spec.apply_limits(self.outputs))


def status_of(spec: ProblemSpec, outputs: Floats) -> AnyArray:
    status = np.zeros(len(outputs), np.int8)
    if not all_finite(outputs):
        status[~np.isfinite(outputs[:, : spec.needed]).all(axis=1)] = Status.SKIPPED
        status[spec.has_failed(outputs)] = Status.FAILED
    return status


def in_order(
    spec: ProblemSpec, blocks: Iterable[Evaluations], numbers: range
) -> Iterator[Evaluations]:
    """Yields just these numbers, rising, from blocks that are nearly in order and hold more."""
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
