"""Settles which simulations the designs need next, and makes evaluations of those that finished.

Cases, replications and fidelities are one mechanism here: each design has a `Race` through its
simulations, and each simulation is a job, or a row of one. The islands never learn of them.
"""

import heapq
import math
from collections.abc import Collection
from itertools import count

import numpy as np

from vede.arrays import Mask
from vede.dispatch.allowance import FINISHING, ROUNDING, Allowance
from vede.dispatch.finale import Finale
from vede.dispatch.ordering import Ordering
from vede.dispatch.race import Race
from vede.problems.current import Job
from vede.problems.evaluation import Outcome
from vede.problems.stopping import Bounds
from vede.search.asynchronous import AsyncSearch
from vede.search.search import Search
from vede.storage.evaluations import Evaluations
from vede.storage.simulations import SEARCH, SPARE, Simulated
from vede.storage.verdict import evaluation_of

# With workers for this share of a generation's simulations, waves would only leave them idle.
AMPLE = 0.75
FINALE_ROUNDS = 6  # about so many simulations follow one another in it, however many workers run


def may_run_ahead(search: Search, workers: int, each: int) -> bool:
    """Timing decides what running ahead spends, so a budget of simulations rules it out. So do
    fidelities, where it would spend what they are to save."""
    is_ample = workers >= AMPLE * search.plan.population * each and not search.spec.fidelities
    return is_ample and not (search.plan.asynchronous or search.settings["simulations"])


