"""Rates new points by the hypervolume that they are predicted to add, and finds the best."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import basins, memory, surprises
from vede.algorithms.surrogate.composite import Query
from vede.algorithms.surrogate.descents import descents
from vede.algorithms.surrogate.level_plans import are_full, are_used
from vede.algorithms.surrogate.models import Models
from vede.arrays import Floats, Indices, Mask
from vede.kernels import Points, Region, adaptive_trials, non_dominated, scored
from vede.outliers import outliers

# Batches take turns to refine the front and to extend it. For that, the reference point lies
# these shares of the front's range beyond the front.
MARGINS = 0.15, 2.5
SCOUTS_MARGIN = 30.0  # for a scout's start, which may as well seek an end of the front
SCOUTS_CHANCE = 0.1  # the least for that start, over the best chance
ROUNDS = 7  # of the search through the models
CHILDREN = 250  # a round
NUDGED = 0.4  # the share of them that are a parent plus a random step
SHARES = np.array([0.15, 0.25, 0.25, 0.2, 0.15])  # of vede-adaptive's operators, for the others
DESCENDING = 3  # parents in a round
OPTIMISM = 1.0  # in deviations
NOISY = 0.02  # of the front's range; with more noise, the front is taken from the models
LEAST_GAINS = 1e-8, 1e-10  # that are worth a step, with one objective and with several
NEAREST = 2e-5  # that a design may come to another, in shares of the variables' ranges


@dataclass
class Forecast:
    """For some points, a row each."""

    X: Floats
    means: Floats
    log_chances: Floats  # to be feasible and not to fail

    def __getitem__(self, rows: Indices | Mask) -> "Forecast":
        return Forecast(*(column[rows] for column in vars(self).values()))

    def likely(self) -> "Forecast":
        """Returns those for a scout's start, which would else go where evaluations fail."""
        best = self.log_chances.max(initial=-np.inf)
        return self[self.log_chances >= best + np.log(SCOUTS_CHANCE)]

    def __add__(self, other: "Forecast") -> "Forecast":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Forecast(*map(np.concatenate, pairs))


