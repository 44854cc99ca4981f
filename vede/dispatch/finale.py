"""Finishes the front: completes designs that were put off, or else checks them with fresh seeds.

It goes in rounds, each of which picks the designs that promise most hypervolume. In order, it
knows only the simulations that it has asked for, so after a kill it asks for the same, and the
table answers. In an asynchronous run the rounds overlap, and it knows all that the table has.
"""

import math
from collections.abc import Collection

import numpy as np

from vede.arrays import Floats, Mask
from vede.dispatch.allowance import ROUNDING
from vede.dispatch.ordering import UNRACED, likeliest_first, waves_of
from vede.dispatch.race import Race
from vede.kernels import Region, non_dominated
from vede.problems.stopping import Bounds
from vede.search.search import Search
from vede.search.shared_search import Shared, partials_of
from vede.search.yardstick import Yardstick
from vede.storage.evaluations import Status

MARGIN = 0.2  # of the front's range, by which the reference point lies beyond it
LEAST_CHANCE, LEAST_GAIN = 0.02, 1e-9
# A round takes this share of what is left. The first check shows how the fresh seeds differ.
ROUND, FIRST_CHECK = 0.5, 0.2
CHECKS_WITHOUT_BUDGET = 0.25  # as a share of the search's designs
COMPLETING_WAVES = (2, *UNRACED)


