"""A result's points as named columns."""

import math
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.errors import one_of
from vede.problems.limits import limit_in
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice, Integer, Permutation, Variable
from vede.results.designs import Designs
from vede.results.folders import archive_folders, folders_of

PARTS = ("front", "archive", "population", "history", "failed")
MOST_BY_CASE = 10_000  # columns, as spreadsheets take few more
OF_CASES = ("by_case", "checks")
NUMERIC = ("objectives", "constraints", "outputs", *OF_CASES)


class Column(NamedTuple):
    name: str
    kind: str  # "variables", one of NUMERIC, or a fact such as "island" or "folder"
    # A list as JSON can hold it, with None for a failed output or a variable that is off. An output
    # that is an array has a table of floats.
    values: Any

    @property
    def is_array(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def element_names(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.values.shape[1])]


def columns_of(spec: ProblemSpec, designs: Designs) -> list[Column]:
    """The outputs that are no scores come last, so that the others keep their places."""
    scores = np.hstack([designs.F, designs.G]).T
    kinds = ["objectives"] * len(spec.objectives) + ["constraints"] * designs.G.shape[1]
    titles = set(spec.scores)
    return [
        *_variables(spec, designs.X),
        *map(Column, spec.scores, kinds, map(listed_numbers, scores)),
        _fact(spec, "island", designs.island.tolist()),
        *(
            Column(name, "outputs", values if values.ndim > 1 else listed_numbers(values))
            for name, values in designs.outputs.items()
            if values.ndim > 1 or name not in titles
        ),
    ]


def readable_columns(spec: ProblemSpec, designs: Designs) -> list[Column]:
    """For people: objectives first, and each limited output with its margins after it."""
    columns = columns_of(spec, designs)
    margins: dict[str, list[Column]] = {}
    for column in columns:
        limit = spec.limit_of(column.name)
        if column.kind == "constraints" and (limit.output != column.name or limit_in(column.name)):
            excess = np.array(column.values, float)
            is_equality, title = column.name in spec.equalities, margin_title(spec, column.name)
            margin = Column(
                title, "constraints", listed_numbers(excess if is_equality else 0 - excess)
            )
            margins.setdefault(limit.output, []).append(margin)
    variables = {column.name: column for column in columns if column.kind == "variables"}
    shown = [column for column in columns if column.kind == "objectives"] + [*variables.values()]
    for name in spec.outputs:
        output = designs.outputs[name]
        values = listed_numbers(output) if output.ndim == 1 else list(map(_range_of, output))
        is_repeated = name in variables and variables[name].values == values
        is_distance = name in margins and name in spec.scores and limit_in(name)  # as in format 1
        if not (name in spec.objectives or is_repeated or is_distance):
            shown.append(Column(name, "outputs", values))
        shown += margins.get(name, [])
    return shown + [column for column in columns if column.kind == "island"]


def margin_title(spec: ProblemSpec, title: str) -> str:
    return f"{'miss of' if title in spec.equalities else 'margin to'} {title}"


def _range_of(array: Floats) -> str | None:
    known = array[~np.isnan(array)]
    return f"{known.min():.6g} to {known.max():.6g}" if len(known) else None


def as_relation(spec: ProblemSpec, title: str) -> str:
    """A constraint or equality, as in "stress <= 160" or "g1 <= 0"."""
    if title != spec.limit_of(title).output:
        return title
    # Format 1 has only a limit's title, and the distance from it as an output.
    return title if limit_in(title) else f"{title} {'=' if title in spec.equalities else '<='} 0"


def table_of(result: Any, part: str, *, numbered: bool = False) -> list[Column]:
    """What an export holds. A program's run also has each evaluation's number and folder, and
    another has the number if it is `numbered`."""
    spec, record = result.spec, result.record
    if one_of("part", part, PARTS) == "failed":
        values = np.reshape([failed.values for failed in record.failed], (-1, len(spec.space)))
        numbers = [failed.number for failed in record.failed]
        columns = _variables(spec, spec.space.designs(values))
        columns.append(_fact(spec, "cause", [failed.cause for failed in record.failed]))
        columns.append(_fact(spec, "last_words", [failed.last_words for failed in record.failed]))
    else:
        columns = columns_of(spec, designs := getattr(result, part)) + _of_cases(spec, designs)
        if not (record.folders or numbered) or part == "population":
            return columns
        whole = range(record.kept_from or 0, record.evaluations - len(record.later))
        by_part = {"front": record.numbers[record.front], "archive": record.numbers}
        numbers = by_part[part].tolist() if part in by_part else [*whole, *record.later.tolist()]
        if part == "history" and record.history is not None:
            numbers = record.history.numbers.tolist()
        if not record.folders:
            return [*columns, _fact(spec, "evaluation", numbers)]
    if part in ("front", "archive"):
        folders = archive_folders(record)
        folders = [folders[row] for row in record.front] if part == "front" else folders
    else:
        folders = list(map(folders_of(record).get, numbers))
    return [*columns, _fact(spec, "evaluation", numbers), _fact(spec, "folder", folders)]


def _of_cases(spec: ProblemSpec, designs: Designs) -> list[Column]:
    """Returns a column for each case of an output that is a number, and what the checks found."""
    names, columns = spec.cases.names if spec.cases else [], list[Column]()
    numbers = {name: values for name, values in designs.by_case.items() if values.ndim == 2}
    if len(numbers) * len(names) <= MOST_BY_CASE:
        for name, values in numbers.items():
            titles = (f"{name}@{case}" for case in names)
            columns += map(Column, titles, ["by_case"] * len(names), map(listed_numbers, values.T))
    for words, found in (("error of", designs.errors), ("share within", designs.held)):
        columns += (
            Column(f"{words} {name}", "checks", listed_numbers(values))
            for name, values in found.items()
        )
    return columns + (
        [_fact(spec, "stopped", designs.stopped.tolist())] if designs.stopped.any() else []
    )


def _fact(spec: ProblemSpec, kind: str, values: list[Any]) -> Column:
    name = kind
    while name in spec.space.names + spec.columns:
        name += "_"
    return Column(name, kind, values)


def listed_numbers(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _variables(spec: ProblemSpec, X: AnyArray) -> list[Column]:
    columns = zip(spec.space.names, spec.space.variables, X.T.tolist(), strict=True)
    return [Column(name, "variables", _typed(kind, values)) for name, kind, values in columns]


def _typed(variable: Variable, values: list[Any]) -> list[Any]:
    if variable.when:
        values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
    if isinstance(variable, Integer | Permutation):
        return [None if value is None else int(value) for value in values]
    if isinstance(variable, Choice):  # an array of floats has turned the option 4 into 4.0
        places = (variable.place_of(value) for value in values)
        return [None if place is None else variable.labels[place] for place in places]
    return values
