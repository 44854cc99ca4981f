"""Designs as the inputs of a model, which lie between 0 and 1. The page's `model.js` reads them."""

from typing import Literal, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.problems.space import Space
from vede.problems.variables import Choice, Real

MOST_OPTIONS = 24  # that get an input each
OFF = 0.5  # stands for the value of a variable that is off


class Input(NamedTuple):
    column: int
    kind: Literal["linear", "log", "option", "off"]
    low: float = 0  # for an option, its place
    high: float = 1

    def of(self, values: Floats) -> Floats:
        x = values[:, self.column]
        if self.kind in ("option", "off"):
            return (np.isnan(x) if self.kind == "off" else x == self.low).astype(float)
        scale = np.log if self.kind == "log" else np.positive
        unit = (scale(x) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return np.nan_to_num(unit, nan=OFF).clip(0, 1)


def inputs_of(space: Space, limits: Floats) -> list[Input]:
    """`limits` has the least and the greatest value that each variable is to take."""
    inputs = []
    for j, (variable, (low, high)) in enumerate(
        zip(space.variables, limits.T.tolist(), strict=True)
    ):
        is_amount = not isinstance(variable, Choice) or (variable.ordered and variable.numeric)
        if not is_amount and 1 < high < MOST_OPTIONS:
            inputs += [Input(j, "option", place) for place in range(int(high) + 1)]
        elif low < high:
            is_log = isinstance(variable, Real) and variable.log
            inputs.append(Input(j, "log" if is_log else "linear", low, high))
        if variable.when:
            inputs.append(Input(j, "off"))
    return inputs or [Input(0, "off")]


def as_inputs(inputs: list[Input], values: Floats) -> Floats:
    return np.column_stack([each.of(values) for each in inputs])
