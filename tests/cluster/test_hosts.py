from pathlib import Path

import pytest
from cluster import rig
from jobs import ROOT, kill, lines, run, started, wait_until, write
from oracles import assert_same, bowl_problem, solve

import vede

SLOW = """
import os, time, numpy as np, vede
def simulate(x):
    time.sleep(0.003)
    with open("hosts", "a") as file:
        print(os.uname().nodename, file=file)
    return float(np.sum(x**2)), float(np.sum((x - 1) ** 2))
problem = vede.Problem(simulate, [(-2, 2)] * 3, 2)
"""


@pytest.fixture(params=["mpich", "openmpi"])
def launch(request, ssh):
    """The words and environment for a job from node1, by the example hostfile's first hosts."""

    def words(hosts, ranks, *arguments):
        example = lines(ROOT / "hostfiles" / request.param)
        write("hostfile", "\n".join(example[: len(example) - 3 + hosts]) + "\n")
        launcher = (
            f"mpirun -launcher ssh -launcher-exec {ssh}"
            if request.param == "mpich"
            else f"mpirun.openmpi --allow-run-as-root --bind-to none --mca plm_rsh_agent {ssh}"
        )
        job = [
            *launcher.split(),
            "-hostfile",
            "hostfile",
            "-n",
            ranks,
            rig.BIN / "vede",
            *arguments,
        ]
        return {
            "words": rig.on("node1", *job),
            "env": rig.MPICH if request.param == "mpich" else rig.OPEN_MPI,
        }

    return words


def test_three_hosts_give_the_same_bits_over_their_links(launch):
    before = [rig.received_bytes(host) for host in rig.HOSTS]
    run(**launch(3, 5, "run", "--seed", 1, "--algorithm", "gde3"))
    assert_same(vede.load("zdt1.h5"), solve("zdt1", "gde3", islands=4))
    master, *others = (rig.received_bytes(h) - b for h, b in zip(rig.HOSTS, before, strict=True))
    assert master > 0.75 * 25_000 * 30 * 8  # the points of the three islands on other hosts
    assert min(others) > 249 * 30 * 8  # a migrant a generation


def test_a_host_dies_and_the_other_two_finish_the_run(launch):
    flags = ["run", write("slow.py", SLOW), "--seed", 1, "--generations", 40, "--resume"]
    with started(**launch(3, 5, *flags)) as job:
        wait_until(lambda: Path("simulate.h5").exists() and vede.load("simulate.h5").evaluations)
        kill(*rig.processes_on("node3"))
        assert job.wait(30) != 0
    assert set(lines("hosts")) == set(rig.HOSTS)
    wait_until(lambda: not any(map(rig.processes_on, rig.HOSTS)), timeout=20)
    assert "resuming after" in run(**launch(2, 4, *flags)).stderr
    assert_same(vede.load("simulate.h5"), solve(bowl_problem(), None, islands=4, generations=40))


def test_the_doctor_lists_hosts_and_finds_the_one_that_cannot_load(launch):
    write("p.py", "import os\nif os.uname().nodename == 'node2': import solver\n" + SLOW)
    report = run(**launch(3, 5, "doctor", "p.py"), status=1).stdout
    for part in ("node1  ", "ranks 0-1", "rank 4", "Round trip", "ranks 2-3 (node2)", "rsync"):
        assert part in report


@pytest.mark.parametrize(
    ("launcher", "environment", "remedy"),
    [
        ("mpirun", rig.OPEN_MPI, "Open MPI's own mpirun"),
        ("mpirun.openmpi --allow-run-as-root --oversubscribe", rig.MPICH, "MPI4PY_LIBMPI"),
    ],
)
def test_a_launcher_of_the_other_library_is_refused(ssh, launcher, environment, remedy):
    start = rig.on("node1", *launcher.split(), "-n", 3, "vede")
    assert run([*start, "run"], env=environment, status=2).stderr.count(remedy) == 1
    assert run([*start, "doctor"], env=environment, status=1).stdout.count(remedy) == 1
    assert list(Path().iterdir()) == []
