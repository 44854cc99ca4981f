"""Evaluations that are parallel themselves."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import command, lines, python, require_program, started, vede_run, write

import vede
from vede.executors.threads import Cores, seats
from vede.system.launchers import on_this_host

AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
ROD = """
import ctypes, glob, os, time, numpy as np, vede

def rod(top, bottom):
    comm = vede.current().comm
    if top not in (2, 3, 4):  # wait for each group to come back from its failure
        open(f"slot-{vede.current().slot}", "w").close()
        while len(glob.glob("slot-*")) < int(os.environ["GROUPS_AT_WORK"]):
            time.sleep(0.05)
    if comm.rank and top == 3:
        raise ValueError("on one rank alone")
    if comm.rank and top == 4:
        ctypes.string_at(0)
    s = (np.arange(comm.rank, 1000, comm.size) + 0.5) / 1000
    area = top + (bottom - top) * s
    below = (area + bottom) / 2 * (1 - s)
    sums = [comm.allreduce(part.sum() / 1000) for part in (area, (1 + below) / area)]
    return None if comm.rank else (*sums, comm.size, vede.current().slot)

variables = {"top": (0.5, 4), "bottom": (0.5, 4)}
problem = vede.Problem(rod, variables, ["mass", "stretch"], extras=["ranks", "slot"], ranks=2)
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 5])
def test_a_function_on_two_ranks_survives_the_failure_of_either(ranks):
    write("start.csv", "top,bottom\n2,1\n3,1\n4,1\n")
    flags = "--initial", "start.csv", "--evaluations", 12, "--history"
    groups = {"GROUPS_AT_WORK": "2" if ranks else "1"}
    vede_run(write("rod.py", ROD), *flags, ranks=ranks, env=AS_ROOT | groups)
    result = vede.load("rod.h5")
    assert result.history.F[0] == pytest.approx([1.5, 1.0965736])
    assert [failed.x[0] for failed in result.failed] == [3, 4]
    assert result.failed[0].cause == "ValueError: on one rank alone"
    assert set(result.history.outputs["ranks"][3:]) == {2}
    assert np.nanmax(result.history.outputs["slot"]) == (1 if ranks else 0)


def test_too_few_ranks_are_refused():
    assert "start 3 ranks, or 5" in vede_run(write("rod.py", ROD), ranks=2, status=2).stderr


def test_groups_lie_on_one_host_and_have_separate_cores():
    loose = [Cores("a", frozenset(range(9)))] * 5
    bound = [Cores("b", frozenset({core})) for core in (4, 5, 6, 7)]
    found = {place: (seat.slot, seat.cores) for place, seat in seats(loose + bound, 2).items()}
    assert found == {0: (0, (0, 1, 2, 3)), 2: (1, (4, 5, 6, 7)), 5: (0, (4, 5)), 7: (1, (6, 7))}


ALLOY = """
units lj
lattice fcc {{density}}
region box block 0 4 0 4 0 4
create_box 1 box
create_atoms 1 box
mass * 1.0
pair_style lj/cut 2.5
pair_coeff 1 1 1.0 1.0
run 0
print "energy = $(pe)"
"""
LAMMPS = """
steps = [{ command = "lmp -in in.lj -log none", ranks = 2 }]
objectives = ["energy"]
variables.density = [0.8, 1.2]
inputs."in.lj" = "in.template"
read.energy = { pattern = 'energy = (\\S+)' }
read.ranks = { pattern = 'on (\\d+) procs' }
"""


@pytest.mark.lengthy
def test_lammps_gets_its_own_launcher_and_a_wrong_one_is_noticed():
    require_program("lmp")
    write("in.template", ALLOY)
    write("start.csv", "density\n0.8442\n")
    vede_run(
        write("p.toml", LAMMPS),
        "--initial",
        "start.csv",
        "--evaluations",
        2,
        "--history",
        ranks=5,
        env=AS_ROOT,
    )
    outputs = vede.load("p.h5").history.outputs
    assert outputs["ranks"].tolist() == [2, 2]
    assert outputs["energy"][0] == pytest.approx(-6.7733681)  # as in LAMMPS's own melt example
    write("p.toml", f'launcher = "{Path(sys.executable).with_name("mpirun")}"\n{LAMMPS}')
    tried = python("-m", "vede", "try", "p.toml", "--json", env=AS_ROOT)
    assert json.loads(tried.stdout)["outputs"]["ranks"] == 1
    assert "is MPICH's launcher, but lmp is built on Open MPI" in tried.stderr


