"""vede-surrogate: where each point of a batch comes from, and what the results teach.

The modules that need SciPy are imported late, so that other algorithms start without it.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vede.algorithms.adaptive import Adaptive
from vede.algorithms.central import CentralAlgorithm, CentralState, Forecast, Partial
from vede.algorithms.surrogate import basins, memory, simulated
from vede.algorithms.surrogate.families import make_regular, members_in
from vede.arrays import Floats, Indices
from vede.errors import InputError
from vede.kernels import Points

# Each pending point has a kind and a number: that of its scout, or of the operator that bred it.
STEP, OTHER, SCOUTS_OTHER, SCOUTS_STEP = 0, -1, -2, -3
UNBRED = -1

MOST_VARIABLES = 1000
FIRST_POINTS = 20
EVEN_PAIRS = 4
# The models are consulted in every generation until both of these have passed, then ever less.
FADE_EVALUATIONS, FADE_GENERATIONS = 600, 20
FADE_VARIABLES = 20  # with more, the evaluations grow in proportion

EVOLUTION = Adaptive()


@dataclass
class Surrogate(CentralAlgorithm):
    """Gaussian-process models choose the points: a good front in a few hundred evaluations."""

    _tags = "makers"

    def prepare(self, state: CentralState, known: Points, unknown: Floats) -> None:
        if (variables := memory.features(state, unknown[:0]).shape[1]) > MOST_VARIABLES:
            counting = ", counting each unordered option as one" * bool(state.spec.space.nominal)
            raise InputError(
                f"vede-surrogate takes up to {MOST_VARIABLES:,} variables, not {variables:,}"
                f"{counting}; use vede-adaptive"
            )
        state.memory, state.taken, state.pool = known[:0], np.empty(0, np.uint64), None
        state.leftovers = unknown[:0]
        self.upgrade(state)
        state.makers = np.empty((0, 2), np.intp)
        if state.spec.cases:
            from vede.algorithms.surrogate import several

            several.start(state)
        state.generation, state.consulted, state.credit = 0, 0, 1.0
        self._learn(state, known)
        memory.take(state, unknown)
        missing = max(0, _first_count(state) - len(known) - len(unknown))
        missing += -(len(unknown) + missing) % state.size if missing else 0  # whole generations
        state.given, state.queue = len(unknown), unknown
        first = _spread_out(state, missing, is_first=True)
        if state.spec.fidelities:  # the even designs lie on a line, so few of them are to be pairs
            state.rng.shuffle(first[EVEN_PAIRS:])
        state.queue = np.vstack([unknown, first])

    def upgrade(self, state: CentralState) -> None:
        if "parameters" in vars(state):
            return
        for outdated in ("vectors", "successes", "uses"):
            vars(state).pop(outdated, None)
        state.parameters, state.suspects = np.empty(0), state.memory[:0]
        state.widths, state.simulated = np.empty(0, np.intp), np.empty((0, 0))
        state.simulated_keys = np.empty(0, np.uint64)
        basins.start(state)

    def take_outputs(self, state: CentralState, points: Points, outputs: Floats) -> None:
        simulated.keep(state, points, outputs)

    def take_partial(self, state: CentralState, genes: Floats, scores: Floats) -> None:
        signs = np.r_[state.spec.signs, np.ones(scores.shape[1] - len(state.spec.signs))]
        rows = np.linspace(0, len(genes) - 1, min(len(genes), memory.TRAINING_POINTS[0]), dtype=int)
        state.partial = np.column_stack([genes, scores * signs])[rows]

    def take_earlier(self, state: CentralState, genes: Floats, partials: list[Partial]) -> None:
        from vede.algorithms.surrogate import several

        several.take_earlier(state, genes, partials)

    def take_costs(self, state: CentralState, costs: list[float]) -> None:
        state.costs = np.where(np.isnan(costs), state.costs, costs)

    def take_cases(self, state: CentralState, points: Points, partials: list[Partial]) -> Points:
        from vede.algorithms.surrogate import several

        points, is_revised = several.take(state, points, partials)
        if state.pool is not None and is_revised:
            state.pool = state.outposts = state.memory[:0]
            EVOLUTION.compete(state, state.memory)
        return points

    def waves_for(self, state: CentralState, genes: Floats) -> list[list[int]] | None:
        from vede.algorithms.surrogate import several

        return several.waves_for(state, genes)

    def expected_front(self, state: CentralState) -> Points:
        return memory.best_of(state.memory)

    def forecast(
        self, state: CentralState, genes: Floats, partials: list[Partial]
    ) -> dict[int, Forecast]:
        from vede.algorithms.surrogate import several

        return several.forecast(state, genes, partials) if len(genes) else {}

    def propose(
        self, state: CentralState, pending: Floats, count: int
    ) -> Generator[None, None, Floats]:
        from vede.algorithms.surrogate.level_plans import (
            are_used,
            generations_that_count,
            is_full_turn,
        )
        from vede.algorithms.surrogate.models import can_model

        given = max(0, state.given - round(state.generation * state.size))
        if state.pool is not None:  # other algorithms' points can make the first ones needless
            state.queue = state.queue[:given]
        X, state.queue = state.queue[:count], state.queue[count:]
        makers = [(OTHER, UNBRED)] * len(X)
        is_full = are_used(state) and is_full_turn(state, count)
        may_consult = state.credit >= 1 or is_full
        if state.pool is not None and len(X) < count and may_consult and can_model(state):
            out = np.vstack([pending, X])
            more, made_by = yield from _with_models(state, out, count - len(X), is_full=is_full)
            X, makers = np.vstack([X, more]), makers + made_by
        elif state.pool is not None and len(X) < count:
            more, operators = _trials(state, count - len(X))
            memory.take(state, more)
            X, makers = np.vstack([X, more]), makers + [(OTHER, k) for k in operators.tolist()]
        if missing := count - len(X):
            X = np.vstack([X, _spread_out(state, missing)])
            makers += [(OTHER, UNBRED)] * missing
        state.makers = np.vstack([state.makers, makers])
        if state.spec.cases:
            from vede.algorithms.surrogate import several

            is_step = [kind == STEP or number != UNBRED for kind, number in makers]
            several.plan(state, X, min(count, given), is_step, is_full=is_full)
        state.generation += count / state.size
        past = generations_that_count(state)
        evaluations = FADE_EVALUATIONS * max(1, state.bounds.shape[1] / FADE_VARIABLES)
        early = max(evaluations / state.size, FADE_GENERATIONS) / past
        state.credit = state.credit % 1 + min(1, early) ** 2
        return X

    def study(self, state: CentralState) -> Iterator[None]:
        from vede.algorithms.surrogate.level_plans import claims_fit
        from vede.algorithms.surrogate.models import can_model, fit

        if state.credit >= 1 and claims_fit(state) and can_model(state):
            yield from fit(state)

    def observe(self, state: CentralState, own: Points, others: Points) -> None:
        (kinds, numbers), state.makers = state.makers[: len(own)].T, state.makers[len(own) :]
        if state.pool is not None:
            best = memory.best_of(memory.trusted(state, state.pool))
            is_scouts = (kinds <= SCOUTS_OTHER) & (numbers == state.scouts)
            basins.note_front(state, best, own + others, own[kinds == STEP])
            basins.note_scout(state, best, own[is_scouts], own[is_scouts & (kinds == SCOUTS_STEP)])
            basins.choose_turn(state)
            state.evaluations += len(own) + len(others)
        entered = self._learn(state, own + others)
        simulated.forget_some(state)
        if state.spec.fidelities:
            from vede.algorithms.surrogate import several

            several.after_observing(state)
            is_left_short = not state.is_used.any() and len(state.memory) < FIRST_POINTS
            if is_left_short and state.pool is not None:  # the first designs were mostly coarse
                missing, state.pool = FIRST_POINTS - len(state.memory), None
                state.queue = np.vstack([state.queue, _spread_out(state, missing)])
        if (bred := (numbers != UNBRED) & (kinds > SCOUTS_OTHER)).any():
            won = np.flatnonzero(np.isin(np.flatnonzero(bred), entered)).tolist()
            EVOLUTION.credit(state, numbers[bred], won, len(own) / state.size)

    def observed(self, state: CentralState) -> set[bytes]:
        return {x.tobytes() for x in state.memory.X}

    def queued(self, saved: dict[str, Any]) -> Floats:
        return saved["queue"]

    def _learn(self, state: CentralState, points: Points) -> list[int]:
        """Returns the rows that entered the elite."""
        if state.pool is not None:
            memory.remember(state, points)
            return EVOLUTION.compete(state, points)
        state.population = state.memory + points
        memory.remember(state, points)
        if len(state.population) >= _first_count(state):
            EVOLUTION.start(state)
        return []


def _first_count(state: CentralState) -> int:
    if not state.spec.fidelities:
        return FIRST_POINTS
    from vede.algorithms.surrogate.level_plans import first_coarse

    return max(FIRST_POINTS, first_coarse(state))


def _with_models(
    state: CentralState, pending: Floats, count: int, *, is_full: bool
) -> Generator[None, None, tuple[Floats, list[tuple[int, int]]]]:
    """Returns up to `count` points, and their makers: witnesses, the steps that promise a gain,
    then probes, and trials where those are repeats, as they may be with discrete variables."""
    from vede.algorithms.surrogate.acquisition import CHILDREN, Acquisition
    from vede.algorithms.surrogate.models import build_models
    from vede.algorithms.surrogate.probes import probes
    from vede.algorithms.surrogate.suspects import witnesses

    models = yield from build_models(state)
    is_away = state.is_starting or state.is_descending
    state.consulted += not is_away  # for the front
    trials, _ = _trials(state, max(CHILDREN, 2 * count))
    if not len(trials):
        return trials, []
    acquisition = Acquisition(state, models, pending, trials, is_full=is_full)
    checks = acquisition.claim(witnesses(state, pending), count)
    memory.take(state, checks)
    count -= len(checks)
    steps = X = yield from acquisition.steps(count)
    memory.take(state, steps)
    if missing := count - len(steps):
        spares = np.vstack([probes(state, acquisition.best.X, steps, pending, missing), trials])
        X = np.vstack([steps, acquisition.claim(spares[memory.new_rows(state, spares)], missing)])
        memory.take(state, X)
    if not is_away:
        acquisition.note_expected(X)
    is_aside = is_away or is_full  # its steps say nothing of the search's progress
    if count and not len(steps) and not is_aside:
        basins.note_no_promise(state)
    other = (SCOUTS_OTHER, state.scouts) if is_away else (OTHER, UNBRED)
    step = (
        (SCOUTS_STEP, state.scouts)
        if state.is_descending
        else other
        if is_aside
        else (STEP, UNBRED)
    )
    makers = [(OTHER, UNBRED)] * len(checks) + [step] * len(steps) + [other] * (len(X) - len(steps))
    return np.vstack([checks, X]), makers


def _spread_out(state: CentralState, count: int, *, is_first: bool = False) -> Floats:
    """A Latin hypercube. Random points take the place of repeats, as long as new ones turn up."""
    rng, d = state.rng, state.bounds.shape[1]
    strata = rng.permuted(np.tile(np.arange(count), (d, 1)), axis=1).T
    U = np.vstack([(strata + rng.random((count, d))) / count, rng.random((count + 100, d))])
    if is_first and count >= FIRST_POINTS // 2:
        middle = rng.uniform(0.3, 0.7) if len(state.memory) else 0.5  # an earlier run has had that
        make_regular(U[: min(count, 2 * FIRST_POINTS)], members_in(state.spec.space), middle, rng)
    X = memory.settled(state, memory.from_unit_cube(state, U))
    X = np.vstack([X[memory.new_rows(state, X)], X])[:count]
    memory.take(state, X)
    return X


def _trials(state: CentralState, count: int) -> tuple[Floats, Indices]:
    """Up to `count` new points by vede-adaptive's operators, and the operator of each."""
    X, operators = EVOLUTION.trials(state, 2 * count + 20)
    X = memory.settled(state, X, state.pool.X)
    rows = memory.new_rows(state, X)[:count]
    return X[rows], operators[rows]
