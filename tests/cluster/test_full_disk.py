from pathlib import Path

import pytest
from jobs import run, vede_run
from oracles import assert_same, solve

import vede


@pytest.mark.parametrize("history", ["--history", "--no-history"])
def test_a_full_disk_leaves_the_last_checkpoint(history):
    Path("disk").mkdir()
    run(["mount", "-t", "tmpfs", "-o", "size=900k", "tmpfs", "disk"])
    try:
        flags = ["--algorithm", "gde3", "--seed", 1, "--islands", 2, history, "-o", "disk/r.h5"]
        vede_run(*flags, "--generations", 2)
        failed = vede_run(*flags, "--generations", 400, "--resume", ranks=3, status=1)
        assert failed.stderr.count("No space left on device") == 1
        assert vede.load("disk/r.h5").evaluations >= 200
        run(["mount", "-o", "remount,size=100m", "disk"])
        vede_run(*flags, "--generations", 400, "--resume")
        assert_same(vede.load("disk/r.h5"), solve(islands=2, generations=400))
    finally:
        run(["umount", "disk"])
