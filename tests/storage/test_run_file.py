import errno
import fcntl
import json
import resource
import shutil
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from jobs import ROOT, command, require_program, run, started, vede_run, wait_until, write
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede
from vede.loading import as_problem
from vede.session import session
from vede.storage import lock
from vede.storage.evaluations import Evaluations
from vede.storage.journal import Journal
from vede.storage.packing import unpack


def test_h5py_and_h5dump_read_it_without_vede():
    result = solve("srn", generations=5, output="r.h5", seed=7)
    with h5py.File("r.h5") as file:
        assert (file.attrs["format_version"], file.attrs["seed"]) == (2, 7)
        for field in "XFG":
            assert np.array_equal(file["front"][field], getattr(result, field))
            assert np.array_equal(file["archive"][field], getattr(result.archive, field))
        assert file["names/G"].asstr()[()].tolist() == ["g1", "g2"]
        assert file["progress/evaluations"][()].tolist() == [100, 200, 300, 400, 500]
        assert np.array_equal(file["progress/best"][-1], result.archive.F.min(axis=0))
        assert json.loads(file.attrs["versions"])["vede"] == vede.__version__
    assert [path.name for path in Path().iterdir()] == ["r.h5"]
    assert f"{result.F[0, 0]:g}" in run([require_program("h5dump"), "r.h5"]).stdout


def test_an_existing_file_is_replaced_only_when_asked():
    Path("r.h5").write_text("my notes")
    with pytest.raises(vede.InputError, match="already exists"):
        solve(output="r.h5")
    with pytest.raises(vede.InputError, match="damaged, or is no run file"):
        solve(output="r.h5", resume=True)
    assert Path("r.h5").read_text() == "my notes"
    assert_same(solve(generations=2, output="r.h5", overwrite=True), vede.load("r.h5"))


def test_a_newer_format_is_refused_by_name():
    solve(generations=1, output="r.h5")
    with h5py.File("r.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(vede.InputError, match=r"format version 99.*up to version 3"):
        vede.load("r.h5")


def test_damage_anywhere_is_noticed_or_harmless():
    whole = solve("tnk", population=20, generations=4)
    solve("tnk", population=20, generations=2, output="r.h5")
    good, rng, noticed = Path("r.h5").read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(good), size=120):
        damaged = good[:place] + bytes([good[place] ^ 0x10]) + good[place + 1 :]
        Path("r.h5").write_bytes(damaged if place % 10 else good[:place])
        try:
            assert_same(solve("tnk", generations=4, output="r.h5", resume=True), whole)
        except vede.InputError:
            noticed += 1
    assert noticed > 60


def test_a_checkpoint_cannot_hold_objects():
    with pytest.raises(ValueError, match="type object"):
        unpack(b'{"array":["|O",[1],0]}\n' + bytes(8))


def test_a_write_that_fails_leaves_the_last_checkpoint():
    vede_run("--algorithm", "gde3", "--seed", 1, "--generations", 3, "-o", "r.h5")
    room = Path("r.h5").stat().st_size + 20_000
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))}
    failed = vede_run("--generations", 250, "-o", "r.h5", "--resume", status=1, **limited)
    assert "could not write" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert vede.load("r.h5").evaluations >= 300
    assert_same(solve(generations=250, output="r.h5", resume=True), solve())
    assert [path.name for path in Path().iterdir()] == ["r.h5"]


def test_a_torn_journal_gives_its_whole_entries_and_another_runs_gives_none():
    def numbers(journal):
        return [number for block in journal.read() for number in block.numbers]

    spec, ones = bowl_problem(variables=2).spec, np.ones((1, 2))
    journal = Journal(Path("r.h5"), spec, token=5)
    for number in range(3):
        journal.append(Evaluations(np.array([number]), ones, ones, np.ones(1), np.zeros(1), {}))
    journal.close()
    assert numbers(Journal(Path("r.h5"), spec, token=6)) == []
    data = journal.path.read_bytes()
    for size in range(len(data) + 1):
        journal.path.write_bytes(data[:size])
        assert numbers(journal) == list(range(size // (len(data) // 3)))


@pytest.mark.lengthy
def test_a_running_file_can_be_read_but_not_taken():
    write(
        "slow.py",
        "import time, unittest.mock, vede\n"
        "unittest.mock.patch('vede.session.session.COST_SHARE', 0.2).start()\n"
        "problem = vede.Problem(lambda x: time.sleep(0.01) or x, [(0, 1)] * 2, 2)",
    )
    with started(command("-m", "vede.run", "slow.py", "-o", "r.h5")) as process:
        wait_until(lambda: Path("r.h5").exists() and vede.load("r.h5").evaluations > 0)
        assert vede.load("r.h5").stop_reason == "running"
        with h5py.File("r.h5") as held:  # a reader must not block the writer
            before = held.attrs["evaluations"]
            wait_until(lambda: vede.load("r.h5").evaluations > before)
        refused = vede_run("slow.py", "-o", "r.h5", "--resume", status=2)
        assert f"in use by another run (process {process.pid}" in refused.stderr


def test_without_file_locks_the_heartbeat_decides(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.05)
    owner = lock.Lock(Path("r.h5"))
    with pytest.raises(vede.InputError, match="in use"):
        solve(output="r.h5")
    owner.release()
    monkeypatch.setattr(lock, "SILENCE", 0.3)
    Path("r.h5.lock").write_text("deadhost 1 0")
    assert solve(generations=2, output="r.h5").evaluations == 200


def test_history_holds_every_evaluation_across_checkpoints(monkeypatch):
    monkeypatch.setattr(session, "SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(session, "COST_SHARE", 0.9)
    monkeypatch.setattr("vede.storage.evaluations.BLOCK_BYTES", 4000)
    spy = Spy()
    solve(bowl_problem(spy), evaluations=777, output="r.h5", history=True)
    history = vede.load("r.h5").history
    assert np.array_equal(np.c_[history.X, history.F], np.c_[spy.X, spy.outputs])


def test_history_is_the_default_only_for_slow_evaluations():
    slow = bowl_problem(lambda x: time.sleep(0.012) or bowls(x))
    assert len(solve(slow, population=5, generations=2, output="slow.h5").history) == 10
    with pytest.raises(vede.InputError, match="kept no history"):
        solve(generations=2, output="quick.h5").history  # noqa: B018


@pytest.mark.lengthy
@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/version-*.h5")), ids=lambda p: p.name)
def test_files_of_every_format_open_whole_and_resume(path):
    """Made by tests/data/sample.py, with every algorithm, and stopped in mid-generation."""
    shutil.copy(path, "r.h5")
    old = vede.load("r.h5")
    assert (old.evaluations, old.seed, len(old.history)) == (150, 1, 150)
    assert old.failures == len(old.failed) == np.isnan(old.history.F[:, 0]).sum() > 0
    problem = as_problem(f"{ROOT}/tests/data/sample.py:{path.stem.replace('-', '_')}")
    assert np.allclose(problem.evaluate(old.archive.X), np.c_[old.archive.F, old.archive.G])
    resumed = vede.optimize(problem, evaluations=600, output="r.h5", resume=True, progress=False)
    assert resumed.evaluations == 600
    assert resumed.history.X[:150].tolist() == old.history.X.tolist()
    assert resumed.archive.F[:, 0].min() <= old.archive.F[:, 0].min()
