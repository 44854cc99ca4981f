"""The environment that child processes get, and how their ends are read."""

import ctypes
import os
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from typing import Any

from vede.system import keeper

# With these, a child that uses MPI would take itself for one of our ranks. Other variables with
# the same beginnings are the user's or the site's settings.
_IDENTITY = (
    r"PMI_(?!LIBRARY|MMAP|NO_)|PMIX_(?!MCA_|INSTALL_PREFIX|PREFIX|HOME|DIR|ROOT)",
    r"OMPI_(COMM_|UNIVERSE_|APP_|ARGV|COMMAND|FILE_LOCATION|FIRST_RANKS|NUM_APP|WORLD_|TOOL_NAME)",
    r"OMPI_MCA_(ess|pmix$|initial_wdir|num_procs|cpu_type|mpi_oversubscribe|shmem_RUNTIME)",
    r"OMPI_MCA_orte_(app_num|bound_at|ess_|hnp_uri|jobfam|launch$|local_daemon|num_|parent_)",
    r"OMPI_MCA_orte_(node_regex|precondition|top_session|tmpdir_base)",
    r"PRTE_(LAUNCHED|MCA_(ess|prte_hnp_uri|prte_parent))|ORTE_",
    r"HYDI_|HYDRA_(PROXY|CONTROL|BSTRAP_)|MPI_LOCAL|(MPICH|MPIR_CVAR_CH3)_INTERFACE_HOSTNAME",
    r"I_MPI_(INFO|PIN_(MAPPING|INFO|UNIT)|HYDRA_UUID)|MV2_COMM_|JSM_NAMESPACE|ALPS_APP",
    r"PALS_(RANKID|LOCAL|AP|NODEID|SPOOL|DEPTH|PMI|FD)|FLUX_(TASK_|PMI_|JOB_(ID$|SIZE|NNODES)|KVS_NAMESPACE)",
    r"OMPI_MCA_schizo$",
    r"SLURM_(STEP|PMI|MPI|SRUN_|LAUNCH_|TASK_|PROCID|LOCALID|GTIDS|NTASKS|NPROCS|CPU_BIND|PTY_)",
)
is_identity = re.compile("|".join(_IDENTITY)).match
# Open MPI's launcher would bind every evaluation's processes from core 0 on.
_UNBOUND = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)


def child_environment(threads: int | None = None) -> dict[str, str]:
    environment = _UNBOUND | {n: value for n, value in os.environ.items() if not is_identity(n)}
    if threads is not None:
        environment.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    return environment


class _WithHidden(dict[bytes, bytes]):
    """Some entries are found when they are asked for by name, but are not listed."""

    hidden: dict[bytes, bytes]

    def __missing__(self, name: bytes) -> bytes:
        return self.hidden[name]

    def __delitem__(self, name: bytes) -> None:
        if self.pop(name, None) is None and self.hidden.pop(name, None) is None:
            raise KeyError(name)


@contextmanager
def identity_hidden() -> Iterator[None]:
    """From whatever this process starts, even with a copy of `os.environ`. A function can still
    look its rank up there."""
    environ: Any = os.environ
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.pythonapi, "environ")
    # As C has it, since MPI adds variables that Python knows nothing of.
    pairs = (entry.partition(b"=") for entry in takewhile(bool, (entries[i] for i in count())))
    removed = {name: value for name, _, value in pairs if is_identity(os.fsdecode(name))}
    added = {name: value for name, value in _UNBOUND.items() if name not in environ}
    data = environ._data  # noqa: SLF001
    if removed:
        visible = environ._data = _WithHidden(data)  # noqa: SLF001
        visible.hidden = {name: visible.pop(name) for name in removed if name in visible}
        for name in removed:
            os.unsetenv(name)
    environ.update(added)
    try:
        yield
    finally:
        for name in added:
            environ.pop(name, None)
        if removed:
            data.clear()
            data.update(visible.hidden | visible)
            environ._data = data  # noqa: SLF001
            for name, value in removed.items():
                os.putenv(name, data.get(name, value))


def ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def let_stop_signal_arrive(status: int) -> None:
    """SLURM signals every process of a job. A child that it reached first has not failed."""
    stopping = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
    if -status in stopping or status - 128 in stopping:
        time.sleep(1)
    elif signal.SIGKILL in (-status, status - 128):
        time.sleep(0.2)


def children_of(thread: threading.Thread) -> set[int]:
    """Returns the processes that it has started, where the kernel lists them."""
    with suppress(OSError), open(f"/proc/self/task/{thread.native_id}/children") as listing:
        return set(map(int, listing.read().split()))
    return set()


def end_with_descendants(pids: set[int]) -> None:
    """Each is stopped before its children are sought, so that it can start no more."""
    found = set[int]()
    while pids:
        keeper.let_srun_end_its_step(pids)
        keeper.send(signal.SIGSTOP, pids)
        found |= pids
        pids = keeper.children(pids)
    keeper.send(signal.SIGKILL, found)
