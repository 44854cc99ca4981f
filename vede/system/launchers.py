"""Starts an evaluation's own MPI job: with a launcher that fits its library, on this host."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from vede.errors import InputError

OPEN_MPI, MPICH = "Open MPI", "MPICH"  # Intel's MPI and MVAPICH are of MPICH's family
_NAMES = {OPEN_MPI: "mpirun.openmpi", MPICH: "mpirun.mpich"}  # Debian's
_BATCH_SYSTEMS = ("SLURM_", "PBS_", "LSB_", "LSF_", "LOADL_", "SGE_", "PE_HOSTFILE", "COBALT_")
# They would send the launcher through the batch system, which it no longer sees.
_BOOTSTRAPS = ("HYDRA_BOOTSTRAP", "HYDRA_LAUNCHER", "I_MPI_HYDRA_BOOTSTRAP", "HYDRA_HOST_FILE")


def is_mpirun(word: str) -> bool:
    return Path(word).name.startswith(("mpirun", "mpiexec", "orterun", "prterun"))


def family_of_launcher(path: str) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        text = file.read(2**23)
        if re.search(rb"orte_|prterun|libopen-rte|libprrte", text):
            return OPEN_MPI
        return MPICH if re.search(rb"hydra|HYDRA", text) else None
    return None


@cache
def library_of(program: str) -> tuple[str, Path] | None:
    """The family and the folder of the MPI library that a compiled program loads."""
    with suppress(OSError, subprocess.SubprocessError):
        said = subprocess.run(["ldd", program], capture_output=True, text=True, timeout=20).stdout
        if match := re.search(r"(libmpi(?:ch)?\.so\.\d+) => (/\S+)", said):
            is_open_mpi = match[1] in ("libmpi.so.20", "libmpi.so.40")
            return OPEN_MPI if is_open_mpi else MPICH, Path(match[2]).resolve().parent
    return None


def launcher_for(family: str | None, near: Iterable[Path], remedy: str) -> str:
    """One of that family: from a `bin` folder near its library, or else from PATH."""
    names = [str(folder / "bin/mpirun") for folder in near] + ["mpirun", "mpiexec"]
    for name in [*names, _NAMES[family]] if family else names:
        if (found := shutil.which(name)) and family in (None, family_of_launcher(found)):
            return os.path.abspath(found)
    raise InputError(f"found no mpirun{f' of {family}' * bool(family)}; {remedy}")


def mismatch(launcher: str, program: str) -> str | None:
    """In words, if the two are known not to fit."""
    found = shutil.which(program)
    ours, theirs = family_of_launcher(launcher), found and library_of(found)
    if not (ours and theirs) or ours == theirs[0]:
        return None
    return (
        f"Warning: {launcher} is {ours}'s launcher, but {Path(program).name} is built on "
        f"{theirs[0]}, so it will run separate copies or fail. Use {theirs[0]}'s own, such as "
        f"{_NAMES[theirs[0]]}."
    )


def on_this_host(environment: Mapping[str, str]) -> dict[str, str]:
    """For an mpirun that must not spread over the whole allocation."""
    hidden = (*_BATCH_SYSTEMS, *_BOOTSTRAPS)
    kept = {name: value for name, value in environment.items() if not name.startswith(hidden)}
    # Open MPI counts the cores that it may use, which vede has already dealt out.
    usual = {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
    usual["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    if "OMPI_COMM_WORLD_SIZE" in os.environ and os.geteuid() == 0:  # this job was let run as root
        usual |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return usual | kept
