"""Calls a user's function in the form that it expects, and tidies up after it."""

import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from _vede_watchdog import Surroundings

from vede.arrays import AnyArray, Floats
from vede.errors import InputError
from vede.kernels import plain_copy
from vede.problems.array_outputs import stacked, table_of
from vede.problems.case_table import OF_NAMES
from vede.problems.choice_marks import restorers
from vede.problems.combining import Combiner
from vede.problems.current import Current, Job
from vede.problems.faults import Stopped
from vede.problems.returns import read_batch, read_row
from vede.problems.spec import ProblemSpec
from vede.problems.stopping import Bounds

Function = Callable[..., Any]


def wanted_by(function: Function | None, spec: ProblemSpec) -> list[str]:
    """Returns the constants and the cases' values that it takes. Others may be for formulas."""
    names, label = list(spec.given()), spec.cases and spec.cases.label
    try:
        parameters = inspect.signature(function, follow_wrapped=False).parameters  # type: ignore[arg-type]
    except (TypeError, ValueError):  # compiled functions may not say
        parameters = None
    if parameters is None or any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        is_title = bool(label) and str(label).casefold() in OF_NAMES
        return [n for n in names if not (is_title and n == label) or n in (parameters or ())]
    return [name for name in names if name in parameters]


def check_parameters(function: Function, spec: ProblemSpec) -> None:
    space, wanted = spec.space, wanted_by(function, spec)
    try:
        parameters = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # compiled functions may not say
    names = [parameter.name for parameter in space.parameters]
    try:
        if space.named:
            parameters.bind(**dict.fromkeys(names + wanted))
        else:
            parameters.bind(None, **dict.fromkeys(wanted))
    except TypeError as error:
        gets = f"the keyword arguments {', '.join([*names, *spec.given()])}"
        if not space.named and spec.given():
            gets = f"one array, and the keyword arguments {', '.join(spec.given())}"
        elif not space.named:
            gets = "one array (give the variables as a dict for keyword arguments)"
        raise InputError(f"the function takes {parameters} but gets {gets}: {error}") from None
    formulas = spec.formulas.by_name.values() if spec.formulas else ()
    used = {*wanted, spec.cases and spec.cases.label}.union(*(each.names for each in formulas))
    for name in (name for name in spec.given() if name not in used):
        kind = "constant" if name in spec.constants else "cases' value"
        raise InputError(
            f"the function takes {parameters}, and no formula reads the {kind} {name!r}"
        )


class Caller:
    """After each call the standard streams, NumPy's handling of errors and the options of a
    `Choice` are as they were when this was made. `surroundings` also sees to the folder."""

    def __init__(self, function: Function, spec: ProblemSpec) -> None:
        self.function, self.spec, self.space = function, spec, spec.space
        self.width, self.surroundings = spec.plain_width, Surroundings()
        # What `one` takes for each point. Formulas need its values, out of the function's reach.
        self.rows_of: Callable[[Floats], AnyArray] = (
            self.space.arguments if self.width > 0 else np.copy
        )
        self.of_objects = [j for j, choice in self.space.choices.items() if not choice.plain]
        self.current = Current(cases=spec.cases, take_report=self._take_report)
        self.context = self.current.context()
        # By row of the job, for those that have reported: the outputs that stopped it, or None.
        self.reports: dict[int, Floats | None] = {}
        self.is_batch, self._reported = False, dict[str, Any]()
        if wanted := wanted_by(function, spec) if spec.given() else []:
            self.function = partial(self._with_given, function, wanted)

    def _with_given(self, function: Function, wanted: list[str], /, *x: Any, **named: Any) -> Any:
        given = self.spec.given(self.current.simulation.place)
        undoing = restorers(given[name] for name in wanted)
        try:
            return function(*x, **named, **{name: given[name] for name in wanted})
        finally:
            for undo in undoing:
                undo()

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds(self.spec)

    def _take_report(self, outputs: dict[str, Any]) -> None:
        """A vectorized call is never stopped, as its other designs may matter."""
        current, spec = self.current, self.spec
        if self.is_batch:
            return
        place, _, rule = current.simulation
        if current.row not in self.reports:
            self.reports[current.row], self._reported = None, {}
            if rule and spec.formulas:  # those of the variables alone are known beforehand
                values, given = current.job.values[current.row], spec.given(place)
                self._reported = spec.formulas.of_one(values, {}, given, is_strict=False)
        self._reported |= outputs
        row = self._bounds.reported(self._reported)
        if rule and self._bounds.stops(rule, row):
            self.reports[current.row] = row
            raise Stopped

    def all(self, values: Floats, *, vectorized: bool) -> Floats:
        """Returns a row of outputs for each design. What the function raises is raised."""
        if (cases := self.spec.cases) is None or not len(values):
            return self._simulated(values, vectorized)
        tables = []
        for index in range(cases.count):
            self.current.job = job = Job(values).simulating(cases, 0, [index] * len(values))
            tables.append(self._simulated(job.values, vectorized))
        table, combiner = stacked(tables), Combiner(self.spec)
        rows = [combiner.combined(table[k :: len(values)]) for k in range(len(values))]
        return table_of(rows, len(self.spec.outputs))

    def _simulated(self, values: Floats, vectorized: bool) -> Floats:
        if vectorized and len(values):
            return self.batch(values)
        try:
            outputs = [self.one(row) for row in self.rows_of(values)]
        finally:
            self.surroundings.restore_folder()
        return table_of(outputs, len(self.spec.outputs))

    def one(self, row: AnyArray) -> Floats:
        """Returns the outputs for a row of `rows_of`."""
        values = None
        if self.width < 0:
            values, row = row, self.space.arguments(row[None])[0]
        undoing = restorers(row[self.of_objects]) if self.of_objects else ()
        try:  # in a context of its own, which is where NumPy keeps np.seterr
            if self.space.named:
                returned = self.context.copy().run(self.function, **self.space.keywords(row))
            else:
                returned = self.context.copy().run(self.function, row)
            if values is None:
                return read_row(returned, self.spec, self.current.remarks)
            place = self.current.simulation.place
            return read_row(returned, self.spec, self.current.remarks, values, place)
        finally:
            for undo in undoing:
                undo()
            self.surroundings.after_call()

    def batch(self, values: Floats) -> Floats:
        space, undoing = self.space, self._undoing(values) if self.of_objects else ()
        self.is_batch = True
        try:
            if space.named:
                returned = self.context.copy().run(self.function, **space.batch_keywords(values))
            else:
                given = values.copy() if space.dtype is float else space.arguments(values)
                returned = self.context.copy().run(self.function, given)
            outputs = plain_copy(returned, len(values), self.width)
            if outputs is None:
                place = self.current.simulation.place if self.spec.cases else 0
                return read_batch(returned, self.spec, values, self.current.remarks, place)
            return outputs
        finally:
            for undo in undoing:
                undo()
            self.surroundings.after_call()

    def _undoing(self, values: Floats) -> list[Callable[[], object]]:
        undoing: list[Callable[[], object]] = []
        for j in self.of_objects:
            places = set(np.nan_to_num(values[:, j]).tolist())
            undoing += restorers(self.space.choices[j].options[int(place)] for place in places)
        return undoing
