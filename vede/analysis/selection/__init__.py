"""The one answer to "which designs, within these limits?", for every report.

It takes all whole evaluations, applies the limits, and keeps those that no other of them dominates.
The page's `selection.js` does the same.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vede.analysis.evaluated import OBJECTIVES_MARKED, Evaluated, Group, evaluated_of
from vede.analysis.selection.conditions import Condition, quantities_of, range_of
from vede.analysis.selection.knee import compromise_in, weights_of
from vede.arrays import Mask
from vede.errors import InputError
from vede.results.later import merged
from vede.results.result import Result, RunLike, as_result


class Selection:
    """`run` is the whole run, ranked by `problem` if one is given. `chosen` has the selected
    designs as its archive and, with limits, also as its front."""

    def __init__(self, run: RunLike, limits: Sequence[str] = (), problem: Any = None) -> None:
        self.run = self.chosen = as_result(run)
        self.notes: list[str] = []  # on the ranking; any after the first are warnings
        if problem is not None:
            from vede.analysis.selection.reranking import reranked

            self.run, self.notes = reranked(self.run, problem)
            self.chosen = self.run
        self.conditions: list[Condition] = []
        if limits := [limits] if isinstance(limits, str) else list(limits):
            self.everything = evaluated_of(self.run, in_full=True)
            names = list(quantities_of(self.run.spec, self.everything))
            self.conditions = [Condition.read(limit, names) for limit in limits]
            self._choose()

    @cached_property
    def everything(self) -> Evaluated:
        """As it stands without the limits."""
        return evaluated_of(self.run)

    @cached_property
    def evaluated(self) -> Evaluated:
        """As it stands with them, and so with the chosen designs first."""
        return self.everything

    def within(self, evaluated: Evaluated) -> Mask:
        quantities = quantities_of(self.run.spec, evaluated)
        is_within = np.ones(len(evaluated), bool)
        for condition in self.conditions:
            is_within &= condition.is_met(quantities[condition.name]())
        return is_within

    def _choose(self) -> None:
        every, record = self.everything, self.run.record
        if not len(record.archive):
            raise InputError("this run has no successful evaluation yet")
        may_win = every.may_win & ((every.points.V == 0) | (not self.run.feasible))
        rows = np.flatnonzero(may_win & (is_within := self.within(every)))
        if not len(rows):
            raise InputError(f"{self._why_none(may_win)}. {every.lack}".strip())
        self.candidates = len(rows)
        archive, kept = merged(every.points[rows], every.numbers[rows])
        rows = rows[kept]
        found: dict[str, Any] = {"numbers": every.numbers[rows], "outputs": every.elements[rows]}
        record = replace(record, archive=archive, front=np.arange(len(rows)), **found)
        self.chosen = Result(self.run.spec, record, self.run.output)
        groups = np.minimum(every.groups, Group.DOMINATED)
        groups[~is_within & (groups > Group.OUTSIDE)] = Group.OUTSIDE
        groups[rows] = Group.FRONT if self.run.feasible else Group.INFEASIBLE
        order = np.r_[rows, np.delete(np.arange(len(every)), rows)]
        self.evaluated = replace(every, groups=groups)[order]

    def _why_none(self, may_win: Mask) -> str:
        quantities = quantities_of(self.run.spec, self.everything)
        which = "feasible design" if self.run.feasible else "design"
        for condition in self.conditions:
            if not (may_win & condition.is_met(quantity := quantities[condition.name]())).any():
                found = f"{condition.name} is {range_of(quantity, may_win)}"
                return f"no design meets {str(condition)!r}; among the {which}s, {found}"
        return f"no {which} meets all of {list(map(str, self.conditions))} at once"

    def compromise(self, weights: Mapping[str, float] | None = None) -> int:
        """Returns a row of the chosen archive."""
        if not len(F := self.chosen.record.archive.F):
            raise InputError("this run has no successful evaluation yet")
        return self.compromise_among(F, weights)

    def compromise_among(self, F: Any, weights: Mapping[str, float] | None) -> int:
        """Weights go by the range of the run's own front, so that limits do not change them."""
        run = self.run
        scale = run.F * run.spec.signs if weights or not self.conditions else F
        return compromise_in(
            F, scale, weights_of(weights, run.spec.objectives) if weights else None
        )

    @property
    def bests(self) -> list[int]:
        """For each objective, the chosen archive's best row."""
        return self.chosen.record.archive.F.argmin(axis=0).tolist()

    @cached_property
    def marks(self) -> dict[int, list[str]]:
        """The chosen archive's rows to look at first, each with its titles."""
        objectives = self.run.spec.objectives
        if not len(self.chosen.record.archive):
            return {}
        if not self.run.feasible:
            return {self.compromise(): ["compromise (infeasible)"]}
        marks = {self.compromise(): ["compromise"]} if len(objectives) > 1 else {}
        for name, row in zip(objectives, self.bests[:OBJECTIVES_MARKED], strict=False):
            marks.setdefault(row, []).append(f"best {name}")
        return marks
