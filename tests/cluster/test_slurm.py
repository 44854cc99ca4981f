import csv
from pathlib import Path

import pytest
from cluster import rig
from cluster.test_hosts import SLOW
from jobs import ROOT, lines, wait_until, write
from oracles import assert_same, bowl_problem, solve

import vede


def submit(slurm, script, *arguments, options=(), env=None):
    words = ["sbatch", "--parsable", "--nodes", 2, *options, ROOT / "scripts" / script, *arguments]
    return slurm(*words, env=env).stdout.strip()


def state(slurm, job):
    return slurm("squeue", "-h", "-t", "all", "-o", "%T", "-j", job).stdout.split()


def wait_for_end(slurm, job):
    wait_until(lambda: not {"PENDING", "RUNNING", "COMPLETING"} & set(state(slurm, job)), 120)
    assert set(state(slurm, job)) == {"COMPLETED"}, [p.read_text() for p in Path().glob("slurm-*")]


@pytest.mark.parametrize(
    "environment",
    [
        {},
        {"VEDE_LAUNCHER": "srun --mpi=pmi2 -K"},
        {"VEDE_LAUNCHER": "srun --mpi=pmix -K", **rig.OPEN_MPI},
    ],
    ids=["mpirun", "pmi2", "pmix"],
)
def test_a_warned_job_saves_requeues_itself_and_ends_with_the_same_bits(slurm, environment):
    flags = [write("slow.py", SLOW), "--seed", 1, "--generations", 50]
    job = submit(slurm, "run.sbatch", *flags, env=environment)
    wait_until(lambda: len(lines("hosts")) > 500)
    slurm("scancel", "--batch", "--signal", "USR1", job)
    wait_until(lambda: state(slurm, job) == ["PENDING"])
    assert vede.load(f"vede-{job}.h5").stop_reason == "interrupted"
    # In the second of its end, a node would take the new start for the old one.
    slurm("scontrol", "update", f"jobid={job}", "StartTime=now+3")
    wait_for_end(slurm, job)
    assert "resuming after" in Path(f"slurm-{job}.out").read_text()
    assert set(lines("hosts")) == {"node1", "node2"}
    assert_same(vede.load(f"vede-{job}.h5"), solve(bowl_problem(), None, islands=4, generations=50))


def test_a_cancelled_job_saves_and_stays_cancelled(slurm):
    job = submit(slurm, "run.sbatch", write("slow.py", SLOW), "--generations", 9999)
    wait_until(lambda: len(lines("hosts")) > 500)
    slurm("scancel", job)
    wait_until(lambda: state(slurm, job) == ["CANCELLED"])
    assert vede.load(f"vede-{job}.h5").evaluations >= 100


def test_an_array_over_seeds(slurm):
    job = submit(slurm, "seeds.sbatch", "zdt2", "--generations", 5, options=["--array", "3-4"])
    wait_for_end(slurm, job)
    for seed in (3, 4):
        expected = solve("zdt2", None, islands=4, generations=5, seed=seed)
        assert_same(vede.load(f"vede-{job}-seed-{seed}.h5"), expected)


def test_the_speedup_sweep(slurm):
    flags = ["--generations", 2, "--repeats", 1, "--islands", 2]
    job = submit(slurm, "speedup.sbatch", *flags, options=["--ntasks", 4])
    wait_for_end(slurm, job)
    rows = csv.DictReader(lines(f"vede-speedup-{job}/speedup.csv"))
    assert [row["nodes"] for row in rows] == ["2", "3"]


@pytest.mark.parametrize("mpi", ["none", "pmix"])
def test_an_srun_that_mpich_cannot_use_is_refused(slurm, mpi):
    job = slurm("srun", f"--mpi={mpi}", "-N", 2, "-n", 4, "vede", "run", status=2)
    assert job.stderr.count("srun --mpi=pmi2") == 1
    assert list(Path().iterdir()) == []
