import csv
import io
import shutil
from pathlib import Path

import pytest
from jobs import command, descendants, kill, lines, started, vede_run, wait_until, write
from oracles import solve

import vede


def described(keep, x="[0, 1]", pause=0):
    write(
        "sim.sh",
        f"""
        sleep {pause}; echo $1 $2 > design
        awk -v x=$1 -v y=$2 'BEGIN {{
            if (y > 0.85) {{ print "=mesh is bad at", y; exit 4 }}
            print x, (1 - x) ^ 2 + y }}'
        """,
    )
    top = f'command = "sh sim.sh {{{{x}}}} {{{{y}}}}"\nkeep = "{keep}"\nobjectives = ["a", "b"]'
    return write("p.toml", f"{top}\nvariables = {{ x = {x}, y = {x} }}")


def exported(run, part):
    return list(csv.DictReader(io.StringIO(vede.export(run, part=part))))


def assert_folders(run, *parts, root="vede-p"):
    """Just these parts have folders, and each holds its own design."""
    rows = [row for part in parts for row in exported(run, part)]
    assert {row["folder"] for row in rows} == {str(p.resolve()) for p in Path(root).iterdir()}
    for row in rows:
        design = lines(Path(row["folder"], "design"))[0].split()
        assert [*map(float, design)] == pytest.approx([float(row["x"]), float(row["y"])])
        assert int(row["folder"].rpartition("-")[2]) == int(row["evaluation"])


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("keep", "parts"),
    [("failed", ["failed"]), ("front", ["archive", "failed"]), ("all", ["history"]), ("none", [])],
)
def test_what_is_kept_also_across_a_resume(keep, parts):
    keywords = {"population": 10, "output": "r.h5", "resume": True, "history": True}
    for budget in (25, 57):
        result = solve(described(keep), "vede-adaptive", evaluations=budget, **keywords)
        assert_folders("r.h5", *parts)
    assert 0 < result.failures < len(result.archive) < 40


@pytest.mark.lengthy
def test_the_front_keeps_its_folders_through_a_kill():
    words = described("front", pause=0.1), "--evaluations", 40, "--population", 8, "--resume"
    with started(command("-m", "vede.run", *words, ranks=3)) as job:
        wait_until(lambda: list(Path().glob("vede-p/*-00002?")))
        kill(job.pid, *descendants(job.pid))
    vede_run(*words, ranks=4)
    assert_folders("p.h5", "archive", "failed")


@pytest.mark.lengthy
def test_a_design_that_is_in_the_archive_as_a_repeat_has_its_folder():
    keywords = {"population": 12, "islands": 3, "output": "r.h5", "history": True}
    initial = [[0.5, 0.5], [0, 0], [0.5, 0.6], [0, 0.7]]
    result = solve(described("front"), "gde3:F=2:CR=1", generations=4, initial=initial, **keywords)
    assert result.record.repeats
    assert all(row["folder"] for row in exported(result, "archive"))


@pytest.mark.lengthy
def test_a_copy_of_a_run_leaves_the_originals_folders_and_a_moved_run_finds_its_own():
    Path("here").mkdir()
    write("here/p.toml", "folder = 'here/work'\n" + Path(described("front")).read_text())
    shutil.move("sim.sh", "here")
    solve("here/p.toml", population=10, evaluations=20, output="here/a.h5")
    shutil.copytree("here", "there")
    assert_folders("there/a.h5", "archive", "failed", root="there/work")
    shutil.copy("here/a.h5", "here/b.h5")
    solve("here/p.toml", None, evaluations=60, output="here/b.h5", resume=True)
    assert all(row["folder"] for run in "ab" for row in exported(f"here/{run}.h5", "archive"))


def test_show_and_export_name_each_failure_with_its_last_words():
    initial = [[0.5, 0.1], [0.5, 0.9]]
    solve(described("front"), population=4, evaluations=2, initial=initial, output="r.h5")
    (row,), shown = exported("r.h5", "failed"), vede.show("r.h5")
    assert (row["cause"], row["last_words"]) == ("sh exited with status 4", "'=mesh is bad at 0.9")
    good, bad = sorted(Path("vede-p").iterdir())
    assert f"compromise  {good}" in shown
    assert f"last words: =mesh is bad at 0.9\n     {bad}" in shown
