"""An error anywhere ends the whole job at once, with one message."""

import sys
import time
from pathlib import Path

import pytest
from jobs import MPIRUN, OPEN_MPI, lines, python, run, vede_run, write

PROBLEM = """
import os, time
import vede

RANK = int(os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"])
calls = 0

def fail_on(ranks, how):
    if RANK in ranks:
        with open("failed_at", "a") as file:
            print(time.time(), file=file)
        how()

def boom(*_):
    raise OSError("the licence " + "server is down")

def function(x):
    global calls
    calls += 1
    {in_function}
    return x[0], 1 - x[0]

class Mine(vede.Algorithm):
    def ask(self, state, count):
        {in_algorithm}
        return state.population.X

{at_import}
problem = vede.Problem(function, [(0, 1)], 2)
if __name__ == "__main__":
    vede.optimize(problem, Mine(), generations=10**6, callback=lambda status: {in_callback})
"""


def failing_job(as_script, **places):
    defaults = dict.fromkeys(("in_function", "in_algorithm", "at_import", "in_callback"), "None")
    write("p.py", PROBLEM.format(**{**defaults, **places}))
    words = (
        ["p.py"]
        if as_script
        else ["-m", "vede.run", "p.py", "--algorithm", "p.py:Mine", "--generations", 10**6]
    )
    job = python(*words, ranks=4, status=None, timeout=60)
    assert time.time() - float(lines("failed_at")[0]) < 10
    return job.stdout + job.stderr


@pytest.mark.lengthy
@pytest.mark.parametrize("as_script", [False, True])
@pytest.mark.parametrize("ranks", [[0], [2], [1, 2, 3], [0, 1, 2, 3]], ids=str)
def test_an_error_at_import(as_script, ranks):
    output = failing_job(as_script, at_import=f"fail_on({ranks}, boom)")
    assert output.count("the licence server is down") == 1
    assert ranks != [2] or "rank 2 on" in output


@pytest.mark.lengthy
@pytest.mark.parametrize(("as_script", "rank"), [(False, 1), (False, 3), (True, 2)])
def test_an_error_in_mid_run(as_script, rank):
    output = failing_job(as_script, in_algorithm=f"calls > 200 and fail_on([{rank}], boom)")
    assert output.count("the licence server is down") == 1
    assert f"rank {rank} on" in output


def test_an_error_on_the_master_in_mid_run():
    output = failing_job(True, in_callback="status.generation > 3 and fail_on([0], boom)")
    assert output.count("the licence server is down") == 1


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("as_script", "place"), [(False, "in_algorithm"), (False, "at_import"), (True, "at_import")]
)
def test_ranks_that_are_busy_are_not_waited_for(as_script, place):
    assert (
        failing_job(as_script, **{place: "fail_on([1], boom); time.sleep(99)"}).count(
            "the licence server is down"
        )
        == 1
    )


def test_a_rank_that_dies_outright():
    failing_job(False, in_function="calls > 200 and fail_on([2], lambda: os._exit(3))")


@pytest.mark.lengthy
@pytest.mark.parametrize("words", [["--islands", 50], ["--sed", 1], ["zdt9"]])
def test_wrong_input_is_said_once(words):
    job = vede_run(*words, ranks=3, status=2)
    assert job.stderr.count("vede: error") == 1
    assert "Traceback" not in job.stderr


@pytest.mark.lengthy
@pytest.mark.skipif(OPEN_MPI, reason="tests/cluster has the real mismatches")
@pytest.mark.parametrize(
    "variables",
    [
        "SLURM_STEP_NUM_TASKS=3 SLURM_PROCID=$PMI_RANK",
        "OMPI_COMM_WORLD_SIZE=3 OMPI_COMM_WORLD_RANK=$PMI_RANK",
    ],
)
def test_ranks_of_a_foreign_launcher_refuse_and_write_nothing(variables):
    script = f"{variables} exec env -u PMI_RANK -u PMI_SIZE -u PMI_FD {sys.executable} -m vede.run"
    job = run([*MPIRUN, "-n", "3", "sh", "-c", script], status=2)
    assert job.stderr.count("does not match the MPI library") == 1
    assert "srun --mpi=pmi2" in job.stderr
    assert list(Path().iterdir()) == []


def test_plain_python_in_a_batch_script_is_no_mismatch():
    assert "one process" in vede_run("--generations", 1, env={"SLURM_NTASKS": "5"}).stderr
    alone = {"SLURM_STEP_NUM_TASKS": "5", "SLURM_PROCID": "3", "VEDE_NO_MPI": "1"}
    assert "Stop reason" in vede_run("--generations", 1, env=alone).stdout