class Schedule:
    """`run` is the name with which the folders begin."""

    def __init__(self, search: Search, run: str = "evaluation") -> None:
        assert search.spec.cases is not None
        self.search, self.log, self.cases, self.run = search, search.log, search.spec.cases, run
        self.each, self.draws = self.cases.count, search.settings["draws"]
        self.bounds, self.allowance = Bounds(search.spec), Allowance(search)
        self.ordering = Ordering(self.log, self.bounds, search.plan.seed)
        self.screening = None
        if self.cases.fidelities:
            from vede.dispatch.screening import Screening  # which imports SciPy

            self.screening = Screening(search, self.bounds)
        self.races: dict[int, Race] = {}  # by number, those that are under way
        self.held: dict[int, Race] = {}  # and those that wait for room in the budget
        self.unhurried: dict[int, Race] = {}  # those that may have a wave to run early
        # A heap of (whether spare, number, turn, index), so that the oldest design comes first.
        self.queue: list[tuple[bool, int, int, int]] = []
        self.out: dict[tuple[int, int], Race] = {}  # by number and index, those in jobs
        self.turns, self.workers, self.runs_ahead = count(), 0, False
        self.finale: Finale | None = None
        self.is_finishing = False
        self.finished: list[Evaluations] = []  # until `take` passes them on
        self.nothing = Evaluations.stacked(search.spec, [])
        self.may_admit = True  # whether anything has changed since a design was last refused

    def expect_workers(self, workers: int) -> None:
        self.runs_ahead = may_run_ahead(self.search, workers, self.each)
        self.workers = workers
        self._tell_demand()

    @property
    def free(self) -> int:
        """The workers that no simulation awaits."""
        return max(0, self.workers - len(self.out) - len(self.queue))

    def _tell_demand(self) -> None:
        """The search counts designs, and not simulations."""
        self.search.expect_workers(self.search.ledger.running + (0 if self.held else self.free))

    @property
    def is_open(self) -> bool:
        return not self.search.stop_reason or self.is_finishing

    @property
    def available(self) -> int:
        asks = not (self.is_finishing or (self.held and self.search.plan.asynchronous))
        new = self.search.available if asks else 0
        return len(self.queue) + new + (len(self.held) if self.may_admit else 0)

    @property
    def is_spent(self) -> bool:
        """Whether the budget refuses the designs that wait, and none is left to make room."""
        return bool(self.held) and not (self.races or self.available)

    def next_job(self, most: int) -> Job | None:
        if not self.is_finishing and (len(self.queue) < most or self.runs_ahead):
            self._begin_more(most)
        taken: list[tuple[Race, int]] = []
        while self.queue and len(taken) < most:
            if self.screening and taken and self._differ(taken[0][1], self.queue[0][3]):
                break
            _, number, _, index = heapq.heappop(self.queue)
            race, had = self.races.get(number), self.log.simulations.rows.get(number, ())
            if race and index not in had and (number, index) not in self.out:
                self.out[number, index] = race
                taken.append((race, index))
        self._tell_demand()
        return self.job_of(taken) if taken else None

    def _differ(self, index: int, other: int) -> bool:
        """A job has one fidelity, so that its time is that fidelity's."""
        return self.cases.level_of(index) != self.cases.level_of(other)

    def job_of(self, taken: list[tuple[Race, int]]) -> Job:
        races, indices = zip(*taken, strict=True)
        job = Job(np.array([race.values for race in races]), [r.number for r in races], self.run)
        # What a coarse simulation reports is no bound on the design.
        rules = (race.rule if index < self.cases.first_coarse else None for race, index in taken)
        return job.simulating(self.cases, self.draws, indices, rules)

    def take_up(self, out: list[tuple[int, int]]) -> list[Job]:
        """Goes on from an earlier process, which handed out these numbers and indices."""
        search, table = self.search, self.log.simulations
        designs = {
            n: table.designs[n] if n in table.designs else search.ledger.values([n])[0]
            for n, _ in out
        }
        self._hold(search.ledger.start(len(search.ledger.waiting)))
        for number in sorted(self.held):
            if self.allowance.admits(self.held[number], self.races):
                self._begin(self.held.pop(number))
        is_spent = self.held and not self.races and self.held.keys().isdisjoint(designs)
        if search.stop_reason or is_spent:
            search.stop(search.stop_reason or "simulations")
            self.finish()
        for number, index in out:  # one that its race does not await is kept as a spare
            race = self.races.get(number) or Race(number, designs[number], [], {}, None)
            self.out[number, index] = race
        return [self.job_of([(self.out[key], key[1])]) for key in out]

    def _begin_more(self, wanted: float) -> None:
        search = self.search
        if not search.plan.asynchronous and search.available:
            self._hold(search.ask(search.available))
        while len(self.queue) < wanted or self.runs_ahead:
            if not self.held and search.plan.asynchronous and search.available:
                self._hold(search.ask(1))
            if not (self.held and self.may_admit):
                return
            race = self.held[min(self.held)]
            if not self.allowance.admits(race, self.races):
                self.may_admit = False
                return
            self._begin(self.held.pop(race.number))

    def _hold(self, numbers: list[int]) -> None:
        search, table = self.search, self.log.simulations
        for number, values in zip(
            numbers, search.ledger.values(numbers) if numbers else (), strict=True
        ):
            values = table.designs.get(number, values)  # whose genes may have rounded
            yardstick = search.state.yardstick_for(number) if search.races(number) else None
            yardstick = yardstick if yardstick and len(yardstick.front) else None
            waves, like = search.waves_for(number), None
            if yardstick:
                ours, like = self.ordering.plan(number, values, yardstick)
                waves = waves or ours
            waves, screener, rows = waves or self.ordering.unraced, None, dict[int, int]()
            if self.screening and search.races(number):
                waves, screener = self.screening.prepare(number, waves, self.ordering.unraced)
            if (first := table.number_of(values)) is not None and first < 0:
                rows = table.at_all_levels(first, before=SEARCH + 1)
            race = Race(number, values, waves, rows, yardstick, like)
            race.screener = screener
            reported_by = yardstick.generation * search.plan.population if yardstick else 0
            race.is_watched = table.first_report < reported_by
            self.held[number], self.may_admit = race, True

    def _begin(self, race: Race) -> None:
        self.races[race.number] = race
        self._go_on(race)
        if self.runs_ahead and race.yardstick and race.number in self.races and not race.is_watched:
            for index in (index for wave in race.waves for index in wave):
                heapq.heappush(self.queue, (True, race.number, next(self.turns), index))

    def _arrays(self) -> Mask:
        known = self.log.lengths.known
        return (
            np.array(known)[self.bounds.sources] > 0
            if known
            else np.zeros(len(self.bounds.sources), bool)
        )

    def _go_on(self, race: Race) -> None:
        """Begins its next wave, or ends it. Waves that the table has are passed at once."""
        log, allowance, number = self.log, self.allowance, race.number
        while race.goes_on(log.simulations, self.bounds, self._arrays()):
            if (
                allowance.budget < math.inf
                and race.cost(log.simulations, 1) > race.granted + ROUNDING
            ):
                if race.stage != SEARCH:  # a changed budget has made this finale go another way
                    break
                if not allowance.admits(race, self.races):
                    self.held[number] = self.races.pop(number)
                    return
            self._add_wave(race)
            if race.awaited:
                return
        self._end(race)

    def _add_wave(self, race: Race) -> None:
        table, wave = self.log.simulations, race.waves.popleft()
        race.wave, had = race.wave + wave, table.rows.get(race.number, {})
        if wave[0] < table.first_coarse:  # a coarse wave is always judged first
            self.unhurried[race.number] = race
        for index in wave:
            if index not in had:
                race.awaited.add(index)
                heapq.heappush(self.queue, (False, race.number, next(self.turns), index))
            elif table.stage_of(had[index]) == SPARE:
                self.log.add_simulation(table[had[index]]._replace(stage=race.stage))

    def _hurry(self) -> None:
        """Once no design can begin, an asynchronous run's idle workers take later waves."""
        search, table = self.search, self.log.simulations
        if isinstance(search, AsyncSearch) and (self.held or self.is_finishing or not search.room):
            while self.free and self.unhurried:
                race = self.unhurried.popitem()[1]
                paid = race.granted if self.allowance.budget < math.inf else math.inf
                if race.waves and race.awaited and race.cost(table, 1) + len(race.awaited) <= paid:
                    self._add_wave(race)

    def _end(self, race: Race) -> None:
        del self.races[race.number]
        self.unhurried.pop(race.number, None)
        self.allowance.grant(race, -race.granted)
        self.may_admit = True
        if race.stage == SEARCH:
            self.search.tell(self._pass_on(race))

    def _pass_on(self, race: Race) -> Evaluations:
        spec, table = self.search.spec, self.log.simulations
        rows = race.rows
        if self.screening and not race.has_failed_coarsely:
            first = table.first_coarse
            rows = {k: row for k, row in rows.items() if k < first or row not in table.failures}
        self.finished.append(evaluation_of(spec, table, race.number, race.values, rows))
        return self.finished[-1]

    def put_back(self, job: Job) -> None:
        for number, (index, *_) in zip(job.numbers, job.simulations, strict=True):
            if race := self.out.pop((number, index), None):
                heapq.heappush(
                    self.queue, (index not in race.awaited, number, next(self.turns), index)
                )

    def simulated(self, job: Job, outcome: Outcome, row: int) -> Simulated:
        number, index = job.numbers[row], job.simulations[row].place
        race = self.out[number, index]
        key = number, index, race.stage if index in race.awaited else SPARE
        return Simulated.of(self.search.spec, key, race.values, outcome, row)

    def take(self, job: Job, outcome: Outcome, again: Collection[int] = ()) -> Evaluations:
        """Logs the simulations, but for the rows that get another try. Returns the evaluations
        that have finished since it last did; of the finale's, only those that failed."""
        if len(outcome.outputs) < len(job.numbers):
            self.put_back(job[len(outcome.outputs) :])
        ready, cost = [], self.log.simulations.costs.each[job.level]
        for row in (row for row in range(len(outcome.outputs)) if row not in again):
            self.log.add_simulation(simulated := self.simulated(job, outcome, row))
            race = self.out.pop((simulated.number, simulated.place))
            if simulated.place in race.awaited:
                race.awaited.remove(simulated.place)
                self.allowance.grant(race, -min(cost, race.granted))
                if not race.awaited and self.races.get(race.number) is race:
                    ready.append(race)
        for race in ready:
            self._go_on(race)
            if race.stage != SEARCH and self.log.simulations.failures.keys() & race.rows.values():
                self._pass_on(race)
        self._next_round()
        self._hurry()
        self._tell_demand()
        finished, self.finished = self.finished or [self.nothing], []
        return (
            finished[0] if len(finished) == 1 else Evaluations.stacked(self.search.spec, finished)
        )

    def late(self, job: Job, outcome: Outcome) -> list[Simulated]:
        rows = (row for row in range(len(outcome.outputs)) if row not in outcome.failures)
        return [self.simulated(job, outcome, row) for row in rows]

    def seconds_to_finish(self, pace: float) -> float:
        """Returns how long before a time limit the search should give way to the finale."""
        needs = self.allowance.needs(self.search.state.yardsticks[-1])
        if not needs or pace == math.inf:
            return 0.0
        seconds = pace * (needs / max(self.workers, 1) + FINALE_ROUNDS)
        return min(seconds, FINISHING * self.search.clock.time_limit)

    @property
    def has_finale(self) -> bool:
        has_given = min(self.log.simulations.designs, default=0) < 0
        return bool(self.cases.replications > 1 or self.search.state.central or has_given)

    @property
    def is_finished(self) -> bool:
        return self.is_finishing and not self.races

    def finish(self, most: float = math.inf) -> None:
        """Begins the finale, once the search has stopped and no job is out."""
        search = self.search
        for race in [*self.races.values(), *self.held.values()]:
            self.allowance.grant(race, -race.granted)
        self.races, self.held, self.queue, self.out, self.runs_ahead = {}, {}, [], {}, False
        self.is_finishing, self.may_admit, self.unhurried = True, True, {}
        if self.has_finale:
            finale = Finale(search, self.bounds, self.allowance.budget, most)
            self.finale = finale if finale.stage else None
        self._next_round()

    def _next_round(self) -> None:
        search, allowance, table = self.search, self.allowance, self.log.simulations
        while self.finale and self.may_admit:
            if self.races and not (search.plan.asynchronous and self.free):
                return
            races = search.interruptible(self.finale.next_round, self.races)
            self.may_admit = bool(races)
            for race in races:
                room = allowance.budget - table.spent - allowance.promised
                cost = race.cost(table)
                allowance.grant(race, cost if cost <= room + ROUNDING else 0)
                self._begin(race)