class Acquisition:
    """Makes one batch. The first candidates include `trials`.

    A batch that `is_full` is to add to the front of the designs at the full fidelity.
    """

    def __init__(
        self, state: CentralState, models: Models, pending: Floats, trials: Floats, *, is_full: bool
    ) -> None:
        self.state, self.models, self.best = state, models, memory.best_members(state)
        self.radius, self.gap = basins.radius_of(state), state.gap * state.is_starting
        # No trend leads to a good option that has no order, so there doubt counts for a design.
        self.optimism = OPTIMISM if state.spec.space.nominal else 0.0
        self.taken = memory.features(state, np.vstack([state.memory.X, pending]))
        scattered = state.rng.random((CHILDREN // 2, trials.shape[1])) * 1.2 - 0.1
        scattered = memory.settled(state, memory.from_unit_cube(state, scattered))
        self.candidates = self._forecast(
            self._trusted(np.vstack([trials, state.leftovers, scattered]))
        )
        known = memory.trusted(state, state.memory)
        feasible = known[known.V == 0]
        front = feasible[non_dominated(feasible.F)]
        self._set_scale(front.F)
        if is_full:
            feasible = feasible[are_full(state, feasible.X)]
            front, pending = feasible[non_dominated(feasible.F)], pending[are_full(state, pending)]
        self.region = self._scouts_region() if state.is_descending else self._region(front, pending)

    def _region(self, front: Points, pending: Floats) -> Region:
        """Returns the space that neither the front nor the pending points should dominate."""
        F = self._without_noise(front.X, front.F)
        if len(pending):
            expected = self._forecast(pending, doubts=False)
            F = np.vstack([F, expected.means[expected.log_chances > np.log(0.5)]])
        margin = SCOUTS_MARGIN if self.gap else MARGINS[self.state.consulted % len(MARGINS)]
        region = basins.new_region(np.full(front.objectives, 1 + margin))
        region.add(self._scaled(F[np.argsort(F[:, 0], kind="stable")]))
        return region

    def _scouts_region(self) -> Region:
        """Returns the space of the designs that would beat the scout."""
        anywhere = np.full(self.best.objectives, 100.0)
        return basins.new_region(anywhere if self.best.V[0] else self._scaled(self.best.F[0]))

    def _trusted(self, X: Floats) -> Floats:
        """Draws the points that lie beyond the radius towards the front."""
        state = self.state
        rows, distances = memory.neighbours(state, X, self.best.X)
        if not (far := distances > self.radius).any():
            return X
        X, centres = X.copy(), self.best.X[rows[far]]
        drawn = centres + (X[far] - centres) * (self.radius / distances[far, None])
        drawn[:, state.spec.space.nominal] = X[far][:, state.spec.space.nominal]
        X[far] = memory.settled(state, np.clip(drawn, *state.bounds), self.best.X)
        return X

    def _forecast(self, X: Floats, *, doubts: bool = True) -> Forecast:
        query = Query(self.state, X, self.models.families)
        means = np.column_stack(
            [model.predict(query, self.optimism * doubts) for model in self.models.objectives]
        )
        log_chances = np.zeros(len(X))
        for model in self.models.conditions:
            log_chances += model.log_chance(query)
        return Forecast(X, means, log_chances)

    def _set_scale(self, front: Floats) -> None:
        """The front spans 0 to 1, together with what the models expect to join it."""
        chances, spread = self.candidates.log_chances, self.models.spreads
        F = np.vstack([front, self.candidates.means[chances >= min(np.log(0.5), chances.max())]])
        F = np.clip(F, -1e305, 1e305)
        F = F[non_dominated(F)]
        F = F[~outliers(F)]
        self.low, span = F.min(axis=0), np.ptp(F, axis=0)
        span = np.maximum(span, spread) if len(F) < F.shape[1] + 2 else span
        self.span = np.where(span > 0, span, np.where(spread > 0, spread, 1))

    def _scaled(self, F: Floats) -> Floats:
        return np.clip((F - self.low) / self.span, -100, 1e6)

    def _without_noise(self, X: Floats, F: Floats) -> Floats:
        """Where there is noise, the front holds lucky draws, which no true gain would beat."""
        F, query = F.copy(), Query(self.state, X, self.models.families)
        self.state.noise = np.zeros(F.shape[1])  # for the summary
        for j, model in enumerate(self.models.objectives if len(X) else []):
            if (noise := model.noise_at(float(np.median(F[:, j])))) > NOISY * self.span[j]:
                F[:, j], self.state.noise[j] = model.predict(query), noise
        if are_used(self.state):  # it may be the coarse results' own
            self.state.noise[:] = 0
        return F

    def _rated(self, forecast: Forecast) -> tuple[Floats, Floats]:
        chances = np.exp(forecast.log_chances - forecast.log_chances.max(initial=-np.inf))
        return self._scaled(forecast.means), chances

    def steps(self, count: int) -> Generator[None, None, Floats]:
        """Returns up to so many designs, and takes them."""
        if self.gap and self.state.is_remote:
            return self._remote(count)
        return self._pick((yield from self._search(count)), count)

    def note_expected(self, X: Floats) -> None:
        """How far the results then lie from that sets the share of full batches."""
        if len(X) and are_used(self.state):
            surprises.expect(self.state, X, self._forecast(X, doubts=False).means, self.span)

    def _remote(self, count: int) -> Floats:
        state = self.state
        U = state.rng.random((40 + 3 * count, state.bounds.shape[1]))
        X = self._forecast(memory.settled(state, memory.from_unit_cube(state, U))).likely().X
        X, found = X[memory.new_rows(state, X)], [X[:0]]
        for _ in range(min(count, len(X))):
            farthest = memory.nearest(memory.features(state, X), self.taken)[1].argmax()
            found.append(self.claim(X[[farthest]], 1))
        return np.vstack(found)

    def _search(self, count: int) -> Generator[None, None, Forecast]:
        """Evolves points on the models. The survivors are those that gain most together."""
        survivors, parents = self.candidates, max(20, min(3 * count, count + 30))
        finalists = parents * (11 if self.gap else 2)  # most are too close to each other for a gap
        for last in [False] * ROUNDS + [True]:
            survivors = survivors[memory.new_rows(self.state, survivors.X)]
            if self.gap:
                survivors = survivors[self._are_apart(survivors.X, self.gap)].likely()
            rows = self.region.copy().choose(
                *self._rated(survivors), finalists if last else parents
            )
            survivors = survivors[rows]
            yield
            if last or not len(rows):
                break
            survivors += self._forecast(self._children(survivors, max(CHILDREN, 3 * count)))
        self.state.leftovers = survivors.X[:parents].copy()
        return survivors

    def _children(self, parents: Forecast, count: int) -> Floats:
        state, rng, signs = self.state, self.state.rng, np.ones(len(self.models.objectives))
        X, F = np.vstack([parents.X, self.best.X]), np.vstack([parents.means, self.best.F])
        pool, nudged = scored(X, F, signs, 0, 0), int(NUDGED * count)
        bred, _ = adaptive_trials(
            pool, len(parents.X), pool[:0], count - nudged, SHARES, 0, state.scale, state.bounds,
            rng,
        )  # fmt: skip
        U = memory.in_unit_cube(state, X[(rng.random(nudged) ** 1.5 * len(parents.X)).astype(int)])
        moved = rng.random(U.shape) < rng.random((nudged, 1)) + 1 / U.shape[1]
        U += rng.normal(size=U.shape) * moved * 10 ** rng.uniform(-2.7, -0.5, (nudged, 1))
        first = parents.X[(rng.random(DESCENDING) ** 2 * len(parents.X)).astype(int)]
        U = np.vstack([U, descents(state, self.models, first)])
        return self._trusted(
            memory.settled(state, np.vstack([bred, memory.from_unit_cube(state, U)]), X)
        )

    def _pick(self, finalists: Forecast, count: int) -> Floats:
        """Returns those that promise a gain. Each counts as evaluated at its mean, so the next
        goes elsewhere. A scout's start promises none."""
        finalists = finalists[self._are_apart(finalists.X)]
        (means, chances), rows = self._rated(finalists), []
        ranking = self.region.copy().choose(means, chances, len(means) if self.gap else count)
        if self.gap:
            return self.claim(finalists.X[ranking], count, self.gap)
        for row in ranking.tolist():
            gain = chances[row] * self.region.gains(means[[row]]).item()
            if gain > LEAST_GAINS[means.shape[1] > 1] and len(self.claim(finalists.X[[row]], 1)):
                self.region.add(means[[row]])
                rows.append(row)
        return finalists.X[rows]

    def _are_apart(self, X: Floats, gap: float = 0) -> Mask:
        U = memory.features(self.state, X)
        rows, distances = memory.nearest(U, self.taken)
        return np.asarray(
            (np.abs(U - self.taken[rows]).max(axis=1) >= NEAREST) & (distances >= gap)
        )

    def claim(self, X: Floats, count: int, gap: float = 0) -> Floats:
        """Returns the first so many that can be told from every other design, and takes them."""
        rows: list[int] = []
        for row in np.flatnonzero(self._are_apart(X, gap)).tolist():
            if len(rows) < count and self._are_apart(X[[row]], gap).item():
                self.taken = np.vstack([self.taken, memory.features(self.state, X[[row]])])
                rows.append(row)
        return X[rows]
