"""Where in the space evaluations fail, as rules of one or two conditions."""

import math
from typing import NamedTuple

import numpy as np

from vede.algorithms.catalogue import is_study
from vede.analysis.evaluated import Evaluated, Group, evenly
from vede.analysis.factors import is_ordered
from vede.analysis.findings.finding import NEEDS_HISTORY, Finding
from vede.arrays import AnyArray, Floats, Mask
from vede.problems.space import Space
from vede.problems.variables import Choice, Permutation, Real
from vede.results.result import Result

TOPIC = "Where it fails"
FEWEST = 4
MOST_RULES, MOST_CONDITIONS = 3, 2
SEARCHED, SEARCHED_CELLS = 4000, 1_000_000
CHANCE = 0.002  # that failures at random would suggest some condition
LEAST_CONTRAST = 3  # between the rates of failure inside a rule and outside
LEAST_COVERED = 0.15  # of the failures
# Evidence granted to a place in a study, where a grid's row is also a stretch of time.
GRID_LEAD = 1


class Condition(NamedTuple):
    column: int
    relation: str
    value: float

    def holds(self, X: Floats) -> Mask:
        tests = {"<=": np.less_equal, ">=": np.greater_equal, "=": np.equal}
        return tests[self.relation](X[:, self.column], self.value)

    def text(self, space: Space) -> str:
        choice = space.choices.get(self.column)
        value = choice.labels[int(self.value)] if choice else f"{self.value:.15g}"
        return f"{space.names[self.column]} {self.relation} {value}"


def where_failures_lie(result: Result, evaluated: Evaluated) -> list[Finding]:
    if not result.failures:
        return []
    if not evaluated.has_history:
        return [Finding(TOPIC, NEEDS_HISTORY)]
    space, rows = result.spec.space, evaluated.in_order(evaluated.is_sampled)
    X, failed = evaluated.points.X, evaluated.groups == Group.FAILED
    if failed.all():
        return [Finding(TOPIC, "Every evaluation has failed.")]
    if (count := failed[rows].sum()) < FEWEST:
        return [Finding(TOPIC, "Too few failures to tell.")]
    # Repeats are no evidence, but they count in the tallies, as they do in the summary.
    left, unexplained, burst = evaluated.is_sampled.copy(), rows, _burst(failed[rows])
    found: list[Finding] = []
    head_start = GRID_LEAD * is_study(result.settings)
    while len(found) < MOST_RULES and (rule := _rule(space, X[unexplained], failed[unexplained])):
        inside = evaluated.is_sampled & np.all([condition.holds(X) for condition in rule], axis=0)
        if (failed & inside)[unexplained].sum() < LEAST_COVERED * count:
            break
        # A search is in one place at one time, so an outage can look like a place.
        if not found and burst[0] >= _evidence_for(inside[rows], failed[rows]) + head_start:
            break
        where = " and ".join(condition.text(space) for condition in rule)
        names = [*dict.fromkeys(space.names[condition.column] for condition in rule)]
        found.append(Finding(TOPIC, f"Where {where}, {_tally(failed[inside])}.", names))
        left, unexplained = left & ~inside, unexplained[~inside[unexplained]]
    if found:
        return [*found, Finding(TOPIC, f"Elsewhere, {_tally(failed[left])}.")]
    evidence, start, end = burst
    if evidence > _needed(len(rows) ** 2) and failed[rows[start : end + 1]].sum() > count / 2:
        first, last = evaluated.numbers[rows[[start, end]]].tolist()
        during = left & (evaluated.numbers >= first) & (evaluated.numbers <= last)
        when = f"Most came together, from evaluation {first} to {last}"
        return [Finding(TOPIC, f"{when}, when {_tally(failed[during])}.")]
    return [Finding(TOPIC, "No range of one or two variables stands out beyond chance.")]


def _tally(failed: Mask) -> str:
    return f"{failed.sum():,} of {len(failed):,} failed"


