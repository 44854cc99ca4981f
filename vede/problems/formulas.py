"""Outputs that vede computes from the variables and from other outputs."""

import graphlib
import inspect
import math
from collections.abc import Callable, Collection, Mapping, Set
from contextlib import suppress
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, unknown
from vede.expressions import Expression, Kinds, kind_of
from vede.problems.array_outputs import Value
from vede.problems.cases import Cases
from vede.problems.faults import Unreadable
from vede.problems.match import Match
from vede.problems.named import Variables
from vede.problems.space import Space

_DECLARE = " An output that a formula reads must be declared, as in `extras`."


Given = Mapping[str, Any]


class Function:
    """A user's function, which gets the variables and outputs that its parameters name."""

    text = "a function"

    def __init__(
        self, function: Callable[..., Any], known: Collection[str], rest: Set[str], vectorized: bool
    ) -> None:
        """`**keywords` takes the `rest` too."""
        self.function, self.vectorized, self.named = function, vectorized, set[str]()
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"{brief(function)} does not say which keywords it takes") from None
        for each in parameters:
            if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
                continue
            if each.name in known and each.kind is not each.POSITIONAL_ONLY:
                self.named.add(each.name)
            elif each.default is each.empty:
                raise unknown("variable or output", each.name, known)
        takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self.names = self.named | rest if takes_all else self.named

    def __call__(self, space: Space, values: Floats, outputs: Given, given: Given) -> Value:
        """The constants and the case's values are `given`."""
        if self.vectorized:
            columns = {name: np.array([outputs[name]]) for name in self.names & outputs.keys()}
            return self.rows(space, values[None], columns, given)[0]
        row = space.arguments(values[None])[0]
        given = {**given, **space.keywords(row), **({} if space.named else {"x": row})}
        result = self._called(given, outputs)
        if result.ndim > 1:
            raise Unreadable(f"a formula gave shape {result.shape}; an array has one axis")
        return result if result.ndim else float(result)

    def rows(self, space: Space, values: Floats, outputs: Given, given: Given) -> Floats:
        read = {name: outputs[name] for name in self.names & outputs.keys()}
        if not self.vectorized:
            designs = (
                {name: column[i] for name, column in read.items()} for i in range(len(values))
            )
            found = [
                self._or_nan(space, *each, given) for each in zip(values, designs, strict=True)
            ]
            return np.array(np.broadcast_arrays(*found))
        given = (
            {**given}
            | space.batch_keywords(values)
            | ({} if space.named else {"x": space.arguments(values)})
        )
        result = self._called(given, read)
        if result.ndim > 2 or result.shape[:1] not in ((), (len(values),)):
            raise Unreadable(
                f"a formula gave shape {result.shape} for {len(values)} designs; in a vectorized "
                "problem it gets and gives a row for each"
            )
        return np.broadcast_to(result, (len(values), *result.shape[1:]))

    def _or_nan(self, space: Space, values: Floats, outputs: Given, given: Given) -> Value:
        with suppress(Exception):
            return self(space, values, outputs, given)
        return math.nan

    def _called(self, variables: dict[str, Any], outputs: Mapping[str, Any]) -> Floats:
        keywords = {name: variables[name] for name in self.names - outputs.keys()}
        for name in self.names & outputs.keys():  # a copy, since it may write to an array
            keywords[name] = value.copy() if np.ndim(value := outputs[name]) else float(value)
        result = self.function(**keywords)
        if np.asarray(result).dtype.kind not in "biuf":
            raise Unreadable(f"a formula gave {brief(result)} in place of numbers")
        return np.asarray(result, float)


Formula = Expression | Function | Match


def in_order(needs: Mapping[str, Set[str]]) -> list[str]:
    """Returns each name after those that it needs. A circle raises `graphlib.CycleError`."""
    graph = {name: sorted(needed & needs.keys()) for name, needed in needs.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())


