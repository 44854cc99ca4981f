"""The values of a variable with a step, each the very number that a person would type."""

import math
from fractions import Fraction

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError

FINEST = 1e-12  # a step, as a share of the larger bound; floats could not keep finer ones apart
SLACK = 1e-6  # of a step, by which a given value may miss its place


def _intended(number: float) -> Fraction:
    """0.1 * 3 stands for 0.3, and 1 / 3 for a third."""
    short = f"{number:.12g}"
    if math.isclose(float(short), number, rel_tol=1e-15) and number % 1:
        return Fraction(short)
    simple = Fraction(number).limit_denominator(10_000)
    return simple if float(simple) == number and abs(number) < 2**53 else Fraction(repr(number))


class Grid:
    """Places count the steps from the lowest value."""

    def __init__(self, low: float, high: float, step: float) -> None:
        if step < FINEST * max(abs(low), abs(high)):
            raise InputError(f"step ({step}) must be at least {FINEST:g} of the larger bound")
        first, last, stride = (_intended(float(number)) for number in (low, high, step))
        self.last_place, self.step = int((last - first) / stride + Fraction(1, 10**9)), step
        if low < high and not self.last_place:
            raise InputError(f"step ({step}) is longer than the range from {low} to {high}")
        # Whole numbers over one denominator, so that the only rounding is that of the division.
        self.unit = math.lcm(first.denominator, stride.denominator)
        self.first, self.stride = int(first * self.unit), int(stride * self.unit)
        self.low, self.top = float(first), float(last)
        self.high = float(self.values(np.array([float(self.last_place)]))[0])

    def values(self, places: Floats) -> Floats:
        if max(abs(self.first) + self.last_place * self.stride, self.unit) < 2**53:
            values = (self.first + places * self.stride) / self.unit
        else:
            numerators = self.first + places.astype(np.int64).astype(object) * self.stride
            values = (numerators / self.unit).astype(float)
        return np.where(places == self.last_place, np.minimum(values, self.top), values)

    def places(self, values: Floats) -> Floats:
        return np.rint((values - self.low) / self.step) + 0.0

    def snapped(self, values: Floats) -> Floats:
        """NaN for those that lie between two steps."""
        places = np.nan_to_num(self.places(values)).clip(-(2**62), 2**62)
        nearest = self.values(places)
        slack = SLACK * self.step + 2 * np.spacing(np.abs(nearest))
        return np.where(np.abs(nearest - values) <= slack, nearest, np.nan)
