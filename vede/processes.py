"""The environment that child processes get, and how their ends are read."""

import os
import signal
import time

# With these, a child that uses MPI would take itself for one of our ranks.
_LAUNCHER_PREFIXES = (
    *("PMI_", "PMIX_", "OMPI_", "PRTE_", "ORTE_", "OPAL_", "HYDRA_", "HYDI_", "PALS_"),
    *("MPI_LOCAL", "MPIR_", "MPICH_INTERFACE", "I_MPI_HYDRA", "I_MPI_INFO", "MV2_COMM_"),
    *("SLURM_STEP", "SLURM_PMI", "SLURM_MPI", "SLURM_SRUN_", "SLURM_LAUNCH_", "SLURM_TASK_"),
    *("SLURM_PROCID", "SLURM_LOCALID", "SLURM_GTIDS", "SLURM_NTASKS", "SLURM_NPROCS"),
)
# These say where MPI is installed, or what the user allows it; no launcher sets them.
_USERS_OWN = ("OMPI_ALLOW_RUN_AS_ROOT", "OPAL_PREFIX", "OMPI_HOME", "OMPI_DIR", "OMPI_ROOT")

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)


def child_environment(threads: int | None = None) -> dict[str, str]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_LAUNCHER_PREFIXES) or name.startswith(_USERS_OWN)
    }
    if threads is not None:
        environment.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    return environment


def ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def let_stop_signal_arrive(status: int) -> None:
    """SLURM signals every process of a job. A child that it reached first has not failed."""
    stopping = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
    if -status in stopping or status - 128 in stopping:
        time.sleep(1)
