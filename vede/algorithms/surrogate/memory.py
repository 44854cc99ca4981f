"""The evaluations that the models learn from, and the points that must not come again.

Both are bounded, so that neither a checkpoint nor a fit grows with the run.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate.families import Families, members_in
from vede.arrays import AnyArray, Floats, Indices, Mask
from vede.kernels import Points, fittest, objective_scale, ranks

MOST_POINTS = 2000
MOST_KEYS = 2**16
TRAINING_POINTS = 200, 600  # the fewest and the most, between which it goes by the variables
FOR_EACH_VARIABLE = 10
FEW_VARIABLES = 12  # up to here the models learn each one by itself, and families mislead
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


def families_of(state: CentralState) -> Families:
    """In terms of the models' inputs."""
    space = state.spec.space
    found = members_in(space) if len(space) > FEW_VARIABLES else []
    members = [columns - np.searchsorted(space.nominal, columns) for columns in found]
    return Families.of(members, features(state, state.bounds[:0]).shape[1])


def hashes(cells: AnyArray) -> AnyArray:
    """Returns one for each row of unsigned integers, which it overwrites."""
    cells += np.arange(cells.shape[1], dtype=np.uint64) << np.uint64(32)
    for odd in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        cells *= np.uint64(odd)
        cells ^= cells >> np.uint64(31)
    return cells.sum(axis=1)


def keys(state: CentralState, X: Floats) -> AnyArray:
    """A hash of each point, to nine digits."""
    return hashes(np.rint(in_unit_cube(state, X) * 2**30).astype(np.uint64))


def exact_keys(points: Points) -> AnyArray:
    """They change if a point's scores are corrected."""
    return hashes((points.rows + 0.0).view(np.uint64))


def nearest(U: Floats, others: Floats) -> tuple[Indices, Floats]:
    """Returns the nearest of the others to each row, and the root mean square of the offsets."""
    rows = ((others * others).sum(axis=1) - 2 * U @ others.T).argmin(axis=1)
    return rows, np.sqrt(np.square(U - others[rows]).mean(axis=1))


def neighbours(state: CentralState, X: Floats, others: Floats) -> tuple[Indices, Floats]:
    """`nearest`, for designs as the models see them."""
    return nearest(features(state, X), features(state, others))


def new_rows(state: CentralState, X: Floats) -> Indices:
    """Those that are neither taken nor the repeat of an earlier row."""
    found, rows = np.unique(keys(state, X), return_index=True)
    if len(state.taken):
        rows = rows[state.taken[np.searchsorted(state.taken[:-1], found)] != found]
    return np.sort(rows)


def take(state: CentralState, X: Floats) -> None:
    """Notes points as evaluated or proposed. `taken` is sorted."""
    new = np.sort(keys(state, X[new_rows(state, X)]))
    state.taken = np.insert(state.taken, np.searchsorted(state.taken, new), new)
    if len(state.taken) > MOST_KEYS:  # those in memory are the likeliest to come again
        state.taken = np.unique(np.r_[new[: MOST_KEYS // 2], keys(state, state.memory.X)])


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


def is_trusted(state: CentralState, points: Points) -> Mask:
    return ~np.isin(exact_keys(points), exact_keys(state.suspects))


def trusted(state: CentralState, points: Points) -> Points:
    return points[is_trusted(state, points)] if len(state.suspects) else points


def best_of(points: Points) -> Points:
    return points[ranks(points) == 0]


def best_members(state: CentralState) -> Points:
    """Returns the designs that the next batch is to improve on."""
    return state.scout if state.is_descending else best_of(trusted(state, state.pool))


def training_rows(state: CentralState, points: Points, count: int) -> Indices:
    """Mostly those nearest the front. The latest and a few others keep the models from
    proposing again what was found poor."""
    if len(points) <= count:
        return np.arange(len(points))
    distances = neighbours(state, points.X, best_members(state).X)[1]
    part = count // 8
    distances[-part:] = distances[:: 1 + len(points) // part] = -1
    return np.sort(np.argsort(distances, kind="stable")[:count])


def training_points(state: CentralState) -> Points:
    points = trusted(state, state.memory)
    count = int(np.clip(FOR_EACH_VARIABLE * points.X.shape[1], *TRAINING_POINTS))
    return points[training_rows(state, points, count)]
