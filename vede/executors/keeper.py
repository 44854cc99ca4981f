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
from contextlib import suppress

PR_SET_CHILD_SUBREAPER = 36


def children() -> list[int]:
    found = []
    for entry in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError), open(f"/proc/{entry}/stat", "rb") as stat:
            if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(entry))
    return found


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
    while remaining := children():
        for pid in remaining:
            os.kill(pid, signal.SIGKILL)
        for pid in remaining:
            os.waitpid(pid, 0)
    with suppress(OSError):
        os.write(lifeline, str(status).encode())


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4:])
