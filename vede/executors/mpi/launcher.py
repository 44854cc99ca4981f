"""What the environment says of the launcher that started this process."""

import os
from pathlib import Path
from typing import NamedTuple

# Not SLURM_NTASKS, which a plain Python in a batch script sees too.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_LAUNCHER_PROGRAMS = ("mpirun", "mpiexec", "orterun", "prterun")


class Launch(NamedTuple):
    launcher: str
    size_variable: str
    size: int
    rank: int


def detect() -> Launch | None:
    """The launch, if it has more than one process and VEDE_NO_MPI is not set."""
    if os.environ.get("VEDE_NO_MPI", "0") not in ("", "0"):
        return None
    for launcher, size_variable, rank_variable in _LAUNCHERS:
        size, rank = os.environ.get(size_variable, ""), os.environ.get(rank_variable, "0")
        if size.isdigit() and rank.isdigit():
            return Launch(launcher, size_variable, int(size), int(rank)) if int(size) > 1 else None
    return None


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
        for process in _ancestors():
            if (process / "comm").read_text().startswith(_LAUNCHER_PROGRAMS):
                return _width_of(process / "fd" / "2")
    except OSError:
        pass
    return None


def _ancestors() -> list[Path]:
    ancestors: list[Path] = []
    pid = os.getppid()
    while pid > 1 and len(ancestors) < 6:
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
