"""Which variables matter to each objective.

A search moves its variables together, so a correlation proves nothing. Instead a Gaussian process
is fitted to well-spread evaluations and tested on others. A variable matters if those predictions
get clearly worse when its value is swapped for another design's, and if a model that is fitted
without it cannot make up for that.
"""

from dataclasses import dataclass, field

import numpy as np

from vede.analysis.evaluated import OBJECTIVES_MARKED, Evaluated, evenly
from vede.analysis.factors import Factor, factors_of, in_unit_range, spread_out
from vede.analysis.findings.finding import NEEDS_HISTORY, Finding, listed
from vede.analysis.findings.swapping import is_needed, swap_test
from vede.arrays import AnyArray, Floats, Indices
from vede.results.result import Result

TOPIC = "What matters"
FEWEST, FEWEST_A_VARIABLE = 24, 4  # designs
MODELLED, CANDIDATES, CANDIDATE_CELLS = 360, 3000, 1_000_000
FOLDS = 3
MOST_INPUTS = 40
LEAST_EXPLAINED = 0.6  # of an objective's variance in designs that the model has not seen
LEAST_NAMED = 0.5  # of it, that the variables which are named must account for
MOSTLY = 0.8
LEAST_SHARE, LEAST_T = 0.02, 3.0
# A bystander can be credited with what the model has not understood. So shares are held against the
# unexplained variance: one below half of it is not named, and one far above needs no second model.
LEAST_RATIO, SURE_RATIO, SURE_SHARE = 0.5, 10, 0.4
MOST_REFITS = 5
IDLE_SHARE, IDLE_EXPLAINED = 0.001, 0.95


@dataclass
class Influence:
    """`shares` are of the variance of each objective's rank, the largest first."""

    shares: dict[str, dict[str, float]] = field(default_factory=dict)
    unclear: list[str] = field(default_factory=list)  # objectives
    constant: list[str] = field(default_factory=list)
    unexamined: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)  # variables that move no objective
    obstacle: str = ""

    def findings(self, *, has_constraints: bool) -> list[Finding]:
        found = [Finding(TOPIC, self.obstacle)] * bool(self.obstacle)
        for objective, shares in self.shares.items():
            named = listed([f"{name} ({share:.0%})" for name, share in shares.items()], 5)
            named += "; the rest is unclear" * (sum(shares.values()) < MOSTLY)
            found.append(Finding(TOPIC, f"{objective}: {named}.", [*shares][:1], [objective]))
        if self.constant:
            found.append(Finding(TOPIC, f"{listed(self.constant)}: always the same."))
        if self.unclear:
            text = "these evaluations do not show which variables matter."
            found.append(Finding(TOPIC, f"{listed(self.unclear)}: {text}"))
        if self.unexamined:
            found.append(Finding(TOPIC, f"{listed(self.unexamined)}: not examined, to save time."))
        if self.idle:
            text = f"The objectives hardly change with {listed(self.idle)}"
            found.append(Finding(TOPIC, f"{text}{'; the constraints may' * has_constraints}."))
        return found


def influence_of(result: Result, evaluated: Evaluated) -> Influence:
    if not evaluated.has_history:
        return Influence(obstacle=NEEDS_HISTORY)
    import scipy.linalg  # noqa: F401  # first, as only libraries that are loaded can be limited
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # threads only slow matrices this small
        return _influence(result, evaluated)


