"""Predicts scores by applying the formulas and limits to models of what was simulated."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import levels, memory, simulated
from vede.algorithms.surrogate.cases import columns_of, rows_in
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Sites
from vede.algorithms.surrogate.regression import Model, Target, log_chance_of
from vede.arrays import Floats
from vede.kernels import Points
from vede.problems.spec import ProblemSpec

FEWEST_POINTS = 8
WILD = 10  # times the usual surprise, for an array that would spoil its model


def part_targets(
    state: CentralState, points: Points, families: Families, first_slot: int
) -> tuple[Points, dict[str, Target]]:
    """Returns the points whose parts are known, and the target of each part."""
    spec = state.spec
    tables = _case_tables(state, points) if spec.has_cases else simulated.tables_of(state, points)
    if spec.fidelities:
        levels.fill_in(state, points.X, tables)
    is_known = np.full(len(points), bool(tables))
    for table in tables.values():
        is_known &= np.isfinite(table).all(axis=1)
    if len(points := points[is_known]) < FEWEST_POINTS:
        return points, {}
    sites, targets = Sites(memory.features(state, points.X), families), dict[str, Target]()
    tables = {name: table[is_known].T for name, table in tables.items()}
    if spec.has_cases:
        return points, _case_targets(spec, tables, sites, first_slot)
    for name, y in tables.items():
        if name in spec.matches and len(y) > 1:  # a rotation keeps the misfit
            y = np.asarray(np.linalg.qr(y, "r")) if len(y) > len(points) else y
            targets[name] = Target(first_slot + len(targets), sites, y, may_compress=False)
        else:
            targets[name] = Target(first_slot + len(targets), sites, y if len(y) > 1 else y[0])
    return points, targets


def _case_tables(state: CentralState, points: Points) -> dict[str, Floats]:
    """Returns each score by case, with a row for each point and NaN where it is not known."""
    rows = rows_in(state, state.cased, points.X)
    table = np.full((len(rows), *state.by_case.shape[1:]), np.nan)
    table[rows >= 0] = state.by_case[rows[rows >= 0]]
    return dict(zip(state.spec.scores, table.transpose(2, 0, 1), strict=True))


def _case_targets(
    spec: ProblemSpec, tables: dict[str, Floats], sites: Sites, first_slot: int
) -> dict[str, Target]:
    """The parts are then the scores that a worst case gives, with the cases that come near to
    governing as their elements. Each of those is smoother than their worst."""
    bounds, targets = columns_of(spec).bounds, dict[str, Target]()
    for j in np.flatnonzero(bounds.is_worst & ~bounds.is_equality)[: simulated.MOST_PARTS].tolist():
        y = tables.get(spec.scores[j])
        if y is not None and len(governing := np.unique(y.argmax(axis=0))) > 1:
            targets[spec.scores[j]] = Target(first_slot + j, sites, y[governing])
    return targets


def parts_for(spec: ProblemSpec, score: int) -> simulated.Recipe:
    output = spec.limit_of(spec.scores[score]).output
    if spec.has_cases and output not in spec.exact:
        return simulated.Recipe([spec.scores[score]], [])
    return simulated.recipe_of(spec, output)


class Part:
    """The model of a part, made without the arrays that no neighbour accounts for."""

    def __init__(self, vector: Floats, target: Target) -> None:
        self.model = model = Model(vector, target)
        self.truth, self.left_out = target.y, model.left_out()
        self.left_out_doubt = model.process.left_out_doubt.copy()
        if target.y.ndim > 1:
            surprises = np.linalg.norm(model.surprises(), axis=0)
            if not (tame := surprises <= WILD * np.median(surprises)).all():
                sites = Sites(target.sites.X[tame], target.sites.families)
                self.model = model = Model(
                    vector, target._replace(sites=sites, y=target.y[:, tame])
                )
                self.left_out[:, tame] = model.left_out()
                self.left_out_doubt[tame] = model.process.left_out_doubt


class Query(Sites):
    """Designs to predict. It remembers the parts' predictions, which several scores may need."""

    def __init__(self, state: CentralState, genes: Floats, families: Families) -> None:
        super().__init__(memory.features(state, genes), families)
        self.space, self.genes = state.spec.space, genes
        self.means: dict[Part, Floats] = {}
        self.doubts: dict[Part, Floats] = {}

    @cached_property
    def values(self) -> Floats:
        return self.space.values(self.genes.copy())

    def mean_of(self, part: Part) -> Floats:
        if part not in self.means:
            self.means[part] = part.model.predict(self)
        return self.means[part]

    def doubt_in(self, part: Part) -> Floats:
        if part not in self.doubts:
            process = part.model.process
            warped, doubt = process.predict(self)
            self.means[part] = part.model.warp.undo(warped)
            self.doubts[part] = doubt + process.parameters.noise
        return self.doubts[part]


class Composite:
    """One score. With no parts it is a formula of the variables alone, and exact."""

    def __init__(
        self, state: CentralState, score: int, parts: Mapping[str, Part], points: Points
    ) -> None:
        """The parts were fitted to the `points`."""
        self.spec = spec = state.spec
        self.score, place = score, score - len(spec.objectives)
        self.parts = {name: parts[name] for name in parts_for(spec, score).parts}
        self.is_equality = place >= len(spec.constraints)
        self.tolerance = spec.tolerances[place] if place >= 0 else 0.0
        scores = np.abs(state.memory.rows[:, 1 + score])
        self.size = float(np.median(scores[np.isfinite(scores)])) or 1.0
        if self.parts:
            values, items = spec.space.values(points.X.copy()), self.parts.items()
            self.truth = self._elements(values, {name: part.truth for name, part in items})
            self.left_out = self._elements(values, {name: part.left_out for name, part in items})
            doubts = np.mean([part.left_out_doubt for part in self.parts.values()], axis=0)
            misses = np.abs(self.left_out - self.truth) / np.sqrt(doubts)
            self.deviations = np.quantile(
                np.nan_to_num(misses, nan=np.inf), 0.68, axis=1, method="lower"
            )

    def _elements(self, values: Floats, parts: dict[str, Floats]) -> Floats:
        if self.spec.has_cases and parts:
            return next(iter(parts.values())) - self.tolerance
        return simulated.excesses_of(self.spec, self.score, values, parts)

    def excesses(self, query: Query) -> Floats:
        means = {name: query.mean_of(part) for name, part in self.parts.items()}
        return self._elements(query.values, means)

    def predict(self, query: Query, optimism: float = 0) -> Floats:
        return np.nan_to_num(self.excesses(query).max(axis=0), nan=np.inf)

    def log_chance(self, query: Query) -> Floats:
        """It goes by the element that is most at risk, since neighbours tend to fail together."""
        if not self.parts:
            excesses = np.nan_to_num(self.excesses(query).max(axis=0), nan=1e300)
            return np.where(excesses <= 0, 0.0, -30 - np.log1p(np.maximum(excesses, 0) / self.size))
        doubts = np.mean([query.doubt_in(part) for part in self.parts.values()], axis=0)
        excesses = self.excesses(query)
        if len(excesses) != len(self.deviations):  # the formula failed for all of them
            return np.full(len(doubts), -100.0)
        z = (excesses / np.maximum(self.deviations, 1e-9 * self.size)[:, None]).max(axis=0)
        return log_chance_of(-np.nan_to_num(z, nan=1e9, posinf=1e9) / np.sqrt(doubts))

    def noise_at(self, value: float) -> float:
        return 0.0
