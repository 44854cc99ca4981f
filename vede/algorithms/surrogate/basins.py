"""How far the models are trusted, and when to look for another basin.

While the front gains little, ever more batches go to scouts. A scout starts with a few new designs:
the most promising that keep a gap from all others, or else the most remote. With one objective, it
then descends from the best of them within a trust radius, until it has overtaken the best design,
stops closing in on it, or comes to where the search has been before.
Distances are root mean squares of shares of the variables' ranges.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.arrays import Floats, Mask
from vede.kernels import Points, Region, objective_scale

NOTABLE = 0.02  # a gain, as a share of one objective's size or of the front's hypervolume
PATIENCE = 12  # evaluations without one, and one more for each variable
# Of the batches: for the best design, for a front, which always has gaps to fill, and for a front
# in many variables, where a scout seldom finds anything.
LEAST_SHARES = 0.1, 0.5, 0.9
REMOTE_TURNS = 2, 4  # one scout in so many starts from remote designs; for a design, and a front
SCOUTS_START = 4  # designs
GAPS = -1.3, -0.5  # the powers of ten between which a scout's gap is drawn
CLOSER = 0.1  # the share of its lag that a scout must make up, again and again
SCOUTS_PATIENCE = 8  # evaluations for that, and one more for each variable
MOST_ENDS = 100
GROWTH, SHRINKAGE, LEAST_RADIUS = 2.0, 0.7, 0.003
JUDGED, LEAST_HELD = 10, 0.25  # a front's radius shrinks unless this share of so many steps holds
SLIGHT = 0.1  # of the first designs' violations; a step that breaks its limits by less holds


def start(state: CentralState) -> None:
    state.idle, state.gained, state.turn, state.radius = 0, 0.0, 0.0, 1.0
    state.scouts, state.scout, state.ends = 0, state.memory[:0], state.bounds[:0]
    state.judged = np.empty((0, 2))
    state.is_starting = state.is_descending = False  # the scout, in the next batch
    _next_scout(state)


def _next_scout(state: CentralState) -> None:
    state.ends = np.vstack([state.ends, state.scout.X])[-MOST_ENDS:]
    state.scout, state.scouts, state.scouted = state.scout[:0], state.scouts + 1, 0
    state.is_remote = state.scouts % REMOTE_TURNS[state.memory.objectives > 1] == 0
    state.gap = 10 ** (GAPS[1] if state.is_remote else state.rng.uniform(*GAPS))
    state.scouts_radius, state.lag, state.scouts_idle = state.gap / 2, np.inf, 0


def radius_of(state: CentralState) -> float:
    """Returns how far the next batch may lie from the designs that it is to improve on."""
    if state.is_descending:
        return float(state.scouts_radius)
    return 1.0 if state.is_starting else float(state.radius)


def new_region(reference: Floats) -> Region:
    most_boxes = min(1000, max(50, 5000 // len(reference)))
    return Region(np.full(len(reference), -1e3), reference, most_boxes)


def note_front(state: CentralState, best: Points, points: Points, steps: Points) -> None:
    """Takes in new points, of which `steps` were the models' choice for the front."""
    state.gained += _gain(state, best, points)
    state.idle += len(points)
    if state.gained >= NOTABLE:
        state.gained, state.idle = 0.0, 0
    if len(steps) and len(best) and best.objectives == 1:
        won = _lags(best, steps) < 0
        state.radius = _new_radius(state, state.radius, best, steps, won)
    elif len(best):
        _note_violations(state, best, steps[np.isfinite(steps.V)])


def _note_violations(state: CentralState, best: Points, steps: Points) -> None:
    """A front's batches spread their risks, so they are held back only when they keep breaking
    limits that the models cannot foresee, such as the least gap among many parts."""
    lengths = memory.neighbours(state, steps.X, best.X)[1]
    first = state.memory.V[np.isfinite(state.memory.V) & (state.memory.V > 0)][:20]
    slight = SLIGHT * np.median(first) if len(first) else 0
    violations = steps.V
    held = (violations <= slight) | (violations < best.V[0])
    state.judged = np.vstack([state.judged, np.column_stack([held, lengths])])
    if len(state.judged) >= JUDGED:
        (held, lengths), state.judged = state.judged.T, state.judged[:0]
        shorter = min(state.radius, float(np.median(lengths))) / GROWTH
        radius = GROWTH * state.radius if held.mean() >= LEAST_HELD else shorter
        state.radius = float(np.clip(radius, LEAST_RADIUS, 1))


