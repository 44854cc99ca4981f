"""Evaluates on Dask, with whichever workers are there.

Each job is pinned to one worker, so nothing waits in Dask's queue, and Dask retries nothing. A
reply comes as one of Dask's events, since a result must be fetched from a worker that may be gone.
"""

import asyncio
import math
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import KilledWorker, get_worker

from vede.errors import CannotEvaluate, InputError, Interrupted, RunError
from vede.executors import threads
from vede.executors.executor import Event, Executor, Finished, Joined, Lost
from vede.executors.parcel import CannotLoad, build, other_version
from vede.executors.remote import hosting
from vede.executors.remote.futures import broken
from vede.executors.remote.hosting import Abandoned, Order, Shipment
from vede.executors.remote.places import Member, add_workers
from vede.executors.signals import Signals
from vede.executors.threads import Cores
from vede.problems.current import Job
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem

ROLL_CALL = 0.25  # seconds between looks at who is there
FIRST_ANSWERS = 10.0  # seconds that a run waits for those that are there at its start
QUIET = 2.0  # seconds without workers, after which the user is told
SUSPICIOUS = 3  # workers that are lost with one job


def _greet() -> tuple[str, Cores]:
    return build(), threads.own_cores()


def _goes_on(worker: Any, greeting: str) -> bool:
    """The scheduler takes a task's result away when its client ends, or is killed."""
    is_open = worker.status.name in ("running", "paused", "closing_gracefully")
    return is_open and greeting in worker.state.tasks


def _evaluate(order: Order, greeting: str) -> Outcome | None:
    return hosting.evaluate(order, partial(_goes_on, get_worker(), greeting))


def _serve(call: bytes) -> None:
    """Is the task on a worker. It is pickled by hand, or Dask would look for its keys in it."""
    topic, key, function, *arguments = pickle.loads(call)
    try:
        reply = function(*arguments)
    except (InputError, RunError, Abandoned) as error:
        reply = error
    get_worker().log_event(topic, [key, pickle.dumps(reply)])


def _new_key() -> str:
    return f"vede-{uuid.uuid4().hex}"


