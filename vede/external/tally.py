"""Gathers values that arrive in blocks, or reduces them to one, and remembers their lines."""

import math
from collections.abc import Sequence

import numpy as np

from vede.arrays import Floats
from vede.external.scanning import Reading
from vede.problems.array_outputs import MOST_NUMBERS
from vede.problems.faults import EvaluationFailed

TAKES = ("min", "max", "absmax", "sum", "mean", "all")


class Tally:
    """With no `take`, the last value counts. Otherwise one NaN makes the result NaN."""

    def __init__(self, take: str | None, file: str) -> None:
        self.take, self.file = take, file
        self.value, self.count = 0.0, 0
        self.first = self.last = self.line = 0
        self.blocks: list[Floats] = []

    def add(self, values: Floats, lines: Sequence[int]) -> None:
        """`values` may have a row of several for each line."""
        if values.ndim > 1:
            values, lines = values.ravel(), [line for line in lines for _ in values[0]]
        if self.take == "all":
            self.blocks.append(values)
            if self.count + len(values) > MOST_NUMBERS:
                raise EvaluationFailed(
                    f"{self.file} has more than the limit of {MOST_NUMBERS:,} numbers"
                )
        elif self.take in ("sum", "mean"):
            with np.errstate(all="ignore"):
                self.value += float(values.sum())
        elif self.take is None:
            self.value, self.line = float(values[-1]), lines[-1]
        else:
            values = np.abs(values) if self.take == "absmax" else values
            sign = -1 if self.take == "min" else 1
            value = float(values[row := int((sign * values).argmax())])
            if not self.count or math.isnan(value) or sign * value > sign * self.value:
                self.value, self.line = value, lines[row]
        self.first, self.last = self.first or lines[0], lines[-1]
        self.count += len(values)

    def reading(self) -> Reading:
        place = f"line {self.line or self.first}"
        if self.take and self.count > 1:
            span = (
                f"{'the ' * (self.take != 'all')}{self.take} of lines {self.first} to {self.last}"
            )
            place = f"{place}, {span}" if self.line else span
        if self.take == "all":
            return Reading(np.concatenate(self.blocks), f"{self.file}, {place}")
        value = self.value / self.count if self.take == "mean" else self.value
        return Reading(value, f"{self.file}, {place}")