class Formulas:
    """`by_name` has each formula after those that it reads, and `reads` the outputs it reads."""

    def __init__(
        self, formulas: Mapping[str, Formula], variables: Variables, outputs: Collection[str]
    ) -> None:
        self.variables, self.space = variables, variables.space
        self.reads = {name: (each.names & {*outputs}) - {name} for name, each in formulas.items()}
        try:
            self.by_name = {name: formulas[name] for name in in_order(self.reads)}
        except graphlib.CycleError as error:
            raise InputError(
                f"formulas, {error.args[1][0]!r}: is computed from itself: "
                f"{', '.join(error.args[1])}"
            ) from None
        self.has_expressions = any(isinstance(each, Expression) for each in formulas.values())

    @classmethod
    def declared(
        cls,
        given: Mapping[str, Any],
        space: Space,
        outputs: list[str],
        constants: Given,
        cases: Cases | None,
        *,
        vectorized: bool,
    ) -> "Formulas":
        """Reads the keyword of `Problem`. In an expression, a variable that is off is NaN."""
        off = {p.name: math.nan for p in space.parameters if p.variable.when}
        variables = Variables(space, off, constants)
        of_cases = {key: kind_of(column) for key, column in cases.columns.items()} if cases else {}
        for name in sorted({*constants, *of_cases}.intersection(outputs)):
            raise InputError(f"{name!r} is also an output, so formulas could mean either")
        whole = {} if space.named else {"x": space.names}
        keywords = {*(parameter.name for parameter in space.parameters), *whole}
        keywords |= {*constants, *of_cases}
        formulas: dict[str, Formula] = {}
        for name, entry in given.items():
            others = [output for output in outputs if output != name]
            try:
                if isinstance(entry, str):
                    kinds: Kinds = {
                        **whole,
                        **variables.kinds,
                        **of_cases,
                        **dict.fromkeys(others, np.ndarray),
                    }
                    formulas[name] = Expression(entry, kinds)
                elif isinstance(entry, Match):
                    for lacking in sorted(entry.names - {*others}):
                        raise unknown("output", lacking, others)
                    formulas[name] = entry
                elif callable(entry):
                    rest = (keywords if space.named else {"x", *constants, *of_cases}) | {
                        *outputs
                    } - given.keys()
                    formulas[name] = Function(entry, [*sorted(keywords), *others], rest, vectorized)
                else:
                    raise InputError(f"expected text, a function or a Match, not {brief(entry)}")
            except InputError as error:
                is_unknown = str(error).startswith(("unknown variable", "unknown output"))
                text = (
                    str(error) + "." * (not str(error).endswith((".", "?"))) + _DECLARE * is_unknown
                )
                raise InputError(f"formulas, {name!r}: {text}") from None
        return cls(formulas, variables, outputs)

    def derivable(self, present: Set[str]) -> list[str]:
        """Returns those that follow from the variables and these outputs."""
        known = set(present)
        for name in self.by_name:
            if self.reads[name] <= known:
                known.add(name)
        return [name for name in self.by_name if self.reads[name] <= known]

    def of_one(
        self, values: Floats, outputs: Given, given: Given, *, is_strict: bool = True
    ) -> dict[str, Value]:
        """Computes those that follow from a design's outputs. Unless it `is_strict`, a formula
        that fails gives NaN. So does one that lacks an output, as in a skipped simulation."""
        space, known, found = self.space, dict(outputs), {}
        named = {}
        if self.has_expressions:
            named = self.variables.written(space.keywords(space.arguments(values[None])[0]))
        for name in self.derivable(outputs.keys()):
            formula, read = self.by_name[name], {n: known[n] for n in self.reads[name]}
            needed = formula.named & read.keys() if isinstance(formula, Function) else read
            lacks = any(not np.ndim(read[n]) and math.isnan(read[n]) for n in needed)
            value: Value = math.nan
            try:
                if isinstance(formula, Expression):
                    value = formula({**given, **named, **read})
                elif not lacks:
                    is_match = isinstance(formula, Match)
                    value = formula(read) if is_match else formula(space, values, read, given)  # type: ignore[call-arg,arg-type]
            except Exception as error:
                if is_strict and not lacks:
                    if isinstance(error, InputError):
                        raise Unreadable(f"{name}: {error}") from None
                    raise
            known[name] = found[name] = value
        return found

    def of_rows(
        self, names: Collection[str], values: Floats, outputs: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Returns the outputs of many designs with these formulas added, of which none is a
        `Match`. A design for which one fails gets NaN."""
        known = dict(outputs)
        for name in (name for name in self.by_name if name in names):
            formula, read = self.by_name[name], {n: known[n] for n in self.reads[name]}
            known[name] = np.full(len(values), math.nan)
            if isinstance(formula, Expression):
                columns = self.variables.columns(values, formula.names - read.keys())
                known[name] = formula.rows(columns | read, len(values))
            elif isinstance(formula, Function):
                with suppress(Exception):
                    known[name] = formula.rows(self.space, values, read, self.variables.constants)
        return known