def note_scout(state: CentralState, best: Points, points: Points, steps: Points) -> None:
    """Takes in the scout's new points, of which `steps` were the models' choice."""
    scout = memory.trusted(state, state.scout)
    tried = scout + points[np.isfinite(points.V)]
    state.scouted, state.scouts_idle = state.scouted + len(points), state.scouts_idle + len(points)
    if best.objectives > 1 and state.scouted >= SCOUTS_START:  # one descent adds little to a front
        _next_scout(state)
    if best.objectives > 1 or not (len(points) and len(tried) and len(best)):
        return
    if len(steps) and len(scout):
        won = _lags(best, steps) < _lags(best, scout)
        state.scouts_radius = _new_radius(state, state.scouts_radius, scout, steps, won)
    lags = _lags(best, tried)
    state.scout, lag = tried[[int(lags.argmin())]], float(lags.min())
    if lag < (1 - CLOSER) * state.lag:
        state.lag, state.scouts_idle = lag, 0
    visited = np.vstack([best.X, state.ends])
    is_back = memory.neighbours(state, state.scout.X, visited)[1] < state.gap / 2
    is_stuck = state.scouts_idle >= SCOUTS_PATIENCE + state.bounds.shape[1]
    if state.scouted >= SCOUTS_START and (lag <= 0 or is_back.item() or is_stuck):
        _next_scout(state)


def note_no_promise(state: CentralState) -> None:
    """The models see no gain for the front, which counts as much as a long wait for one."""
    state.idle += PATIENCE + state.bounds.shape[1]
    if state.memory.objectives > 1:  # the radius may hold no new design
        state.radius = min(1.0, GROWTH * state.radius)


def stalls_of(state: CentralState) -> float:
    """Returns how long the front has gained nothing notable, in spans of patience."""
    return float(state.idle / (PATIENCE + state.bounds.shape[1]))


def choose_turn(state: CentralState) -> None:
    """Settles whose the next batch is."""
    stalls = stalls_of(state)
    is_large = state.bounds.shape[1] > memory.FEW_VARIABLES
    least = LEAST_SHARES[(state.memory.objectives > 1) * (1 + is_large)]
    state.turn += max(1 / (1 + stalls), least) if stalls >= 1 else 1
    is_scouts, state.turn = state.turn < 1, state.turn % 1
    state.is_descending = is_scouts and state.scouted >= SCOUTS_START and len(state.scout) > 0
    state.is_starting = is_scouts and not state.is_descending


def _new_radius(
    state: CentralState, radius: float, centres: Points, steps: Points, won: Mask
) -> float:
    lengths = memory.neighbours(state, steps.X, centres.X)[1]
    radius = max(GROWTH * lengths[won].max(), radius) if won.any() else SHRINKAGE * lengths.max()
    return float(np.clip(radius, LEAST_RADIUS, 1))


def _scale(state: CentralState, best: Points) -> tuple[Floats, Floats]:
    low, span = objective_scale(best, len(best))
    known = state.memory.F[np.isfinite(state.memory.F)][:20]
    if best.objectives == 1 and len(known):  # whose size may be mostly an offset
        span = np.minimum(span, np.abs(np.median(known) - low) / 10)
    return low, span.clip(1e-300)


def _gain(state: CentralState, best: Points, points: Points) -> float:
    """Returns their gain in hypervolume; until a design is feasible, in violation."""
    least = float(points.V.min(initial=np.inf))
    if not len(best) or np.isinf(best.V[0]):
        return float(least < np.inf)
    if best.V[0] > 0:
        return max(1 - least / float(best.V[0]), 0)
    low, span = _scale(state, best)
    region, total = new_region(np.full(len(low), 1.2)), 0.0
    region.add((best.F - low) / span)
    F = np.clip((points.F[points.V == 0] - low) / span, -100, 100)
    for point in F[region.gains(F) > 1e-8]:
        total += region.gains(point[None]).item()
        region.add(point[None])
    return total


def _lags(best: Points, points: Points) -> Floats:
    """Returns how far each lies behind the best design. Any violation counts for more."""
    behind = points.F[:, 0] - best.F[0, 0]
    return np.where(points.V + best.V[0] > 0, 1e250 * (points.V - best.V[0]), behind)
