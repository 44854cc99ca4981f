"""Keeps a run's locks, sockets and signal handlers out of the processes that a user forks."""

import os
from collections.abc import Callable

_undoings: dict[object, Callable[[], object]] = {}


def undo_in_forks(undo: Callable[[], object]) -> Callable[[], object]:
    """Each fork begins by calling `undo`, until the function that this returns is called."""
    _undoings[key := object()] = undo
    return lambda: _undoings.pop(key, None)


def _after_fork() -> None:
    while _undoings:
        _undoings.popitem()[1]()


os.register_at_fork(after_in_child=_after_fork)
