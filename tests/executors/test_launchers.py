import os
import signal
import socket
from pathlib import Path

import pytest
from jobs import MPIRUN, OPEN_MPI, command, run, started, vede_run, write

import vede
from vede.executors.mpi.launcher import detect

PTY = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "4000"}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"PMIX_RANK": "2", "PMIX_NAMESPACE": "prterun-n1-7@1"}, (2, None)),
        ({"PALS_RANKID": "3"}, (3, None)),
        ({"PMI_PORT": "127.0.0.1:9", "PMI_ID": "1"}, (1, None)),
        ({"JSM_NAMESPACE_RANK": "1", "JSM_NAMESPACE_SIZE": "6"}, (1, 6)),
        ({"FLUX_TASK_RANK": "0", "FLUX_JOB_SIZE": "2"}, (0, 2)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, None),
        (PTY, None),
        (PTY | {"PMI_RANK": "0", "PMI_SIZE": "4"}, None),
        (PTY | {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0"}, None),
        (PTY | {"PMI_RANK": "1", "PMI_SIZE": "3", "MPI_LOCALNRANKS": "3"}, (1, 3)),
    ],
)
def test_launchers_are_recognised(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    launch = detect()
    assert (launch and (launch.rank, launch.size)) == expected


@pytest.mark.skipif(OPEN_MPI, reason="MPICH's own")
def test_mpi_is_asked_for_the_size_where_no_variable_tells_it():
    job = run([*MPIRUN, "-pmi-port", "-n", "3", *command("-m", "vede.run", "--generations", 2)])
    assert job.stderr.count("3 ranks") == len(list(Path().iterdir())) == 1


@pytest.mark.lengthy
@pytest.mark.skipif(OPEN_MPI, reason="MPICH's own")
def test_a_signal_ends_a_rank_that_waits_for_mpi_to_start():
    silent, theirs = socket.socketpair()
    env = {"PMI_FD": str(theirs.fileno()), "PMI_RANK": "0", "PMI_SIZE": "4"}
    with (
        silent,
        theirs,
        started(command("-m", "vede.run"), env, pass_fds=[theirs.fileno()]) as rank,
    ):
        silent.recv(100)
        rank.send_signal(signal.SIGTERM)
        assert "waiting for the other ranks" in rank.communicate(timeout=30)[1]


def test_the_doctor_loads_a_problem_that_uses_mpi():
    write(
        "p.py",
        "from mpi4py import MPI\nproblem = f'zdt{MPI.COMM_WORLD.size}'",
    )
    with started(command("-m", "vede", "doctor", "p.py")) as doctor:
        assert "loads on 1 of 1" in doctor.communicate(timeout=60)[0]


CRASHING = """
import ctypes, os, resource, vede
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

def f(x, metal):
    print(file=open("calls", "a"))
    if x == 0.75:
        %s
    return x, -x

variables = {"x": (0, 1), "metal": vede.Choice(["tin", "steel"])}
problem = vede.Problem(f, variables, 2)
isolated = vede.Problem(f, variables, 2, isolate=True, retries=1)
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.parametrize(
    "crash", ["ctypes.string_at(0)", "os.abort()", "ctypes.CDLL(None).exit(3)"]
)
def test_a_crash_names_its_design_and_the_remedy(crash, ranks):
    write("start.csv", "x,metal\n0.5,tin\n0.75,steel\n")
    job = vede_run(
        write("p.py", CRASHING % crash), "--initial", "start.csv", ranks=ranks, status=None
    )
    assert "at the design x=0.75, metal=steel.\nSet isolate=True" in job.stderr


@pytest.mark.lengthy
def test_after_a_kill_the_resume_names_the_remedy_which_makes_it_one_failure():
    write("start.csv", "x,metal\n0.5,tin\n0.75,steel\n")
    write("p.py", CRASHING % "os.kill(os.getpid(), 9)")
    flags = "--initial", "start.csv", "--evaluations", 3, "--resume"
    vede_run("p.py", *flags, status=-9)
    assert "set isolate=True" in vede_run("p.py", *flags, status=-9).stderr
    Path("calls").unlink()
    vede_run("p.py:isolated", *flags, "--no-recheck")
    (failed,) = vede.load("f.h5").failed
    assert (failed.x.tolist(), failed.cause) == (
        [0.75, "steel"],
        "the process was killed by signal 9 (Killed)",
    )
    assert len(Path("calls").read_text()) in (3, 4)
