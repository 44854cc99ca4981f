"""Looks for what would break or slow a job."""

import os
import platform
import shlex
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vede.errors import InputError, RunError
from vede.executors import threads
from vede.executors.mpi import launcher, world
from vede.executors.mpi.session import MPISession, join
from vede.executors.signals import Signals
from vede.loading import as_problem
from vede.setup.search_table import check_search
from vede.system.mpi_library import initialised, load_library
from vede.system.processes import THREAD_VARIABLES, child_environment, identity_hidden
from vede.version import VERSION

PINGS = 20
SLOW_ROUND_TRIP = 0.02


@dataclass
class Findings:
    facts: list[tuple[str, str]] = field(default_factory=list)
    faults: list[tuple[str, str]] = field(default_factory=list)  # each with its remedy


@dataclass
class _Rank:
    cores: threads.Cores
    versions: str
    threads: int | None  # if the user has set them
    problem_error: str


def examine(problem: str) -> Findings:
    """Every rank calls this; the first one's findings are whole."""
    findings, launch = Findings(), launcher.detect()
    with Signals(owns_process=True) as signals:
        session = None
        try:
            findings.facts.append(("MPI library", world.library_name(load_library())))
            session = join(None, signals)
        except InputError as error:
            fault, _, remedy = str(error).partition(". ")
            findings.faults.append((fault, remedy))
        if launch:
            findings.facts.append(
                (
                    "Launcher",
                    f"{launch.launcher}, {session.size if session else launch.size or 1} ranks",
                )
            )
        elif not findings.faults:
            _try_launcher(findings)
        if not session:  # a problem that imports mpi4py expects it to have started
            with identity_hidden(), suppress(InputError):
                initialised()
        try:
            own = signals.interruptible(_look_around, problem)
            ranks = session.gather(own) if session else [own]
            if session:
                _time_round_trips(session, findings)
                session.share()
        except BaseException as error:
            if session:
                session.fail(error)
            raise
    if ranks:
        _check_hosts(ranks, findings)
        _check_agreement(ranks, problem, findings)
    return findings


def _try_launcher(findings: Findings) -> None:
    found, beside = shutil.which("mpirun"), Path(sys.executable).with_name("mpirun")
    library = world.library_name(load_library())
    remedy = f'export PATH="{beside.parent}:$PATH"' if beside.exists() else "pip install mpich"
    if found is None:
        findings.faults.append(("there is no mpirun on PATH", remedy))
        return
    try:
        said = subprocess.run(
            [found, "--version"],
            capture_output=True,
            text=True,
            timeout=20,
            env=child_environment(),
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        findings.faults.append((f"{found} does not run: {error}", remedy))
        return
    is_open_mpi = "Open MPI" in said or "OpenRTE" in said
    findings.facts.append(
        ("Launcher", f"none now; {found} is {'Open MPI' if is_open_mpi else 'MPICH'}'s kind")
    )
    if is_open_mpi != library.startswith("Open MPI"):
        if not beside.exists():
            remedy = f"export MPI4PY_LIBMPI=libmpi.so.{40 if is_open_mpi else 12}"
        findings.faults.append((f"{found} does not match {library}", remedy))


def _look_around(problem: str) -> _Rank:
    try:
        check_search(as_problem(problem))
        problem_error = ""
    except (InputError, RunError) as error:
        problem_error = str(error)
    asked = [int(n) for name in THREAD_VARIABLES if (n := os.environ.get(name, "")).isdigit()]
    versions = f"vede {VERSION}, Python {platform.python_version()}, NumPy {np.__version__}"
    return _Rank(threads.own_cores(), versions, max(asked, default=None), problem_error)


def _time_round_trips(session: MPISession, findings: Findings) -> None:
    if session.rank:
        for _ in range(PINGS):
            session.send([0], session.next_message()[1])
        return
    medians = {}
    for rank in session.others:
        times = []
        for _ in range(PINGS):
            began = time.perf_counter()
            session.send([rank], b"ping")
            session.next_message()
            times.append(time.perf_counter() - began)
        medians[rank] = statistics.median(times)
    slowest = max(medians, key=medians.__getitem__)
    usual, worst = 1000 * statistics.median(medians.values()), 1000 * medians[slowest]
    findings.facts.append(
        ("Round trip", f"{usual:.2f} ms; at worst {worst:.2f} ms, rank {slowest}")
    )
    if medians[slowest] > SLOW_ROUND_TRIP:
        remedy = "choose the fast network (mpirun -iface NAME), or hide the delay with --lookahead"
        findings.faults.append((f"messages to rank {slowest} are slow", remedy))


def _listed(ranks: list[int]) -> str:
    runs = np.split(ranks, np.flatnonzero(np.diff(ranks) > 1) + 1)
    spans = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"rank{'s' * (len(ranks) > 1)} {', '.join(spans)}"


def _check_hosts(ranks: list[_Rank], findings: Findings) -> None:
    evaluating = range(min(1, len(ranks) - 1), len(ranks))
    share = dict(zip(evaluating, threads.shares([ranks[r].cores for r in evaluating]), strict=True))
    hosts = defaultdict(list)
    for number, rank in enumerate(ranks):
        hosts[rank.cores.host].append(number)
    for host, numbers in hosts.items():
        cores = len(frozenset().union(*(ranks[r].cores.numbers for r in numbers)))
        busy = [r for r in numbers if r in share]
        used = [ranks[r].threads or share[r] for r in busy]
        text = f"{_listed(numbers)}; {cores} cores; BLAS threads a rank: {max(used, default=0)}"
        text += "; more ranks evaluate than there are cores" * (len(busy) > cores)
        findings.facts.append((f"Host {host}", text))
        if sum(used) > max(cores, len(busy)):
            fault = f"{host} runs {sum(used)} threads on {cores} cores"
            findings.faults.append((fault, f"unset {' '.join(THREAD_VARIABLES)}"))


def _check_agreement(ranks: list[_Rank], problem: str, findings: Findings) -> None:
    findings.facts.append(("Versions", ranks[0].versions))
    if odd := [r for r, rank in enumerate(ranks) if rank.versions != ranks[0].versions]:
        fault = f"{_listed(odd)}: {ranks[odd[0]].versions}, so results may differ"
        findings.faults.append((fault, f"start every rank with one environment: {sys.executable}"))
    failing = [r for r, rank in enumerate(ranks) if rank.problem_error]
    findings.facts.append(
        ("Problem", f"{problem} loads on {len(ranks) - len(failing)} of {len(ranks)}")
    )
    command = f"`vede try {shlex.quote(problem)}`"
    if not failing:
        findings.facts.append(("Next", f"{command} runs one evaluation, and shows its outputs"))
    else:
        first = ranks[failing[0]]
        remedy = f"mend the problem, and check it with {command}"
        if len(failing) < len(ranks):
            here = os.getcwd()
            remedy = f"use a shared folder, or `rsync -a {here}/ {first.cores.host}:{here}/`"
        findings.faults.append(
            (f"{_listed(failing)} ({first.cores.host}): {first.problem_error}", remedy)
        )
    if not os.access(".", os.W_OK):
        findings.faults.append(("this folder is not writable", 'add --output "$HOME/run.h5"'))
