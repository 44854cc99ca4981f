"""Reduces values that arrive in blocks to one, and remembers which lines gave it."""

import math
from collections.abc import Sequence

import numpy as np

from vede.arrays import Floats
from vede.external.scanning import Reading

TAKES = ("min", "max", "absmax", "sum", "mean")


class Tally:
    """With no `take`, the last value counts. Otherwise one NaN makes the result NaN."""

    def __init__(self, take: str | None, file: str) -> None:
        self.take, self.file = take, file
        self.value, self.count = 0.0, 0
        self.first = self.last = self.line = 0

    def add(self, values: Floats, lines: Sequence[int]) -> None:
        if self.take in ("sum", "mean"):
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
            span = f"the {self.take} of lines {self.first} to {self.last}"
            place = f"{place}, {span}" if self.line else span
        value = self.value / self.count if self.take == "mean" else self.value
        return Reading(value, f"{self.file}, {place}")
