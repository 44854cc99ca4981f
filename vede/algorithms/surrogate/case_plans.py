"""Chooses the simulations that a new design runs: mostly just those that may govern it.

`state.plans` has a row for each of `state.planned`, with each column's wave, or NEVER.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import cases
from vede.arrays import Floats, Indices
from vede.problems.stopping import Bounds

NEVER, ALL = -1, -2  # with ALL, it races through every simulation as other algorithms' designs do
FIRST_WHOLE = 4  # designs, which show how the simulations relate
COMPLETING = 0.3  # the simulations that complete designs during the search, over the others
COVERED = 0.8  # the chance that a design's simulations include the one that governs a score
SLIGHT = 0.01  # or the share of its spread over the designs by which they may miss that one
LEFT_OPEN = 0.1  # the share of a mean's variance that they may leave
NEARLY_ALL = 0.7  # a design that needs this share of the simulations is completed
SAFE = 0.05  # a limit that is broken with a smaller chance needs no simulation of its own


def start(state: CentralState) -> None:
    state.planned, state.saved_up = state.bounds[:0].copy(), 0.0
    state.plans = np.empty((0, cases.columns_of(state.spec).count), np.int8)


def waves_for(state: CentralState, genes: Floats) -> list[list[int]] | None:
    row = cases.rows_in(state, state.planned, genes).item()
    if row < 0 or state.plans[row, 0] == ALL:
        return None
    waves = state.plans[row][cases.columns_of(state.spec).of_index]
    return [np.flatnonzero(waves == wave).tolist() for wave in np.unique(waves[waves >= 0])]


def forget(state: CentralState, genes: Floats) -> None:
    is_open = cases.rows_in(state, genes, state.planned) < 0
    state.planned, state.plans = state.planned[is_open], state.plans[is_open]


def plan(state: CentralState, X: Floats, given: int, is_step: list[bool]) -> None:
    """The first rows are the user's, and are completed. So is a step now and then."""
    columns, rng = cases.columns_of(state.spec), state.rng
    plans = np.full((len(X), columns.count), ALL, np.int8)
    known = np.isfinite(state.by_column).all(axis=(1, 2)).sum()
    lacking = max(0, FIRST_WHOLE - known - (state.plans[:, 0] == ALL).sum() - given)
    # Number 0 is whole, so that any budget gives a result. The last are random, unlike the first.
    rows = [row for row in range(given, len(X) - max(0, lacking - 1)) if row > given or not lacking]
    models = cases.Models(state, np.empty(0, np.intp), X) if known and rows else None
    for row in rows:
        if models is None:
            chosen = rng.permutation(columns.count)[: max(2, columns.count // 5)]
            plans[row] = np.where(np.isin(np.arange(columns.count), chosen), 0, NEVER)
        else:
            plans[row] = _waves(
                models, len(models.rows) + row, rng.normal(size=(cases.DRAWS, columns.count))
            )
        needed = int((plans[row] >= 0).sum())
        state.saved_up += COMPLETING * needed
        if is_step[row] and state.saved_up >= columns.count - needed:
            state.saved_up -= columns.count - needed
            needed = columns.count
        if needed >= NEARLY_ALL * columns.count:
            plans[row, plans[row] == NEVER] = plans[row].max() + 1
    state.planned, state.plans = np.vstack([state.planned, X]), np.vstack([state.plans, plans])


def _waves(models: cases.Models, row: int, normals: Floats) -> Indices:
    """The first wave has the likeliest of each score, and the second the others that may count."""
    columns, bounds = models.columns, models.columns.bounds
    waves, means = np.full(columns.count, NEVER), []
    for j, model in models.by_score.items():
        covariance = model.covariance(row)
        draws = model.draws(row, covariance, normals)
        draws = np.abs(draws) if bounds.is_equality[j] else draws
        weights = _weights(draws.reshape(-1, *columns.shape), bounds, j)
        is_limit = j >= bounds.objectives
        if (
            is_limit
            and ((weights * draws).sum(axis=1) > bounds.slack[j]).mean() < SAFE
            and not bounds.is_sum[j]
        ):
            continue
        shares = weights.mean(axis=0)
        if weights.max() < 1:  # it is a mean of several
            means.append(
                (
                    shares * (np.abs(draws + model.offset).mean(axis=0) if model.sign else 1),
                    covariance,
                )
            )
            continue
        order = np.argsort(-shares, kind="stable")
        is_enough = shares[order].cumsum() >= COVERED
        if columns.shape[0] == 1 and bounds.is_worst[j]:  # cases that all but tie need not all run
            missed = draws.max(axis=1, keepdims=True) - np.maximum.accumulate(draws[:, order], 1)
            is_enough |= missed.mean(axis=0) <= SLIGHT * np.nanstd(models.scores[:, j])
        needed = order[: 1 + int(is_enough.argmax())]
        waves[needed] = np.where(waves[needed] == 0, 0, 1)
        waves[order[0]] = 0
    for weights, covariance in means:
        more = _most_telling(weights, covariance, np.flatnonzero(waves >= 0).tolist())
        waves[more] = waves.max(initial=0)
    if waves.max() == NEVER:  # any will give the scores that are the same in all
        waves[int(normals[0].argmax())] = 0
    return waves


def _weights(draws: Floats, bounds: Bounds, j: int) -> Floats:
    """Returns, for each draw, the weight that each column has in the design's score."""
    count, replications, width = draws.shape
    weights = np.full(draws.shape, 1 / replications)
    if bounds.places[j] >= 0:
        place = bounds.place_among(j, replications)
        weights = 1.0 * (draws.argsort(axis=1).argsort(axis=1) == place)
    by_case = (weights * draws).sum(axis=1) * (1 if bounds.is_worst[j] else -1)
    governs = np.arange(width) == by_case.argmax(axis=1)[:, None]
    of_cases = np.full(governs.shape, 1 / width) if bounds.is_mean[j] else governs
    return np.asarray((weights * of_cases[:, None]).reshape(count, -1))


def _most_telling(weights: Floats, covariance: Floats, chosen: list[int]) -> list[int]:
    """Returns further columns, each of which takes most from the weighted sum's variance."""
    target, more = LEFT_OPEN * (weights @ covariance @ weights), list[int]()
    floor = 1e-9 * covariance.diagonal().max() + 1e-300
    while chosen or (weights @ covariance @ weights > target and len(more) < len(weights)):
        if chosen:
            column = chosen.pop()
        else:
            more.append(
                column := int(
                    ((weights @ covariance) ** 2 / (covariance.diagonal() + floor)).argmax()
                )
            )
        shared = covariance[column]
        covariance = covariance - np.outer(shared, shared) / (shared[column] + floor)
    return more
