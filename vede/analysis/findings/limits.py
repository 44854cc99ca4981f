"""Which constraints are active: those that the front touches, or that cost it designs."""

import numpy as np

from vede.analysis.evaluated import Evaluated, Group, evenly
from vede.analysis.findings.finding import MOST_NAMED, Finding, listed, percent
from vede.arrays import Floats, Indices, Mask
from vede.formatting import counted
from vede.kernels import Archive, Points
from vede.problems.spec import ProblemSpec
from vede.problems.stopping import Bounds
from vede.results.columns import as_relation
from vede.results.finished import stopped_in
from vede.results.result import Result

TOPIC = "Limits"
NEAR = 0.02  # of the limit's size, or of the output's usual spread if that is less
MOST_TESTED, MOST_STOPPED = 20_000, 100_000
CLOSE = 0.15  # of the front's range; a search might have improved a design so little behind it
FEWEST_RIVALS = 30
EARLY = 200  # evaluations, which show an output's spread before the search narrows it


def active_limits(result: Result, evaluated: Evaluated) -> list[Finding]:
    spec = result.spec
    if not len(result.record.archive):
        return []
    if not result.feasible:
        return _unmet(result, evaluated)
    front = result.record.archive[result.record.front]
    if not (count := len(spec.constraints)):
        return []
    room = spec.tolerances[:count] - front.G[:, :count]
    touching = (room <= NEAR * _scales(result, evaluated)[:count]).sum(axis=0)
    shares = touching / len(front)
    costly, doubts = (each[:count] for each in _costs(result, evaluated))
    doubts |= _jumps(result, evaluated, room.min(axis=0))
    stops = _stops(result)[:count]
    order = np.lexsort((-stops, ~costly, -shares)).tolist()
    active = [j for j in order if shares[j] or costly[j] or stops[j]]
    found = []
    for j in active[:MOST_NAMED]:
        part = percent(shares[j]) if shares[j] >= 0.05 else counted(int(touching[j]), "design")
        part = f"{part} of the front" if len(front) > 1 else "the best design"
        facts = [f"it touches {part}"] * bool(shares[j])
        facts += ["it rules out designs that would improve the front"] * bool(costly[j])
        facts += [f"it stopped {counted(int(stops[j]), 'design')}"] if stops[j] else []
        found.append(_finding(f"{_title(spec, j)} is active: {', and '.join(facts)}.", spec, j))
    if others := [_title(spec, j) for j in active[MOST_NAMED:]]:
        found.append(Finding(TOPIC, f"Also active: {listed(others)}."))
    slack = sorted(set(range(count)) - set(active))
    # Without the history, the designs that a limit ruled out are forgotten.
    verdicts = {"Not active" if evaluated.is_whole else "Not touched by the front": ~doubts}
    verdicts["Perhaps active, having ruled out designs that might be good"] = doubts
    for verdict, applies in verdicts.items():
        if theirs := [j for j in slack if applies[j]]:
            margins = [f"{_title(spec, j)} (least margin {room[:, j].min():.3g})" for j in theirs]
            found.append(_finding(f"{verdict}: {listed(margins)}.", spec, theirs[0]))
    return found


def _finding(text: str, spec: ProblemSpec, j: int) -> Finding:
    output = spec.limit_of(spec.scores[len(spec.objectives) + j]).output
    axes = dict.fromkeys([*spec.objectives[:1], output, *spec.objectives[1:2]])
    return Finding(TOPIC, text, outputs=list(axes)[:2])


def _title(spec: ProblemSpec, j: int) -> str:
    return as_relation(spec, spec.scores[len(spec.objectives) + j])


def _excess(spec: ProblemSpec, points: Points) -> Floats:
    """Above 0 where a constraint is broken, and NaN where that is not known."""
    G, count = np.where(np.isfinite(points.G), points.G, np.nan), len(spec.constraints)
    return np.hstack([G[:, :count], np.abs(G[:, count:])]) - spec.tolerances


def _scales(result: Result, evaluated: Evaluated) -> Floats:
    spec, record = result.spec, result.record
    early = evaluated.points[evaluated.in_order(evaluated.groups != Group.FAILED)[:EARLY]]
    G = (early or record.samples or record.archive).G
    G = np.where(np.isfinite(G), G, record.archive.G[0])
    spreads = np.maximum(np.ptp(np.percentile(G, [25, 75], axis=0), axis=0), np.ptp(result.G, 0))
    bounds = np.abs([spec.limit_of(title).bound for title in result.constraint_names])
    return np.where(bounds > 0, np.minimum(bounds, spreads), spreads)


