"""Keeps BLAS and OpenMP to a process's share of the cores."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vede.processes import THREAD_VARIABLES


class Cores(NamedTuple):
    """Those that one process may run on."""

    host: str
    numbers: frozenset[int]


def own_cores() -> Cores:
    return Cores(os.uname().nodename, frozenset(os.sched_getaffinity(0)))


def shares(processes: list[Cores]) -> list[int]:
    """For each process, its cores divided among all those that may use them."""
    users = Counter((cores.host, core) for cores in processes for core in cores.numbers)
    return [
        max(1, int(sum(1 / users[cores.host, core] for core in cores.numbers) + 1e-9))
        for cores in processes
    ]


def set_by_user() -> bool:
    return any(name in os.environ for name in THREAD_VARIABLES)


@contextmanager
def limited(threads: int) -> Iterator[None]:
    if set_by_user():
        yield
        return
    from threadpoolctl import threadpool_limits

    # The variables reach libraries that are loaded later, and child processes.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    try:
        with threadpool_limits(threads):
            yield
    finally:
        for name in THREAD_VARIABLES:
            os.environ.pop(name, None)
