"""Makes a design's outputs from its simulations': first over replications, then over cases."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.array_outputs import Value, by_output, row_of
from vede.problems.spec import ProblemSpec

_PLAIN: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "sum": np.sum,
    "min": np.min,
    "max": np.max,
}


def place_of_reliability(share: float, replications: int) -> int:
    """Returns the place, from 0 for the best, of the value that this share is as good as."""
    return max(0, math.ceil(share * replications - 1e-9) - 1)


class _Sides(NamedTuple):
    """What makes a value of one output worse than another."""

    sign: float  # 1 if it is minimised, -1 if maximised, and else 0
    limits: list[tuple[float, float]]  # the sign and the bound of each; an equality is two

    @property
    def way(self) -> float:
        """Returns 1 if more is always worse, -1 if less is, and else 0."""
        signs = {self.sign, *(sign for sign, _ in self.limits)} - {0} or {1.0}
        return signs.pop() if len(signs) == 1 else 0

    def excess(self, y: Floats) -> Floats:
        return np.asarray(np.max([sign * (y - bound) for sign, bound in self.limits], axis=0))

    def keys(self, y: Floats) -> tuple[Floats, Floats]:
        """Returns what to sort by, the weightier last. A value that a simulation left out comes
        after those that meet the limits, and before those that break one."""
        excess = self.excess(y) if self.limits else y * 0
        sign = self.sign or self.way
        return sign * y if sign else excess, np.nan_to_num(np.maximum(excess, 0), nan=5e-324)


class Combiner:
    """`rows` always have the outputs of a design's simulations, in the order of their indices."""

    def __init__(self, spec: ProblemSpec) -> None:
        assert spec.cases is not None
        self.spec, self.cases = spec, spec.cases
        signs = dict(zip(spec.objectives, spec.signs.tolist(), strict=True))
        self.sides = {name: _Sides(signs.get(name, 0), []) for name in spec.outputs}
        for title, slack in zip(spec.limit_titles, spec.tolerances.tolist(), strict=True):
            output, sign, bound = spec.limit_of(title)
            ways = (sign, -sign) if title in spec.equalities else (sign,)
            self.sides[output].limits.extend((way, bound + way * slack) for way in ways)

    def _columns(self, rows: Floats, width: int = 0) -> dict[str, Floats]:
        """Returns each output with axes for the replications, the cases and any elements."""
        columns = by_output(rows, len(self.spec.outputs))
        return {
            name: y.reshape(-1, width or self.cases.width, *y.shape[1:])
            for name, y in zip(self.spec.outputs, columns, strict=True)
        }

    def by_case(self, rows: Floats, width: int = 0) -> dict[str, Floats]:
        """`width` is the number of cases, if the rows have others than the problem."""
        return {name: self._of_cases(name, y) for name, y in self._columns(rows, width).items()}

    def _of_cases(self, name: str, y: Floats) -> Floats:
        if len(y) == 1:
            return np.asarray(y[0])
        if name not in self.cases.reliability:  # a replication that broke a limit may lack it
            with np.errstate(invalid="ignore"):
                return np.asarray(np.nansum(y, axis=0) / (~np.isnan(y)).sum(axis=0))
        keys = self.sides[name].keys(y)
        if y.ndim > 2:  # an array holds only if all its elements do
            keys = keys[0].max(axis=2), keys[1].max(axis=2)
        place = place_of_reliability(self.cases.reliability[name], len(y))
        return np.asarray(y[np.lexsort(keys, axis=0)[place], np.arange(y.shape[1])])

    def rule_for(self, name: str) -> str:
        return str(self.cases.combine.get(name, "worst"))

    def combined(self, rows: Floats) -> Floats:
        """Returns the design's row of outputs."""
        return row_of([self._over_cases(name, y) for name, y in self.by_case(rows).items()])

    def _over_cases(self, name: str, y: Floats) -> Value:
        rule, sides = self.rule_for(name), self.sides[name]
        if rule != "worst":
            value = _PLAIN[rule](y, axis=0)
        elif not sides.way or np.isnan(value := (sides.way * y).max(axis=0) * sides.way).any():
            value = np.take_along_axis(y, np.lexsort(sides.keys(y), axis=0)[-1:], axis=0)[0]
        if not value.ndim:
            return float(value)
        known = np.flatnonzero(~np.isnan(value))  # a curve's length may differ between the cases
        return np.asarray(value[: known[-1] + 1]) if len(known) else math.nan

    def governing(self, name: str, by_case: Floats) -> int | None:
        """Returns the case that gives the output its value, if one does and the cases differ."""
        rule = self.rule_for(name)
        if rule in ("mean", "sum") or np.isnan(by_case).all() or (by_case == by_case[0]).all():
            return None
        sides = self.sides[name] if rule == "worst" else _Sides(1 if rule == "max" else -1, [])
        keys = [np.fmax.reduce(key.reshape(len(by_case), -1), 1) for key in sides.keys(by_case)]
        order: Indices = np.lexsort([-np.arange(len(by_case)), *keys])
        return int(order[-1])

    def worst_elements(self, name: str, by_case: Floats) -> Floats:
        """Returns a number for each case."""
        if by_case.ndim == 1:
            return by_case
        keys = [np.nan_to_num(key, nan=-np.inf) for key in self.sides[name].keys(by_case)]
        keys[1][np.isnan(by_case)] = -np.inf
        return np.take_along_axis(by_case, np.lexsort(keys, axis=1)[:, -1:], axis=1)[:, 0]

    def errors(self, rows: Floats) -> dict[str, float]:
        """Returns half the width of a 95% interval, for each output that is a number and a mean."""
        from scipy.special import stdtrit

        found = {}
        for name, y in self._columns(rows).items():
            found[name] = math.nan
            if y.ndim == 2 and name not in self.cases.reliability:
                if (rule := self.rule_for(name)) in ("mean", "sum"):
                    draws = _PLAIN[rule](y, axis=1)
                else:
                    draws = y[:, self.governing(name, self._of_cases(name, y)) or 0]
                if (count := len(draws := draws[~np.isnan(draws)])) > 1:
                    deviation = (draws - draws[0]).std(ddof=1)
                    found[name] = float(stdtrit(count - 1, 0.975) * deviation / count**0.5)
        return found

    def held(self, rows: Floats) -> dict[str, float]:
        """Returns, for each limit, the share of the replications in which it held, with the cases
        combined within each."""
        columns, found = self._columns(rows), {}
        for title, slack in zip(self.spec.limit_titles, self.spec.tolerances, strict=True):
            name, sign, bound = self.spec.limit_of(title)
            y, rule = columns[name], self.rule_for(name)
            scores = sign * ((y if rule == "worst" else _PLAIN[rule](y, axis=1)) - bound)
            scores = np.abs(scores) if title in self.spec.equalities else scores
            found[title] = float((scores <= slack).reshape(len(y), -1).all(axis=1).mean())
        return found
