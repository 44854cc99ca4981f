"""Turns SIGINT, SIGTERM and SIGUSR1 into an orderly stop."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self, TypeVar

from vede.errors import EXIT_INTERRUPTED, Interrupted
from vede.executors.watchdog import Watchdog
from vede.system.forks import undo_in_forks

T = TypeVar("T")
HANDLED = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
STUCK_SECONDS = 2.0


class Signals:
    """A signal breaks into users' code at once, but waits for vede's own to reach `check`.

    So the master's state and the files are never caught half changed.
    """

    def __init__(self, *, owns_process: bool) -> None:
        self.owns_process = owns_process
        self.received: int | None = None
        self._exposed = False
        self._previous: dict[int, Any] = {}
        self._watchdog: Watchdog | None = None
        self._previous_pipe = -1

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._handle) for number in HANDLED}
        self._forget_forks = undo_in_forks(self._give_back)
        return self

    def _give_back(self) -> None:
        """In a fork, such as a pool's, nobody would look at what the handler has noted."""
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if self._watchdog:
            signal.set_wakeup_fd(self._previous_pipe)

    def __exit__(self, *error: object) -> None:
        self._forget_forks()
        self.call_off_watchdog()
        # Launchers repeat their signals, and a repeat must not spoil the exit status.
        leaving = self.received and (self.owns_process or self.received != signal.SIGINT)
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_IGN if leaving else handler or signal.SIG_DFL)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or number
        if self._exposed:
            self._exposed = False
            raise Interrupted(self.received)

    def check(self) -> None:
        if self.received:
            raise Interrupted(self.received)

    def interruptible(self, function: Callable[..., T], *arguments: Any) -> T:
        """Calls users' code. Whatever it makes of an interruption is thrown away."""
        self._exposed = True
        try:
            return None if self.received else function(*arguments)  # type: ignore[return-value]
        finally:
            self._exposed = False
            if self.received:
                raise Interrupted(self.received)

    def set_watchdog(self, message: str) -> None:
        """Ends the process if a signal cannot get it out of a function stuck in compiled code."""
        if not self._previous:
            return
        # Ctrl-C must not end a notebook's kernel; the other two would end it anyway.
        fatal = bytes(n for n in HANDLED if self.owns_process or n != signal.SIGINT)
        self._watchdog = Watchdog(fatal, STUCK_SECONDS, message + "\n", EXIT_INTERRUPTED)
        self._previous_pipe = signal.set_wakeup_fd(self._watchdog.pipe)

    def call_off_watchdog(self) -> None:
        if self._watchdog:
            signal.set_wakeup_fd(self._previous_pipe)
            self._watchdog.call_off()
            self._watchdog = None
