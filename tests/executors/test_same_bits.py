import pytest
from jobs import python, vede_run, write
from oracles import assert_same, solve

import vede


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [2, 3, 5, 8])
@pytest.mark.parametrize("algorithm", [[], ["--algorithm", "vede1"]])
def test_the_main_job_gives_the_same_bits_on_any_number_of_ranks(ranks, algorithm):
    job = vede_run("--islands", 4, "--seed", 1, *algorithm, ranks=ranks)
    assert job.stdout.count("Stop reason") == 1
    assert_same(vede.load("zdt1.h5"), solve("zdt1", algorithm[1:] or None, islands=4))


@pytest.mark.lengthy
def test_it_runs_where_mpi_cannot_be_imported():
    write(
        "job.py",
        "import sys; sys.modules['mpi4py'] = None; import vede.cli.main as m; sys.exit(m.main())",
    )
    python("job.py", "run", "--islands", 4, "--seed", 1)
    assert_same(vede.load("zdt1.h5"), solve("zdt1", None, islands=4))
    assert python("job.py", "run", ranks=2, status=2).stderr.count("no MPI library") == 1


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("ranks", "flags", "islands"),
    [(5, [], 4), (5, ["--population", 45], 2), (2, ["--algorithm", "vede1"], 2), (2, [], 1)],
)
def test_the_default_number_of_islands(ranks, flags, islands):
    vede_run("--algorithm", "gde3", "--generations", 2, *flags, ranks=ranks)
    assert vede.load("zdt1.h5").settings["islands"] == islands


def test_a_run_resumes_on_other_numbers_of_ranks():
    flags = ["tnk", "--algorithm", "demo,gde3", "--lookahead", 30, "--seed", 1, "--resume"]
    for ranks, evaluations in ((4, 130), (0, 400), (2, 555), (6, 900)):
        vede_run(*flags, "--evaluations", evaluations, ranks=ranks)
    assert_same(
        vede.load("tnk.h5"), solve("tnk", "demo,gde3", islands=3, lookahead=30, evaluations=900)
    )


def test_only_the_master_loads_the_file_and_terminal_libraries():
    write(
        "job.py",
        """
        import sys, vede.cli.main
        vede.cli.main.main(["run", "--generations", "3"])
        from mpi4py import MPI
        heavy = {"h5py", "rich", "matplotlib", "scipy", "moocore"} & set(sys.modules)
        assert heavy == (set() if MPI.COMM_WORLD.rank else {"h5py"}), heavy
        """,
    )
    python("job.py", ranks=3)
