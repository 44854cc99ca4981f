"""Keeps what the simulator gave, where the scores are formulas of it or limits on an array."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.arrays import Floats, Indices
from vede.kernels import Points
from vede.problems.array_outputs import Value, entries_of
from vede.problems.spec import ProblemSpec

MOST_PARTS = 32
LONGEST = 4096  # of the arrays that formulas read. Others can be reduced, to half of that.
MOST_NUMBERS = 2**21  # in all that is kept


class Recipe(NamedTuple):
    """How an output follows from the variables and from parts, which are the things to model."""

    parts: list[str]  # outputs of the simulator, and matches, whose residuals are modelled
    formulas: list[str]


def recipe_of(spec: ProblemSpec, output: str) -> Recipe:
    parts, formulas, open_names = set(), set(), [output]
    while open_names:
        name = open_names.pop()
        if not spec.formulas or name not in spec.formulas.by_name or name in spec.matches:
            parts.add(name)
        elif name not in formulas:
            formulas.add(name)
            open_names += spec.formulas.reads[name]
    return Recipe(sorted(parts), sorted(formulas))


def parts_of(spec: ProblemSpec) -> dict[str, bool]:
    """Returns the parts, each with whether a formula reads its elements."""
    parts: dict[str, bool] = {}
    for output in spec.outputs[: spec.needed]:
        recipe = recipe_of(spec, output)
        for name in recipe.parts:
            parts[name] = parts.get(name, False) or bool(recipe.formulas)
    return parts


def _numbers(
    spec: ProblemSpec, name: str, outputs: Mapping[str, Value], *, is_read: bool
) -> Floats:
    """Returns what is modelled of a part, which may be nothing."""
    if match := spec.matches.get(name):
        try:
            residuals = match.residuals(outputs)
        except Exception:  # a starting point may have its misfit and no curve
            return np.empty(0)
        residuals = residuals / len(residuals) ** 0.5
        if len(residuals) <= LONGEST // 2:
            return residuals
        # Sums with random signs keep the distances between curves to a few percent.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(residuals))
        return np.bincount(np.arange(len(signs)) % (LONGEST // 2), residuals * signs).astype(float)
    array = np.atleast_1d(outputs[name])
    if is_read:
        return array if len(array) <= LONGEST else array[:0]
    if len(array) <= LONGEST // 2:
        return array if len(array) > 1 else array[:0]
    starts = np.linspace(0, len(array), LONGEST // 4, endpoint=False, dtype=int)
    return np.r_[np.maximum.reduceat(array, starts), np.minimum.reduceat(array, starts)]


def parts_in(spec: ProblemSpec, outputs: Floats) -> list[Floats]:
    """Returns what is modelled of each part, from one row of outputs."""
    named = dict(zip(spec.outputs, entries_of(outputs, len(spec.outputs)), strict=True))
    return [
        _numbers(spec, name, named, is_read=is_read) for name, is_read in parts_of(spec).items()
    ]


def widths_of(parts: list[Floats]) -> Indices:
    widths = np.array([len(numbers) * np.isfinite(numbers).all() for numbers in parts], np.intp)
    widths[np.cumsum(widths > 0) > MOST_PARTS] = 0
    return widths


def excesses_of(
    spec: ProblemSpec, score: int, values: Floats, parts: Mapping[str, Floats]
) -> Floats:
    """Returns a row for each element of a score, and for each side of an equality. The parts have
    a last axis of designs."""
    limit, place = spec.limit_of(spec.scores[score]), score - len(spec.objectives)
    recipe = recipe_of(spec, limit.output)
    known = {n: _misfit(parts[n]) if n in spec.matches else parts[n].T for n in recipe.parts}
    if spec.formulas:
        known = spec.formulas.of_rows(recipe.formulas, values, known)
    sign = spec.signs[score] if place < 0 else limit.sign
    elements = sign * (known[limit.output].reshape(len(values), -1).T - limit.bound)
    elements = np.vstack([elements, -elements]) if place >= len(spec.constraints) else elements
    return np.asarray(elements - (spec.tolerances[place] if place >= 0 else 0.0))


def _misfit(residuals: Floats) -> Floats:
    return np.abs(residuals) if residuals.ndim == 1 else np.linalg.norm(residuals, axis=0)


def keep(state: CentralState, points: Points, outputs: Floats) -> None:
    """`state.simulated` gets a row for each point that has all the parts, side by side."""
    rows, keys = list[Floats](), list[int]()
    for key, row in zip(memory.exact_keys(points), outputs, strict=True):
        widths = widths_of(found := parts_in(state.spec, row))
        if _is_fuller(widths, state.widths):
            state.widths, state.simulated = widths, np.empty((0, widths.sum()))
            state.simulated_keys, rows, keys = state.simulated_keys[:0], [], []
        if widths.any() and ((widths == state.widths) | (state.widths == 0)).all():
            rows.append(np.concatenate([n[:w] for n, w in zip(found, state.widths, strict=True)]))
            keys.append(key)
    if rows:
        state.simulated = np.vstack([state.simulated, *rows])
        state.simulated_keys = np.r_[state.simulated_keys, np.array(keys, np.uint64)]


def _is_fuller(widths: Indices, before: Indices) -> bool:
    """The first designs may lack a part, as starting points from a table do."""
    return bool(np.count_nonzero(widths) > np.count_nonzero(before))


def _rows_of(state: CentralState, points: Points) -> Indices:
    """Returns -1 for a point whose parts are not kept."""
    places = {key: row for row, key in enumerate(state.simulated_keys.tolist())}
    return np.array([places.get(key, -1) for key in memory.exact_keys(points).tolist()], np.intp)


def tables_of(state: CentralState, points: Points) -> dict[str, Floats]:
    """Returns each part that is modelled, with a row for each point, and NaN if it is not kept."""
    if not state.widths.any():
        return {}
    rows = _rows_of(state, points)
    table = np.full((len(rows), state.simulated.shape[1]), np.nan)
    table[rows >= 0] = state.simulated[rows[rows >= 0]]
    parts = zip(parts_of(state.spec), np.hsplit(table, np.cumsum(state.widths)[:-1]), strict=True)
    return {name: part for name, part in parts if part.shape[1]}


def forget_some(state: CentralState) -> None:
    """Keeps those that the models are likeliest to learn from."""
    most = min(memory.MOST_POINTS, max(100, MOST_NUMBERS // max(1, state.simulated.shape[1])))
    if len(state.simulated) > most and state.pool is not None:
        rows = _rows_of(state, state.memory)
        points, rows = state.memory[rows >= 0], rows[rows >= 0]
        rows = rows[memory.training_rows(state, points, most * 7 // 8)]
        state.simulated, state.simulated_keys = state.simulated[rows], state.simulated_keys[rows]