class Finale:
    """Arrays have a row for each of `numbers`. `most` limits its simulations, beyond the budget."""

    def __init__(self, search: Search, bounds: Bounds, budget: float, most: float) -> None:
        assert search.spec.cases is not None
        log, self.search, self.bounds = search.log, search, bounds
        self.count, self.final = search.spec.cases.count, search.spec.cases.final
        later, table = search.counted(search.stop_reason or ""), log.simulations
        self.stage, self.checks = log.closed_count + len(later), bounds.replications > 1
        central = search.state.central
        self.shared = Shared(search.plan, search.spec, central) if central else None
        self.known_before = self.stage + search.plan.asynchronous
        self.rows = self._candidates({*later.numbers.tolist()})
        self.numbers = list(self.rows)
        self.tried: dict[int, int] = {}  # by number, the simulations that each lacked before
        self.values = np.reshape(
            [table.designs[n] for n in self.numbers], (-1, len(search.spec.space))
        )
        known = (search.state.archive.contents()[0] + later.points(search.spec)).without_failures()
        self.trusted = known[[table.number_of(x) is None for x in known.X]] if len(known) else known
        stages = table.column("stage")
        if self.checks and budget == math.inf:
            most_checks = max(CHECKS_WITHOUT_BUDGET * self.stage, 2) * self.count
            budget = table.spent - (stages == self.stage).sum() + most_checks
        spent = table.spent - (stages >= self.known_before).sum()
        self.most = min(most, budget - spent + ROUNDING)

    def _candidates(self, later: set[int]) -> dict[int, dict[int, int]]:
        """Returns the rows of the designs that are whole, or that may be worth completing."""
        table, closed, found = self.search.log.simulations, self.search.log.closed_count, {}
        for number in sorted(table.designs, reverse=True):  # a repeat gives way to the first
            if number < closed or number in later:
                rows = table.known(number, before=self.known_before)
                is_sound = (table.statuses(list(rows.values())) == Status.DONE).all()
                is_sound &= bool(rows or (self.shared and table.coarse(number)))
                may_matter = self.shared or number < 0 or len(rows) >= self.count
                key = table.designs[number].tobytes()
                if number >= 0 or key not in found:
                    found[key] = (number, rows) if is_sound and may_matter else None
        return dict(sorted(each for each in found.values() if each))

    def next_round(self, under_way: Collection[int]) -> list[Race]:
        """The designs that are under way count as if they had ended as expected."""
        bounds, m, search = self.bounds, self.bounds.objectives, self.search
        lacks = {number: len(self.final - rows.keys()) for number, rows in self.rows.items()}
        left = self.most - sum(
            had - lacks[n] * (n not in under_way) for n, had in self.tried.items()
        )
        costs = np.array([*lacks.values()], int)
        is_open = (costs > 0) & (costs <= left) & ~np.isin(self.numbers, [*self.tried])
        if not is_open.any():
            return []
        scores, chances, by_simulation = self._estimates()
        excesses = bounds.excesses(scores)
        violations = np.maximum(excesses[:, m:], 0).sum(axis=1)
        if self.checks:
            chances, violations = self._with_checks(excesses, chances, violations, costs == 0)
        is_known = np.isfinite(scores).all(axis=1) & np.isfinite(violations)
        is_done, is_open = (costs == 0) & is_known, is_open & is_known
        least = np.r_[violations[is_done], self.trusted.V].min(initial=np.inf)
        is_expected = np.isin(self.numbers, [*under_way]) & is_known
        counts = (is_done | is_expected) & (violations == 0)
        front = np.vstack([scores[counts, :m], self.trusted.F[self.trusted.V == 0]])
        is_sure = np.r_[is_done[counts], np.ones(len(front) - counts.sum(), bool)]
        rows = np.flatnonzero(is_open & (chances >= LEAST_CHANCE))
        room = max(0, 2 * search.settings["front_size"] - len(self.tried))
        picks = rows[
            _most_promising(
                front, scores[rows, :m], chances[rows], min(room, search.settings["front_size"])
            )
        ]
        if (
            not len(picks)
            and not under_way
            and least > 0
            and room
            and violations[is_open].min(initial=np.inf) < least
        ):
            picks = np.flatnonzero(is_open)[[violations[is_open].argmin()]]
        share = ROUND if not self.checks else 1 - FIRST_CHECK if self.tried else FIRST_CHECK
        picks = picks[np.cumsum(costs[picks]) <= max(share * left, costs[picks[:1]].sum())]
        self.tried |= {self.numbers[row]: int(costs[row]) for row in picks.tolist()}
        yardstick = Yardstick(
            0, front[is_sure], float(least), np.empty((0, 0)), np.empty(0, np.intp), 0
        )
        return [self._race(row, by_simulation.get(row), yardstick) for row in picks.tolist()]

    def _race(self, row: int, expected: Floats | None, yardstick: Yardstick) -> Race:
        number, order = self.numbers[row], list(self.final)
        values, rows = self.values[row], self.rows[number]
        if self.checks:  # it may be the best that passes, even if others dominate it
            return Race(number, values, waves_of(order, UNRACED), rows, None, stage=self.stage)
        if expected is not None:
            order = likeliest_first(self.bounds, expected).tolist()
        waves = waves_of([index for index in order if index not in rows], COMPLETING_WAVES)
        return Race(number, values, waves, rows, yardstick, stage=self.stage)

    def _block(self, number: int, first: int) -> Floats:
        """Returns a design's scores by replication and case, with NaN for what has not run."""
        rows = {
            k - first: row for k, row in self.rows[number].items() if 0 <= k - first < self.count
        }
        scores = np.full((self.count, len(self.bounds.signs)), np.nan)
        scores[list(rows)] = self.bounds.signed(
            self.search.log.simulations.outputs(list(rows.values()))
        )
        return scores.reshape(self.bounds.replications, self.bounds.width, -1)

    def _estimates(self) -> tuple[Floats, Floats, dict[int, Floats]]:
        """Returns the scores, the chance that each design is feasible, and by row any forecast of
        its simulations. Without a model, there is only a guess from those that have run."""
        bounds, search, table = self.bounds, self.search, self.search.log.simulations
        scores, by_simulation = np.full((len(self.numbers), len(bounds.signs)), np.nan), {}
        searched = [
            {k: r for k, r in each.items() if k < self.count} for each in self.rows.values()
        ]
        has_failed = np.zeros(len(scores), bool)
        for row, (number, rows) in enumerate(zip(self.numbers, searched, strict=True)):
            has_failed[row] = any(each in table.failures for each in self.rows[number].values())
            if rows and not has_failed[row]:
                found = bounds.signed(table.outputs(list(rows.values())))
                scores[row] = bounds.guess(np.array(list(rows)), found)
        chances: Floats = (bounds.excesses(scores)[:, bounds.objectives :] <= 0).prod(
            axis=1, dtype=float
        )
        is_partial = np.array([len(rows) < self.count for rows in searched])
        if self.shared and is_partial.any():
            is_coarse = np.array([not rows for rows in searched]) & ~has_failed
            sound = np.flatnonzero(np.isfinite(scores).all(axis=1) | is_coarse)
            designs = [searched[row] | table.coarse(self.numbers[row]) for row in sound]
            partials = partials_of(table, bounds, designs)
            chances[is_partial] = 0
            for k, forecast in self.shared.forecast(
                search.spec.space.genes(self.values[sound]), partials
            ).items():
                if is_partial[row := int(sound[k])]:
                    scores[row], chances[row], by_simulation[row] = forecast
        return scores, chances, by_simulation

    def _with_checks(
        self, excesses: Floats, chances: Floats, violations: Floats, is_checked: Mask
    ) -> tuple[Floats, Floats]:
        """Returns the chances to pass a check too, and the violations, which are the fresh ones for
        the checked designs. If those fared worse than in the search, so will the others."""
        from scipy.special import ndtr

        bounds, m = self.bounds, self.bounds.objectives
        is_whole = np.array([rows.keys() >= {*range(self.count)} for rows in self.rows.values()])
        is_typical = is_whole & (chances > 0) if chances[is_whole].any() else is_whole
        wholes = np.array(self.numbers)[is_typical][-20:].tolist()
        spreads = [np.nan_to_num(self._block(n, 0).max(axis=1).std(axis=0)) for n in wholes]
        errors = np.median(spreads or [0 * bounds.signs], axis=0) / bounds.replications**0.5
        errors, shift = errors * np.where(bounds.places >= 0, 2.2, 1.2), np.zeros(len(bounds.signs))
        if len(rows := np.flatnonzero(is_checked)):
            fresh = bounds.excesses(
                np.array([bounds.whole(self._block(self.numbers[row], self.count)) for row in rows])
            )
            violations[rows] = np.nan_to_num(np.maximum(fresh[:, m:], 0).sum(axis=1), nan=np.inf)
            shifts = np.nan_to_num(fresh - excesses[rows], nan=0)
            shift, errors = np.median(shifts, axis=0), np.hypot(shifts.std(axis=0), 0.3 * errors)
        with np.errstate(invalid="ignore", over="ignore"):
            passing = ndtr((1e-290 - excesses - shift) / errors.clip(1e-300))[:, m:].prod(axis=1)
        return chances * np.nan_to_num(passing), violations


def _most_promising(front: Floats, F: Floats, chances: Floats, count: int) -> list[int]:
    """Returns rows in the order of what each adds to the front and to those before it."""
    if not (len(F) and count):
        return []
    best = np.vstack([front, F[chances >= min(0.5, chances.max())]])
    best = best[non_dominated(best)]
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span = np.where(span > 0, span, np.ptp(np.vstack([front, F]), axis=0)).clip(1e-300)
    with np.errstate(over="ignore"):
        front, F = (np.clip((each - low) / span, -100, 100) for each in (front, F))
    region = Region(np.full(len(low), -1e3), np.full(len(low), 1 + MARGIN), 1000)
    region.add(front[np.argsort(front[:, 0], kind="stable")])
    picks = []
    for row in region.copy().choose(F, chances, min(count, len(F))).tolist():
        if region.gains(F[[row]]).item() > LEAST_GAIN:
            region.add(F[[row]])
            picks.append(row)
    return picks
