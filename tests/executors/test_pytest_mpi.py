import pytest
from jobs import OPEN_MPI, ROOT, python


@pytest.mark.lengthy
def test_the_tests_that_run_on_every_rank():
    tests = ROOT / "tests/mpi/on_every_rank.py"
    flags = ["-q", "-x", "--with-mpi", "-p", "no:cacheprovider", "-p", "no:xdist", "--basetemp"]
    if OPEN_MPI:  # the others send the same messages
        flags = [
            "-k",
            "not (demo or gde or vede1 or vede2 or vede3 or surrogate or model or random)",
            *flags,
        ]
    script = "import os, sys, pytest; sys.exit(pytest.main([*sys.argv[1:], f'rank{os.getpid()}']))"
    job = python("-c", script, tests, *flags, ranks=5, timeout=280)
    assert job.stdout.count(" passed") == 5
    assert "skipped" not in job.stdout
