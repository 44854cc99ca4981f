"""The processes inside a sandbox: one child, or the ranks of an MPI job of its own."""

import json
import os
import shlex
import signal
import socket
import struct
import subprocess
import sys
import uuid
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, wait
from pathlib import Path

from vede.errors import InputError, RunError
from vede.executors.threads import Seat, set_by_user
from vede.system import keeper, launchers
from vede.system.forks import undo_in_forks
from vede.system.processes import child_environment, ending

_BOOT = (
    "import json, sys; place, sys.path[:], sys.argv[:] = json.loads(sys.argv[1]); "
    "from vede.executors.child import serve; serve(place)"
)
_VENDOR = (
    "import mpi4py; mpi4py.rc.initialize = 0; from mpi4py import MPI; print(MPI.get_vendor()[0])"
)


@cache
def _launcher() -> list[str]:
    if named := os.environ.get("VEDE_EVALUATION_LAUNCHER"):
        return shlex.split(named)
    command = [sys.executable, "-c", _VENDOR]
    vendor = subprocess.run(command, capture_output=True, text=True, env=child_environment())
    if vendor.returncode:
        raise InputError("`ranks` needs an MPI library; load one, or `pip install mpich`")
    family = launchers.OPEN_MPI if "Open MPI" in vendor.stdout else launchers.MPICH
    remedy = "name one in VEDE_EVALUATION_LAUNCHER"
    return [launchers.launcher_for(family, [Path(sys.prefix)], remedy)]


class Children:
    """A keeper process stands above them, and leaves none of their descendants behind."""

    def __init__(self, ranks: int, seat: Seat) -> None:
        self.lifeline, far_end = socket.socketpair()
        self.forget_forks = undo_in_forks(self.lifeline.close)
        environment = child_environment(None if set_by_user() else seat.threads)
        launch: list[str] = []
        place: int | str
        if ranks == 1:
            ours, theirs = socket.socketpair()
            place = passed = theirs.fileno()
        else:  # a launcher passes no descriptor on, so the ranks call back
            theirs = socket.create_server(f"\0{(place := uuid.uuid4().hex)}", family=socket.AF_UNIX)
            launch, passed = [*_launcher(), "-n", str(ranks)], -1
            launch, environment = launchers.on_this_host(launch, environment)
        settings = json.dumps([place, list(map(str, sys.path)), sys.argv])
        cores = ",".join(map(str, seat.cores))
        # Popen uses vfork and exec. A real fork would copy memory that MPI's network has pinned.
        with theirs:
            with far_end:
                self.keeper = subprocess.Popen(
                    [
                        *(
                            sys.executable,
                            "-I",
                            "-S",
                            keeper.__file__,
                            str(far_end.fileno()),
                            str(passed),
                            cores,
                        ),
                        *(*launch, sys.executable, "-P", "-c", _BOOT, settings),
                    ],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[far_end.fileno(), *[passed] * (passed >= 0)],
                    env=environment,
                    start_new_session=True,
                )
            self.connections: list[Connection] = []  # in the order of their ranks
            if ranks == 1:
                self.connections.append(Connection(ours.detach()))
            else:
                self._accept(theirs, ranks, launch[0])

    def _accept(self, listener: socket.socket, ranks: int, launcher: str) -> None:
        found: dict[int, Connection] = {}
        while len(found) < ranks:
            if listener not in wait([listener, self.lifeline]):
                status = self.end(0)
                raise RunError(
                    f"{launcher} {ending(status)} before the function's ranks had started"
                )
            caller = listener.accept()[0]
            _, user, _ = struct.unpack(
                "3i", caller.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            )
            if user != os.geteuid():
                caller.close()
                continue
            connection = Connection(caller.detach())
            rank, size = connection.recv()
            found[rank] = connection
            if size != ranks:
                self.end(0)
                raise RunError(
                    f"{launcher} does not match mpi4py's MPI library, so the function's ranks "
                    "cannot find each other; name one that does in VEDE_EVALUATION_LAUNCHER"
                )
        self.connections = [found[rank] for rank in range(ranks)]

    def end(self, patience: float) -> int:
        """Returns the exit status. They get some seconds to run their exit handlers."""
        for connection in self.connections:
            connection.close()
        wait([self.lifeline], patience)
        self.forget_forks()
        with self.lifeline, suppress(OSError, ValueError):
            self.lifeline.shutdown(socket.SHUT_WR)
            self.keeper.wait()
            return int(self.lifeline.recv(32))
        return -signal.SIGKILL
