"""Keeps each design's scores by simulation, and estimates the designs that are not whole.

`state.by_column` has a row for each of `state.cased`, a column for each simulation, and then the
scores. NaN is what has not run, and infinity a limit that a report showed to be broken.
"""

from functools import lru_cache

import numpy as np

from vede.algorithms.central import CentralState, Forecast, Partial
from vede.algorithms.surrogate import memory
from vede.algorithms.surrogate.case_model import CaseModel
from vede.algorithms.surrogate.gaussian_process import Sites, first_vector, kernel_of
from vede.arrays import Floats, Indices, Mask
from vede.kernels import Points, ranks
from vede.problems.spec import ProblemSpec
from vede.problems.stopping import Bounds

MOST_COLUMNS, GROUPS = 128, 64  # with more simulations, so many groups of them are the columns
MOST_NUMBERS = 2**21
MOST_DESIGNS, MOST_RESULTS = 300, 800  # that a model learns from; whole designs' results are free
DRAWS = 64
FORECASTS = 150


class Columns:
    """Says which simulations each column stands for."""

    def __init__(self, spec: ProblemSpec) -> None:
        self.bounds = bounds = Bounds(spec)
        self.shape = replications, width = bounds.replications, bounds.width
        if replications * width > MOST_COLUMNS:
            self.shape = min(replications, max(1, GROUPS // width)), min(width, GROUPS)
        indices = np.arange(replications * width).reshape(replications, width)
        bands = np.array_split(indices, self.shape[0])
        self.groups = [each for band in bands for each in np.array_split(band, self.shape[1], 1)]
        self.of_index = np.empty(indices.size, np.intp)
        for column, group in enumerate(self.groups):
            self.of_index[group] = column
        self.count, self.sizes = len(self.groups), np.bincount(self.of_index)

    def row_of(self, partial: Partial) -> Floats:
        bounds, (indices, scores, is_stopped, *_) = self.bounds, partial
        table = np.full((len(self.of_index), len(bounds.signs)), np.nan)
        table[indices[~is_stopped]] = scores[~is_stopped]
        if self.count < len(table):
            table = np.array([bounds.whole(table[group], is_part=True) for group in self.groups])
        if is_stopped.any():  # how far it had got depends on timing, so that is not learnt
            is_broken = bounds.excesses(scores[is_stopped]) > 0
            is_broken[:, : bounds.objectives] = False
            for column, broken in zip(self.of_index[indices[is_stopped]], is_broken, strict=True):
                table[column, broken] = np.inf
            if not is_broken.any():
                table[:] = np.nan
        return table

    def whole(self, table: Floats) -> Floats:
        return self.bounds.whole(table.reshape(*table.shape[:-2], *self.shape, table.shape[-1]))


columns_of = lru_cache(4)(Columns)


def start(state: CentralState) -> None:
    columns, scores = columns_of(state.spec), len(state.spec.scores)
    state.cased, state.by_column = state.bounds[:0].copy(), np.empty((0, columns.count, scores))
    state.by_case, state.owed = np.empty((0, columns.shape[1], scores)), 0


def keep(state: CentralState, genes: Floats, partials: list[Partial]) -> Indices:
    """Returns their rows. A design that comes again replaces itself."""
    columns, is_other = columns_of(state.spec), rows_in(state, genes, state.cased) < 0
    new = np.reshape([columns.row_of(each) for each in partials], (-1, *state.by_column.shape[1:]))
    state.cased = np.vstack([state.cased[is_other], genes])
    state.by_column = np.concatenate([state.by_column[is_other], new])
    unknown = np.full((len(new), *state.by_case.shape[1:]), np.nan)
    state.by_case = np.concatenate([state.by_case[is_other], unknown])
    return np.arange(is_other.sum(), len(state.cased))


def rows_in(state: CentralState, designs: Floats, sought: Floats) -> Indices:
    """Returns the row of each that is sought, or -1."""
    places = {key: row for row, key in enumerate(memory.keys(state, designs).tolist())}
    return np.array([places.get(key, -1) for key in memory.keys(state, sought).tolist()], np.intp)


def _by_urgency(state: CentralState, first: Indices) -> Indices:
    """Returns all rows: these, the latest whole ones, and then by their distance from the front."""
    distances = -np.arange(len(state.cased), dtype=float)
    if state.pool is not None:
        distances = memory.neighbours(state, state.cased, memory.best_of(state.pool).X)[1]
    is_whole = np.isfinite(state.by_column).all(axis=(1, 2))
    distances[np.flatnonzero(is_whole)[-MOST_DESIGNS // 6 :]] = -1e9
    distances[first] = -np.inf
    return np.argsort(distances, kind="stable")


def forget_some(state: CentralState) -> None:
    most = min(
        memory.MOST_POINTS, max(100, MOST_NUMBERS // int(np.prod(state.by_column.shape[1:])))
    )
    if len(state.cased) > most:
        rows = np.sort(_by_urgency(state, np.empty(0, np.intp))[: most * 7 // 8])
        state.cased, state.by_column, state.by_case = (
            each[rows] for each in (state.cased, state.by_column, state.by_case)
        )


class Models:
    """A model for each score that differs between simulations, of the designs in `rows` and then
    the `new` ones. `filled` is their part of `state.by_column`, with means for what has not run."""

    def __init__(self, state: CentralState, first: Indices, new: Floats) -> None:
        self.columns = columns = columns_of(state.spec)
        rows, known = _by_urgency(state, first), np.isfinite(state.by_column)
        results = np.where(known.all(axis=(1, 2)), 0, known.any(axis=2).sum(axis=1))[rows].cumsum()
        self.rows = rows[: max(len(first), min(MOST_DESIGNS, int((results <= MOST_RESULTS).sum())))]
        blank = np.full((len(new), *known.shape[1:]), np.nan)
        table = np.concatenate([state.by_column[self.rows], blank])
        features = memory.features(state, np.vstack([state.cased[self.rows], new]))
        sites, self.by_score = Sites(features, memory.families_of(state)), dict[int, CaseModel]()
        is_broken, self.filled = np.isinf(table), np.where(np.isfinite(table), table, np.nan)
        plain = kernel_of(first_vector(sites.families), sites)
        for j, Y in enumerate(self.filled.transpose(2, 0, 1)):
            highs, lows = np.fmax.reduce(Y, axis=1), np.fmin.reduce(Y, axis=1)
            if not ((highs > lows).any() or is_broken[..., j].any()):
                Y[:] = highs[:, None]
            elif np.isfinite(Y).all(axis=1).any():
                self._fill(j, Y, _kernel(state, j, sites, plain), is_broken[..., j])
        self.scores = columns.whole(self.filled)

    def _fill(self, j: int, Y: Floats, kernel: Floats, is_broken: Mask) -> None:
        bounds, is_known = self.columns.bounds, np.isfinite(Y)
        self.by_score[j] = model = CaseModel(kernel, Y, bounds.offsets[j])
        beyond = bounds.slack[j] + 0.05 * Y[is_known].std()
        means = model.scores(model.means)
        means = np.where(is_broken, np.maximum(means, beyond), means)
        has_any = (is_known | is_broken).any(axis=1, keepdims=True)
        Y[:] = np.where(is_known | ~has_any, Y, means)


def _kernel(state: CentralState, score: int, sites: Sites, plain: Floats) -> Floats:
    """It is mostly that of the score's own model, whose lengths say which variables matter."""
    spec, exact = state.spec, state.spec.exact
    slot = sum(spec.limit_of(name).output not in exact for name in spec.scores[:score])
    if slot >= len(state.parameters) or np.isnan(state.parameters[slot, 0]):
        return plain
    own = kernel_of(state.parameters[slot], sites)
    return np.asarray(0.7 * own / max(own.diagonal().mean() - own.mean(), 1e-9) + 0.3 * plain)


def estimated(state: CentralState, first: Indices) -> Points:
    """Returns the designs that the models take in and that are not whole, with their estimates."""
    models, spec = Models(state, first, state.bounds[:0]), state.spec
    columns, table = models.columns, models.filled
    state.by_case[models.rows] = columns.bounds.by_case(
        table.reshape(len(table), *columns.shape, -1)
    )
    is_partial = ~np.isfinite(state.by_column[models.rows]).all(axis=(1, 2))
    points = spec.points(state.cased[models.rows], models.scores * columns.bounds.signs)
    on_front = (ranks(points) == 0) & is_partial
    lacks = np.isnan(state.by_column[models.rows[on_front]]).all(axis=2)
    state.owed = int((lacks @ columns.sizes).sum() + 2 * columns.sizes.sum() * on_front.any())
    return points[is_partial]


def forecast(state: CentralState, genes: Floats, partials: list[Partial]) -> dict[int, Forecast]:
    """Each score is the mean of draws from the models, as a worst case is worse than that of their
    means. `state` is changed, and so must be a copy."""
    rows = keep(state, genes, partials)
    models = Models(state, rows[:0], state.bounds[:0])
    columns, bounds = models.columns, models.columns.bounds
    points = state.spec.points(state.cased[models.rows], models.scores * bounds.signs)
    is_partial = np.isnan(state.by_column[models.rows]).any(axis=(1, 2)) & (models.rows >= rows[0])
    is_partial &= np.isfinite(models.scores).all(axis=1)
    order = np.argsort(ranks(points), kind="stable")
    normals, found = np.random.default_rng(0).normal(size=(DRAWS, columns.count)), {}
    for k in order[is_partial[order]][:FORECASTS].tolist():
        draws = np.tile(models.filled[k], (DRAWS, 1, 1))
        is_run = np.isfinite(state.by_column[models.rows[k]])
        for j, model in models.by_score.items():
            draws[:, :, j] = np.where(
                is_run[:, j], draws[:, :, j], model.draws(k, model.covariance(k), normals)
            )
        wholes = columns.whole(draws)
        chance = (bounds.excesses(wholes)[:, bounds.objectives :] <= 0).all(axis=1).mean()
        likely = np.quantile(draws, 0.8, axis=0)[columns.of_index]
        found[int(models.rows[k] - rows[0])] = Forecast(wholes.mean(axis=0), float(chance), likely)
    return found
