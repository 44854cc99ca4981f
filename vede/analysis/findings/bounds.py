"""Which variables the front presses against their bounds."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from vede.analysis.compromise import best_rows
from vede.analysis.findings.factors import in_unit_range, is_ordered
from vede.analysis.findings.finding import MOST_NAMED, Finding, listed, percent
from vede.analysis.findings.influence import FEWEST, Influence
from vede.arrays import Mask
from vede.results.result import Result

TOPIC = "On a bound"
SIDES = ("lower", "upper")
EXACT, NEAR = 1e-6, 0.01  # of a continuous variable's range
# Of the front. A variable may drift to a bound, so more is asked of one not known to matter.
LEAST_SHARE, LEAST_UNPROVEN_SHARE = 0.25, 0.6
BEYOND_CHANCE = 2.25  # a variable with few values is often at an end anyway


class Pressing(NamedTuple):
    column: int
    side: int
    share: float  # of the front; 0 if that is too little to count
    is_exact: bool  # or else some of those designs are only near the bound
    bests: list[str]  # the objectives that it matters to, and whose best design has it there


def on_bounds(result: Result, influence: Influence) -> list[Finding]:
    space = result.spec.space
    counts = np.where(space.counted, np.ptp(space.bounds, axis=0), np.inf)
    matters = np.isin(space.names, [name for each in influence.shares.values() for name in each])
    least = np.maximum(np.where(matters, LEAST_SHARE, LEAST_UNPROVEN_SHARE), BEYOND_CHANCE / counts)
    is_open = space.movable & (least <= 1) & [is_ordered(each) for each in space.variables]
    if not (result.feasible and is_open.any() and result.evaluations >= FEWEST):
        return []
    if not result.constraint_names:  # or else a variable may be there for the sake of one
        is_open &= ~np.isin(space.names, influence.idle)
    size, found = len(result.record.front), []
    values = result.record.archive.X[np.r_[result.record.front, best_rows(result)]]
    unit = in_unit_range(space, values)
    for side in (0, 1):
        is_there = np.where(space.counted, values == space.limits[side], abs(unit - side) <= NEAR)
        is_off = is_there & (abs(unit - side) > EXACT) & ~space.counted
        shares = is_there[:size].mean(axis=0)
        for j in np.flatnonzero(is_open & is_there.any(axis=0)).tolist():
            pairs = zip(result.spec.objectives, is_there[size:, j], strict=True)
            bests = [f for f, so in pairs if so and space.names[j] in influence.shares.get(f, ())]
            if (share := float(shares[j] * (shares[j] >= least[j]))) or bests:
                meant = is_off[:size, j] if share else is_off[size:, j]
                found.append(Pressing(j, side, share, not meant.any(), bests))
    if not found:
        text = "No variable holds much of the front at a bound."
        return [Finding(TOPIC, text), *_unproven(result, influence, is_open)]
    parts = [[each] for each in sorted(found, key=lambda each: -each.share)]
    if len(found) > MOST_NAMED:
        found.sort(key=lambda each: (not each.share, each.side))
        parts = [list(part) for _, part in groupby(found, lambda each: (not each.share, each.side))]
    advice = Finding(TOPIC, "Widen what you can: better designs may lie beyond.")
    return [*(_sentence(result, part) for part in parts), advice]


def _unproven(result: Result, influence: Influence, is_open: Mask) -> list[Finding]:
    """The bounds that best designs sit on, where it is not known which variables matter."""
    space, rows = result.spec.space, best_rows(result)
    is_there = (result.record.archive.X[rows, None] == space.limits).any(axis=1) & is_open
    is_there[np.isin(result.spec.objectives, [*influence.shares, *influence.constant])] = False
    if not is_there.any():
        return []
    names = [space.names[j] for j in np.flatnonzero(is_there.any(axis=0))]
    bests = [result.spec.objectives[k] for k in np.flatnonzero(is_there.any(axis=1))]
    text = f"For the best {listed(bests)}, {listed(names)} reached a bound, perhaps by chance."
    return [Finding(TOPIC, text, names[:1], bests[:1])]


def _sentence(result: Result, part: list[Pressing]) -> Finding:
    space, (first, side, *_) = result.spec.space, part[0]
    names, shares = [space.names[each.column] for each in part], [each.share for each in part]
    if not shares[0]:
        bests = [f for f in result.spec.objectives if any(f in each.bests for each in part)]
        where = f"for the best {' or '.join(bests)}"
    elif len(result.F) == 1:
        where = "in the best design"
    else:
        where = f"in {percent(min(shares))}{' or more' * (min(shares) < max(shares))} of the front"
    at = "at" if all(each.is_exact for each in part) else "at or near"
    if len(part) > 1:
        text = f"{listed(names)} are each {at} the {SIDES[side]} bound {where}."
    else:
        bound = space.labels(space.limits[side])[first]
        text = f"{names[0]} is {at} its {SIDES[side]} bound, {bound:.12g}, {where}."
    return Finding(TOPIC, text, names[:1], result.spec.objectives[:1])