@pytest.mark.parametrize("launcher", ["mpirun", "mpirun.openmpi"])
def test_a_steps_ranks_stay_on_their_host_under_a_batch_system(launcher):
    launcher = (
        require_program(launcher) if "." in launcher else Path(sys.executable).with_name(launcher)
    )
    write("srun", f"#!/bin/sh\ntouch {Path.cwd()}/called; exit 1\n")
    Path("srun").chmod(0o755)
    text = 'command = "echo {{x}}"\nranks = 2\nobjectives = ["a", "b"]\nvariables.x = [0, 1]\n'
    write("p.toml", f'{text}launcher = "{launcher}"')
    hosts = str(Path(write("hosts", "127.0.0.2\n")).resolve())
    slurm = {"SLURM_JOBID": "7", "SLURM_NODELIST": "127.0.0.2,127.0.0.3", "SLURM_NNODES": "2"}
    slurm |= {"SLURM_TASKS_PER_NODE": "2(x2)", "PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    slurm |= {"OMPI_MCA_plm": "slurm", "HYDRA_RMK": "slurm", "FLUX_JOB_ID": "f12", **AS_ROOT}
    slurm |= dict.fromkeys(["OMPI_MCA_orte_default_hostfile", "HYDRA_HOST_FILE"], hosts)
    slurm |= {"OMPI_MCA_plm_rsh_agent": "srun", "OMPI_MCA_oob_tcp_if_include": "lo"}
    tried = python("-m", "vede", "try", "p.toml", "--json", env=slurm)
    assert json.loads(tried.stdout)["outputs"] == {"a": 0.5, "b": 0.5}
    assert not Path("called").exists()


def test_the_words_and_settings_of_launchers_that_are_only_imitated():
    job = {"SLURM_JOB_ID": "1", "SLURMD_NODENAME": "n3", "SLURM_CPUS_PER_TASK": "4"}
    words, environment = on_this_host(["srun", "-N2"], job)
    assert words == ["srun", "--overlap", "--cpu-bind=none", "-N2"]
    assert "SLURM_CPUS_PER_TASK" not in environment
    assert on_this_host(["srun"], {}) == (["srun"], {})  # which makes a job of its own
    elsewhere = dict.fromkeys(["PBS_NODEFILE", "PALS_HOSTFILE", "I_MPI_HYDRA_HOST_FILE"], "hosts")
    environment = on_this_host(["mpiexec"], elsewhere | {"I_MPI_FABRICS": "shm"})[1]
    assert environment.keys().isdisjoint(elsewhere)
    assert (environment["PALS_HOSTLIST"], environment["I_MPI_FABRICS"]) == (os.uname()[1], "shm")


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "where", ["os.system(line)", "subprocess.run(line, shell=True, env={**os.environ})"]
)
def test_what_a_function_starts_gets_the_users_settings_and_is_no_rank(where):
    write(
        "p.py",
        f"""
        import os, subprocess, sys, vede
        code = "from mpi4py import MPI; print(MPI.COMM_WORLD.size)"
        line = f"env > seen; {{sys.executable}} -c '{{code}}' > size"
        def f(x):
            {where}
            return x[0], int(os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"])
        problem = vede.Problem(f, [(0, 1)], 2)
        """,
    )
    settings = {"OMPI_MCA_pml": "ob1", "HYDRA_LAUNCHER": "fork", "PMIX_MCA_gds": "hash"}
    vede_run("p.py", "--evaluations", 1, ranks=2, env=settings)
    assert {f"{name}={value}" for name, value in settings.items()} <= set(lines("seen"))
    assert not [line for line in lines("seen") if line.startswith(("PMI_", "OMPI_COMM", "PMIX_R"))]
    assert (lines("size"), vede.load("f.h5").F[0, 1]) == (["1"], 1)


@pytest.mark.lengthy
@pytest.mark.parametrize("call", ["allreduce(x[0])", "Barrier() or 0"])
def test_a_function_that_waits_on_the_world_is_told_the_remedy(call):
    write(
        "p.py",
        f"""
        import vede
        from mpi4py import MPI
        def f(x):
            return x[0], MPI.COMM_WORLD.{call}
        problem = vede.Problem(f, [(0, 1)], 2)
        isolated = vede.Problem(f, [(0, 1)], 2, isolate=True)
        """,
    )
    with started(command("-m", "vede.run", "p.py", "--no-progress", ranks=2)) as job:
        said = next(line for line in job.stderr if "vede:" in line)
    assert "p.py, line 5" in said or call.startswith("allreduce")
    assert "MPI.COMM_SELF" in said
    vede_run("p.py:isolated", "--evaluations", 4, "--no-output", ranks=2)


WING = """
import openmdao.api as om, vede
model = om.Problem(reports=False, %s)
model.model.add_subsystem("wing", om.ExecComp("mass = 600 + span**2"), promotes=["*"])
model.setup()

def wing(span):
    model["span"] = span
    model.run_model()
    return model["mass"], -span

problem = vede.Problem(wing, {"span": (6, 18)}, 2)
"""


@pytest.mark.lengthy
def test_openmdao_runs_on_its_own_communicator_and_is_told_so():
    assert "vede.current().comm" in vede_run(write("p.py", WING % ""), ranks=2, status=1).stderr
    vede_run(write("p.py", WING % "comm=vede.current().comm"), "--evaluations", 9, ranks=3)
    result = vede.load("wing.h5")
    assert result.F[:, 0] == pytest.approx(600 + result.X[:, 0] ** 2)
