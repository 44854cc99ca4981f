"""Evaluated points as users see them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from vede.arrays import AnyArray, Floats, Indices, Mask
from vede.kernels import Points
from vede.problems.array_outputs import by_output
from vede.problems.spec import ProblemSpec
from vede.results.by_case import ByCase, by_case_of
from vede.storage.record import GIVEN
from vede.storage.simulations import Simulations


@dataclass(frozen=True, eq=False)
class Designs:
    """Points in the user's own signs and units, a row each. Failed and stopped ones have NaN
    outputs."""

    X: AnyArray
    F: Floats
    G: Floats  # the constraints, then the equalities
    island: Indices  # which found each; -1 for a starting point given with its outputs
    outputs: dict[str, Floats]  # by name; an array has a second axis
    _stopped: Mask | None = field(default=None, repr=False)
    _find_by_case: Callable[[], ByCase] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.X)

    @property
    def stopped(self) -> Mask:
        """Whether each was left unfinished, because it would not reach the front."""
        return np.zeros(len(self), bool) if self._stopped is None else self._stopped

    @cached_property
    def _by_case(self) -> ByCase:
        return self._find_by_case() if self._find_by_case else ByCase({}, {}, {})

    @property
    def by_case(self) -> dict[str, Floats]:
        """Each output with a column for each case, and NaN for what was not run."""
        return self._by_case.outputs

    @property
    def errors(self) -> dict[str, Floats]:
        """For each mean over fresh replications, half the width of its 95% interval."""
        return self._by_case.errors

    @property
    def held(self) -> dict[str, Floats]:
        """For each limit, the share of the fresh replications in which it held."""
        return self._by_case.held


def designs_of(
    spec: ProblemSpec,
    points: Points,
    outputs: Floats,
    islands: Indices,
    table: Simulations,
    numbers: Indices | None = None,
    stopped: Mask | None = None,
) -> Designs:
    """Without their `numbers`, the designs' simulations are found by their values."""
    F, G = np.hsplit(spec.scores_of(points), [points.objectives])
    by_name = dict(zip(spec.outputs, by_output(outputs, len(spec.outputs)), strict=True))
    numbers = np.full(len(points), GIVEN) if numbers is None else numbers
    find = partial(by_case_of, spec, table, numbers, points.X) if spec.cases else None
    return Designs(
        spec.space.designs(points.X), F.copy(), G.copy(), islands, by_name, stopped, find
    )
