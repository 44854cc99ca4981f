"""The table of simulations, for problems whose designs have several and for functions that report.

It is kept whole, in memory and in the run file, since any design may yet be completed.
"""

import copy
import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices, Mask
from vede.problems.array_outputs import table_of
from vede.problems.evaluation import Failure, Outcome
from vede.problems.spec import ProblemSpec
from vede.storage.costs import Costs
from vede.storage.evaluations import Status, status_of

# A simulation's stage is SEARCH, or else the count of evaluations after which the run finished its
# front with it. A SPARE one was run ahead by an idle worker, and has not been needed.
SEARCH, SPARE = 0, -1
FIRST_GIVEN = -2  # an earlier run's designs are numbered downwards from this
FACTS = ("evaluation", "index", "stage", "status", "reported", "seconds")
_STAGE, _STATUS, _SECONDS = map(FACTS.index, ("stage", "status", "seconds"))


class Simulated(NamedTuple):
    """One finished simulation. If it was stopped, `outputs` has what it had reported."""

    number: int
    place: int  # its index, as `Cases` counts
    stage: int
    status: int
    has_reported: bool
    seconds: float
    values: Floats  # of its design, without the scatter
    outputs: Floats
    failure: Failure | None = None

    @classmethod
    def of(
        cls,
        spec: ProblemSpec,
        key: tuple[int, int, int],
        values: Floats,
        outcome: Outcome,
        row: int,
    ) -> "Simulated":
        """`key` is its number, index and stage."""
        outputs, reports = outcome.outputs[row], outcome.reports or {}
        status = int(status_of(spec, outputs[None])[0])
        if (stopped_at := reports.get(row)) is not None:
            outputs, status = stopped_at, Status.STOPPED
        seconds = outcome.seconds / len(outcome.outputs)
        return cls(
            *key, status, row in reports, seconds, values, outputs, outcome.failures.get(row)
        )


