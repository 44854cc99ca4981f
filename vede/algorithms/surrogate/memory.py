"""The evaluations that the models learn from, and the points that must not come again.

Both are bounded, so that neither a checkpoint nor a fit grows with the run.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.arrays import AnyArray, Floats, Indices
from vede.kernels import Points, fittest, objective_scale, ranks

MOST_POINTS = 2000
MOST_KEYS = 2**16
TRAINING_POINTS = 200
MOST_CATEGORIES = 32  # columns for one choice


def in_unit_cube(state: CentralState, X: Floats) -> Floats:
    low, high = state.bounds
    return np.clip((X - low) / np.where(high > low, high - low, 1), 0, 1)


def from_unit_cube(state: CentralState, U: Floats) -> Floats:
    low, high = state.bounds
    return np.clip(low + (high - low) * U, low, high)


def settled(state: CentralState, X: Floats, parents: Floats | None = None) -> Floats:
    """As they would be evaluated, so that the models see those designs. Points without parents
    are random ones."""
    space, settler = state.spec.space, state.spec.settler
    if settler and parents is None:
        X = settler.scattered(X, np.vstack([state.memory.X, state.queue]), state.rng)
    elif settler and parents is not None:
        X = settler.settled(X, parents, state.rng)
    return space.rounded(X)


def features(state: CentralState, X: Floats) -> Floats:
    """The models' inputs. A choice without an order has a column for each option, so that no two
    are nearer than any others."""
    U, space = in_unit_cube(state, X), state.spec.space
    if not space.nominal:
        return U
    values, parts = space.values(X), [np.delete(U, space.nominal, axis=1)]
    for j in space.nominal:
        count, places = len(space.choices[j].options), values[:, [j]]
        if count <= MOST_CATEGORIES:
            parts.append(places == np.arange(count))
        else:  # a random code for each keeps them about equally far apart
            codes = np.random.default_rng(0).integers(2**MOST_CATEGORIES, size=count)
            bits = codes[np.nan_to_num(places).astype(int)] >> np.arange(MOST_CATEGORIES) & 1
            parts.append(bits * ~np.isnan(places))
    return np.hstack(parts, dtype=float)


def _keys(state: CentralState, X: Floats) -> AnyArray:
    """A hash of each point, to nine digits."""
    cells = np.rint(in_unit_cube(state, X) * 2**30).astype(np.uint64)
    cells += np.arange(X.shape[1], dtype=np.uint64) << np.uint64(32)
    for odd in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        cells *= np.uint64(odd)
        cells ^= cells >> np.uint64(31)
    return cells.sum(axis=1)


def new_rows(state: CentralState, X: Floats) -> Indices:
    """Those that are neither taken nor the repeat of an earlier row."""
    keys, rows = np.unique(_keys(state, X), return_index=True)
    if len(state.taken):
        rows = rows[state.taken[np.searchsorted(state.taken[:-1], keys)] != keys]
    return np.sort(rows)


def take(state: CentralState, X: Floats) -> None:
    """Notes points as evaluated or proposed. `taken` is sorted."""
    keys = np.sort(_keys(state, X[new_rows(state, X)]))
    state.taken = np.insert(state.taken, np.searchsorted(state.taken, keys), keys)
    if len(state.taken) > MOST_KEYS:  # those in memory are the likeliest to come again
        state.taken = np.unique(np.r_[keys[: MOST_KEYS // 2], _keys(state, state.memory.X)])


def remember(state: CentralState, points: Points) -> None:
    """Past the limit it keeps the fittest, the latest, and a sample of the others."""
    memory = state.memory = state.memory + points
    take(state, points.X)
    if len(memory) > MOST_POINTS:
        rank, part = ranks(memory), MOST_POINTS // 8
        near = np.flatnonzero(rank <= np.partition(rank, 4 * part)[4 * part])
        near = near[:: 1 + len(near) // (2 * MOST_POINTS)]  # as `fittest` is quadratic
        scale = objective_scale(memory[rank == 0], len(memory))
        best = near[fittest(memory[near], 4 * part, 0, scale)]
        rows = np.arange(len(memory))
        state.memory = memory[np.unique(np.r_[best, rows[-part:], rows[:: len(rows) // part]])]


def best_members(state: CentralState) -> Points:
    return state.pool[ranks(state.pool) == 0]


def training_points(state: CentralState) -> Points:
    """Mostly those nearest the front. The latest and a few others keep the models from
    proposing again what was found poor."""
    memory: Points = state.memory
    if len(memory) <= TRAINING_POINTS:
        return memory
    centres, U = features(state, best_members(state).X), features(state, memory.X)
    squares = ((centres**2).sum(axis=1) - 2 * U @ centres.T).min(axis=1) + (U**2).sum(axis=1)
    part = TRAINING_POINTS // 8
    squares[-part:] = squares[:: 1 + len(memory) // part] = -1
    return memory[np.sort(np.argsort(squares, kind="stable")[:TRAINING_POINTS])]
