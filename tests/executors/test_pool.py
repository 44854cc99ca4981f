"""`vede run --pool` and `vede worker`, on loopback."""

import json
import os
import signal
import socket
import ssl
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from jobs import ROOT, alive, command, kill, lines, python, started, vede_run, wait_until, write
from oracles import solve
from pools import POOL, worker

import vede
from vede.cli.main import main
from vede.executors.parcel import CannotLoad, Parcel, checksums_of
from vede.external import folders
from vede.loading import as_problem

PROGRAM = 'command = "sh p.sh {{x}} {{slot}}"\nobjectives = ["a", "b"]\nvariables.x = [0, 1]\n'
FUNCTION = """
import ctypes, os, time, vede
from beside import SCALE
def f(x):
    print(os.getppid(), file=open("begun", "a"), flush=True)
    while os.path.exists("hold"):
        time.sleep(0.05)
    if vede.current().number == 2:
        ctypes.string_at(0)
    return SCALE * x, 1 - x
problem = vede.Problem(f, {"x": (0, 1)}, 2)
"""


def master(*words):
    return started(command("-m", "vede.run", *words, *POOL, "-o", "r.h5", "--resume"))


def held_program():
    """Returns a description whose simulator notes its process and folder, and waits for a sign."""
    here = Path.cwd()
    script = f"echo $$ $PWD >> {here}/begun; while [ -e {here}/hold ]; do sleep 0.05; done\n"
    write("p.sh", script + "echo $1 $2\n")
    write("hold", "")
    return write("p.toml", PROGRAM + 'keep = "all"\n')


@pytest.mark.lengthy
def test_workers_outlive_masters_and_simulators_outlive_neither():
    def attempt(count):
        wait_until(lambda: len(lines("begun")) == count)
        return int(lines("begun")[-1].split()[0])

    flags = [held_program(), "--evaluations", 4, "--seed", 1]
    with worker() as first, ExitStack() as stack:
        with master(*flags) as killed:
            simulator = attempt(1)
            killed.kill()
            wait_until(lambda: not alive(simulator), 10)
        resumed, simulator = stack.enter_context(master(*flags)), attempt(2)
        first.terminate()
        assert first.wait(10) == 75
        assert not alive(simulator)
        last = stack.enter_context(worker())
        attempt(3)
        os.remove("hold")
        assert (resumed.wait(30), last.wait(30)) == (0, 0)
    result, places = vede.load("r.h5"), [line.split()[1] for line in lines("begun")]
    assert (result.evaluations, result.failures, len(places), len(set(places))) == (4, 0, 6, 6)
    kept = sorted(Path("vede-p").iterdir())
    assert [path.name[-7:] for path in kept] == [f"-00000{k}" for k in range(4)]
    assert [float((path / "stdout.txt").read_text().split()[0]) for path in kept] == [
        *result.history.F[:, 0]
    ]


def test_an_attempt_that_was_given_up_cannot_touch_a_later_ones_folder():
    prefix, plain = Path("run").resolve(), Path("run-000007").resolve()
    stale, latest = (folders.make(prefix, 7, "", handed_out) for handed_out in (1000, 3000))
    late_starter = folders.make(prefix, 7, "", 2000)
    (latest / "result").touch()
    stale.mkdir()  # as its simulator may
    for folder in (stale, late_starter):
        folders.settled(folder)
    assert (plain / "result").exists()
    assert folders.settled(latest) == plain
    assert [*Path().rglob("*")] == [Path(plain.name), Path(plain.name, "result")]


@pytest.mark.lengthy
def test_strangers_and_other_problems_are_refused_and_a_crash_fails_alone():
    from vede.executors.pool.network import new_key

    write("beside.py", "SCALE = 1\n")
    write("hold", "")
    with master(write("p.py", FUNCTION), "--evaluations", 6) as run, worker() as good:
        wait_until(lambda: lines("begun"))
        ports = {
            each.laddr.port
            for process in (run, good)
            for each in psutil.Process(process.pid).net_connections()
            if each.status == psutil.CONN_LISTEN
        }
        assert len(ports) == 2
        write("other.pem", "".join(new_key()))
        write("own.pem", "".join(Path("p.pool", f"{n}.pem").read_text() for n in ("key", "cert")))
        for port in ports:
            answers = [answer_to(port, key) for key in ("plain", None, "other.pem", "own.pem")]
            assert list(map(bool, answers)) == [False, False, False, True]

        write("beside.py", "SCALE = 1000\n")
        said = python("-m", "vede", "worker", "p.pool", status=2).stderr
        assert "beside.py is not as it was when the master started" in said
        older = "import vede.executors.parcel as p, vede.cli.main as m; p.VERSION = '0.0'; m.main()"
        said = python("-c", older, "worker", "p.pool", status=2).stderr
        assert "another version: the master has vede" in said
        assert "but the worker has vede 0.0 " in said
        assert "has a master already" in vede_run("zdt1", *POOL, "--no-output", status=2).stderr
        write("beside.py", "SCALE = 1\n")
        os.remove("hold")
        assert (run.wait(30), good.wait(30)) == (0, 0)
        assert "is refused: " in run.stderr.read()
    result = vede.load("r.h5")
    assert (result.evaluations, result.failures, result.F.max() <= 1) == (6, 1, True)
    assert "signal 11" in result.failed[0].cause
    assert python("-m", "vede", "worker", "p.pool", "--idle", 0.1).stderr.endswith("finished.\n")