class Simulations:
    """It has a row for each, in the order in which they finished.

    Attributes:
        designs: By number, each design's values.
        rows: By number and then by index, the row of each simulation.
        spent: What this run has spent on them, in full simulations.
        first_report: The lowest number of a design whose function reported.
    """

    def __init__(self, spec: ProblemSpec, simulated: Iterable[Simulated] = ()) -> None:
        self.width, self.count, self.cases = len(spec.outputs), 0, spec.cases
        self.spent: float = 0
        self.costs = Costs(spec.fidelities)
        self.first_coarse = spec.cases.first_coarse if spec.cases and spec.fidelities else math.inf
        self._table = np.empty((64, len(FACTS) + self.width))
        self.arrays: dict[int, Floats] = {}  # by row, the outputs of those that have arrays
        self.failures: dict[int, Failure] = {}  # by row
        self.designs: dict[int, Floats] = {}
        self.rows: dict[int, dict[int, int]] = {}
        self.first_report = math.inf
        self._by_design: dict[bytes, int] = {}
        for each in simulated:
            self.add(each)

    def __len__(self) -> int:
        return self.count

    def column(self, fact: str) -> Floats:
        return self._table[: self.count, FACTS.index(fact)]

    @property
    def heads(self) -> Floats:
        """A number for each output; for an array, its largest element."""
        return self._table[: self.count, len(FACTS) :]

    def add(self, simulated: Simulated) -> bool:
        """Returns whether it is news. A spare simulation comes again when it is needed."""
        number, index, *facts, values, outputs, failure = simulated
        if (rows := self.rows.get(number)) is None:
            rows, self.designs[number] = self.rows.setdefault(number, {}), values
            self._by_design.setdefault((values + 0.0).tobytes(), number)
        if (row := rows.get(index)) is not None:
            is_news = self._table[row, _STAGE] == SPARE != simulated.stage
            self._table[row, _STAGE] = simulated.stage if is_news else self._table[row, _STAGE]
            return bool(is_news)
        rows[index] = row = self.count
        if row == len(self._table):
            self._table = np.vstack([self._table, np.empty_like(self._table)])
        self._table[row, : len(FACTS)] = number, index, *facts
        self._table[row, len(FACTS) :] = outputs[: self.width]
        self.count += 1
        if number >= 0 or simulated.stage != SEARCH:
            self._pay_for(simulated)
        if len(outputs) > self.width:
            self.arrays[row] = outputs.copy()
        if failure:
            self.failures[row] = failure
        if simulated.has_reported and 0 <= number < self.first_report:
            self.first_report = number
        return True

    def _pay_for(self, simulated: Simulated) -> None:
        if self.cases and self.cases.fidelities:
            seconds = simulated.seconds if simulated.status == Status.DONE else math.nan
            self.costs.add(self.level_of(simulated.place), seconds)
            self.spent = self.costs.spent
        else:
            self.spent += 1

    def level_of(self, index: int) -> int:
        return self.cases.level_of(index) if self.cases else 0

    def cost_of(self, indices: Collection[int]) -> float:
        if self.cases and self.cases.fidelities:
            return sum(self.costs.each[self.level_of(index)] for index in indices)
        return len(indices)

    @property
    def is_coarse(self) -> Mask:
        """By row."""
        return self.column("index") >= self.first_coarse

    def __getitem__(self, row: int) -> Simulated:
        number, index, stage, status, reported, seconds = self._table[row, : len(FACTS)].tolist()
        facts = int(number), int(index), int(stage), int(status), bool(reported), seconds
        outputs = self.arrays.get(row, self._table[row, len(FACTS) :])
        return Simulated(*facts, self.designs[facts[0]], outputs, self.failures.get(row))

    def outputs(self, rows: Sequence[int] | Indices) -> Floats:
        if not self.arrays:
            return self._table[rows, len(FACTS) :]
        return table_of([self[int(row)].outputs for row in rows], self.width)

    def statuses(self, rows: Sequence[int] | Indices) -> Floats:
        return self._table[rows, _STATUS]

    def seconds(self, rows: Sequence[int]) -> float:
        return float(self._table[rows, _SECONDS].sum())

    def stage_of(self, row: int) -> int:
        return int(self._table[row, _STAGE])

    def number_of(self, values: Floats) -> int | None:
        """Returns that of the first design with these values."""
        return self._by_design.get((values + 0.0).tobytes())

    def known(
        self, number: int, values: Floats | None = None, before: float = math.inf
    ) -> dict[int, int]:
        """Returns a design's rows at the full fidelity, by index: those of the stages `before`
        one, with those of an earlier run. A repeat has those of the first design with its `values`.
        """
        rows, end = self._all_of(number, values).items(), self.first_coarse
        return {k: row for k, row in rows if k < end and 0 <= self._table[row, _STAGE] < before}

    def coarse(self, number: int, values: Floats | None = None) -> dict[int, int]:
        """Returns its other rows, which are all the search's."""
        if self.first_coarse == math.inf:
            return {}
        return {k: row for k, row in self._all_of(number, values).items() if k >= self.first_coarse}

    def at_all_levels(
        self, number: int, values: Floats | None = None, before: float = math.inf
    ) -> dict[int, int]:
        return self.known(number, values, before) | self.coarse(number, values)

    def _all_of(self, number: int, values: Floats | None) -> dict[int, int]:
        values = self.designs.get(number) if values is None else values
        first = None if values is None else self.number_of(values)
        rows = self.rows.get(number, {})
        if first is not None and first != number and (first < 0 or not rows):
            rows = self.rows[first] | rows
        return rows

    def without(self, spec: ProblemSpec, rows: Mask) -> "Simulations":
        return (
            Simulations(spec, map(self.__getitem__, np.flatnonzero(~rows).tolist()))
            if rows.any()
            else self
        )

    def snapshot(self) -> "Simulations":
        """Returns a copy, to which later simulations are not added."""
        other = copy.copy(self)
        other._table = self._table[: max(self.count, 1)].copy()  # noqa: SLF001
        other.rows = {number: rows.copy() for number, rows in self.rows.items()}
        other.costs = copy.deepcopy(self.costs)
        for name in ("arrays", "failures", "designs", "_by_design"):
            setattr(other, name, getattr(self, name).copy())
        return other
