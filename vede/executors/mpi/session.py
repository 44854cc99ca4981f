"""The ranks of an MPI job, and how they end together, whichever of them fails."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, NoReturn

from vede.errors import (
    InputError,
    Interrupted,
    NoLongerWorks,
    RunError,
    brief,
    exit_status,
)
from vede.executors.mpi import launcher, world
from vede.executors.mpi.channel import Channel
from vede.executors.signals import Signals
from vede.problems.evaluation import users_traceback

GRACE = 2.0  # seconds for ranks to answer a failure, before the job is aborted
ALONE = object()  # in place of a communicator: use no MPI, even under a launcher


class Crash(NamedTuple):
    error: BaseException


class Halt(NamedTuple):
    """The master's last message to every rank: the job's result, or its error."""

    result: Any


class Bye:
    """A rank's last message."""


def join(comm: Any, signals: Signals) -> "MPISession | None":
    """The job, or None where this process is alone."""
    if comm is ALONE:
        return None
    launch = launcher.detect() if comm is None else None
    if comm is None and launch is None:
        return None
    if not launch and (not hasattr(comm, "Idup") or not comm or comm.Is_inter()):
        raise InputError(f"comm must be an mpi4py communicator of this rank, not {brief(comm)}")
    signals.set_watchdog("Interrupted while MPI was waiting for the other ranks.")
    try:
        comm = world.start(launch) if launch else comm
        return MPISession(Channel(comm), signals) if comm.Get_size() > 1 else None
    finally:
        signals.call_off_watchdog()


def explain(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError | RunError) else users_traceback(error)


class MPISession:
    def __init__(self, channel: Channel, signals: Signals) -> None:
        self.channel, self.signals = channel, signals
        self.rank, self.size = channel.rank, channel.size
        self.others = range(1, self.size)
        self.workers = list(self.others)  # those that take tasks
        self.halted = False
        self.on_late_message: Callable[[int, Any], None] = lambda rank, message: None

    def send(self, ranks: Iterable[int], message: object) -> None:
        self.channel.send(ranks, message)

    def receive(self, timeout: float, quiet: float = 0) -> tuple[int, Any] | None:
        """Raises what another rank has failed with, or a signal's interruption."""
        self.signals.check()
        received = self.channel.receive(timeout, quiet)
        if received and isinstance(received[1], Crash):
            raise received[1].error
        if received and isinstance(received[1], Halt):
            self._say_bye()
            if isinstance(received[1].result, BaseException):
                raise received[1].result
        return received

    def next_message(self) -> tuple[int, Any]:
        while (received := self.receive(0.2)) is None:
            pass
        return received

    def gather(self, own: Any) -> list[Any]:
        """On the master, every rank's value; elsewhere, nothing."""
        if self.rank:
            self.send([0], own)
            return []
        values = dict([(0, own), *(self.next_message() for _ in self.others)])
        return [values[rank] for rank in range(self.size)]

    def share(self, result: Any = None) -> Any:
        """Ends the job well; every rank gets the master's result."""
        if self.rank:
            return self.next_message()[1].result
        self._halt(result, math.inf)
        return result

    def fail(self, error: BaseException) -> NoReturn:
        """Raises an error on every rank; or, if some are stuck, prints it once and aborts."""
        if self.halted:
            raise error
        portable = self._portable(error)
        if self.rank == 0:
            if self._halt(portable, GRACE):
                raise error
        else:
            self.send([0], Crash(portable))
            deadline = time.monotonic() + GRACE + world.turn_to_speak(self.rank)
            while received := self.channel.receive(deadline - time.monotonic()):
                if isinstance(received[1], Halt):
                    self._say_bye()
                    result = received[1].result
                    raise (result if isinstance(result, BaseException) else portable) from None
        if not isinstance(error, Interrupted):
            print(f"vede: error: {explain(portable)}", file=sys.stderr)
        world.abort(exit_status(error))

    def _portable(self, error: BaseException) -> BaseException:
        """An error that any rank can unpickle, which says where it arose."""
        if isinstance(error, Interrupted):
            return error
        where = f"rank {self.rank} on {os.uname().nodename}: "
        if isinstance(error, InputError | RunError):
            kind = next(k for k in (NoLongerWorks, InputError, RunError) if isinstance(error, k))
            return kind(where * bool(self.rank) + str(error))
        return RunError(f"{where}failed with\n{explain(error)}")

    def _halt(self, result: Any, patience: float) -> bool:
        self.send(self.others, Halt(result))
        deadline, remaining = time.monotonic() + patience, len(self.others)
        while remaining:
            received = self.channel.receive(deadline - time.monotonic())
            if received is None:
                return False
            if isinstance(received[1], Bye):
                remaining -= 1
            else:
                self.on_late_message(*received)
        self.halted = True
        self.channel.close()
        return True

    def _say_bye(self) -> None:
        self.halted = True
        self.send([0], Bye())
        self.channel.close()
