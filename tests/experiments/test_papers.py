import csv
import signal
from pathlib import Path

import numpy as np
import pytest
from jobs import command, python, started, wait_until
from oracles import dominance

from vede.experiments import demo_paper, vede_paper
from vede.experiments.reproduce import reproduce
from vede.experiments.trials import Experiment, run_trial


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.lengthy
def test_an_experiment_continues_after_a_signal_and_is_the_same_under_mpi():
    words = ["-m", "vede", "reproduce", "gde-eda", "--runs", 2, "-o"]
    with started(command(*words, "local", "--workers", 2)) as process:
        wait_until(lambda: len(list(Path().glob("local/runs*/*.npy"))) > 3)
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 75
    done = {path: path.stat().st_mtime_ns for path in Path().glob("local/runs*/*.npy")}
    assert (
        f"60 runs, of which {len(done)} are done" in python(*words, "local", "--workers", 1).stderr
    )
    assert {path: path.stat().st_mtime_ns for path in done} == done
    python(*words, "ranks", ranks=3)
    rows = table("ranks/gde-eda/table-4.csv")
    assert rows == table("local/gde-eda/table-4.csv")
    assert (len(rows), rows[5]["problem"], rows[5]["printed"]) == (30, "zdt1", "0.000261")
    assert float(rows[5]["ours"]) < 1e-4


@pytest.mark.lengthy
def test_the_vede_and_demo_experiments_write_every_table_and_figure(monkeypatch):
    monkeypatch.setattr(vede_paper, "POPULATIONS", (2,))
    monkeypatch.setattr(demo_paper, "_cases", lambda problem: [("demo", 0.3)])
    for paper in ("vede", "demo"):
        reproduce(paper, Path("out"), runs=1, workers=1)
    assert {p.name for p in Path("out/vede").glob("*.png")} == {
        f"figure-{n}.png" for n in range(2, 14)
    }
    ours = run_trial(Experiment("zdt4", "vede2:F=0.1:CR=0.7", 1, 2, scores_archive=True))
    vega = run_trial(Experiment("zdt4", "vega", 1, scores_archive=True))
    covered = dominance(np.r_[vega, ours])[: len(vega), len(vega) :].any(axis=0).mean()
    assert float(table("out/vede/figures-2-13.csv")[7]["C(VEGA, VEDE)"]) == covered
    assert [len(table(f"out/demo/table-{n}.csv")) for n in range(3, 8)] == [3, 2, 3, 2, 5]
    assert Path("out/demo/figure-4.png").stat().st_size > 10_000
