"""Decides from a design's coarse results whether it goes on to a dearer fidelity.

It learns only from generations that have closed whatever the timing, and so keeps no state.
"""

import math
import zlib
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np

from vede.algorithms.surrogate.correction import Correction, typical, unexplained
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector
from vede.arrays import Floats
from vede.dispatch.race import ENDS, Race, Screener
from vede.problems.fidelity import FEWEST_PAIRS
from vede.problems.stopping import Bounds
from vede.search.search import Search
from vede.search.shared_search import quietly
from vede.storage.simulations import SEARCH

MOST_PAIRS = 80
MOST_SCORES = 32  # that are corrected; the screen ignores the others
LEAD = 0.2  # of the mean gap between the front's designs, by which a new one must promise to lead
AUDIT = 32  # one design in so many goes on whatever it gave, to show where the levels disagree
WORTHLESS = 0.9  # the share of the misses without it, above which a level is given up
DOUBT = 1.5  # typical misses in a design's favour instead, where it can never come again
# A level must stop enough designs to pay for itself: of so many, or of as many as cost this.
RECENT, THEIR_COST = 20, 5
TESTS_BASE = 3  # coarse failures are tried at the full fidelity as often as their logarithm to this


class Seen(NamedTuple):
    """A design that has run at a coarse level. Scores are None where it failed or did not run."""

    number: int
    genes: Floats
    coarse: Floats | None
    full: Floats | None
    went_on: bool  # to the full fidelity
    has_failed: bool  # there


class Screen:
    """What one level is known to say of the full fidelity."""

    def __init__(self, pairs: list[Seen], bounds: Bounds) -> None:
        genes = np.array([each.genes for each in pairs])
        self.low, self.spans = genes.min(axis=0), np.ptp(genes, axis=0).clip(1e-300)
        self.bounds, self.families = bounds, Families.of([], genes.shape[1])
        self.corrections: dict[int, Correction] = {}
        table = np.array([[each.full, each.coarse] for each in pairs]) + bounds.offsets
        for j in range(min(table.shape[2], MOST_SCORES)):
            if (rows := np.isfinite(table[:, :, j]).all(axis=1)).sum() >= FEWEST_PAIRS:
                sites, (full, coarse) = self._sites(genes[rows]), table[rows, :, j].T[:, None]
                process = Process(first_vector(self.families), sites)
                self.corrections[j] = Correction(process, full, coarse, may_compress=True)
        self.misses = np.zeros(table.shape[2])
        for j, correction in self.corrections.items():
            self.misses[j] = typical(correction.misses)
        self.unexplained = unexplained(self.corrections.values(), MOST_PAIRS)

    def _sites(self, genes: Floats) -> Sites:
        return Sites(np.clip((genes - self.low) / self.spans, 0, 1), self.families)

    def estimate(self, genes: Floats, scores: Floats) -> Floats:
        """Returns a design's objectives and excesses at the full fidelity, or NaN."""
        offsets, sites = self.bounds.offsets, self._sites(genes[None])
        estimates = np.full(len(scores), np.nan)
        for j, correction in self.corrections.items():
            coarse = np.array([[scores[j] + offsets[j]]])
            estimates[j] = correction.predict(sites, coarse)[0].item() - offsets[j]
        return self.bounds.excesses(estimates)


