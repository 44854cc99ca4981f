"""Chooses the fidelity of each batch, and gives up the levels that do not help.

A batch is coarse or full, so that its designs take about equally long. Coarse batches save up for
a full one, whose designs run at every level in use and so become pairs.
`state.levels_of` says by level whether each of `state.level_planned` is to run at it.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import basins, levels
from vede.algorithms.surrogate.cases import rows_in
from vede.arrays import Floats, Mask
from vede.problems.fidelity import FEWEST_PAIRS

FIRST_PAIRS = 4, 8  # the fewest and the most; between them, as many as a batch has
FIRST_COARSE, THEIR_COST = 40, 2.5  # the first sample has so many, or as many as cost this
# The search's models are fitted again after so many designs, and this share of those before them.
BETWEEN_FITS, GROWTH_FOR_A_FIT = 12, 0.12  # the corrections, after that share of the pairs
FULL_FOR_COARSE = 0.5  # what full batches may cost, over what the coarse ones have cost
UNMEASURED = 0.1  # a cost, until it is known
# A level is given up if its cost and the share of the variance that it leaves open add up to more.
WORTHLESS = 0.65
CORRELATED = 0.8  # with more, it takes twice the pairs, as few predict each other by luck


def start(state: CentralState) -> None:
    state.level_planned = state.bounds[:0].copy()
    state.levels_of = np.empty((0, 1 + len(state.spec.fidelities)), bool)
    state.costs = np.array([1, *(each.cost or UNMEASURED for each in state.spec.fidelities)])
    state.is_used = state.is_used & (state.costs <= WORTHLESS)
    state.saved_for_full = state.coarse_generations = state.fitted_at = 0.0
    state.unfitted = 0  # pairs


def are_used(state: CentralState) -> bool:
    return bool(state.spec.fidelities and state.is_used.any())


def first_coarse(state: CentralState) -> int:
    return int(min(THEIR_COST / state.costs[state.is_used].min(initial=np.inf), FIRST_COARSE))


def claims_fit(state: CentralState) -> bool:
    """Returns whether the models may be fitted now, and if so notes that they are."""
    if not are_used(state):
        return True
    wait = max(BETWEEN_FITS / state.size, GROWTH_FOR_A_FIT * state.fitted_at)
    if is_due := state.generation >= state.fitted_at + wait:
        state.fitted_at = state.generation
    return is_due


def generations_that_count(state: CentralState) -> float:
    """What the coarse ones taught is gone, once their levels are given up."""
    if state.spec.fidelities and not are_used(state):
        return max(state.generation - state.coarse_generations, 1)
    return state.generation


def _prices(state: CentralState) -> Floats:
    return np.where(state.is_used, state.costs + state.unexplained**2, np.inf)


def review(state: CentralState, news: int) -> None:
    """Takes in so many new designs at the full fidelity. A level is judged by a running mean, as
    it would else sooner or later fail by chance."""
    tried = ((state.outcomes > levels.NOT_RUN) & (state.outcomes[:, :1] == levels.GAVE)).sum(axis=0)
    needed = np.full(len(tried), FEWEST_PAIRS)
    state.unfitted += news
    fits = state.unfitted >= GROWTH_FOR_A_FIT * tried.max()
    if fits:
        state.unfitted = 0
    for level in np.flatnonzero(state.is_used).tolist():
        weight = 1 if tried[level] - news < FIRST_PAIRS[0] else min(news / FEWEST_PAIRS, 1)
        found, correlation = levels.judge(state, level, fits=fits)
        if correlation > CORRELATED:
            needed[level] *= 2
        state.unexplained[level] += weight * (found - state.unexplained[level])
    prices = _prices(state)
    is_outdone = (prices > prices.min()) & (state.costs > state.costs[prices.argmin()])
    # A dearer level may yet prove the better near the front, but it must be paid for in each pair.
    is_outdone &= tried >= 2 * FEWEST_PAIRS
    state.is_used = state.is_used & ~(((prices > WORTHLESS) & (tried >= needed)) | is_outdone)


def is_full_turn(state: CentralState, count: int) -> bool:
    if state.pool is None or state.is_starting or state.is_descending:
        return False
    return bool(state.saved_for_full >= count)


def plan(state: CentralState, X: Floats, given: int, *, is_full: bool) -> None:
    """The first rows are the user's, and are made whole."""
    pairs = (state.outcomes[:, 0] == levels.GAVE).sum() + state.levels_of[:, 0].sum()
    level = int(_prices(state).argmin())
    is_doubted = _prices(state)[level] > WORTHLESS  # so it is judged before more is spent on it
    wanted = FEWEST_PAIRS if is_doubted else np.clip(state.size, *FIRST_PAIRS)
    first = max(given, int(wanted - pairs))
    every, are_pairs = np.arange(len(state.is_used)), is_full | (np.arange(len(X)) < first)
    chosen = np.where(are_pairs[:, None], state.is_used | (every == 0), every == level)
    coarse = int((~are_pairs).sum())
    share = FULL_FOR_COARSE * (1 + basins.stalls_of(state)) / max(1 - state.unexplained[level], 0.3)
    state.saved_for_full += coarse * state.costs[level] * share - len(X) * is_full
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
