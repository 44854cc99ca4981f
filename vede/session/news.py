"""Tells `vede show` what a run is doing at this moment, through its lock file."""

import heapq
import time

from vede.dispatch.dispatcher import Dispatcher
from vede.problems.evaluation import SLOW
from vede.session.progress import share_done_in
from vede.storage.lock import Lock

INTERVAL = 0.5  # seconds
MOST_LISTED = 16


class News:
    def __init__(self, lock: Lock, dispatcher: Dispatcher) -> None:
        self.lock, self.dispatcher, self.due = lock, dispatcher, 0.0
        self.first_share = share_done_in(dispatcher.search)
        self.began: dict[tuple[int, int], float] = {}  # by worker and turn, when first seen

    def post(self) -> None:
        dispatcher, search, now = self.dispatcher, self.dispatcher.search, time.time()
        # A master that evaluates by itself is heard from only between its evaluations.
        is_each = 0 in dispatcher.running and dispatcher.pace.seconds >= SLOW
        self.due = 0 if is_each else time.perf_counter() + INTERVAL
        jobs = {(w, turn): job for w, (job, _, turn) in dispatcher.running.items() if job}
        self.began = {key: self.began.get(key, now) for key in jobs}
        running = []
        for key in heapq.nsmallest(MOST_LISTED, jobs, key=self.began.__getitem__):
            job, cases = jobs[key], search.spec.cases
            what = f"evaluation {job.numbers[0]}" if job.numbers else "a check"
            what += f", {cases.title(job.simulations[0].place)}" if cases else ""
            where = dispatcher.executor.name_of(key[0]) if key[0] else ""
            running.append([what[:60], where[:40], self.began[key]])
        share = share_done_in(search)
        gained = share - self.first_share
        ends = now + search.clock.elapsed * (1 - share) / gained if gained > 0 else None
        counts = {"busy": len(dispatcher.running), "workers": dispatcher.workers}
        self.lock.post({"share": share, "ends": ends, "running": running, **counts})
