import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from jobs import lines, python, write

import vede
from vede.cli.main import main
from vede.experiments import costed


@pytest.mark.lengthy
def test_speedup_launches_jobs_and_labels_emulation(capsys):
    flags = "--nodes 2,3 --scaling weak --population 10 --generations 2 --repeats 1"
    assert main(["speedup", *flags.split(), "--cost", "0.01", "--sleep"]) == 0
    assert capsys.readouterr().out.startswith("Emulated speedup")
    rows = list(csv.DictReader(lines("vede-speedup/speedup.csv")))
    assert [(r["kind"], r["evaluations"]) for r in rows] == [("emulated", "40"), ("emulated", "60")]
    for row in rows:
        assert float(row["baseline"]) > 0.01 * int(row["evaluations"])
        assert float(row["speedup"]) == pytest.approx(
            float(row["baseline"]) / float(row["seconds"])
        )
        assert sum(
            float(row[k]) for k in ("evaluating", "bookkeeping", "waiting")
        ) == pytest.approx(1)
    assert Path("vede-speedup/speedup.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--cost fast", 2, "cost must be seconds"),
        ("--nodes 0", 2, "nodes must be"),
        ("--launcher gone", 2, "no launcher 'gone'"),
        ("--hostfile gone", 2, "no hostfile"),
        ("--islands 90", 2, "leaves one with"),
        ("--launcher false --no-baseline", 1, "false -n 3 exited with status 1"),
    ],
)
def test_speedup_names_what_is_wrong(flags, status, message, capsys):
    assert main(["speedup", *flags.split()]) == status
    assert message in capsys.readouterr().err


def test_an_uneven_cost_follows_its_shares_and_leaves_the_outputs(monkeypatch):
    naps, plain = [], vede.get_problem("zdt1")
    monkeypatch.setattr(costed.time, "sleep", naps.append)
    X = np.random.default_rng(0).random((2000, 30))
    problem = costed.with_cost(plain, costed.parse_cost("0.05:90,2:10"), sleep=True)
    assert np.array_equal(problem.evaluate(X), plain.evaluate(X))
    assert Counter(naps) == pytest.approx({0.05: 1800, 2: 200}, abs=50)


def test_the_doctor_alone_gives_the_command_that_mends_the_path():
    report = python("-m", "vede", "doctor", env={"PATH": "/nowhere"}, status=1).stdout
    assert "no mpirun on PATH" in report
    mended = {"PATH": report.split('export PATH="')[1].split(":$PATH")[0]}
    assert "Faults       none" in python("-m", "vede", "doctor", env=mended).stdout


def test_the_doctor_under_mpirun():
    healthy = python("-m", "vede", "doctor", ranks=3).stdout
    for part in ("MPICH", "3 ranks", "ranks 0-2", "threads", "Round trip", "loads on 3 of 3"):
        assert part in healthy
    write("p.py", "import missing_solver")
    sick = python(
        "-m", "vede", "doctor", "p.py", ranks=3, env={"OMP_NUM_THREADS": "4096"}, status=1
    )
    for part in ("missing_solver", "8192 threads", "unset OMP_NUM_THREADS"):
        assert part in sick.stdout
