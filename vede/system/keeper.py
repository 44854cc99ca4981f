"""Runs a command, and leaves none of its descendants behind.

    python -I keeper.py LIFELINE_FD PASSED_FD CORES COMMAND...

When the command ends, or the lifeline's other end closes (which even `kill -9` does), every
descendant is killed. The command's status is then written to the lifeline. It is run as a script,
on the standard library alone, so that it starts fast and stays small.
"""

import ctypes
import os
import select
import signal
import sys
import time
from contextlib import suppress

PR_SET_CHILD_SUBREAPER = 36
SRUN_SECONDS = 2.0


def facts_of(pid: int) -> tuple[bytes, bytes, int]:
    """Returns its name, its state and its parent. One that is gone looks like a zombie."""
    with suppress(OSError, ValueError), open(f"/proc/{pid}/stat", "rb") as stat:
        name, _, rest = stat.read().partition(b"(")[2].rpartition(b")")
        state, parent, *_ = rest.split()
        return name, state, int(parent)
    return b"", b"Z", 0


def children(parents: set[int]) -> set[int]:
    everyone = map(int, filter(str.isdigit, os.listdir("/proc")))
    return {pid for pid in everyone if facts_of(pid)[2] in parents}


def send(number: int, pids: set[int]) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)


def let_srun_end_its_step(pids: set[int]) -> None:
    """Its tasks are SLURM's children, and would run on if it were simply killed."""
    sruns = {pid for pid in pids if facts_of(pid)[0] == b"srun"}
    deadline = time.monotonic() + SRUN_SECONDS
    send(signal.SIGTERM, sruns)
    while any(facts_of(pid)[1] != b"Z" for pid in sruns) and time.monotonic() < deadline:
        time.sleep(0.01)


def wait_for_end(child: int, lifeline: int, wakeups: int) -> int | None:
    while lifeline not in select.select([lifeline, wakeups], [], [])[0]:
        os.read(wakeups, 4096)
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == child:
                return os.waitstatus_to_exitcode(ended[1])
    return None


def main(lifeline: int, passed: int, cores: str, command: list[str]) -> None:
    # Orphans become our children, even those that left for a session of their own.
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    wakeups, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker)
    for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    os.set_inheritable(lifeline, False)
    with suppress(OSError, ValueError):  # none are named, or the batch system allows none of them
        os.sched_setaffinity(0, map(int, cores.split(",")))
    child = os.posix_spawnp(command[0], command, os.environ, setpgroup=0)
    if passed >= 0:
        os.close(passed)
    status = wait_for_end(child, lifeline, wakeups)
    while remaining := children({os.getpid()}):
        let_srun_end_its_step(remaining)
        send(signal.SIGKILL, remaining)
        for pid in remaining:
            os.waitpid(pid, 0)
    with suppress(OSError):
        os.write(lifeline, str(status).encode())


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4:])
