"""Which variables the front presses against their bounds."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vede.analysis.factors import in_unit_range, is_ordered
from vede.analysis.findings.effects import Effects
from vede.analysis.findings.finding import MOST_NAMED, Finding, listed, percent
from vede.analysis.findings.influence import FEWEST, Influence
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
    bests: tuple[str, ...]  # the objectives that it matters to, and whose best design has it there
    is_proven: bool  # to make those designs worse when it leaves the bound


def on_bounds(result: Result, influence: Influence, effects: Effects) -> list[Finding]:
    """Advice is given only on a bound that is shown to hold the front back."""
    if not (result.feasible and result.evaluations >= FEWEST):
        return []
    found = _pressings(result, influence, effects)
    if found is None:
        return []
    if not found:
        return [Finding(TOPIC, "No variable is seen to hold much of the front at a bound.")]
    parts = defaultdict[object, list[Pressing]](list)
    for each in sorted(found, key=lambda each: (not each.is_proven, -each.share)):
        kind = each.is_proven, each.side, () if each.share else each.bests
        parts[kind if len(found) > MOST_NAMED else each].append(each)
    findings = [_sentence(result, part) for part in parts.values()]
    if proven := dict.fromkeys(result.variable_names[e.column] for e in found if e.is_proven):
        text = f"Widen the range of {listed([*proven])} if you can: better designs may lie beyond."
        findings.append(Finding(TOPIC, text))
    return findings


def _pressings(result: Result, influence: Influence, effects: Effects) -> list[Pressing] | None:
    """Returns None if no variable could be judged."""
    space, record = result.spec.space, result.record
    counts = np.where(space.counted, np.ptp(space.bounds, axis=0), np.inf)
    is_open = space.movable & (counts >= BEYOND_CHANCE) & [*map(is_ordered, space.variables)]
    if not is_open.any():
        return None
    size, found = len(record.front), []
    values = record.archive.X[np.r_[record.front, record.archive.F.argmin(axis=0)]]
    unit = in_unit_range(space, values)
    for side in (0, 1):
        is_there = np.where(space.counted, values == space.limits[side], abs(unit - side) <= NEAR)
        is_off = is_there & (abs(unit - side) > EXACT) & ~space.counted
        shares = is_there[:size].mean(axis=0)
        for j in np.flatnonzero(is_open & is_there.any(axis=0)).tolist():
            pairs = zip(result.spec.objectives, is_there[size:, j], strict=True)
            bests = tuple(
                f for f, so in pairs if so and space.names[j] in influence.shares.get(f, ())
            )
            share = (
                float(shares[j]) if shares[j] >= max(LEAST_SHARE, BEYOND_CHANCE / counts[j]) else 0
            )
            if not (share or bests):
                continue
            rows = slice(0, size) if share else slice(size, None)
            verdict = effects.presses(j, side, values[rows][is_there[rows, j]])
            if verdict or (verdict is None and (bests or share >= LEAST_UNPROVEN_SHARE)):
                found.append(
                    Pressing(j, side, share, not is_off[rows, j].any(), bests, bool(verdict))
                )
    return found


def _sentence(result: Result, part: list[Pressing]) -> Finding:
    space, first = result.spec.space, part[0]
    names, shares = [space.names[each.column] for each in part], [each.share for each in part]
    if not first.share:
        where = f"for the best {listed(first.bests)}"
    elif len(result.F) == 1:
        where = "in the best design"
    else:
        where = f"in {percent(min(shares))}{' or more' * (min(shares) < max(shares))} of the front"
    where += "" if first.is_proven else ", perhaps by chance"
    at = "at" if all(each.is_exact for each in part) else "at or near"
    if len(part) > 1:
        text = f"{listed(names)} are each {at} the {SIDES[first.side]} bound {where}."
    else:
        bound = space.labels(space.limits[first.side])[first.column]
        text = f"{names[0]} is {at} its {SIDES[first.side]} bound, {bound:.12g}, {where}."
    return Finding(TOPIC, text, names[:1], (first.bests or result.spec.objectives)[:1])
