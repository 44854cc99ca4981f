"""Which variables of a design are on, as their `when` says."""

import graphlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError, brief, unknown
from vede.problems.variables import Choice, Real, Variable

MOST_VALUES = 100_000  # that one condition lists


class Parameter(NamedTuple):
    """A variable as the user declared it. An array has several columns."""

    name: str
    variable: Variable
    columns: slice


class Conditions:
    """`value` reads an entry for a column, and raises if that column cannot take it."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        names: list[str],
        value: Callable[[int, Any], float],
    ) -> None:
        self.needs: dict[str, dict[int, Floats]] = {}  # by parameter, its parents' columns' values
        self.order = list(parameters)  # parents first
        self.conditional: list[Parameter] = []
        if not any(parameter.variable.when for parameter in parameters):
            return
        places = {name: j for j, name in enumerate(names)}
        owners = [each for each in parameters for _ in names[each.columns]]
        for name, variable, _ in parameters:
            for parent, given in (variable.when or {}).items():
                try:
                    if parent not in places:
                        raise unknown("variable", parent, names)
                    j = places[parent]
                    entries = _entries(parent, owners[j].variable, given)
                    listed = np.unique([value(j, entry) for entry in entries])
                except InputError as error:
                    raise InputError(f"variable {name!r}, when: {error}") from None
                self.needs.setdefault(name, {})[j] = listed
        graph = {p.name: [owners[j].name for j in self.needs.get(p.name, ())] for p in parameters}
        by_name = {parameter.name: parameter for parameter in parameters}
        try:
            self.order = [by_name[n] for n in graphlib.TopologicalSorter(graph).static_order()]
        except graphlib.CycleError as error:
            circle = " needs ".join(reversed(error.args[1]))
            raise InputError(f"the variables' `when` goes in a circle: {circle}") from None
        self.conditional = [each for each in self.order if each.name in self.needs]

    def holds_for(self, name: str, values: Floats) -> Mask:
        """Of rows in which the parents that are off are NaN already."""
        holds = np.ones(len(values), bool)
        for j, listed in self.needs.get(name, {}).items():
            holds &= listed[np.searchsorted(listed[:-1], values[:, j])] == values[:, j]
        return holds

    def switch_off(self, values: Floats) -> Mask:
        """Sets the variables that are off to NaN, in place, and returns where they are."""
        off = np.zeros(values.shape, bool)
        for name, _, columns in self.conditional:
            rows = ~self.holds_for(name, values)
            off[rows, columns], values[rows, columns] = True, np.nan
        return off


def _entries(name: str, parent: Variable, given: Any) -> list[Any]:
    if isinstance(parent, Real) and parent.step is None:
        raise InputError(
            f"{name} is continuous, so it would never equal a listed value; depend on a Choice, "
            "an Integer or a variable with a step"
        )
    is_option = isinstance(parent, Choice) and parent.place_of(given) is not None
    if is_option or isinstance(given, str) or not np.iterable(given):
        return [given]
    entries = [entry for entry, _ in zip(given, range(MOST_VALUES + 1), strict=False)]
    if not 1 <= len(entries) <= MOST_VALUES:
        raise InputError(f"list 1 to {MOST_VALUES:,} values of {name}, not {brief(given)}")
    return entries