def _costs(result: Result, evaluated: Evaluated) -> tuple[Mask, Mask]:
    """Returns for each constraint whether a design that breaks it alone would clearly be on the
    front; and whether it has ruled out any that the front is not known to leave well behind."""
    ruled_out = np.flatnonzero(evaluated.groups == Group.INFEASIBLE)
    points = evaluated.points[ruled_out]
    excess, F = _excess(result.spec, points), points.F
    is_broken, is_known = ~(excess <= 0), np.isfinite(F).all(axis=1)
    archive = Archive(result.record.archive)
    archive.add(result.record.archive)
    span = np.ptp(result.F, axis=0)
    tested = evenly(np.flatnonzero(is_known), MOST_TESTED).tolist()
    open_rows = np.array(
        [row for row in tested if not archive.covers(F[row] - CLOSE * span)], np.intp
    )
    # A design must be clearly better, or any that fills a gap in the front would count.
    step = NEAR * span
    alone = open_rows[is_broken[open_rows].sum(axis=1) == 1].tolist()
    costly = is_broken[[row for row in alone if not archive.covers(F[row] + step)]].any(axis=0)
    was_good = np.isin(ruled_out, _good_for_their_time(evaluated))
    doubted = np.r_[open_rows, np.flatnonzero(~is_known | was_good)]
    doubted = doubted[~(excess[doubted][:, costly] > 0).any(axis=1)]  # others are ruled out anyway
    return np.asarray(costly), np.asarray((excess[doubted] > 0).any(axis=0))


def _jumps(result: Result, evaluated: Evaluated, margins: Floats) -> Mask:
    """Whether each limit is broken by a leap, with no design half as near to it as the front is.
    The front's margin then says nothing about its distance."""
    excess = _excess(result.spec, evaluated.points)[:, : len(margins)]
    is_between = (excess <= 0) & (excess > -margins / 2)
    return np.asarray((excess > 0).any(axis=0) & ~is_between.any(axis=0))


def _good_for_their_time(evaluated: Evaluated) -> Indices:
    """Returns the early infeasible designs that no feasible one had dominated by twice their age.
    A limit that turned the search away from them has left no better ones to rule out."""
    first = evaluated.in_order(evaluated.groups != Group.FAILED)[:EARLY]
    F, is_feasible = evaluated.points.F[first], evaluated.groups[first] != Group.INFEASIBLE
    places = np.arange(len(first))
    is_rival = is_feasible & (places < np.maximum(2 * places, FEWEST_RIVALS)[:, None])
    is_beaten = (is_rival & (F[:, None] >= F).all(axis=2)).any(axis=1)
    return first[~is_feasible & ~is_beaten]


def _stops(result: Result) -> Indices:
    """Counts, for each limit, the stopped designs whose simulations so far had broken it."""
    spec, table = result.spec, result.record.simulations
    stops, bounds = np.zeros(len(spec.scores), np.intp), Bounds(spec)
    stopped = [number for number in stopped_in(spec, result.record) if number >= 0]
    stopped = [number for number in stopped if table.known(number)]  # and so not merely coarse
    for rows in map(table.known, evenly(np.array(stopped, np.intp), MOST_STOPPED).tolist()):
        rows = {
            index: row for index, row in rows.items() if index < bounds.width * bounds.replications
        }
        scores = bounds.signed(table.outputs(list(rows.values())))
        stops += bounds.of(np.array(list(rows)), scores, None, np.zeros(len(stops), bool)) > 0
    return stops[bounds.objectives :]


def _unmet(result: Result, evaluated: Evaluated) -> list[Finding]:
    spec = result.spec
    excess = _excess(spec, evaluated.points[evaluated.groups != Group.FAILED])
    least, found = np.fmin.reduce(excess, axis=0), []
    which = "evaluation" if evaluated.is_whole else "design that is known"
    for j in np.flatnonzero(least > 0).tolist()[:MOST_NAMED]:
        text = f"No {which} meets {_title(spec, j)}; the nearest misses by {least[j]:.3g}."
        found.append(_finding(text, spec, j))
    if not found and len(broken := np.flatnonzero(excess[0] > 0).tolist()):
        titles = listed([_title(spec, j) for j in broken])
        text = f"No design meets all at once; the nearest breaks {titles}."
        found.append(_finding(text, spec, broken[0]))
    return found
