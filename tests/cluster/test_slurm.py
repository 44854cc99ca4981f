import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from cluster import rig
from cluster.test_hosts import SLOW
from jobs import ROOT, alive, kill, lines, wait_until, write
from oracles import assert_same, bowl_problem, solve

import vede


def submit(slurm, script, *arguments, options=(), env=None):
    words = ["sbatch", "--parsable", "--nodes", 2, *options, ROOT / "scripts" / script, *arguments]
    return slurm(*words, env=env).stdout.strip()


def state(slurm, job):
    return slurm("squeue", "-h", "-t", "all", "-o", "%T", "-j", job).stdout.split()


def warn(slurm, job, then):
    slurm("scancel", "--batch", "--signal", "USR1", job)
    wait_until(lambda: state(slurm, job) == [then])


def restart(slurm, job):
    # In the second of its end, a node would take the new start for the old one.
    slurm("scontrol", "update", f"jobid={job}", "StartTime=now+3")


def wait_for_end(slurm, job):
    wait_until(lambda: not {"PENDING", "RUNNING", "COMPLETING"} & set(state(slurm, job)), 120)
    assert set(state(slurm, job)) == {"COMPLETED"}, [p.read_text() for p in Path().glob("slurm-*")]


@pytest.mark.parametrize(
    "environment",
    [
        {},
        {"VEDE_LAUNCHER": "srun --mpi=pmi2 -K"},
        {"VEDE_LAUNCHER": "srun --mpi=pmix -K", **rig.OPEN_MPI},
        {"VEDE_LAUNCHER": "sh wrapper"},
    ],
    ids=["mpirun", "pmi2", "pmix", "script"],
)
def test_a_warned_job_saves_requeues_itself_and_ends_with_the_same_bits(slurm, environment):
    write("wrapper", 'mpirun "$@"\nexit $?\n')  # like Intel's mpirun, it neither execs nor traps
    flags = [write("slow.py", SLOW), "--seed", 1, "--generations", 50]
    job = submit(slurm, "run.sbatch", *flags, env=environment)
    wait_until(lambda: len(lines("hosts")) > 500)
    warn(slurm, job, "PENDING")
    assert vede.load(f"vede-{job}.h5").stop_reason == "interrupted"
    restart(slurm, job)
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


def test_a_job_requeues_after_a_dead_rank_only_if_it_made_progress(slurm):
    def kill_a_rank(then):
        write("hold", "")
        wait_until(lambda: lines("held"))
        kill(int(lines("held")[0]))
        wait_until(lambda: state(slurm, job) == [then])
        Path("held").unlink()

    job = submit(slurm, "run.sbatch", write("p.py", HELD), options=["--ntasks", 2])
    wait_until(lambda: len(lines("begun")) > 2)
    kill_a_rank("PENDING")
    restart(slurm, job)
    kill_a_rank("FAILED")
    assert "cut short before an evaluation finished" in Path(f"slurm-{job}.out").read_text()


IN_A_POOL = """
here=$(dirname "$(dirname "$PWD")") host=$(uname -n)
sleep 0.2
while [ -e $here/hold-$host ]; do echo $$ $SLURM_JOB_ID >> $here/held-$host; sleep 0.2; done
echo $2 $host $SLURM_JOB_ID >> $here/ended
echo $1 -$1
"""


def test_a_pool_outlives_a_cancelled_job_a_killed_master_and_a_host_that_is_cut_off(slurm):
    def hold(host, count):
        """So that no reply is on its way at the blow. Returns the simulators that are held."""
        Path(f"held-{host}").unlink(missing_ok=True)
        write(f"hold-{host}", "")
        wait_until(lambda: len(set(lines(f"held-{host}"))) == count)
        return dict(map(str.split, lines(f"held-{host}")))

    def release(host, simulators):
        wait_until(lambda: not any(alive(int(pid)) for pid in simulators))
        Path(f"hold-{host}").unlink()

    def on(host, *options):
        return ["--nodes", 1, "--nodelist", host, *options]

    write("p.sh", IN_A_POOL)
    text = 'command = "sh p.sh {{x}} {{number}}"\nobjectives = ["a", "b"]\nvariables.x = [0, 1]\n'
    near = submit(slurm, "pool-workers.sbatch", "p.pool", options=on("node1", "--array", "1-2"))
    unreachable = ["p.pool", "--interface", "lo"]  # the master need never call a worker
    far = submit(slurm, "pool-workers.sbatch", *unreachable, options=on("node2", "-a", 1, "-n", 2))
    flags = [write("p.toml", text), "--pool", "p.pool", "--asynchronous", "--evaluations", 100]
    master = submit(slurm, "pool-master.sbatch", *flags, "-o", "r.h5", options=on("node1"))
    wait_until(lambda: len({tuple(line.split()[1:]) for line in lines("ended")}) == 3)

    held_far, held = hold("node2", 2), hold("node1", 2)
    slurm("scancel", f"{near}_1")
    wait_until(lambda: sum(alive(int(pid)) for pid in held) == 1)
    kill(int(Path("r.h5.lock").read_text().split()[1]))
    release("node1", held)
    release("node2", held_far)
    wait_until(lambda: state(slurm, master) == ["PENDING"])
    restart(slurm, master)

    held_far = hold("node2", 2)
    with rig.cut_off("node2"):
        wait_for_end(slurm, master)
        release("node2", held_far)
    wait_for_end(slurm, f"{near}_2")
    wait_for_end(slurm, far)
    result = vede.load("r.h5")
    assert (result.evaluations, result.failures) == (100, 0)
    numbers = Counter(int(line.split()[0]) for line in lines("ended"))
    numbers[0] -= 1  # the recheck, which has no number
    assert numbers.total() == len(numbers) == 100 - result.record.repeats


