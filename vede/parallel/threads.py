"""Keeps BLAS and OpenMP to a process's share of the cores."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vede.problems.environment import THREAD_VARIABLES


class Seat(NamedTuple):
    host: str
    cores: frozenset[int]


def own_seat() -> Seat:
    return Seat(os.uname().nodename, frozenset(os.sched_getaffinity(0)))


def shares(seats: list[Seat]) -> list[int]:
    """For each process, its cores divided among all those that may use them."""
    users = Counter((seat.host, core) for seat in seats for core in seat.cores)
    return [
        max(1, int(sum(1 / users[seat.host, core] for core in seat.cores) + 1e-9)) for seat in seats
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
