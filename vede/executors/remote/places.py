"""Turns the processes of a cluster into vede's numbered workers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from vede.executors.threads import Cores, shares


@dataclass
class Member:
    """One of Dask's worker processes."""

    address: str
    size: int  # the tasks that it runs at once
    greeting: Any = None  # the future of its first task, which it holds while the run goes on
    has_answered: bool = False
    cores: Cores | None = None  # while it takes part
    workers: list[int] = field(default_factory=list)
    threads: int = 1  # for each process of its evaluations


def add_workers(members: Iterable[Member], most: float, ranks: int, tasks: int) -> list[Member]:
    """Gives new numbers to those with room, up to `most` in all, and returns a member for each.
    An evaluation has `ranks` processes, and takes the room of so many `tasks` on its host."""
    hosts, taken, added = defaultdict[str, list[Member]](list), set[int](), list[Member]()
    for member in members:
        if member.cores:
            hosts[member.cores.host].append(member)
            taken.update(member.workers)
    free = (number for number in count(1) if number not in taken)
    for ours in hosts.values():
        room = max(1, sum(m.size for m in ours) // tasks) - sum(len(m.workers) for m in ours)
        # Each gets its first before any gets a second.
        turns = sorted(
            (turn, k) for k, m in enumerate(ours) for turn in range(len(m.workers), m.size)
        )
        for _, k in turns[: int(max(0, min(room, most - len(taken) - len(added))))]:
            ours[k].workers.append(next(free))
            added.append(ours[k])
        seated = [member for member in ours for _ in member.workers]
        for member, share in zip(seated, shares([m.cores for m in seated if m.cores]), strict=True):
            member.threads = max(1, share // ranks)
    return added