def test_srun_as_an_evaluations_launcher_stays_on_its_node_and_ends_at_a_timeout(slurm):
    wait = f"[ $2 = 1 ] && echo $$ >> {Path.cwd()}/stuck && exec sleep 200\n"
    write("step.sh", wait + "sleep 0.3; echo $(uname -n | tr -d a-z) $2\n")
    text = STEP_ON_TWO_RANKS.replace("slot", "number").replace("read.number", "read.n")
    flags = [write("p.toml", 'launcher = "srun"\ntimeout = 4\n' + text), "--evaluations", 24]
    job = submit(slurm, "run.sbatch", *flags, "--history", options=["--ntasks-per-node", 3])
    wait_until(lambda: len(lines("stuck")) == 2)
    wait_until(lambda: not any(alive(int(pid)) for pid in lines("stuck")), 15)
    wait_for_end(slurm, job)
    result = vede.load(f"vede-{job}.h5")
    assert [each.cause for each in result.failed] == ["timed out after 4 s"]
    first, second = (np.delete(result.history.outputs[name], 1) for name in ("first", "second"))
    assert set(zip(first, second, strict=True)) == {(1, 1), (2, 2)}


def test_an_array_over_seeds(slurm):
    job = submit(slurm, "seeds.sbatch", "zdt2", "--generations", 5, options=["--array", "3-4"])
    wait_for_end(slurm, job)
    for seed in (3, 4):
        expected = solve("zdt2", None, islands=4, generations=5, seed=seed)
        assert_same(vede.load(f"vede-{job}-seed-{seed}.h5"), expected)


HELD = """
import os, time, vede
def f(x):
    print(os.environ["SLURM_JOB_ID"], file=open("begun", "a"), flush=True)
    time.sleep(0.2)
    while os.path.exists("hold"):
        print(os.getpid(), file=open("held", "a"), flush=True)
        time.sleep(0.2)
    return x[0], 1 - x[0]
problem = vede.Problem(f, [(0, 1)], 2)
"""


def test_one_task_of_an_array_requeues_alone(slurm):
    options = ["--array", "3-4", "--ntasks", 2]
    job = submit(slurm, "seeds.sbatch", write("p.py", HELD), options=options)
    wait_until(lambda: min(lines("begun").count(id) for id in (job, str(int(job) + 1))) > 3)
    warn(slurm, f"{job}_4", "PENDING")  # the last task is the one with the array's own id
    assert state(slurm, f"{job}_3") == ["RUNNING"]
    slurm("scancel", job)
    wait_until(lambda: set(state(slurm, job)) == {"CANCELLED"})


def test_a_job_that_finishes_nothing_stops_requeueing(slurm):
    write("hold", "")
    job = submit(slurm, "run.sbatch", write("p.py", HELD), options=["--ntasks", 2])
    wait_until(lambda: len(lines("begun")) == 1)
    warn(slurm, job, "PENDING")
    restart(slurm, job)
    wait_until(lambda: len(lines("begun")) == 2)
    warn(slurm, job, "FAILED")
    assert "no evaluation finished" in Path(f"slurm-{job}.out").read_text()


ON_TWO_RANKS = """
import os, time, vede
def f(x):
    time.sleep(0.3)
    hosts = vede.current().comm.allgather(int(os.uname().nodename[-1]))
    return x[0], -x[0], *hosts, vede.current().slot
problem = vede.Problem(f, [(0, 1)], 2, extras=["first", "second", "slot"], ranks=2)
"""
STEP_ON_TWO_RANKS = """
steps = [{ command = "sh step.sh {{x}} {{slot}}", ranks = 2 }]
objectives = ["x"]
variables.x = [0, 1]
read.first = { column = 1, row = 1 }
read.second = { column = 1, row = 2 }
read.slot = { column = 2, row = 1 }
"""


@pytest.mark.parametrize(
    ("file", "launcher"), [("p.py", "mpirun"), ("p.py", "srun --mpi=pmi2"), ("p.toml", "mpirun")]
)
def test_parallel_evaluations_stay_on_the_nodes_that_they_were_given(slurm, file, launcher):
    write("step.sh", "sleep 0.3; echo $(uname -n | tr -d a-z) $2\n")
    write(file, ON_TWO_RANKS if file == "p.py" else STEP_ON_TWO_RANKS)
    flags, env = [file, "--evaluations", 45, "--history"], {"VEDE_LAUNCHER": launcher}
    job = submit(slurm, "run.sbatch", *flags, options=["--ntasks-per-node", 4], env=env)
    wait_for_end(slurm, job)
    outputs = vede.load(f"vede-{job}.h5").history.outputs
    places = set(zip(outputs["first"], outputs["second"], outputs["slot"], strict=True))
    assert places == {(1, 1, 0), (2, 2, 0), (2, 2, 1)}  # the master has a place on the first


def test_the_speedup_sweep(slurm):
    flags = ["--generations", 2, "--repeats", 1, "--islands", 2]
    job = submit(slurm, "speedup.sbatch", *flags, options=["--ntasks", 4, "--ntasks-per-node", 3])
    wait_for_end(slurm, job)
    assert "Add --ntasks 6" in Path(f"slurm-{job}.out").read_text()
    rows = csv.DictReader(lines(f"vede-speedup-{job}/speedup.csv"))
    assert [row["nodes"] for row in rows] == ["2", "3"]


@pytest.mark.parametrize("mpi", ["none", "pmix"])
def test_an_srun_that_mpich_cannot_use_is_refused(slurm, mpi):
    job = slurm("srun", f"--mpi={mpi}", "-N", 2, "-n", 4, "vede", "run", status=2)
    assert job.stderr.count("srun --mpi=pmi2") == 1
    assert list(Path().iterdir()) == []