class DaskExecutor(Executor):
    """A worker here is one thread of one of Dask's, which are called members.

    All happens in the master's thread. The client's thread only waits, and leaves calls in `mail`.

    Args:
        most: The most evaluations in flight. An adaptive cluster is asked for so many workers.
        note: Tells the user something.
    """

    hosts_islands = False
    is_dedicated = False  # whether the members serve this run alone
    how_to_add = ""  # workers

    def __init__(
        self,
        problem: Problem,
        client: Any,
        most: int | None,
        signals: Signals,
        note: Callable[[str], None],
    ) -> None:
        self.problem, self.client, self.signals, self.note = problem, client, signals, note
        self.most, self.shipment = most, Shipment(problem)
        self.topic = f"vede-{self.shipment.run}"
        self.mail: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.events: deque[Event] = deque()
        self.members: dict[str, Member] = {}  # by address
        self.member_of: dict[int, Member] = {}  # by worker
        self.running: dict[int, tuple[Job, Order, Any]] = {}  # by worker, with the future
        self.takers: dict[str, Callable[[Any], None]] = {}  # by key, of the replies to come
        self.wishes: list[Any] = []
        self.losses: dict[int, tuple[Job, int]] = {}  # by the job's id, which the job keeps its own
        self.isolates, self.has_changed = self.is_dedicated, True
        self.refusals: set[str] = set()
        self.alone_since = time.monotonic()
        self.on_late: Callable[[int, Any], None] = lambda worker, outcome: None
        self.workers: list[int] = []
        self.roll_calls: Any = None

    def start(self) -> None:
        self.client.subscribe_topic(self.topic, self._receive)
        self._take_roll(present := self.client.nthreads())
        loop = self.client.loop.asyncio_loop
        self.roll_calls = asyncio.run_coroutine_threadsafe(self._call_rolls(present), loop)
        deadline = time.monotonic() + FIRST_ANSWERS
        while time.monotonic() < deadline and not all(
            m.has_answered for m in self.members.values()
        ):
            self._read_mail(ROLL_CALL)
        self._seat()
        self.workers = [event.worker for event in self.events]
        self.events.clear()

    async def _call_rolls(self, known: dict[str, int]) -> None:
        try:
            while True:
                await asyncio.sleep(max(ROLL_CALL, 1e-4 * len(known)))
                if (present := await self.client.scheduler.ncores()) != known:
                    self.mail.put(partial(self._take_roll, known := present))
        except Exception as error:
            self.mail.put(partial(self._break, error))

    def _break(self, error: BaseException) -> None:
        self.signals.check()  # a signal to the whole job may be what ended it
        raise error if isinstance(error, InputError | RunError) else broken(error)

    def call(self, member: Member, then: Callable[[Any], None], *call: Any) -> Any:
        """Returns the future. `then` gets the reply or an error, unless the future is dropped."""
        sealed = pickle.dumps((self.topic, key := _new_key(), *call))
        try:
            future = self.client.submit(_serve, sealed, key=key, workers=[member.address])
        except Exception as error:
            self._break(error)
        self.takers[key] = then
        future.add_done_callback(self._look_for_error)
        return future

    def _receive(self, event: tuple[float, tuple[str, bytes]]) -> None:
        key, reply = event[1]
        self.mail.put(lambda: self._deliver(key, pickle.loads(reply)))

    def _look_for_error(self, future: Any) -> None:
        if future.status != "finished" and future.key in self.takers:
            try:
                future.result(FIRST_ANSWERS)
            except BaseException as error:
                self.mail.put(partial(self._deliver, future.key, error))

    def _deliver(self, key: str, reply: Any) -> None:
        if then := self.takers.pop(key, None):
            then(reply)

    def _drop(self, future: Any) -> None:
        self.takers.pop(future.key, None)
        future.release()

    def _take_roll(self, present: dict[str, int]) -> None:
        for address in self.members.keys() - present.keys():
            self._unseat(self.members.pop(address))
        for address in present.keys() - self.members.keys():
            self._greet(address, present[address])

    def _greet(self, address: str, size: int) -> None:
        member = self.members[address] = Member(address, size)
        member.greeting = self.call(member, partial(self._greeted, member), _greet)

    def _greeted(self, member: Member, reply: Any) -> None:
        member.has_answered = True
        if isinstance(reply, KilledWorker):
            self._greet(member.address, member.size)
        elif isinstance(reply, BaseException):
            self._refuse(member, f"it cannot run vede: {type(reply).__name__}: {reply}")
        elif reply[0] != build():
            self._refuse(member, other_version(build(), reply[0]))
        else:
            member.cores, self.has_changed = Cores(*reply[1]), True

    def _refuse(self, member: Member, reason: str) -> None:
        where = member.cores.host if member.cores else member.address
        self._unseat(member)
        self.send_away(member, reason)
        if reason not in self.refusals:
            self.refusals.add(reason)
            self.note(f"A worker on {where} is refused: {reason}")

    def send_away(self, member: Member, reason: str) -> None:
        """A user's cluster keeps it. If that has no better one, none is likely to come."""
        if all(each.has_answered and not each.cores for each in self.members.values()):
            raise RunError(f"no worker can take part: {reason}")

    def _unseat(self, member: Member) -> None:
        self._drop(member.greeting)
        for worker in member.workers:
            del self.member_of[worker]
            self.events.append(Lost(worker))
            if running := self.running.pop(worker, None):
                self._drop(running[2])
                self._count_loss(running[0])
        if member.workers and not self.member_of:
            self.alone_since = time.monotonic()
        member.workers, member.cores, self.has_changed = [], None, True

    def _count_loss(self, job: Job) -> None:
        _, losses = self.losses.get(id(job), (job, 0))
        self.losses[id(job)] = job, losses + 1
        if losses + 1 == SUSPICIOUS:
            self.note(
                f"{SUSPICIOUS} workers were lost while they ran the design "
                f"{self.problem.spec.space.show(job.values[0])}. It is tried again, but if it "
                "needs more memory or time than their jobs have, it will never finish."
            )

    def _seat(self) -> None:
        """Numbers are used again, so all that were lost must have been reported."""
        self.has_changed, ranks = False, self.problem.ranks
        tasks = 1 if self.is_dedicated else ranks
        for member in add_workers(self.members.values(), self.most or math.inf, ranks, tasks):
            worker = next(each for each in member.workers if each not in self.member_of)
            self.member_of[worker] = member
            self.events.append(Joined(worker))
        # An adaptive cluster grows by the tasks that wait. These wait for ever.
        wanted = 0 if self.is_dedicated else (self.most or 1) - len(self.member_of)
        del self.wishes[max(0, wanted) :]
        while len(self.wishes) < wanted:
            self.wishes.append(self.client.submit(int, key=_new_key(), workers=["vede-nobody"]))

    def submit(self, worker: int, job: Job) -> None:
        if member := self.member_of.get(worker):  # or else its loss is about to be reported
            # The job may be what ended its last worker, by a crash or by holding the GIL.
            isolates = self.isolates or id(job) in self.losses
            order = self.shipment.order(
                job, member.threads, isolates=isolates, is_dedicated=self.is_dedicated
            )
            self._send(worker, job, order)

    def _send(self, worker: int, job: Job, order: Order) -> None:
        member = self.member_of[worker]
        then = partial(self._replied, worker)
        future = self.call(member, then, _evaluate, order, member.greeting.key)
        self.running[worker] = job, order, future

    def _replied(self, worker: int, reply: Any) -> None:
        member, (job, order, _) = self.member_of[worker], self.running[worker]
        if isinstance(reply, Outcome):
            del self.running[worker]
            if self.losses.pop(id(job), None) and not reply.failures:
                self.isolates = True  # which the function has now shown that it can be
            self.events.append(Finished(worker, reply))
        elif reply is None:
            self._send(worker, job, order._replace(parcel=self.shipment.parcel))
        elif isinstance(reply, CannotLoad) or (
            isinstance(reply, CannotEvaluate) and len(self.member_of) > len(member.workers)
        ):  # the second, as when its own disk is full
            del self.running[worker]
            self._refuse(member, str(reply))
        elif isinstance(reply, Abandoned | KilledWorker):  # another may have its address by now
            self._unseat(member)
            self._greet(member.address, member.size)
        else:
            self._break(reply)

    def cancel(self, worker: int) -> None:
        """All end together, in `close`."""

    def name_of(self, worker: int) -> str:
        member = self.member_of.get(worker)
        return member.cores.host if member and member.cores else "a worker that has left"

    def pass_late(self, take: Callable[[int, Any], None]) -> None:
        self.on_late = take

    def _read_mail(self, timeout: float) -> None:
        self.signals.check()
        with suppress(queue.Empty):
            self.mail.get(timeout=timeout)()
            while not self.events:
                self.mail.get_nowait()()

    def poll(self, timeout: float, quiet: float) -> Event | None:
        if self.has_changed and not self.events:
            self._seat()
        if not self.events:
            self._read_mail(timeout)
        if not self.member_of and time.monotonic() > self.alone_since + QUIET:
            self.alone_since = math.inf
            self.note(f"There are no workers, so the run waits.{self.how_to_add}")
        return self.events.popleft() if self.events else None

    def close(self) -> None:
        """Passes on what has finished meanwhile. Dropping the greetings ends the rest."""
        if self.roll_calls:
            self.roll_calls.cancel()
        with suppress(Exception, Interrupted):  # the first error is the one to report
            while True:
                self.mail.get_nowait()()
        futures = [future for *_, future in self.running.values()] + self.wishes
        for future in futures + [member.greeting for member in self.members.values()]:
            self._drop(future)
        with suppress(Exception):
            self.client.unsubscribe_topic(self.topic)
        self.shipment.close()
        for event in self.events:
            if isinstance(event, Finished):
                self.on_late(*event)