def _influence(result: Result, evaluated: Evaluated) -> Influence:
    spec, rng, found = result.spec, np.random.default_rng(0), Influence()
    rows = evaluated.in_order(np.isfinite(evaluated.points.F.max(axis=1)))
    if len(rows) >= FEWEST:
        rows = _well_spread(result, evaluated, rows)
    factors = factors_of(spec.space, evaluated.points.X[rows], rng) if len(rows) else []
    if len(rows) < max(FEWEST, FEWEST_A_VARIABLE * min(len(factors), MOST_INPUTS)):
        return Influence(obstacle="Too few evaluations to tell.")
    idle = {factor.name for factor in factors if factor.is_on.sum() >= FEWEST}
    columns = evaluated.points.F[rows, :OBJECTIVES_MARKED].T
    for name, column in zip(spec.objectives, columns, strict=False):
        if column.min() == column.max():
            found.constant.append(name)
            continue
        y = _ranks(column)
        y = (y - y.mean()) / y.std()
        folds, chosen = np.array_split(rng.permutation(len(y)), FOLDS), factors
        if sum(factor.inputs.shape[1] for factor in factors) > MOST_INPUTS:
            folds, idle = folds[:1], set()
            # With variables left out, any other could stand in for the progress of the search.
            time = _ranks(evaluated.numbers[rows])[:, None] / len(rows)
            chosen = [*_screened(factors, y, folds[0]), Factor("", time, np.ones(len(y), bool))]
        errors, harm, doubt = swap_test(chosen, y, folds, rng)
        explained = 1 - float(errors.mean())
        shares = explained * harm / max(harm.clip(0).sum(), 1e-9)
        least = max(LEAST_SHARE, LEAST_RATIO * (1 - explained))
        is_suspect = (shares >= least) & (harm > LEAST_T * doubt) & (explained >= LEAST_EXPLAINED)
        suspects = [j for j in np.argsort(-shares).tolist() if is_suspect[j] and chosen[j].name]
        sure = [j for j in suspects if shares[j] >= min(SURE_SHARE, SURE_RATIO * (1 - explained))]
        doubtful = suspects[len(sure) :][:MOST_REFITS]
        sure += [j for j in doubtful if is_needed(j, chosen, y, folds, errors)]
        clear = {chosen[j].name: _rough(float(shares[j])) for j in sure}
        if sum(clear.values()) >= LEAST_NAMED:
            found.shares[name] = clear
        else:
            found.unclear.append(name)
        is_idle = (np.abs(harm) + 2 * doubt < IDLE_SHARE) & (explained >= IDLE_EXPLAINED)
        idle &= {factor.name for factor, is_so in zip(chosen, is_idle, strict=True) if is_so}
    found.unexamined = spec.objectives[OBJECTIVES_MARKED:]
    if found.shares and not found.unexamined:
        found.idle = [factor.name for factor in factors if factor.name in idle]
    return found


def _ranks(values: AnyArray) -> Floats:
    """Equal values share one. Not SciPy's, whose import would take longer than the models."""
    rising = np.sort(values)
    return (rising.searchsorted(values) + rising.searchsorted(values, "right")) / 2


def _rough(share: float) -> float:
    """A hundred designs give no more digits than this."""
    return round(share, 2) if share < 0.1 else round(share * 20) / 20


def _well_spread(result: Result, evaluated: Evaluated, rows: Indices) -> Indices:
    """Near twins would let a model pass its test by recognising them."""
    space = result.spec.space
    most = max(min(CANDIDATES, CANDIDATE_CELLS // len(space)), FEWEST_A_VARIABLE * MOST_INPUTS)
    if len(rows) > most:  # the first evaluations are the most varied
        rows = np.r_[rows[: most // 2], evenly(rows[most // 2 :], most // 2)]
    unit = np.nan_to_num(in_unit_range(space, evaluated.points.X[rows]), nan=0.5)
    return rows[spread_out(unit, MODELLED)]


def _screened(factors: list[Factor], y: Floats, tested: Indices) -> list[Factor]:
    """As many as can be modelled, of those that a line or parabola in each alone fits best."""
    widths = np.array([factor.inputs.shape[1] for factor in factors], int)
    X = np.delete(np.hstack([factor.inputs for factor in factors]), tested, axis=0)
    y = np.delete(y, tested)
    y -= y.mean()
    X = X - X.mean(axis=0)
    fits = sum((y @ Z) ** 2 / (Z.var(axis=0) + 1e-12) for Z in (X, X * X))
    order = np.argsort(-np.maximum.reduceat(fits, np.cumsum(widths) - widths))
    order = order[widths[order] <= MOST_INPUTS]
    return [factors[j] for j in order[np.cumsum(widths[order]) <= MOST_INPUTS]]
