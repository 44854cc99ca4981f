"""What the environment says of the launcher that started this process."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from vede.system.launchers import is_mpirun

_PMI = "a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)"
# Each launcher, how it speaks to MPI, and its variables for the rank and perhaps for the size.
# Not SLURM_NTASKS, which a plain Python in a batch script sees too.
_LAUNCHERS = (
    ("Open MPI's mpirun", "ompi", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    (_PMI, "pmi", "PMI_RANK", "PMI_SIZE"),
    (_PMI, "pmi", "PMI_ID", ""),
    ("jsrun", "pmix", "JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),
    ("PALS", "pmix", "PALS_RANKID", ""),
    ("a PMIx launcher", "pmix", "PMIX_RANK", ""),
    ("Flux", "pmix", "FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("aprun", "pmix", "ALPS_APP_PE", ""),
    ("srun", "pmix", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish")


class Launch(NamedTuple):
    launcher: str
    protocol: str
    size: int | None  # None where only MPI can tell
    rank: int


def detect() -> Launch | None:
    """The launch, unless it is known to have one process or VEDE_NO_MPI is set."""
    environ = os.environ
    if environ.get("VEDE_NO_MPI", "0") not in ("", "0"):
        return None
    # What srun has left in an interactive shell says nothing of a command that is typed there.
    ignored = ["PMIX_RANK"] * environ.get("PMIX_NAMESPACE", "").startswith("slurm.")
    if "SLURM_PTY_PORT" in environ and _is_typed():
        ignored += ["SLURM_PROCID", *["PMI_RANK"] * ("MPI_LOCALNRANKS" not in environ)]
    for launcher, protocol, rank_variable, size_variable in _LAUNCHERS:
        rank, size = environ.get(rank_variable, ""), environ.get(size_variable, "")
        if rank_variable in ignored or (rank_variable == "PMI_ID" and "PMI_PORT" not in environ):
            continue
        if size.isdigit():
            own = int(rank) if rank.isdigit() else 0
            return Launch(launcher, protocol, int(size), own) if int(size) > 1 else None
        if rank.isdigit() and launcher != "srun":
            return Launch(launcher, protocol, None, int(rank))
    return None


def _is_typed() -> bool:
    """Whether SLURM's task is an interactive shell. A later srun inherits the variable too."""
    task = Path("/proc/self")
    with suppress(OSError):
        for process in _ancestors(20):
            if (process / "comm").read_text().startswith("slurmstepd"):
                name, *arguments = (task / "cmdline").read_text().split("\0")[:-1]
                is_shell = Path(name).name.lstrip("-") in _SHELLS
                return is_shell and all(argument.startswith("-") for argument in arguments)
            task = process
    return True


def is_first() -> bool:
    """Whether this is the process that speaks for the job."""
    launch = detect()
    return launch is None or launch.rank == 0


def terminal_width() -> int | None:
    """The width of the terminal that standard error reaches, or None if it reaches none.

    mpirun gives its ranks pipes, so this asks where mpirun's own standard error goes.
    """
    try:
        return os.get_terminal_size(2).columns or 80
    except OSError:
        pass
    try:
        for process in _ancestors(6):
            if is_mpirun((process / "comm").read_text()):
                return _width_of(process / "fd" / "2")
    except OSError:
        pass
    return None


def _ancestors(most: int) -> list[Path]:
    ancestors: list[Path] = []
    pid = os.getppid()
    while pid > 1 and len(ancestors) < most:
        ancestors.append(Path("/proc", str(pid)))
        pid = int((ancestors[-1] / "stat").read_text().rpartition(")")[2].split()[1])
    return ancestors


def _width_of(link: Path) -> int | None:
    if not os.readlink(link).startswith(("/dev/pts/", "/dev/tty")):
        return None
    descriptor = os.open(link, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        return os.get_terminal_size(descriptor).columns or 80
    finally:
        os.close(descriptor)
