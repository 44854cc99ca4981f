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
_BATCH_SYSTEMS = "SLURM_|PBS_|LSB_|LSF_|LOADL_|SGE_|PE_HOSTFILE|COBALT_"
# These would send an mpirun through the batch system, which it no longer sees, or to other hosts.
_ELSEWHERE = (
    r"(I_MPI_)?HYDRA_(BOOTSTRAP|LAUNCHER|RMK|HOST_FILE)|I_MPI_(HOST_FILE|PMI_LIBRARY)",
    r"(OMPI|PRTE)_MCA_(plm|ras|rmaps_rank_file_path|rmaps_rankfile_path)$",
    r"(OMPI_MCA_orte|PRTE_MCA_prte)_(default_hostfile|default_dash_host|rankfile)",
    r"PALS_(HOSTFILE|HOSTLIST|PPN|NRANKS)",
)
_is_hidden_from_mpirun = re.compile("|".join((_BATCH_SYSTEMS, *_ELSEWHERE))).match
# They describe the tasks of vede's own job, and srun would ask as much for each of an evaluation's.
_is_hidden_from_srun = re.compile(
    r"(SLURM|SRUN)_(CPUS_PER_TASK|TRES_PER_TASK|DISTRIBUTION|HOSTFILE|ARBITRARY_NODELIST)"
).match
_is_choice_of_nodes = re.compile(r"-[Nw]|--node(s|list|file)").match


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


def on_this_host(
    launch: list[str], environment: dict[str, str]
) -> tuple[list[str], dict[str, str]]:
    """Returns a launcher's words and environment such that it does not spread over the whole
    allocation. One that vede does not know is left alone."""
    if launch and is_mpirun(launch[0]):
        return launch, _for_mpirun(environment)
    if not (launch and Path(launch[0]).name == "srun" and "SLURM_JOB_ID" in environment):
        return launch, environment
    # Without --overlap it would wait for the cores, which vede's own step holds.
    added = ["--overlap", "--cpu-bind=none"]
    if not any(map(_is_choice_of_nodes, launch[1:])):
        node = environment.get("SLURMD_NODENAME")
        added += ["--nodes=1", *([f"--nodelist={node}"] if node else [])]
    kept = {name: value for name, value in environment.items() if not _is_hidden_from_srun(name)}
    return [launch[0], *added, *launch[1:]], kept


def _for_mpirun(environment: Mapping[str, str]) -> dict[str, str]:
    kept = {name: value for name, value in environment.items() if not _is_hidden_from_mpirun(name)}
    # Open MPI counts the cores that it may use, which vede has already dealt out.
    usual = {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
    usual["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    usual["PALS_HOSTLIST"] = os.uname().nodename  # as its mpiexec has no default
    if "OMPI_COMM_WORLD_SIZE" in os.environ and os.geteuid() == 0:  # this job was let run as root
        usual |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return usual | kept
