"""The variables as templates and expressions see them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.expressions import kind_of
from vede.problems.space import Space
from vede.problems.variables import Choice, Real


class Variables:
    """`off` has what is written for some variables while they are off. The others then have their
    lowest value, so that an input file stays valid."""

    def __init__(
        self, space: Space, off: Mapping[str, Any], constants: Mapping[str, Any] = {}
    ) -> None:
        self.constants = constants  # the problem's own, so that a change to one shows here
        self.space, self.stand_ins, self.unknown_if_off = space, {}, set()
        self.samples: dict[str, list[Any]] = {}  # values that each column may take
        for name, variable, columns in space.parameters:
            if isinstance(variable, Choice):
                samples: list[Any] = list(variable.options)
            else:
                samples = [float(variable.low) if isinstance(variable, Real) else int(variable.low)]
            for column in space.names[columns]:
                self.samples[column] = [*samples, off[name]] if name in off else samples
                if variable.when:
                    self.stand_ins[column] = off.get(name, samples[0])
                    self.unknown_if_off |= set() if name in off else {column}
        self.samples |= {name: [value] for name, value in constants.items()}
        self.kinds = {name: kind_of(samples) for name, samples in self.samples.items()}
        self.places = {name: j for j, name in enumerate(space.names)}
        self.arrays = {p.name: space.names[p.columns] for p in space.parameters if p.variable.size}

    def written(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """By column, from the keywords that a function gets."""
        values = {name: value for name, value in design.items() if name not in self.arrays}
        for name, columns in self.arrays.items():
            entries = [None] * len(columns) if design[name] is None else design[name].tolist()
            values |= zip(columns, entries, strict=True)
        return values | {n: value for n, value in self.stand_ins.items() if values[n] is None}

    def columns(self, values: Floats, names: Iterable[str]) -> dict[str, AnyArray]:
        """Returns what `written` gives for these names, but for many designs."""
        columns = {}
        for name in names:
            if name in self.constants:
                columns[name] = np.full(len(values), self.constants[name])
                continue
            column = values[:, j := self.places[name]]
            if choice := self.space.choices.get(j):
                options = np.fromiter(choice.options, object)
                column = options[np.nan_to_num(column).astype(int)]
            if name in self.stand_ins:
                is_off = np.isnan(values[:, j])
                column = np.where(is_off, self.stand_ins[name], column.astype(object))
            columns[name] = column
        return columns
