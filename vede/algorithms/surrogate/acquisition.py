"""Rates new points by the hypervolume that they are predicted to add, and finds the best."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.algorithms.surrogate.gaussian_process import curves
from vede.algorithms.surrogate.models import Model
from vede.arrays import Floats, Indices, Mask
from vede.kernels import Region, adaptive_trials, non_dominated, scored
from vede.outliers import outliers

# Batches take turns to refine the front and to extend it. For that, the reference point lies
# these shares of the front's range beyond the front.
MARGINS = (0.15, 1.5)
ROUNDS = 7  # of the search through the models
CHILDREN = 250  # a round
NUDGED = 0.4  # the share of them that are a parent plus a random step
SHARES = np.array([0.15, 0.25, 0.25, 0.2, 0.15])  # of vede-adaptive's operators, for the others
# In deviations. No trend leads to a good option that has no order, so doubt must count for it.
OPTIMISM = 1.0
NOISY = 0.02  # of the front's range; with more noise, the front is taken from the models


@dataclass
class Forecast:
    """For some points, a row each."""

    X: Floats
    means: Floats
    log_chances: Floats  # to be feasible and not to fail

    def __getitem__(self, rows: Indices | Mask) -> "Forecast":
        return Forecast(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: "Forecast") -> "Forecast":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Forecast(*map(np.concatenate, pairs))


def new_region(objectives: int, reference: float) -> Region:
    most_boxes = min(1000, max(50, 5000 // objectives))
    return Region(np.full(objectives, -1e3), np.full(objectives, reference), most_boxes)


class Acquisition:
    """Makes one batch. The first candidates include `trials`, whose forecast it keeps."""

    def __init__(
        self, state: CentralState, models: list[Model], pending: Floats, trials: Floats
    ) -> None:
        self.state, m = state, state.memory.objectives
        self.objectives, self.conditions = models[:m], models[m:]
        self.best = memory.best_members(state)
        self.trials = self._forecast(trials)
        scattered = state.rng.random((CHILDREN // 2, trials.shape[1])) * 1.2 - 0.1
        scattered = memory.settled(state, memory.from_unit_cube(state, scattered))
        others = np.vstack([state.leftovers, scattered])
        self.candidates = self.trials + self._forecast(others)
        feasible = state.memory[state.memory.V == 0]
        front = feasible[non_dominated(feasible.F)]
        self._set_scale(front.F)
        F = self._without_noise(front.X, front.F)
        if len(pending):
            expected = self._forecast(pending)
            F = np.vstack([F, expected.means[expected.log_chances > np.log(0.5)]])
        self.region = new_region(m, 1 + MARGINS[state.consulted % len(MARGINS)])
        self.region.add(self._scaled(F[np.argsort(F[:, 0], kind="stable")]))

    def _forecast(self, X: Floats) -> Forecast:
        U = memory.features(self.state, X)
        bases = curves(U)
        optimism = OPTIMISM * bool(self.state.spec.space.nominal)
        means = np.column_stack([model.predict(U, bases, optimism) for model in self.objectives])
        log_chances = np.zeros(len(X))
        for model in self.conditions:
            log_chances += model.log_chance(U, bases)
        return Forecast(X, means, log_chances)

    def _set_scale(self, front: Floats) -> None:
        """The front spans 0 to 1, together with what the models expect to join it."""
        chances = self.candidates.log_chances
        F = np.vstack([front, self.candidates.means[chances >= min(np.log(0.5), chances.max())]])
        F = F[non_dominated(F)]
        F = F[~outliers(F)]
        self.low, span = F.min(axis=0), np.ptp(F, axis=0)
        spread = np.array([np.std(model.target.y) for model in self.objectives])
        span = np.maximum(span, spread) if len(F) < F.shape[1] + 2 else span
        self.span = np.where(span > 0, span, np.where(spread > 0, spread, 1))

    def _scaled(self, F: Floats) -> Floats:
        return np.clip((F - self.low) / self.span, -100, 1e6)

    def _without_noise(self, X: Floats, F: Floats) -> Floats:
        """Where there is noise, the front holds lucky draws, which no true gain would beat."""
        F, U = F.copy(), memory.features(self.state, X)
        self.state.noise = np.zeros(F.shape[1])  # for the summary
        for j, model in enumerate(self.objectives if len(X) else []):
            if (noise := model.noise_at(float(np.median(F[:, j])))) > NOISY * self.span[j]:
                F[:, j], self.state.noise[j] = model.predict(U, curves(U)), noise
        return F

    def _rated(self, forecast: Forecast) -> tuple[Floats, Floats]:
        chances = np.exp(forecast.log_chances - forecast.log_chances.max(initial=-np.inf))
        return self._scaled(forecast.means), chances

    def search(self, count: int) -> Generator[None, None, Forecast]:
        """Evolves points on the models. The survivors are those that gain most together."""
        survivors, parents = self.candidates, min(3 * count, count + 30)
        parents = max(parents, 20)
        for last in [False] * ROUNDS + [True]:
            survivors = survivors[memory.new_rows(self.state, survivors.X)]
            rows = self.region.copy().choose(*self._rated(survivors), parents * (1 + last))
            survivors = survivors[rows]
            yield
            if last or not len(rows):
                break
            survivors += self._forecast(self._children(survivors, max(CHILDREN, 3 * count)))
        self.state.leftovers = survivors.X[:parents].copy()
        return survivors

    def _children(self, parents: Forecast, count: int) -> Floats:
        state, rng, signs = self.state, self.state.rng, np.ones(len(self.objectives))
        X, F = np.vstack([parents.X, self.best.X]), np.vstack([parents.means, self.best.F])
        pool, nudged = scored(X, F, signs, 0, 0), int(NUDGED * count)
        bred, _ = adaptive_trials(
            pool,
            len(parents.X),
            pool[:0],
            count - nudged,
            SHARES,
            0,
            state.scale,
            state.bounds,
            rng,
        )
        U = memory.in_unit_cube(state, X[(rng.random(nudged) ** 1.5 * len(parents.X)).astype(int)])
        moved = rng.random(U.shape) < rng.random((nudged, 1)) + 1 / U.shape[1]
        U += rng.normal(size=U.shape) * moved * 10 ** rng.uniform(-2.7, -0.5, (nudged, 1))
        return memory.settled(state, np.vstack([bred, memory.from_unit_cube(state, U)]), X)

    def pick(self, finalists: Forecast, count: int) -> Floats:
        """One at a time. Each counts as evaluated at its mean, so the next goes elsewhere."""
        return finalists.X[self.region.choose(*self._rated(finalists), count)]

    def best_trial(self, rows: Indices) -> int:
        """Of these rows of the trials. It then counts as evaluated."""
        return int(rows[self.region.choose(*self._rated(self.trials[rows]), 1)[0]])