class Screening:
    """Its lists are by level, and within that by number."""

    def __init__(self, search: Search, bounds: Bounds) -> None:
        assert search.spec.cases is not None
        self.search, self.bounds, self.cases = search, bounds, search.spec.cases
        self.levels = range(1, 1 + len(self.cases.fidelities))
        self.screened, self.pairs, self.failures, self.tests = (
            {level: list[Seen]() for level in self.levels} for _ in range(4)
        )
        self.end = 0  # the number up to which those are filled
        self.screens: dict[tuple[int, int], Screen] = {}  # by level and count of pairs

    def prepare(
        self, number: int, waves: list[list[int]], unraced: list[list[int]]
    ) -> tuple[list[list[int]], Screener | None]:
        """Returns a design's waves with those at other fidelities, and what judges between them."""
        search, plan = self.search, self.search.plan
        yardstick = search.state.yardstick_for(number)
        self._catch_up(end := yardstick.generation * plan.population if yardstick else 0)
        if plan.island_of(number) in plan.central_islands:  # which chooses its levels itself
            if min(waves[0]) < self.cases.first_coarse:
                return waves, None
            return waves + unraced, partial(self._judge, end, None)
        costs, screens = search.log.simulations.costs.each, {}
        for level in sorted(self.levels, key=costs.__getitem__):
            screen = self._screen(level, end)
            if self._pays(level, end) and not (screen and screen.unexplained > WORTHLESS):
                screens[level] = screen
        coarse = [list(self.cases.at(level)) for level in screens]
        return coarse + waves, partial(self._judge, end, screens)

    def _catch_up(self, end: int) -> None:
        table, plan = self.search.log.simulations, self.search.plan
        for number in range(self.end, end):
            if number not in table.rows or not (coarse := table.coarse(number)):
                continue
            full = table.known(number, before=SEARCH + 1)
            genes = self.search.spec.space.genes(table.designs[number][None])[0]
            has_failed = not table.failures.keys().isdisjoint(full.values())
            for level in (level for level in self.levels if self.cases.at(level)[0] in coarse):
                scores = self._scores(coarse, level), self._scores(full, 0)
                seen = Seen(number, genes, *scores, bool(full), has_failed)
                if plan.island_of(number) not in plan.central_islands:
                    self.screened[level].append(seen)
                if seen.coarse is None:
                    self.failures[level].append(seen)
                    self.tests[level] += [seen] if full else []
                elif seen.full is not None:
                    self.pairs[level].append(seen)
        self.end = max(self.end, end)

    def _scores(self, rows: dict[int, int], level: int) -> Floats | None:
        table, found = self.search.log.simulations, [rows.get(k, -1) for k in self.cases.at(level)]
        if min(found) < 0 or any(status in ENDS for status in table.statuses(found).tolist()):
            return None
        scores = self.bounds.signed(table.outputs(found))
        return self.bounds.whole(scores.reshape(self.cases.replications, self.cases.width, -1))

    def _screen(self, level: int, end: int) -> Screen | None:
        if (count := _count(self.pairs[level], end)) < FEWEST_PAIRS:
            return None
        if (level, count) not in self.screens:
            latest = list(self.screens.items())[-4 * len(self.levels) :]
            with quietly():
                screen = Screen(self.pairs[level][max(0, count - MOST_PAIRS) : count], self.bounds)
            self.screens = {**dict(latest), (level, count): screen}
        return self.screens[level, count]

    def _pays(self, level: int, end: int) -> bool:
        cost, seen = self.search.log.simulations.costs.each[level], self.screened[level]
        plan, recent = self.search.plan, int(np.clip(THEIR_COST / cost, RECENT, 10 * RECENT))
        start = _count(seen, end) - recent
        if start < _count(seen, plan.population * (1 + plan.delay)):  # those could not be judged
            return True
        return sum(not each.went_on for each in seen[start : start + recent]) > cost * recent

    def _judge(
        self, end: int, screens: dict[int, Screen | None] | None, race: Race, level: int
    ) -> bool:
        """Returns whether the design goes on. Without `screens`, only a failure makes it."""
        search, yardstick = self.search, race.yardstick
        genes = search.spec.space.genes(race.values[None])[0]
        if screens is not None and zlib.crc32(race.values.tobytes()) % AUDIT == 0:
            return True
        if (scores := self._scores(race.rows, level)) is None:
            tests = self.tests[level][: _count(self.tests[level], end)][-MOST_PAIRS:]
            if len(tests) <= math.log(1 + _count(self.failures[level], end), TESTS_BASE):
                return True
            spans = np.ptp(search.spec.space.bounds, axis=0).clip(1e-300)
            nearest = min(tests, key=lambda each: np.square((each.genes - genes) / spans).sum())
            race.has_failed_coarsely = nearest.has_failed
            # A central algorithm's full batches will come near it, unless designs are few.
            return not nearest.has_failed and (screens is not None or search.spec.space.discrete)
        if screens is None:
            return False
        if not (yardstick and (screen := screens[level])):
            return True
        with quietly():
            estimates, front = screen.estimate(genes, scores), yardstick.front
        if search.spec.space.discrete:
            estimates -= DOUBT * screen.misses
        else:
            estimates[: self.bounds.objectives] += LEAD * np.ptp(front, axis=0) / len(front)
        return not self.bounds.rule_out(estimates, front, yardstick.violation)


def _count(seen: list[Seen], end: int) -> int:
    """Returns how many have a number below `end`."""
    return bisect_left(seen, end, key=lambda each: each.number)
