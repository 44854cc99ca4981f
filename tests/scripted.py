"""Runs on made-up workers and a made-up clock, so that any race can be had at will and at once."""

import heapq
from contextlib import closing
from itertools import count

import vede
from vede.executors.executor import Executor, Finished, Lost
from vede.executors.signals import Signals
from vede.problems.evaluation import LocalEvaluator
from vede.session.progress import ProgressDisplay
from vede.session.running import run_session
from vede.session.session import Session
from vede.setup.search_table import request_of


def new_session(problem, keywords, **more):
    return Session(problem, request_of(problem, keywords), print, **more)


class Scripted(Executor):
    """An executor. `seconds(job)` is a job's length, and `script` has pairs of a time and an event.

    The function is called at the end of a job, and `began` then says when that job began.
    """

    hosts_islands = False

    def __init__(self, workers, seconds=lambda job: 1.0, script=()):
        self.workers, self.seconds = list(range(1, workers + 1)), seconds
        self.time, self.order, self.began = 0.0, count(), None
        self.coming = [(time, next(self.order), event, None) for time, event in script]
        heapq.heapify(self.coming)
        self.submitted, self.cancelled, self.busy = [], [], set()

    def submit(self, worker, job):
        assert worker not in self.busy
        self.busy.add(worker)
        self.submitted.append((self.time, worker, job))
        end = self.time + self.seconds(job)
        heapq.heappush(self.coming, (end, next(self.order), worker, (self.time, job)))

    def cancel(self, worker):
        self.cancelled.append(worker)

    def poll(self, timeout, quiet):
        if not (timeout and self.coming):
            self.time += timeout
            return None
        self.time, _, event, running = heapq.heappop(self.coming)
        if isinstance(event, BaseException):
            raise event
        if isinstance(event, Lost):
            self.busy.discard(event.worker)
            self.coming = [entry for entry in self.coming if entry[2] != event.worker]
            heapq.heapify(self.coming)
        if running is None:
            return event
        self.busy.remove(event)
        self.began, job = running
        outcome = self.evaluate(job)
        outcome.seconds = self.time - self.began
        return Finished(event, outcome)

    def optimize(self, problem, algorithm="gde3", **keywords):
        self.evaluate, keywords = LocalEvaluator(problem), {"seed": 1, **keywords}
        session = new_session(problem, {**keywords, "algorithm": algorithm}, now=lambda: self.time)
        with closing(session):
            display, signals = ProgressDisplay(enabled=False), Signals(owns_process=False)
            record = run_session(session, self, "scripted", display, signals)
        return vede.Result(problem.spec, record, session.path)

    def numbers(self):
        return [number for _, _, job in self.submitted for number in job.numbers]