def _evidence(size: AnyArray, hits: AnyArray, failed: Mask) -> Floats:
    """The log likelihood ratio for parts of these sizes, with these failures, failing more often
    than the rest."""
    from scipy.special import xlogy

    def fit(n: AnyArray, k: AnyArray) -> Floats:
        return xlogy(k, k) + xlogy(n - k, n - k) - xlogy(n, n)

    n, k = np.array([len(failed)], float), np.array([failed.sum()], float)
    ratio = fit(size, hits) + fit(n - size, k - hits) - fit(n, k)
    return np.where(hits * (n - size) > (k - hits) * size, ratio, 0)


def _evidence_for(inside: Mask, failed: Mask) -> float:
    size, hits = (np.array([mask.sum()], float) for mask in (inside, inside & failed))
    return float(_evidence(size, hits, failed)[0])


def _needed(trials: float) -> float:
    """Neighbouring thresholds are nearly the same trial, so their number counts by its root."""
    return math.log(math.sqrt(trials) / CHANCE)


def _burst(failed: Mask) -> tuple[float, int, int]:
    """The evidence for the stretch of time that fails most, with its first and last row."""
    places = np.flatnonzero(failed)
    first = last = evenly(np.arange(len(places)), 200)
    first, last = (grid[first[:, None] <= last] for grid in np.meshgrid(first, last, indexing="ij"))
    evidence = _evidence(places[last] - places[first] + 1.0, last - first + 1.0, failed)
    best = evidence.argmax()
    return float(evidence[best]), int(places[first[best]]), int(places[last[best]])


def _rule(space: Space, X: Floats, failed: Mask) -> list[Condition]:
    rule: list[Condition] = []
    inside = np.ones(len(X), bool)
    while len(rule) < MOST_CONDITIONS and (best := _condition(space, X[inside], failed[inside])):
        rule.append(best)
        inside &= best.holds(X)
    is_clear = rule and failed[inside].mean() >= LEAST_CONTRAST * failed[~inside].mean()
    return rule if is_clear else []


def _condition(space: Space, X: Floats, failed: Mask) -> Condition | None:
    """The one that best sets the failures apart, unless chance could have done as much."""
    if failed.sum() < FEWEST or failed.all():
        return None
    most = max(100, min(SEARCHED, SEARCHED_CELLS // len(space)) // 2)
    rows = np.concatenate([evenly(np.flatnonzero(part), most) for part in (failed, ~failed)])
    X, failed = X[rows], failed[rows]
    found = [_best_in(space, j, X[:, j], failed) for j in np.flatnonzero(space.movable).tolist()]
    evidence, condition = max(found, key=lambda pair: pair[0], default=(0, None))
    return condition if evidence > _needed(len(X) * len(found) ** 2) else None


def _best_in(space: Space, j: int, x: Floats, failed: Mask) -> tuple[float, Condition | None]:
    is_on, variable = ~np.isnan(x), space.variables[j]
    values, places, sizes = np.unique(x[is_on], return_inverse=True, return_counts=True)
    if not len(values):
        return 0.0, None
    hits = np.bincount(places, failed[is_on])
    parts = {"=": (sizes, hits)} if isinstance(variable, Choice | Permutation) else {}
    if is_ordered(variable):
        parts["<="] = np.cumsum(sizes), np.cumsum(hits)
        parts[">="] = np.cumsum(sizes[::-1])[::-1], np.cumsum(hits[::-1])[::-1]
    scores = {relation: _evidence(*part, failed) for relation, part in parts.items()}
    relation = max(scores, key=lambda relation: scores[relation].max())
    value = float(values[place := int(scores[relation].argmax())])
    beyond = place + (1 if relation == "<=" else -1)
    if isinstance(variable, Real) and not variable.step and 0 <= beyond < len(values):
        value = _round_between(value, float(values[beyond]))
    return float(scores[relation][place]), Condition(j, relation, value)


def _round_between(inside: float, outside: float) -> float:
    """The number with the fewest digits that parts them."""
    low, high = sorted((inside, outside))
    rounded = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 16))
    return next((each for each in rounded if low <= each <= high and each != outside), inside)
