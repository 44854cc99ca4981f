"""Messages between ranks. MPI's blocking calls spin, so this polls and backs off."""

import math
import pickle
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from vede.parallel.world import load_library

T = TypeVar("T")

# A nap is this share of the time waited so far, which bounds the delay that it adds.
NAP_SHARE = 1 / 16
SHORTEST_NAP = 20e-6
LONGEST_NAP = 4e-3
# Every rank's delay includes the master's, and there is only one master to pay for it.
LONGEST_MASTER_NAP = 0.7e-3


class Channel:
    def __init__(self, comm: Any) -> None:
        self.mpi = load_library()
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self.longest_nap = LONGEST_NAP if self.rank else LONGEST_MASTER_NAP
        self.sending: list[Any] = []
        self.status = self.mpi.Status()
        # A communicator of our own, so that users' messages and ours never meet.
        self.comm, duplicating = comm.Idup()
        self._wait(duplicating.Test, math.inf)

    def send(self, ranks: Iterable[int], message: object) -> None:
        """Starts sending; `receive` and `flush` carry it on. Requests keep their buffers alive."""
        data = pickle.dumps(message, protocol=5)
        self.sending += [self.comm.Isend([data, self.mpi.BYTE], rank) for rank in ranks]

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        """The next message from any rank, with that rank."""
        # MPICH's first probe may only fetch what the second finds.
        message = self._wait(lambda: self._probe() or self._probe(), timeout)
        if not message:
            return None
        rank, data = self.status.Get_source(), bytearray(self.status.Get_count(self.mpi.BYTE))
        self._wait(message.Irecv([data, self.mpi.BYTE]).Test, math.inf, SHORTEST_NAP * 10)
        return rank, pickle.loads(data)

    def flush(self, timeout: float = math.inf) -> bool:
        """Waits until all is sent, as a large message stalls while its sender computes."""
        return bool(self._wait(self._all_sent, timeout))

    def close(self) -> None:
        self.flush()
        self.comm.Free()

    def _probe(self) -> Any:
        self._all_sent()
        return self.comm.Improbe(status=self.status)

    def _all_sent(self) -> bool:
        if self.sending:
            self.mpi.Request.Testsome(self.sending)
            self.sending = [request for request in self.sending if request]
        return not self.sending

    def _wait(self, poll: Callable[[], T], timeout: float, longest: float = math.inf) -> T:
        began, longest = time.perf_counter(), min(longest, self.longest_nap)
        while not (found := poll()):
            waited = time.perf_counter() - began
            if waited >= timeout:
                break
            time.sleep(min(max(waited * NAP_SHARE, SHORTEST_NAP), longest))
        return found
