"""What the evaluations so far say of new points: their objectives, and their chance to count."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import levels, memory, regression
from vede.algorithms.surrogate.composite import Composite, Part, part_targets, parts_for
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Sites
from vede.algorithms.surrogate.regression import Model, Target
from vede.algorithms.surrogate.suspects import review
from vede.algorithms.surrogate.warping import off_plateaus, rank_errors
from vede.arrays import Floats, Mask
from vede.kernels import Points, ranks

MOST_CONSTRAINTS = 16  # more are modelled in this many groups, each by its worst member
LARGEST = 1e300  # of an output, so that no difference overflows
FEWEST_POINTS = 4  # that have succeeded, to make a model from
CLIFF = 100  # a gap in an objective's values this many times their range below it
CAUTION = 12.0  # the power of the chance of success; a failure teaches less than a violation
SAFE = -0.4  # between success at -0.5 and failure at 0.5, as the best designs lie near the edge
CLEARLY = 0.8  # the share of another's error, below which a model counts as the better


def is_whole(points: Points) -> Mask:
    return np.asarray(np.isfinite(np.hstack([points.F, points.G])).all(axis=1))


def _useless(points: Points) -> Mask:
    """Failures, and poor points beyond a cliff, such as a penalty of 1e9. No warp could make the
    step smooth, so the models learn where it lies as they do for failures."""
    failed = ~is_whole(points)
    useless, on_front = failed.copy(), ranks(points) == 0
    for y in points.F.T:
        rising = np.sort(y[~failed])
        below = np.arange(max(FEWEST_POINTS, len(rising) // 5), len(rising))  # counts of points
        edges, spans = rising[below - 1], rising[below - 1] - rising[0]
        is_cliff = (
            (rising[below] - edges > CLIFF * spans) & (spans > 0) & (edges >= y[on_front].max())
        )
        useless |= y > edges[is_cliff].min(initial=np.inf)
    return useless if (~useless).sum() >= FEWEST_POINTS else failed


class Training:
    """What the models learn from.

    Attributes:
        direct: By score, the targets of those that are modelled one by one.
        others: The conditions that are no one score: groups of constraints, and failure itself.
        parts: By name, the targets of what was simulated at the `part_points`.
    """

    def __init__(self, state: CentralState) -> None:
        spec, self.families = state.spec, memory.families_of(state)
        self.points = points = memory.training_points(state)
        m, useless = points.objectives, _useless(points)
        failed = useless & ~(np.isfinite(points.V) & ~is_whole(points))  # a skipped one did not
        scores = np.hstack([points.F, points.G])
        scores[useless, :m], scores[failed] = np.nan, np.nan
        genes = points.X
        if (partial := vars(state).get("partial")) is not None:  # each model takes what it can
            genes = np.vstack([genes, partial[:, : genes.shape[1]]])
            scores = np.vstack([scores, partial[:, genes.shape[1] :]])
        self.known = np.isfinite(scores)
        self._inputs, self._sites = memory.features(state, genes), dict[bytes, Sites]()
        scores = np.clip(scores, -LARGEST, LARGEST)
        scores[:, m : m + state.inequalities] = off_plateaus(scores[:, m : m + state.inequalities])
        computed = range(len(spec.scores) if spec.formulas else 0)
        self.exact = [j for j in computed if not parts_for(spec, j).parts]
        modelled = np.delete(np.arange(scores.shape[1]), self.exact).tolist()
        lows, highs = _limits(state, scores.shape[1])
        constraints = [j for j in modelled if j >= m]
        grouped = constraints if len(constraints) > MOST_CONSTRAINTS else []
        self.direct = {
            j: self._target(slot, scores[:, j], self.known[:, j])._replace(
                low=lows[j], high=highs[j]
            )
            for slot, j in enumerate(modelled[: len(modelled) - len(grouped)])
        }
        self.others = []
        if grouped:
            G = np.where(np.isfinite(lows), np.abs(scores), scores) - highs
            self.others = self._groups(G[:, grouped], self.known[:, grouped], len(self.direct))
        slot = len(self.direct) + len(self.others)
        if failed.any():
            y = np.r_[np.where(failed, 0.5, -0.5), np.full(len(genes) - len(points), np.nan)]
            self.others.append(
                self._target(slot, y, ~np.isnan(y))._replace(high=SAFE, power=CAUTION)
            )
        self.part_points, self.parts = part_targets(
            state, points[~useless], self.families, slot + 1
        )

    def _target(self, slot: int, y: Floats, rows: Mask) -> Target:
        sites = self._sites.setdefault(rows.tobytes(), Sites(self._inputs[rows], self.families))
        return Target(slot, sites, y[rows])

    def _groups(self, G: Floats, known: Mask, first_slot: int) -> list[Target]:
        G = np.where(known, G, 0)
        G /= np.maximum((np.abs(G) / len(G)).sum(axis=0), 1 / LARGEST)
        groups = np.array_split(np.where(known, G, -np.inf), MOST_CONSTRAINTS, axis=1)
        worst = enumerate((group.max(axis=1) for group in groups), first_slot)
        return [self._target(slot, y, y > -np.inf)._replace(high=0) for slot, y in worst]

    @property
    def targets(self) -> list[Target]:
        return [*self.direct.values(), *self.others, *self.parts.values()]


def _limits(state: CentralState, scores: int) -> tuple[Floats, Floats]:
    """Returns the values from which and up to which each score meets its condition."""
    m = len(state.spec.objectives)
    is_equality = np.arange(scores - m) >= state.inequalities
    highs = state.spec.tolerances
    lows = np.where(is_equality, -highs, -np.inf)
    return np.r_[np.full(m, -np.inf), lows], np.r_[np.full(m, np.inf), highs]


def can_model(state: CentralState) -> bool:
    return state.pool is not None and is_whole(memory.training_points(state)).sum() >= FEWEST_POINTS


def fit(state: CentralState) -> Iterator[None]:
    for target in Training(state).targets:
        yield from regression.fit(state, target)


class Models(NamedTuple):
    objectives: list[Model | Composite]
    conditions: list[Model | Composite]
    families: Families
    spreads: Floats  # of each objective's values


def build_models(state: CentralState) -> Generator[None, None, Models]:
    """Only those that have never been fitted are fitted now, or all if the suspects change."""
    training = Training(state)
    direct = yield from _direct_models(state, training)
    if review(state, training.points, training.known, direct):
        yield from fit(state)
        training = Training(state)
        direct = yield from _direct_models(state, training)
    if state.spec.fidelities:
        levels.borrow(state, training.direct, training.parts)
    others = [Model(state.parameters[target.slot], target) for target in training.others]
    if others and others[-1].target.power == CAUTION:
        _weigh_failures(others[-1])
    parts = {}
    for name, target in training.parts.items():
        parts[name] = Part(state.parameters[target.slot], target)
        yield
    spec, by_score = state.spec, dict[int, Model | Composite](direct)
    by_score |= {j: Composite(state, j, parts, training.part_points) for j in training.exact}
    for j, model in direct.items() if parts else ():
        if parts.keys() >= {*parts_for(spec, j).parts}:
            composite = Composite(state, j, parts, training.part_points)
            if not _predicts_better(model, composite, training, j):
                by_score[j] = composite
    m, F = len(spec.objectives), training.points.F[training.known[: len(training.points), 0]]
    size = np.abs(F).max(axis=0).clip(1 / LARGEST)
    models = [by_score[j] for j in sorted(by_score)]
    return Models(models[:m], models[m:] + others, training.families, (F / size).std(axis=0) * size)


def _direct_models(
    state: CentralState, training: Training
) -> Generator[None, None, dict[int, Model]]:
    for target in training.targets:
        if not regression.is_fitted(state, target):
            yield from regression.fit(state, target)
    models = {}
    for j, target in training.direct.items():
        models[j] = Model(state.parameters[target.slot], target)
        yield
    return models


def _weigh_failures(model: Model) -> None:
    """Failures that it cannot foresee may be chance, so their neighbours are hardly avoided."""
    y = model.target.y
    if np.square(model.left_out() - y).mean() > CLEARLY * y.var():
        model.target = model.target._replace(high=0, power=1)


def _predicts_better(direct: Model, composite: Composite, training: Training, score: int) -> bool:
    """It goes by the designs that both have left out."""
    points = training.points[training.known[: len(training.points), score]]
    rows = np.isin(memory.exact_keys(points), memory.exact_keys(training.part_points))
    guesses, y = direct.left_out()[: len(points)][rows], direct.target.y[: len(points)][rows]
    if composite.is_equality:
        guesses, y = np.abs(guesses), np.abs(y)
    theirs = rank_errors(composite.left_out.max(axis=0), composite.truth.max(axis=0))
    errors = [np.sqrt(np.abs(each)).mean() for each in (rank_errors(guesses, y), theirs)]
    return not np.isfinite(composite.truth).all() or bool(errors[0] < CLEARLY * errors[1])
