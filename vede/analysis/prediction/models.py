"""The models of a run's outputs, each fitted when it is first needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from vede.analysis.evaluated import COPY, Evaluated, Group, evenly
from vede.analysis.factors import spread_out
from vede.analysis.prediction.inputs import as_inputs, inputs_of
from vede.analysis.prediction.surface import Estimate, Surface
from vede.analysis.prediction.testing import Fold, folds_of
from vede.arrays import Floats, Indices, Mask
from vede.problems.array_outputs import by_output
from vede.problems.replicates import by_design
from vede.problems.spec import ProblemSpec

FEWEST, MOST_DESIGNS, CANDIDATES = 8, 600, 6000
MOST_INPUTS = 1000
FITTED = 240  # designs from which the kernel's parameters are learnt, for up to two outputs
FEWEST_FITTED, RANDOM, BLOCK = 80, 400, 2000
POOR = 0.7  # a quality below which the user is warned
FAR = 1.25  # times the distance from the data within which nearly all tests lay
SLACK = 0.1  # of the data's range in a variable, by which a design may lie beyond that


class Models:
    """`limits` are the variables' bounds, unless predictions are wanted beyond those."""

    def __init__(
        self, spec: ProblemSpec, evaluated: Evaluated, limits: Floats | None = None
    ) -> None:
        self.spec, self.evaluated, space = spec, evaluated, spec.space
        self.inputs = inputs_of(space, space.limits if limits is None else limits)
        self.surfaces: dict[tuple[int, bool], Surface | None] = {}
        self.folds: dict[bytes, list[Fold]] = {}  # by which designs have the output
        self.most = int(np.clip(FITTED * (2 / len(spec.outputs)) ** 0.4, FEWEST_FITTED, FITTED))

    @cached_property
    def rows(self) -> Indices:
        """Those that it learns from, in the order of evaluation. Of many, they are the first, which
        are the most varied, the front's, and the best spread of the rest."""
        every = self.evaluated
        rows = np.flatnonzero(~np.isin(every.groups, (COPY, Group.FAILED)))
        rows = rows[np.argsort(every.numbers[rows], kind="stable")]
        if len(rows) > CANDIDATES:
            front = rows[every.groups[rows] == Group.FRONT]
            some = np.r_[rows[: CANDIDATES // 3], evenly(rows, 2 * CANDIDATES // 3), front]
            rows = rows[np.isin(rows, some)]
        rows = rows[by_design(every.points.X[rows]).first]
        if len(rows) <= MOST_DESIGNS:
            return rows
        front = evenly(np.flatnonzero(every.groups[rows] == Group.FRONT), MOST_DESIGNS // 6)
        kept = np.union1d(np.arange(MOST_DESIGNS // 3), front)
        spread = spread_out(as_inputs(self.inputs, every.points.X[rows]), MOST_DESIGNS)
        return rows[np.union1d(kept, spread[~np.isin(spread, kept)][: MOST_DESIGNS - len(kept)])]

    @cached_property
    def U(self) -> Floats:
        return as_inputs(self.inputs, self.evaluated.points.X[self.rows])

    @cached_property
    def random(self) -> Floats:
        """Inputs that cover the variables which the run has varied."""
        space, rng = self.spec.space, np.random.default_rng(0)
        low, high = space.bounds
        values = space.values(low + (high - low) * rng.random((RANDOM, len(low))))
        return np.where(np.ptp(self.U, axis=0) > 0, as_inputs(self.inputs, values), self.U[0])

    @cached_property
    def _tables(self) -> list[Floats]:
        return by_output(self.evaluated.elements[self.rows], len(self.spec.outputs))

    def is_array(self, j: int) -> bool:
        return self._tables[j].ndim > 1

    def table(self, j: int, *, elements: bool) -> tuple[Floats, Mask, Mask]:
        """Returns an output with a column for each design; the designs that have it, and the
        elements that all those have. Without `elements`, an array is its worst one."""
        y = self._tables[j] if elements else self.evaluated.outputs[self.rows, j]
        y = np.atleast_2d(y.T)
        has = np.asarray(np.isfinite(y).any(axis=0))
        return y, has, np.asarray(np.isfinite(y[:, has]).all(axis=1))

    def surface(self, j: int, *, elements: bool = False) -> Surface | None:
        """Returns None if too few designs have that output."""
        elements = elements and self.is_array(j)
        if (j, elements) not in self.surfaces:
            y, has, is_whole = self.table(j, elements=elements)
            self.surfaces[j, elements] = None
            if has.sum() >= FEWEST and is_whole.any() and len(self.inputs) <= MOST_INPUTS:
                with _quietly():
                    if (key := has.tobytes()) not in self.folds:
                        self.folds[key] = folds_of(self.U[has], self.random)
                    if folds := self.folds[key]:
                        found = Surface(
                            self.U[has], y[is_whole][:, has], folds, self.most, self.random
                        )
                        self.surfaces[j, elements] = found
        return self.surfaces[j, elements]

    def estimate(self, surface: Surface, values: Floats) -> Estimate:
        with _quietly():
            parts = [
                surface.estimate(as_inputs(self.inputs, values[first : first + BLOCK]))
                for first in range(0, len(values), BLOCK)
            ]
        return Estimate(*map(np.hstack, zip(*parts, strict=True)))

    @cached_property
    def reach(self) -> float:
        """The distance from the data up to which the tests vouch for the models."""
        folds = folds_of(self.U, self.random)
        gaps = [cdist(self.U[tested], self.U[known]).min(axis=1) for tested, known in folds]
        return FAR * float(np.quantile(np.concatenate(gaps), 0.95)) if gaps else 0.0

    @cached_property
    def covered(self) -> Floats:
        """The least and the greatest value of each variable that counts as within the data."""
        known, (least, most) = self.evaluated.points.X[self.rows], self.spec.space.limits
        low, high = np.fmin.reduce(known), np.fmax.reduce(known)
        slack = SLACK * (high - low)
        ends = np.array([np.fmax(low - slack, least), np.fmin(high + slack, most)])
        return np.where(np.isnan(low), [[np.inf], [-np.inf]], ends)  # it was always off

    @cached_property
    def options(self) -> dict[int, list[float]]:
        """For each choice, the places of the options that are in the data."""
        known = self.evaluated.points.X[self.rows].T
        return {j: np.unique(known[j, known[j] >= 0]).tolist() for j in self.spec.space.choices}

    def distances(self, values: Floats, rows: Indices) -> Floats:
        """Returns how far each design lies from the nearest of those evaluations."""
        known = as_inputs(self.inputs, self.evaluated.points.X[rows])
        blocks = np.array_split(as_inputs(self.inputs, values), 1 + len(values) // BLOCK)
        return np.concatenate([cdist(U, known).min(axis=1, initial=np.inf) for U in blocks])


@contextmanager
def _quietly() -> Iterator[None]:
    """Threads only slow matrices this small."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        yield
