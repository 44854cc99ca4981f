"""Deals the cores out to evaluations, and keeps BLAS and OpenMP to their share."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vede.system.processes import THREAD_VARIABLES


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


class Seat(NamedTuple):
    """Where a worker evaluates."""

    slot: int = 0
    threads: int | None = None  # for each of its processes
    cores: tuple[int, ...] = ()  # that its children are confined to, if any


def seats(processes: list[Cores], ranks: int) -> dict[int, Seat]:
    """For the first of each `ranks` processes on one host, which evaluates on all their cores."""
    hosts: dict[str, list[int]] = defaultdict(list)
    for place, cores in enumerate(processes):
        hosts[cores.host].append(place)
    threads, found = shares(processes), {}
    for places in hosts.values():
        groups = [
            places[start : start + ranks] for start in range(0, len(places) - ranks + 1, ranks)
        ]
        unions = [
            sorted(set[int]().union(*(processes[p].numbers for p in group))) for group in groups
        ]
        for slot, (group, union) in enumerate(zip(groups, unions, strict=True)):
            sharing, turn = unions.count(union), unions[:slot].count(union)
            if (size := len(union) // sharing) >= ranks:
                union = union[turn * size : (turn + 1) * size]
            found[group[0]] = Seat(slot, threads[group[0]], tuple(union) * (ranks > 1))
    return found


def set_by_user() -> bool:
    return any(name in os.environ for name in THREAD_VARIABLES)


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    if threads is None or set_by_user():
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
