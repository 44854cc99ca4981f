"""Chooses the fidelity of each batch, and gives up the levels that do not help.

A batch is coarse or full, so that its designs take about equally long. Coarse batches save up for
a full one, whose designs run at every level in use and so become pairs.
`state.levels_of` says by level whether each of `state.level_planned` is to run at it.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import levels, memory
from vede.algorithms.surrogate.cases import columns_of, rows_in
from vede.arrays import Floats, Mask
from vede.problems.fidelity import FEWEST_PAIRS

FIRST_PAIRS = 4, 8  # the fewest and the most; between them, as many as a batch has
FIRST_COARSE, THEIR_COST = 40, 2.5  # the first sample has so many, or as many as cost this
# The search's models are fitted again after so many designs, and this share of those before them.
BETWEEN_FITS, GROWTH_FOR_A_FIT = 12, 0.12
CHEAP = 0.05  # with a dearer level, that comes sooner in proportion
# What full batches may cost, over what the coarse ones have cost: the least and the most, and the
# factors of its two reasons to grow.
FULL_SHARES, FOR_SURPRISES, FOR_UNEXPLAINED = (0.25, 10.0), 1.5, 15.0
FOR_THE_FRONT = 0.04  # added to a full design's surprise, as it can also join the front
FINISHED = 20  # the most designs that are left to finishing, at a share of 1
UNMEASURED = 0.1  # a cost, until it is known
# A level is given up once its cost, as a share of this, and what it leaves open add up to over 1.
DEAREST = 0.5
# With a higher correlation, that takes twice the pairs, as few predict each other by luck. Such a
# level still says where not to look, so it counts as leaving no more than this open.
CORRELATED, MOST_OPEN = 0.8, 0.8


def start(state: CentralState) -> None:
    state.level_planned = state.bounds[:0].copy()
    state.levels_of = np.empty((0, 1 + len(state.spec.fidelities)), bool)
    state.costs = np.array([1, *(each.cost or UNMEASURED for each in state.spec.fidelities)])
    state.is_used = state.is_used & (state.costs < DEAREST)
    state.saved_for_full = state.coarse_generations = state.fitted_at = 0.0


def are_used(state: CentralState) -> bool:
    return bool(state.spec.fidelities and state.is_used.any())


def first_coarse(state: CentralState) -> int:
    return int(min(THEIR_COST / state.costs[state.is_used].min(initial=np.inf), FIRST_COARSE))


def claims_fit(state: CentralState) -> bool:
    """Returns whether the models may be fitted now, and if so notes that they are."""
    if not are_used(state):
        return True
    wait = max(BETWEEN_FITS / state.size, GROWTH_FOR_A_FIT * state.fitted_at)
    wait *= min(CHEAP / state.costs[state.is_used].min(), 1)
    if is_due := bool(state.generation >= state.fitted_at + wait):
        state.fitted_at = state.generation
    return is_due


def generations_that_count(state: CentralState) -> float:
    """What the coarse ones taught is gone, once their levels are given up."""
    if state.spec.fidelities and not are_used(state):
        return max(state.generation - state.coarse_generations, 1)
    return state.generation


def _prices(state: CentralState) -> Floats:
    return np.where(state.is_used, state.costs / DEAREST + state.unexplained, np.inf)


def review(state: CentralState, news: int) -> None:
    """Takes in so many new designs at the full fidelity. A level is judged by a running mean, as
    it would else sooner or later fail by chance."""
    tried = ((state.outcomes > levels.NOT_RUN) & (state.outcomes[:, :1] == levels.GAVE)).sum(axis=0)
    needed = np.full(len(tried), FEWEST_PAIRS)
    for level in np.flatnonzero(state.is_used).tolist():
        weight = 1 if tried[level] - news < FIRST_PAIRS[0] else min(news / FEWEST_PAIRS, 1)
        found, correlation = levels.judge(state, level)
        if correlation > CORRELATED and state.costs[level] < DEAREST:
            needed[level], found = 2 * FEWEST_PAIRS, min(found, MOST_OPEN)
        state.unexplained[level] += weight * (found - state.unexplained[level])
    prices = _prices(state)
    is_outdone = (prices > prices.min()) & (state.costs > state.costs[prices.argmin()])
    # A dearer level may yet prove the better near the front, but it must be paid for in each pair.
    is_outdone &= tried >= 2 * FEWEST_PAIRS
    state.is_used = state.is_used & ~(((prices > 1) & (tried >= needed)) | is_outdone)


def _full_share(state: CentralState) -> float:
    """A simulation teaches about the square of its surprise, so the kinds are compared by their
    surprise over the root of their cost. A level that leaves much open teaches little of use."""
    level, (coarse, full) = _prices(state).argmin(), state.surprises
    for_surprises = FOR_SURPRISES * (full + FOR_THE_FRONT) / coarse * state.costs[level] ** 0.5
    for_unexplained = FOR_UNEXPLAINED * state.unexplained[level] ** 2
    return float(np.clip(max(for_surprises, for_unexplained), *FULL_SHARES))


def owed(state: CentralState) -> int:
    """Returns the simulations that it would take to make the best designs whole. The more full
    batches there are, the more of that is left to them, as they also search."""
    lacking = levels.is_coarse(state, memory.best_of(state.memory).X).sum()
    designs = min(lacking + 2 * (lacking > 0), int(FINISHED / _full_share(state)))
    return int(designs * columns_of(state.spec).sizes.sum())


def is_full_turn(state: CentralState, count: int) -> bool:
    if state.pool is None or state.is_starting or state.is_descending:
        return False
    return bool(state.saved_for_full >= count)


def plan(state: CentralState, X: Floats, given: int, *, is_full: bool) -> None:
    """The first rows are the user's, and are made whole."""
    pairs = (state.outcomes[:, 0] == levels.GAVE).sum() + state.levels_of[:, 0].sum()
    level = int(_prices(state).argmin())
    is_doubted = _prices(state)[level] > 1  # so it is judged before more is spent on it
    wanted = FEWEST_PAIRS if is_doubted else np.clip(state.size, *FIRST_PAIRS)
    first = max(given, int(wanted - pairs))
    every, are_pairs = np.arange(len(state.is_used)), is_full | (np.arange(len(X)) < first)
    chosen = np.where(are_pairs[:, None], state.is_used | (every == 0), every == level)
    coarse = int((~are_pairs).sum())
    state.saved_for_full += coarse * state.costs[level] * _full_share(state) - len(X) * is_full
    state.coarse_generations += coarse / state.size
    state.level_planned = np.vstack([state.level_planned, X])
    state.levels_of = np.vstack([state.levels_of, chosen])


def are_full(state: CentralState, genes: Floats) -> Mask:
    """Returns which of the designs have run at the full fidelity, or are to."""
    coarse = state.level_planned[~state.levels_of[:, 0]]
    return (rows_in(state, coarse, genes) < 0) & ~levels.is_coarse(state, genes)


def waves_for(state: CentralState, genes: Floats) -> list[list[int]] | None:
    assert state.spec.cases is not None
    if (row := rows_in(state, state.level_planned, genes).item()) < 0:
        return None
    wanted = np.flatnonzero(state.levels_of[row]).tolist()
    return [[index for level in wanted for index in state.spec.cases.at(level)]]


def forget(state: CentralState, genes: Floats) -> None:
    is_open = rows_in(state, genes, state.level_planned) < 0
    state.level_planned, state.levels_of = state.level_planned[is_open], state.levels_of[is_open]
