"""Messages between ranks. MPI's blocking calls spin, so this polls and backs off."""

import math
import pickle
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from vede.system.mpi_library import load_library

T = TypeVar("T")

# A nap is this share of the time waited so far, which bounds the delay that it adds.
NAP_SHARE = 1 / 16
SHORTEST_NAP = 20e-6
LONGEST_NAP = 4e-3
# Every rank's delay includes the master's, and there is only one master to pay for it.
LONGEST_MASTER_NAP = 0.7e-3
# Each poll takes a core from a rank that evaluates, so a wait that was foreseen has few of them.
LONGEST_FORESEEN_NAP = 20e-3


class Channel:
    def __init__(self, comm: Any) -> None:
        self.mpi = load_library()
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self.longest_nap = LONGEST_NAP if self.rank else LONGEST_MASTER_NAP
        self.sending: list[Any] = []
        self.active_at = time.perf_counter()
        self.status = self.mpi.Status()
        # A communicator of our own, so that users' messages and ours never meet.
        self.comm, duplicating = comm.Idup()
        self._wait(duplicating.Test, math.inf)

    def send(self, ranks: Iterable[int], message: object) -> None:
        """Starts sending; `receive` and `flush` carry it on. Requests keep their buffers alive."""
        data = pickle.dumps(message, protocol=5)
        self.sending += [self.comm.Isend([data, self.mpi.BYTE], rank) for rank in ranks]
        self.active_at = time.perf_counter()

    def receive(self, timeout: float, quiet: float = 0) -> tuple[int, Any] | None:
        """The next message from any rank, with that rank. None is expected for `quiet` seconds."""
        message = self._wait(self._probe, timeout, quiet=quiet)
        if not message:
            return None
        rank, data = self.status.Get_source(), bytearray(self.status.Get_count(self.mpi.BYTE))
        self._wait(message.Irecv([data, self.mpi.BYTE]).Test, math.inf, SHORTEST_NAP * 10)
        return rank, pickle.loads(data)

    def flush(self, timeout: float = math.inf) -> bool:
        """Waits until all is sent, as a large message stalls while its sender computes."""
        return self._wait(self._all_sent, timeout)

    def close(self) -> None:
        self.flush()
        self.comm.Free()

    def _probe(self) -> Any:
        self._all_sent()
        # MPICH's first probe may only fetch what the second finds.
        return self.comm.Improbe(status=self.status) or self.comm.Improbe(status=self.status)

    def _all_sent(self) -> bool:
        if self.sending:
            self.mpi.Request.Testsome(self.sending)
            self.sending = [request for request in self.sending if request]
        return not self.sending

    def _wait(
        self, poll: Callable[[], T], timeout: float, longest: float = math.inf, quiet: float = 0
    ) -> T:
        began, longest = time.perf_counter(), min(longest, self.longest_nap)
        while not (found := poll()):
            now = time.perf_counter()
            if now - began >= timeout:
                return found
            nap = min(max((now - self.active_at) * NAP_SHARE, SHORTEST_NAP), longest)
            if not self.sending:
                nap = max(nap, min((began + quiet - now) / 2, LONGEST_FORESEEN_NAP))
            time.sleep(nap)
        self.active_at = time.perf_counter()
        return found
