"""Keeps each design's results by fidelity, and estimates the designs that have only coarse ones.

`state.by_level` has a row for each of `state.leveled`, and a vector for each level: score after
score by simulation, and then the parts that formulas read. `state.estimates` has the vector that
the full fidelity is expected to give. NaN is what is not known.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from vede.algorithms.central import CentralState, Forecast, Partial
from vede.algorithms.surrogate import memory, simulated
from vede.algorithms.surrogate.cases import columns_of, rows_in
from vede.algorithms.surrogate.correction import CLEARLY, Correction, typical, unexplained
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector
from vede.algorithms.surrogate.regression import Target
from vede.arrays import Floats, Indices, Mask
from vede.kernels import Points

NOT_RUN, GAVE, FAILED = range(3)  # in `state.outcomes`, by design and level
MOST_BLOCKS = 18  # of scores; further ones share a correction
MOST_PAIRS, FIRST_KEPT = 120, 10  # the latest, and the first, which lie far apart
JUDGED = 8  # the latest pairs, on which a level's worth is judged
MOST_NUMBERS = 2**21
# Shares of a correction's variance: the least, and one for a level that scatters, as by remeshing.
NOISES = np.log([2e-5, 0.3])
CAUTION = 1.0  # deviations, by which the search keeps within a limit that it only estimates


class Block(NamedTuple):
    """The elements of a vector that share a correction."""

    elements: slice
    offset: float | None  # makes outputs of them, if their logarithms may be modelled
    part: str | None = None


def start(state: CentralState) -> None:
    spec = state.spec
    levels, width = 1 + len(spec.fidelities), columns_of(spec).count * len(spec.scores)
    state.leveled, state.outcomes = state.bounds[:0].copy(), np.empty((0, levels), np.int8)
    state.by_level, state.estimates = np.empty((0, levels, width)), np.empty((0, width))
    state.part_widths, state.relations = np.empty(0, np.intp), np.empty((0, 0))
    state.is_used, state.unexplained = np.arange(levels) > 0, np.zeros(levels)  # by level


def blocks_of(state: CentralState) -> list[Block]:
    spec, columns = state.spec, columns_of(state.spec)
    n, offsets = columns.count, columns.bounds.offsets[:MOST_BLOCKS].tolist()
    blocks = [Block(slice(j * n, (j + 1) * n), offset) for j, offset in enumerate(offsets)]
    if (end := n * len(spec.scores)) > n * MOST_BLOCKS:
        blocks.append(Block(slice(n * MOST_BLOCKS, end), None))
    for name, width in zip(simulated.parts_of(spec), state.part_widths.tolist(), strict=False):
        if width:
            blocks.append(Block(slice(end, end + width), None if name in spec.matches else 0, name))
            end += width
    return blocks


def keep(state: CentralState, genes: Floats, partials: list[Partial]) -> Indices:
    """Returns the rows of those that have a coarse result. One that comes again replaces itself."""
    has_coarse = [any(map(Partial.has_run, each.coarse)) for each in partials]
    designs = [[each, *each.coarse] for each, has in zip(partials, has_coarse, strict=True) if has]
    if not designs:
        return np.empty(0, np.intp)
    _widen(state, designs)
    _take_rows(state, rows_in(state, genes[has_coarse], state.leveled) < 0)
    vectors = np.array([[_vector(state, each) for each in design] for design in designs])
    outcomes = [[FAILED if e.has_failed else GAVE * e.has_run() for e in each] for each in designs]
    state.leveled = np.vstack([state.leveled, genes[has_coarse]])
    state.outcomes = np.vstack([state.outcomes, np.array(outcomes, np.int8)])
    state.by_level = np.concatenate([state.by_level, vectors])
    state.estimates = np.vstack([state.estimates, np.full_like(vectors[:, 0], np.nan)])
    return np.arange(len(state.leveled) - len(designs), len(state.leveled))


def _take_rows(state: CentralState, rows: Indices | Mask) -> None:
    for name in ("leveled", "outcomes", "by_level", "estimates"):
        setattr(state, name, getattr(state, name)[rows])


def _widen(state: CentralState, designs: list[list[Partial]]) -> None:
    """Makes room for the parts, once a simulation has shown their lengths."""
    if len(state.part_widths) or state.spec.has_cases:
        return
    for each in (each for design in designs for each in design):
        if len(each.indices) and np.isfinite(each.scores).all() and not each.is_stopped.any():
            state.part_widths = simulated.widths_of(simulated.parts_in(state.spec, each.outputs[0]))
            more = [(0, 0), (0, int(state.part_widths.sum()))]
            state.by_level = np.pad(state.by_level, [(0, 0), *more], constant_values=np.nan)
            state.estimates = np.pad(state.estimates, more, constant_values=np.nan)
            return


def _vector(state: CentralState, partial: Partial) -> Floats:
    """A part is left out if it has another length, as on another mesh."""
    vector = np.full(state.by_level.shape[2], np.nan)
    if len(partial.indices) and not partial.is_stopped.any():
        found = [columns_of(state.spec).row_of(partial).T.ravel()]
        if state.part_widths.any():
            parts = simulated.parts_in(state.spec, partial.outputs[0])
            for part, width in zip(parts, state.part_widths.tolist(), strict=True):
                found.append(part if len(part) == width else np.full(width, np.nan))
        vector = np.concatenate(found)
    return np.where(np.isfinite(vector), vector, np.nan)


def pairs_of(state: CentralState, level: int) -> Indices:
    rows = np.flatnonzero((state.outcomes[:, [0, level]] == GAVE).all(axis=1))
    return np.union1d(rows[:FIRST_KEPT], rows[FIRST_KEPT - MOST_PAIRS :])


def borrow(state: CentralState, scores: dict[int, Target], parts: dict[str, Target]) -> None:
    """Sets the corrections' parameters halfway from the prior's to those of the search's models
    of these targets. A fit to the few pairs predicts new ones less well."""
    first = first_vector(memory.families_of(state))
    targets = (
        parts.get(b.part) if b.part else scores.get(k) for k, b in enumerate(blocks_of(state))
    )
    found = [state.parameters[target.slot] if target else first for target in targets]
    state.relations = (np.array(found) + first) / 2


def corrections_of(state: CentralState, level: int) -> list[Correction | None]:
    """Returns one for each block that has pairs."""
    pairs, found = pairs_of(state, level), list[Correction | None]()
    families, sites_by_rows = memory.families_of(state), dict[bytes, Sites]()
    both = state.by_level[pairs][:, [0, level]]
    for k, block in enumerate(blocks_of(state)):
        table = both[:, :, block.elements] + (block.offset or 0)
        if not (rows := np.isfinite(table).all(axis=(1, 2))).any():
            found.append(None)
            continue
        sites = Sites(memory.features(state, state.leveled[pairs[rows]]), families)
        sites = sites_by_rows.setdefault(rows.tobytes(), sites)
        vector = state.relations[k] if k < len(state.relations) else first_vector(families)
        full, coarse = table[rows].T.swapaxes(0, 1)
        processes = (Process(np.r_[vector[:-1], max(vector[-1], n)], sites) for n in NOISES)
        smooth, noisy = (
            Correction(each, full, coarse, may_compress=block.offset is not None)
            for each in processes
        )
        found.append(noisy if typical(noisy.misses) < CLEARLY * typical(smooth.misses) else smooth)
    return found


def judge(state: CentralState, level: int) -> tuple[float, float]:
    """Returns how much of the full results the level leaves open, and the mean correlation of the
    outputs that it changes."""
    ours = corrections_of(state, level)
    parts = {block.part for block, found in zip(blocks_of(state), ours, strict=True) if found}
    for j in (j for j in _computed(state, parts) if j < MOST_BLOCKS):
        ours[j] = None
    left = unexplained(filter(None, ours), JUDGED)
    outcomes = state.outcomes[(state.outcomes[:, 0] == GAVE) & (state.outcomes[:, level] > NOT_RUN)]
    useless = (outcomes[-JUDGED:, level] == FAILED).mean() if len(outcomes) else 0
    changed = [abs(each.correlation) for each in ours if each and not each.is_same]
    return float(useless + (1 - useless) * min(left, 1.5)), (1 - useless) * np.mean(changed or 1)


def _computed(state: CentralState, parts: set[str | None]) -> list[int]:
    """Returns the scores that follow from the variables and these parts."""
    spec = state.spec
    outputs = [spec.limit_of(score).output for score in spec.objectives + spec.constraints]
    if spec.has_cases or not (spec.formulas or parts - {None}):
        return []
    return [
        j for j, name in enumerate(outputs) if parts >= {*simulated.recipe_of(spec, name).parts}
    ]


def _corrected(state: CentralState, rows: Indices) -> tuple[Floats, Floats]:
    """Returns these designs' vectors at the full fidelity, each from its best level in use, and
    their deviations. Until there is a pair, a coarse score counts as it is."""
    vectors, deviations = np.full((2, len(rows), state.by_level.shape[2]), np.nan)
    is_open, families = np.ones(len(rows), bool), memory.families_of(state)
    for level in np.argsort(state.unexplained, kind="stable").tolist():
        ours = is_open & (state.outcomes[rows, level] == GAVE) & state.is_used[level]
        if not ours.any():
            continue
        is_open &= ~ours
        sites = Sites(memory.features(state, state.leveled[rows[ours]]), families)
        for block, correction in zip(blocks_of(state), corrections_of(state, level), strict=True):
            coarse, offset = state.by_level[rows[ours], level, block.elements], block.offset or 0
            if correction:
                found, spreads = correction.predict(sites, coarse.T + offset)
                vectors[ours, block.elements] = found.T - offset
                deviations[ours, block.elements] = spreads.T
            elif block.part is None:
                vectors[ours, block.elements], deviations[ours, block.elements] = coarse, 0
    return vectors, deviations


def _by_column(state: CentralState, vectors: Floats) -> Floats:
    """Returns the scores with axes for the designs, the simulations and the scores."""
    shape = len(state.spec.scores), columns_of(state.spec).count
    return vectors[:, : shape[0] * shape[1]].reshape(-1, *shape).swapaxes(1, 2)


def _scores(state: CentralState, rows: Indices) -> tuple[Floats, Floats]:
    """Estimates these designs anew, and returns their scores with the deviations."""
    spec, columns = state.spec, columns_of(state.spec)
    vectors, deviations = _corrected(state, rows)
    state.estimates[rows] = vectors
    scores = columns.whole(_by_column(state, vectors))
    deviations = np.abs(columns.whole(_by_column(state, vectors + deviations)) - scores)
    parts = {b.part: vectors[:, b.elements].T for b in blocks_of(state) if b.part}
    parts = {name: y if len(y) > 1 else y[0] for name, y in parts.items()}
    values = spec.space.values(state.leveled[rows])
    for j in _computed(state, {*parts}) if len(rows) else ():
        found = simulated.excesses_of(spec, j, values, parts).max(axis=0) + columns.bounds.slack[j]
        scores[:, j] = np.where(np.isfinite(found), found, scores[:, j])
    return scores, deviations


def is_coarse(state: CentralState, genes: Floats) -> Mask:
    """Returns which of the designs have run on coarse levels alone."""
    return rows_in(state, state.leveled[state.outcomes[:, 0] == NOT_RUN], genes) >= 0


def estimated(state: CentralState, rows: Indices) -> Points:
    """Returns those of these designs that have only coarse results, with their estimates. One that
    nothing can be said of counts as failed."""
    spec, rows = state.spec, rows[state.outcomes[rows, 0] == NOT_RUN]
    scores, deviations = _scores(state, rows)
    limits = slice(len(spec.objectives), len(spec.objectives) + len(spec.constraints))
    scores[:, limits] += CAUTION * deviations[:, limits]
    return spec.points(state.leveled[rows], scores * columns_of(spec).bounds.signs)


def forget_unknown(state: CentralState) -> None:
    """The models learn a coarse failure only where the full fidelity is known to fail too."""
    points = state.memory
    doubtful = np.flatnonzero(np.isinf(points.V))
    doubtful = doubtful[is_coarse(state, points.X[doubtful])]
    has_failed = (state.outcomes[:, 1:] == FAILED).any(axis=1)
    tests = has_failed & (state.outcomes[:, 0] > NOT_RUN)
    is_shared = has_failed[rows_in(state, state.leveled, points.X[doubtful])]
    if tests.any() and len(doubtful):
        nearest = memory.neighbours(state, points.X[doubtful], state.leveled[tests])[0]
        is_shared &= state.outcomes[tests, 0][nearest] == FAILED
    state.memory = points[np.delete(np.arange(len(points)), doubtful[~is_shared])]


def forget_some(state: CentralState) -> None:
    """Keeps the pairs, and the coarse designs that the models would miss most."""
    most = min(
        memory.MOST_POINTS * 9 // 8, max(200, MOST_NUMBERS // np.prod(state.by_level.shape[1:]))
    )
    if len(state.leveled) > most and state.pool is not None:
        has_estimate = is_coarse(state, state.memory.X)
        points = state.memory[has_estimate]
        kept = points[memory.training_rows(state, points, most * 3 // 4)]
        is_kept = rows_in(state, kept.X, state.leveled) >= 0
        full = np.flatnonzero(state.outcomes[:, 0] > NOT_RUN)
        is_kept[full[:FIRST_KEPT]] = is_kept[full[-min(MOST_PAIRS, most // 8) :]] = True
        _take_rows(state, is_kept)
        state.memory = state.memory[~has_estimate | is_coarse(state, state.memory.X)]


def fill_in(state: CentralState, genes: Floats, tables: dict[str, Floats]) -> None:
    """Puts estimates into the rows of coarse designs. `tables` are by part, or with cases by score.
    A part that the levels do not share is taken out."""
    rows = rows_in(state, state.leveled, genes)
    ours = np.flatnonzero(rows >= 0)
    ours = ours[state.outcomes[rows[ours], 0] == NOT_RUN]
    if not len(ours):
        return
    spec, columns, vectors = state.spec, columns_of(state.spec), state.estimates[rows[ours]]
    found = {b.part: vectors[:, b.elements] for b in blocks_of(state) if b.part}
    if spec.has_cases:
        table = _by_column(state, vectors).reshape(len(ours), *columns.shape, -1)
        found = dict(
            zip(spec.scores, columns.bounds.by_case(table).transpose(2, 0, 1), strict=True)
        )
    for name, table in list(tables.items()):
        y = found.get(name)
        if y is not None and y.shape[1] == table.shape[1] and np.isfinite(y).any():
            table[ours] = y
        else:
            del tables[name]


def forecast(state: CentralState, genes: Floats, partials: list[Partial]) -> dict[int, Forecast]:
    """`state` is changed, and so must be a copy."""
    columns, places = columns_of(state.spec), rows_in(state, state.leveled, genes)
    has_run = np.array([each.has_run() for each in partials])
    is_news = (places < 0) | (has_run & (np.r_[state.outcomes[:, 0], 0][places] == NOT_RUN))
    keep(state, genes[is_news], [each for each, new in zip(partials, is_news, strict=True) if new])
    places = rows_in(state, state.leveled, genes)
    sought = np.flatnonzero((places >= 0) & ~has_run)
    scores, deviations = _scores(state, places[sought])
    margins = (1e-290 - columns.bounds.excesses(scores)) / deviations.clip(1e-300)
    chances = ndtr(margins[:, columns.bounds.objectives :]).prod(axis=1)
    by_column = _by_column(state, state.estimates[places[sought]])
    return {
        row: Forecast(scores[k], float(chances[k]), by_column[k][columns.of_index])
        for k, row in enumerate(sought.tolist())
        if np.isfinite(scores[k]).all()
    }
