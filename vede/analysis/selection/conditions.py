"""The limits that a reader sets on a finished run, such as "mass <= 5" or "metal = steel"."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vede.analysis.evaluated import Evaluated
from vede.arrays import Floats, Mask
from vede.errors import InputError, brief, is_number, one_of
from vede.problems.array_outputs import smallest
from vede.problems.spec import ProblemSpec
from vede.results.columns import margin_title
from vede.textfiles import parse_number

_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
OFF = "off", "None"


class Quantity(NamedTuple):
    """A value for each design. Those of a choice are places among its `labels`."""

    least: Floats
    most: Floats  # the two differ for an array, all of whose elements must meet a limit
    labels: list[Any] | None = None


def quantities_of(spec: ProblemSpec, evaluated: Evaluated) -> dict[str, Callable[[], Quantity]]:
    """An output hides a variable of the same name."""
    points, outputs, count = evaluated.points, evaluated.elements, len(spec.outputs)

    def variable(j: int) -> Quantity:
        choice = spec.space.choices.get(j)
        return Quantity(points.X[:, j], points.X[:, j], list(choice.labels) if choice else None)

    def plain(values: Floats) -> Quantity:
        return Quantity(values, values)

    def score(j: int, sign: int = 1) -> Quantity:
        return plain(sign * spec.scores_of(points)[:, j])

    def output(j: int) -> Quantity:
        return Quantity(smallest(outputs, count)[:, j], outputs[:, j])

    found = {
        "evaluation": partial(plain, np.where(evaluated.numbers < 0, np.nan, evaluated.numbers))
    }
    found["island"] = partial(plain, evaluated.islands.astype(float))
    for j, title in enumerate(spec.limit_titles, len(spec.objectives)):
        found[margin_title(spec, title)] = partial(score, j, 1 if title in spec.equalities else -1)
    found |= {name: partial(variable, j) for j, name in enumerate(spec.space.names)}
    found |= {name: partial(score, j) for j, name in enumerate(spec.scores)}
    return found | {name: partial(output, j) for j, name in enumerate(spec.outputs)}


class Condition(NamedTuple):
    name: str
    relation: str
    text: str

    @classmethod
    def read(cls, limit: Any, names: list[str]) -> "Condition":
        # Longest first, since a name may itself hold a relation, as a constraint's does.
        known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        form = rf"\s*({known}|.*?)\s*(<=|>=|==|!=|<|>|=)\s*(.*?)\s*"
        if not (isinstance(limit, str) and (match := re.fullmatch(form, limit, re.DOTALL))):
            raise InputError(
                f"a limit looks like 'mass <= 5' or 'metal = steel', not {brief(limit)}"
            )
        return cls(one_of("name", match[1], names), match[2].replace("==", "="), match[3])

    def __str__(self) -> str:
        return " ".join(self)

    def is_met(self, quantity: Quantity) -> Mask:
        (least, most, labels), number = quantity, parse_number(self.text)
        if self.relation in ("=", "!="):
            is_same = self._is_same(quantity, number)
            return is_same if self.relation == "=" else ~is_same
        if number is None or not all(map(is_number, labels or ())):
            raise InputError(f"in {str(self)!r}, {self.relation} needs numbers on both sides")
        values = most if self.relation.startswith("<") else least
        if labels:
            values = np.array([*labels, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
        return np.asarray(_ORDERS[self.relation](values, number))

    def _is_same(self, quantity: Quantity, number: float | None) -> Mask:
        least, most, labels = quantity
        places = [
            k for k, each in enumerate(labels or ()) if self.text == str(each) or each == number
        ]
        if places or self.text in OFF:
            return np.isin(most, places) if places else np.isnan(most)
        if labels:
            one_of(f"option of {self.name}:", self.text, map(str, labels))
        if number is None:
            raise InputError(f"in {str(self)!r}, {self.name} is a number")
        return np.asarray((least == number) & (most == number))


def range_of(quantity: Quantity, rows: Mask) -> str:
    """Returns what those designs have, in words."""
    values = np.r_[quantity.least[rows], quantity.most[rows]]
    if not len(values := values[~np.isnan(values)]):
        return "never given"
    if quantity.labels:
        return brief([quantity.labels[int(place)] for place in np.unique(values)], 300)
    return f"{values.min():.6g} to {values.max():.6g}"
