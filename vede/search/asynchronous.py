"""The search that tells each result as it arrives, and always has a new design to give.

Designs are numbered as they are asked for, and a generation closes when all its numbers are told.
A slow evaluation so delays the archive and the migrants, but no worker.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.islands.asynchronous import UNPROPOSED, AsyncIsland
from vede.islands.messages import Snapshot
from vede.kernels import Points
from vede.search.ledger import HELD, RUNNING, TWIN, WAITING
from vede.search.search import Search
from vede.search.shared_stream import SharedStream
from vede.storage.checkpoint import Checkpoint, Live
from vede.storage.evaluations import Evaluations
from vede.storage.log import UndoPoint

FURTHEST_AHEAD = 120_000  # of the oldest open generation's end, which must still be remembered


class AsyncSearch(Search):
    shared: SharedStream | None

    def _begin(self, checkpoint: Checkpoint) -> None:
        plan, first = self.plan, self.log.closed_count
        # Older files have the algorithms only as they were when the last generation closed.
        live = self.state.live = checkpoint.live or Live(checkpoint.snapshots, first)
        self.islands = [
            AsyncIsland(index, plan, self.spec, snapshot)
            for index, snapshot in enumerate(live.snapshots)
        ]
        self.shared, self.shared_islands = None, set(plan.central_islands)
        if checkpoint.central:
            self.shared = SharedStream(plan, self.spec, checkpoint.central, live.ready_tags, self)
        self.tags: dict[int, Any] = dict(zip(live.untold, live.tags, strict=True))  # by number
        self.next_number, self.migrants_wait = first, live.migrants_wait
        self.told: dict[int, int] = defaultdict(int)  # by open generation
        self.forgotten = self.log.unclosed()[:0]
        self._catch_up(live.asked, checkpoint.out)

    def _catch_up(self, asked: int, under_way: Floats | None) -> None:
        """After a resume, the algorithms are asked and told what they were since their state was
        saved, in the order in which the results arrived. A number keeps the design that it had."""
        spec, ledger, logged = self.spec, self.ledger, self.counted()
        designs = dict(zip(logged.numbers.tolist(), spec.space.genes(logged.values), strict=True))
        for row in () if under_way is None else under_way:
            if row[0] >= self.next_number:
                designs[int(row[0])] = row[1:]
        for number, values in self.log.simulations.designs.items() if spec.cases else ():
            if number >= self.next_number and number not in designs:
                designs[number] = spec.space.genes(values[None])[0]
        # Logarithms round, and the algorithms get these designs by way of their genes.
        self.state.outputs.add(spec.as_values(spec.as_genes(logged.points(spec))), logged.outputs)
        unused = {seen: seen.with_more(list(designs.values())) for seen in self.state.seen}

        def enter_up_to(last: int) -> None:
            while (number := self.next_number) <= last:
                island = self.plan.island_of(number)
                if number >= asked or number not in designs:
                    genes = self._propose()[0]
                if number in designs:
                    genes = designs[number][None]
                elif seen := self.seen_by.get(island):  # it had been handed out, but not saved
                    unused[seen].make_new(genes, unused[seen].position)
                self._hold_as_it_is(genes, island)

        for island in self.islands:
            island.begin_generation(None)
        enter_up_to(asked - 1)
        known = [number for number in ledger.logged if number < asked and number not in self.tags]
        ledger.release(known)
        for number in known:
            self.told[number // self.plan.population] += 1
        ledger.done.clear()
        if self.shared:
            self.shared.arrived += [(n, self._as_logged([n]), UNPROPOSED) for n in known]
        for number in dict.fromkeys([*self.log.arrivals, *ledger.logged]):
            if number in ledger.logged:
                enter_up_to(number)
                ledger.release([number])
                self._tell_done()
                self._deliver_migrants()
        enter_up_to(max(designs, default=-1))
        ledger.release(ledger.among(self._open_numbers, HELD))
        self._tell_done()
        if self.shared:
            self.shared.drop_observed()

    @property
    def _open_numbers(self) -> range:
        return range(self.log.closed_count, self.next_number)

    @property
    def pending(self) -> list[int]:
        """The numbers whose results are awaited."""
        return self.ledger.among(self._open_numbers, WAITING, RUNNING)

    def is_running(self, number: int) -> bool:
        ledger = self.ledger
        return number in self._open_numbers and ledger.states[number % ledger.size] == RUNNING

    @property
    def room(self) -> int:
        """How many new numbers may be given now."""
        end = min(self.budget, self.log.closed_count + self.plan.population + FURTHEST_AHEAD)
        return max(0, int(end) - self.next_number)

    @property
    def available(self) -> int:
        new = self.room
        if self.shared and self.plan.island_of(self.next_number) in self.shared_islands:
            new = min(new, len(self.shared.ready))
        if waiting := len(self.ledger.waiting):  # a resumed run may have a smaller budget
            left = self.budget - self.log.count - self.ledger.running
            return max(0, int(min(waiting + min(new, self.plan.population), left)))
        return min(new, self.plan.population)

    @property
    def can_advance(self) -> bool:
        if self.told[self.state.generation] < self.plan.population:
            return False
        end = self.log.closed_count + self.plan.population
        return not (self.shared and any(entry[0] < end for entry in self.shared.arrived))

    @property
    def is_thinking(self) -> bool:
        return bool(self.shared and self.shared.has_work)

    def expect_workers(self, count: int) -> None:
        if self.shared:
            self.shared.workers = count

    def ask(self, count: int) -> list[int]:
        ledger = self.ledger
        if self.migrants_wait and self.room:
            self._deliver_migrants()
        for _ in range(count + self.plan.population):  # an algorithm may only repeat itself
            if (waiting := len(ledger.waiting)) >= count or self.available <= waiting:
                break
            (genes, island), number = self._propose(), self.next_number
            if (seen := self.seen_by.get(island)) and not seen.make_new(genes, seen.position):
                self.budget, self.budget_reason = number, "exhausted"
                del self.tags[number]
                break
            ledger.release([self._hold(genes)])
            if ledger.done:
                self._tell_done()
        return ledger.start(count)

    def _propose(self) -> tuple[Floats, int]:
        """Returns the genes for the next number, and its island."""
        number = self.next_number
        index, position = self.plan.place_of(number)
        island = self.islands[index]
        if index not in self.shared_islands:
            genes, self.tags[number] = self.interruptible(island.ask_at, position)
        elif self.shared and self.shared.ready:
            genes, self.tags[number] = self.shared.ready.popleft()
        else:  # only while catching up
            genes, self.tags[number] = island.uniform(), UNPROPOSED
        return genes[None].copy(), index

    def _hold_as_it_is(self, genes: Floats, island: int) -> int:
        if seen := self.seen_by.get(island):
            seen.add(genes)
        return self._hold(genes)

    def _hold(self, genes: Floats) -> int:
        """Gives a design, as one row, the next number."""
        number, ledger = self.next_number, self.ledger
        self.next_number += 1
        if self.next_number - self.log.closed_count > ledger.size:
            ledger.make_room(self._open_numbers)
        ledger.hold([number], genes)
        return number

    def add(self, genes: Floats) -> int:
        """Starts a design that no algorithm asked for, and returns its number."""
        index, position = self.plan.place_of(self.next_number)
        self.islands[index].make_room_at(position, genes, keeps_all=bool(self.settings["initial"]))
        self.ledger.adopt(number := self._hold_as_it_is(genes[None], index))
        return number

    def tell(self, evaluations: Evaluations) -> None:
        if self.shared:
            self.shared.time(evaluations)
        self.ledger.finish(evaluations)
        self._tell_done()

    def _tell_done(self) -> None:
        done, self.ledger.done = self.ledger.done, []
        for number in done:
            index, position = self.plan.place_of(number)
            tag = self.tags.pop(number, UNPROPOSED)
            if self.shared:
                is_its_own = index in self.shared_islands
                shared_tag, tag = (tag, UNPROPOSED) if is_its_own else (UNPROPOSED, tag)
                self.shared.arrived.append((number, self._as_logged([number]), shared_tag))
            point = self.ledger.points([number])
            self.interruptible(self.islands[index].tell_at, position, point, tag)
            self.told[number // self.plan.population] += 1

    def _as_logged(self, numbers: list[int]) -> Points:
        """Returns the points as a resumed run would read them from the log."""
        return self.spec.as_genes(self.spec.as_values(self.ledger.points(numbers)))

    def advance(self, *, think: bool = True) -> bool:
        if self.migrants_wait:
            self._deliver_migrants()
        if think and self.shared and self.shared.has_work and not self.can_advance:
            self.interruptible(self.shared.work_a_little)
        if self.can_advance:
            return True
        self._apply_stop_rules()
        return False

    def _deliver_migrants(self) -> None:
        if self.migrants_wait:
            self.migrants_wait = False
            for island, immigrants in zip(self.islands, self.state.inbound[0], strict=True):
                self.interruptible(island.begin_generation, immigrants)

    def close_generation(self) -> None:
        closing = self.log.oldest_open_generation().averaged(self.state.means)
        points, step = closing.points(self.spec), self.plan.islands
        reports = [self.interruptible(i.report, points[i.index :: step]) for i in self.islands]
        del self.told[self.state.generation]
        self.migrants_wait = True
        self._note_live([report.snapshot for report in reports])
        self.close_with(reports)

    def _note_live(self, snapshots: list[Snapshot]) -> None:
        untold, tags = list(self.tags), list(self.tags.values())
        self.state.live = Live(snapshots, self.next_number, untold, tags, self.migrants_wait)
        if self.shared:
            self.state.central, self.state.live.ready_tags = self.shared.snapshot()

    def _is_spent(self) -> bool:
        return self.told[self.state.generation] < self.plan.population

    def counted(self, stop_reason: str = "") -> Evaluations:
        return self.log.unclosed().averaged(self.state.means)

    def checkpoint(self, *, is_intact: bool = True) -> Checkpoint:
        if is_intact:
            self._note_live([island.snapshot() for island in self.islands])
        checkpoint, forgotten = self.state.checkpoint(), self.forgotten
        first = self.islands[0].generation * self.plan.population  # also if the log has gone back
        numbers = self.ledger.among(range(first, self.next_number), HELD, WAITING, RUNNING, TWIN)
        genes = [self.ledger.genes_of(numbers), self.spec.allowed_genes(forgotten.values)]
        checkpoint.out = np.c_[np.r_[numbers, forgotten.numbers], np.vstack(genes)]
        return checkpoint

    def forget_failures(self, before: tuple[Checkpoint, UndoPoint] | None = None) -> Evaluations:
        forgotten = super().forget_failures(before)
        self.forgotten = Evaluations.joined(self.spec, [self.forgotten, forgotten])
        return forgotten