def answer_to(port, key):
    """Dask's side speaks first."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if key not in ("plain", None):
        context.load_cert_chain(key)
    try:
        with socket.create_connection(("127.0.0.1", port), 10) as connection:
            if key == "plain":
                connection.sendall(b"GET /health HTTP/1.0\r\n\r\n")
                return connection.recv(100)
            with context.wrap_socket(connection) as secured:
                return secured.recv(100)
    except (ssl.SSLError, ConnectionError):
        return b""


@pytest.mark.parametrize("mode", [0o750, 0o705, 0o720])
def test_a_folder_that_others_can_use_is_refused(mode, capsys):
    Path("p.pool").mkdir()
    Path("p.pool").chmod(mode)
    with pytest.raises(vede.InputError, match="others can read or write"):
        solve(pool="p.pool", interface="lo", output="r.h5")
    assert main(["worker", "p.pool"]) == 2
    assert f"(mode {mode:o})" in capsys.readouterr().err
    assert [*Path().rglob("*")] == [Path("p.pool")]


def test_wrong_settings_are_named(monkeypatch, capsys):
    for keywords, cause in [
        ({"interface": "lo"}, "give pool too"),
        ({"pool": "p.pool", "interface": "l0"}, "unknown interface 'l0'"),
        ({"pool": write("file", "")}, "Not a directory"),
        ({"pool": "no/such"}, "No such file"),
    ]:
        with pytest.raises(vede.InputError, match=cause):
            solve(**keywords)
    monkeypatch.setitem(sys.modules, "distributed", None)
    for words in (["worker", "p.pool"], ["run", *POOL]):
        assert main(words) == 2
        assert "vede[dask]" in capsys.readouterr().err


@pytest.mark.lengthy
def test_with_no_workers_it_keeps_its_time_limit_and_its_signals(capsys):
    pool = {"pool": "p.pool", "interface": "lo", "output": "r.h5", "resume": True}
    result = solve(**pool, time_limit=2.5)
    assert (result.evaluations, result.stop_reason) == (0, "time_limit")
    assert "Start some with `vede worker p.pool`" in capsys.readouterr().err
    solve(output="r.h5", resume=True, evaluations=10)
    before = Path("r.h5").read_bytes()
    with pytest.raises(vede.RunError, match="no worker was there to check"):
        solve(**pool, time_limit=0.3, evaluations=20)
    assert Path("r.h5").read_bytes() == before
    os.remove("p.pool/scheduler.json")
    with master("zdt1", "--evaluations", 20, "--time-limit", "inf") as run:
        wait_until(Path("p.pool/scheduler.json").exists)
        kill(run.pid, number=signal.SIGUSR1)
        assert run.wait(20) == 75
    assert not json.loads(Path("p.pool/scheduler.json").read_text())["is_finished"]
    assert "no master for" in python("-m", "vede", "worker", "p.pool", "--idle", 0.1).stderr


@pytest.mark.lengthy
def test_ranks_slots_and_threads(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def f(x):
        now = vede.current()
        Path(f"slot-{now.slot}").touch()
        wait_until(lambda: Path("slot-0").exists() and Path("slot-1").exists())
        return x[0], -x[0], now.comm.allreduce(1), now.slot, int(os.environ["OMP_NUM_THREADS"])

    problem = vede.Problem(f, [(0, 1)], 2, extras=["ranks", "slot", "threads"], ranks=2)
    with worker(), worker():
        outputs = solve(problem, pool="p.pool", interface="lo", evaluations=6).archive.outputs
    assert (set(outputs["ranks"]), set(outputs["slot"])) == ({2}, {0, 1})
    assert min(outputs["threads"]) == max(1, len(os.sched_getaffinity(0)) // 4)


@pytest.mark.lengthy
def test_random_kills_and_joins():
    assert "masters killed" in python(ROOT / "tests/pools.py", 1, 6, timeout=280).stdout


def test_a_host_without_the_program_is_refused():
    Path(write("solver", "#!/bin/sh\n")).chmod(0o755)
    problem = as_problem(write("p.toml", PROGRAM.replace("sh p.sh", str(Path("solver").resolve()))))
    parcel = Parcel.of(problem, checksums_of(problem))
    assert parcel.opened("a worker").spec.name == "p"
    os.remove("solver")
    with pytest.raises(CannotLoad, match=r"a worker cannot find /.*/solver"):
        parcel.opened("a worker")
