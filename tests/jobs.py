"""Starts real jobs, always under a time limit. VEDE_TEST_MPIRUN chooses the launcher."""

import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MPIRUN = shlex.split(
    os.environ.get("VEDE_TEST_MPIRUN", shlex.quote(str(Path(sys.executable).with_name("mpirun"))))
)
ON_PATH = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}  # so that `vede` is found
OPEN_MPI = "openmpi" in MPIRUN[0]


def command(*words, ranks=0):
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *map(str, words)]


@contextmanager
def started(words, env=None, **options):
    process = subprocess.Popen(
        words,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
        stdin=subprocess.DEVNULL,
        env={**os.environ, **(env or {})},
        start_new_session=True,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            kill(*descendants(process.pid), process.pid)
        process.communicate(timeout=30)


def run(words, status=0, timeout=120, **options):
    """`status=None` stands for any failure."""
    with started(words, **options) as process:
        out, err = process.communicate(timeout=timeout)
    assert process.returncode != 0 if status is None else process.returncode == status, out + err
    return subprocess.CompletedProcess(words, process.returncode, out, err)


def python(*words, ranks=0, **options):
    return run(command(*words, ranks=ranks), **options)


def vede_run(*words, **options):
    return python("-m", "vede.run", *words, **options)


def on_terminal(*words, ranks):
    """What vede.run shows, without the terminal's escape codes."""
    ours, theirs = pty.openpty()
    words, shown = command("-m", "vede.run", *words, ranks=ranks), b""
    with started(words, stdout=theirs, stderr=theirs, env={"TERM": "xterm"}) as process:
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 65536):
                shown += chunk
        assert process.wait(30) == 0
    os.close(ours)
    return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())


def write(name, text):
    Path(name).write_text(textwrap.dedent(text))
    return name


def lines(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def descendants(pid):
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += map(int, listing.read_text().split())
    return [each for child in children for each in (child, *descendants(child))]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def kill(*pids, number=signal.SIGKILL):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def require_program(name):
    """Debian's packages are optional on a laptop; CI installs them, so there a gap is a failure."""
    if shutil.which(name) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return shutil.which(name)
