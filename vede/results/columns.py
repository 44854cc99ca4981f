"""A result's points as named columns."""

from typing import Any, NamedTuple

from vede.errors import one_of
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice, Integer, Variable
from vede.results.designs import Designs

PARTS = ("front", "archive", "population", "history")


class Column(NamedTuple):
    name: str
    kind: str  # "variables", "objectives", "constraints" or "island"
    values: list[Any]  # as JSON can hold them; None for the outputs of a failed evaluation


def part_of(result: Any, part: str) -> Designs:
    return getattr(result, one_of("part", part, PARTS))


def columns_of(spec: ProblemSpec, designs: Designs) -> list[Column]:
    space = spec.space
    columns = [
        Column(name, "variables", _typed(variable, values))
        for name, variable, values in zip(
            space.names, space.variables, designs.X.T.tolist(), strict=True
        )
    ]
    for kind, names, outputs in (
        ("objectives", spec.objectives, designs.F),
        ("constraints", spec.constraints + spec.equalities, designs.G),
    ):
        for name, values in zip(names, outputs.T.tolist(), strict=True):
            columns.append(Column(name, kind, [v if v == v else None for v in values]))
    island = "island"
    while island in space.names + spec.scores:
        island += "_"
    return [*columns, Column(island, "island", designs.island.tolist())]


def _typed(variable: Variable, values: list[Any]) -> list[Any]:
    if isinstance(variable, Integer):
        return [int(value) for value in values]
    if isinstance(variable, Choice):  # an array of floats has turned the option 4 into 4.0
        places = (variable.place_of(value) for value in values)
        return [None if place is None else variable.labels[place] for place in places]
    return values
