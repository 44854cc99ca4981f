"""Shares independent jobs over MPI ranks or local processes."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from vede.executors.mpi.session import Halt, MPISession
from vede.system.processes import THREAD_VARIABLES

T = TypeVar("T")


def farm(
    function: Callable[[T], Any],
    items: Sequence[T],
    session: MPISession | None,
    workers: int | None,
) -> Iterator[tuple[T, Any]]:
    """On the master: each item with its result, as they finish. Other ranks call `labour`."""
    if session:
        return _over_ranks(items, session)
    workers = min(workers or len(os.sched_getaffinity(0)), len(items))
    if workers <= 1:
        return ((item, function(item)) for item in items)
    return _over_processes(function, items, workers)


def labour(function: Callable[[Any], Any], session: MPISession) -> None:
    while not isinstance(item := session.next_message()[1], Halt):
        session.send([0], session.signals.interruptible(function, item))


def _over_ranks(items: Sequence[T], session: MPISession) -> Iterator[tuple[T, Any]]:
    waiting, idle = list(reversed(items)), list(session.others)
    running: dict[int, T] = {}
    while waiting or running:
        while waiting and idle:
            rank = idle.pop()
            running[rank] = waiting.pop()
            session.send([rank], running[rank])
        rank, result = session.next_message()
        idle.append(rank)
        yield running.pop(rank), result


def _over_processes(
    function: Callable[[T], Any], items: Sequence[T], workers: int
) -> Iterator[tuple[T, Any]]:
    import loky

    single_threaded = dict.fromkeys(THREAD_VARIABLES, "1")
    # The timeout ends the workers of a parent that was killed.
    pool = loky.ProcessPoolExecutor(workers, timeout=10, env=single_threaded)
    try:
        futures = {pool.submit(function, item): item for item in items}
        for future in loky.as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)
