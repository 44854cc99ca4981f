"""Constraints that are limits on an output, and the titles that they go by."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, one_of, within
from vede.textfiles import parse_number

LARGEST = 1e300


class Limit(NamedTuple):
    """Scores `sign * (output - bound)`: the sign is 1 for a maximum and -1 for a minimum."""

    output: str
    sign: float = 1.0
    bound: float = 0.0


def limits_on(name: str, sides: Any, taken: Collection[str]) -> dict[str, Limit]:
    """By title, from {"min": ..., "max": ...}. `taken` are the objectives' names."""
    if not isinstance(sides, Mapping) or not sides:
        raise InputError(f'expected min, max or both, as in {{"max": 160}}, not {brief(sides)}')
    limits = {}
    for side in sorted(one_of("limit", side, ("min", "max")) for side in sides):
        sign, relation = (1, "<=") if side == "max" else (-1, ">=")
        limit = Limit(name, sign, within(side, sides[side], -LARGEST, LARGEST))
        is_usual = dict(sides) == {"max": 0} and name not in taken
        limits[name if is_usual else f"{name} {relation} {sides[side]}"] = limit
    if sides.get("min", -LARGEST) > sides.get("max", LARGEST):
        raise InputError(f"min ({sides['min']}) is above max ({sides['max']})")
    return limits


def target_for(name: str, target: Any, taken: Collection[str]) -> dict[str, Limit]:
    limit = Limit(name, 1, within("the target", target, -LARGEST, LARGEST))
    return {f"{name} = {target}" if limit.bound or name in taken else name: limit}


def limit_in(title: str) -> Limit | None:
    """The limit that a title seems to stand for. Format 1 stored nothing else of it."""
    match = re.fullmatch(r"(.+) (<=|>=|=) (\S+)", title)
    if match is None or (bound := parse_number(match[3])) is None:
        return None
    return Limit(match[1], -1 if match[2] == ">=" else 1, bound)


def output_from(uses: list[tuple[Floats, Limit]]) -> Floats:
    """Values of an output for which these limits give these scores, as exactly as any do."""
    # Subtracting a bound rounded, so a score allows a small range of outputs.
    guesses = np.array([limit.sign * score + limit.bound for score, limit in uses])
    slack = np.spacing(np.abs([score for score, _ in uses])) / 2
    output = np.fmax.reduce(guesses - slack) / 2 + np.fmin.reduce(guesses + slack) / 2
    for guess in (*np.nextafter(guesses, -np.inf), *np.nextafter(guesses, np.inf), *guesses):
        fits = np.all([sign * (guess - bound) == score for score, (_, sign, bound) in uses], 0)
        output[fits] = guess[fits]
    return output
