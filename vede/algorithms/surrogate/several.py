"""What vede-surrogate does where a design has several simulations, and most run only some.

While a coarse level is in use, a design runs all its cases there, and full batches run them all at
the full fidelity too. Otherwise it runs the cases that may govern it. The search goes on with
estimates for the designs that are not whole.
"""

import numpy as np

from vede.algorithms.central import CentralState, Forecast, Partial
from vede.algorithms.surrogate import (
    basins,
    case_plans,
    cases,
    level_plans,
    levels,
    memory,
    surprises,
)
from vede.arrays import Floats
from vede.kernels import Points


def start(state: CentralState) -> None:
    state.owed = 0
    if state.spec.has_cases:
        cases.start(state)
        case_plans.start(state)
    if state.spec.fidelities:
        levels.start(state)
        level_plans.start(state)
        surprises.start(state)


def plan(state: CentralState, X: Floats, given: int, is_step: list[bool], *, is_full: bool) -> None:
    if level_plans.are_used(state):
        level_plans.plan(state, X, given, is_full=is_full)
    elif state.spec.has_cases:
        case_plans.plan(state, X, given, is_step)


def waves_for(state: CentralState, genes: Floats) -> list[list[int]] | None:
    waves = level_plans.waves_for(state, genes) if state.spec.fidelities else None
    return waves or (case_plans.waves_for(state, genes) if state.spec.has_cases else None)


def _at_full_fidelity(state: CentralState, partials: list[Partial]) -> list[int]:
    """Returns the designs that the models of the cases take."""
    is_coarse = (bool(each.coarse) and not each.has_run() for each in partials)
    return [row for row, skips in enumerate(is_coarse) if state.spec.has_cases and not skips]


def take_earlier(state: CentralState, genes: Floats, partials: list[Partial]) -> None:
    if rows := _at_full_fidelity(state, partials):
        cases.keep(state, genes[rows], [partials[row] for row in rows])
        cases.forget_some(state)
    if state.spec.fidelities:
        levels.keep(state, genes, partials)


def take(state: CentralState, points: Points, partials: list[Partial]) -> tuple[Points, bool]:
    """Returns the points with their estimates, and whether earlier ones were revised too."""
    estimates, awaited = points[:0], [state.memory.X, points.X, state.queue]
    if state.spec.has_cases:
        case_plans.forget(state, points.X)
        awaited.append(state.planned)
    if rows := _at_full_fidelity(state, partials):
        kept = cases.keep(state, points.X[rows], [partials[row] for row in rows])
        estimates = cases.estimated(state, kept)
        estimates = estimates[np.isfinite(estimates.V)]
    if state.spec.fidelities:
        estimates += _from_levels(state, points.X, partials)
        awaited.append(state.level_planned)
    points, is_unknown = points.copy(), np.isinf(points.V)
    places = np.where(is_unknown, cases.rows_in(state, estimates.X, points.X), -1)
    points.rows[places >= 0] = estimates.rows[places[places >= 0]]
    if state.spec.fidelities:
        surprises.note(state, points)
    places = cases.rows_in(state, estimates.X, state.memory.X)
    is_revised = places >= 0
    # A suspect stays as it is, unless nothing is known of it any more.
    is_void = np.isinf(estimates.V[places[is_revised]])
    is_revised[is_revised] = memory.is_trusted(state, state.memory)[is_revised] | is_void
    state.memory = state.memory.copy()
    state.memory.rows[is_revised] = estimates.rows[places[is_revised]]
    is_earlier = cases.rows_in(state, np.vstack(awaited), estimates.X) < 0
    memory.remember(state, earlier := estimates[is_earlier & np.isfinite(estimates.V)])
    if state.spec.has_cases:
        cases.forget_some(state)
    return points, bool(is_revised.any() or earlier)


def _from_levels(state: CentralState, genes: Floats, partials: list[Partial]) -> Points:
    """New pairs change the estimates of all coarse designs."""
    level_plans.forget(state, genes)
    rows = levels.keep(state, genes, partials)
    if state.is_used.any() and (news := int((state.outcomes[rows, 0] > levels.NOT_RUN).sum())):
        level_plans.review(state, news)
        rows = np.arange(len(state.leveled))
        if not state.is_used.any():  # the search was on a false track
            basins.start(state)
            state.owed = 0
    return levels.estimated(state, rows)


def after_observing(state: CentralState) -> None:
    levels.forget_unknown(state)
    levels.forget_some(state)
    if state.is_used.any():
        state.owed = level_plans.owed(state)


def forecast(state: CentralState, genes: Floats, partials: list[Partial]) -> dict[int, Forecast]:
    found = levels.forecast(state, genes, partials) if level_plans.are_used(state) else {}
    if rows := _at_full_fidelity(state, partials):
        of_cases = cases.forecast(state, genes[rows], [partials[row] for row in rows])
        found |= {rows[k]: each for k, each in of_cases.items()}
    return found
