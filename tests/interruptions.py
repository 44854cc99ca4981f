"""Stops, kills and resumes runs of random kinds, and compares each with one that was left alone.

    python tests/interruptions.py FIRST_SEED KILLS

It runs in the current folder until that many kills have hit a live run.
"""

import math
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import traceback
import zlib
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np
from jobs import command, descendants, kill, started, wait_until
from released.cases import digest

import vede
from vede.algorithms.catalogue import CATALOGUE

KINDS = [
    (0, 1),
    vede.Real(0.01, 1, log=True),
    vede.Integer(0, 5),
    vede.Choice([0, 0.25, 1]),
    (0.5, 0.5),
]
ADDED = [  # after the others, as they may need a first variable that is whole
    vede.Real(0, 1, step=0.25),
    vede.Choice([0, 0.25, 0.5, 1], ordered=False),
    vede.Permutation(3),
    vede.Integer(0, 2, when={"x1": [0, 1]}),
    vede.Real(0.01, 1, log=True, when={"x1": 2}),
]
FINISHED, STOPPED = 0, 75


class Case:
    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        kinds = rng.choice([KINDS[:1], KINDS[2:], KINDS])
        self.variables = [rng.choice(kinds) for _ in range(rng.randint(2, 6))]
        self.failing, self.skips = rng.choice([0, 0, 0.1, 0.6]), rng.random() < 0.3
        self.pace, self.slow = rng.choice([0, 2e-4, 2e-3]), rng.choice([0, 0, 0.01])
        self.objectives = rng.choice([1, 2, 2, 3])
        algorithms = rng.sample([*CATALOGUE, *["vede-adaptive"] * 4], rng.choice([1, 1, 2]))
        islands = rng.randint(3 if algorithms[0][:-1] == "vede" else len(algorithms), 3)
        self.budget = rng.randint(40, 90 if "vede-surrogate" in algorithms else 300)
        self.settings = {
            "algorithm": algorithms,
            "islands": islands,
            "population": islands * rng.randint(6, 10) + rng.randint(0, 2),
            "lookahead": rng.choice([0, 0, 7, 50]),
            "topology": rng.choice(["ring", "full", "random"]),
            "patience": rng.choice([None, None, 3]),
            "history": rng.random() < 0.6,
            "seed": seed,
            "progress": False,
        }
        if rng.random() < 0.25:
            lows = [v[0] if isinstance(v, tuple) else v.low for v in self.variables]
            self.settings["initial"] = [[*lows, *[9.0] * self.objectives, -1.0]]
        self.allowed = None
        if "initial" not in self.settings and rng.random() < 0.4:
            self.variables = [vede.Integer(0, 3), self.variables[1], *rng.sample(ADDED, 2)]
            self.allowed = rng.choice([None, lambda x: x[0] + x[1] - 3.2, lambda x: x[0] != 1])

    def outputs(self, x):
        x = np.nan_to_num(x.astype(float)).tolist()
        if zlib.crc32(repr(x).encode()) < self.failing * 2**32:
            raise ValueError("no mesh")
        excess = x[0] - 2 * x[1] - 0.6
        objectives = [x[0] + sum(x[2:]), (1 - x[0]) * (1 - x[0]) + x[1], x[-1] - x[0]]
        if self.skips and excess > 0:
            objectives = [None] * 3
        return *objectives[: self.objectives], excess

    def problem(self, function):
        return vede.Problem(function, self.variables, self.objectives, 1, allowed=self.allowed)


def run_part(seed, part):
    """One start of the job. It may arrange its own end, and returns its exit status."""
    case, rng, calls = Case(seed), random.Random(f"{seed} {part}"), []
    ending = rng.choice(["kill", "kill", "kill", "signal", "callback", "budget", "time", None])
    ending, fatal_call = ending if part < 12 else None, rng.randint(1, 60)
    interval, share = rng.choice([(0, 1), (1, 0.01)])
    constants = {"SHORTEST_INTERVAL": interval, "COST_SHARE": share}
    patch.multiple("vede.session.saving", **constants, SHORT_LOG=rng.choice([0, 2**21])).start()

    def simulate(x):
        calls.append(x)
        if len(calls) == fatal_call and ending in ("kill", "signal"):
            os.kill(os.getpid(), signal.SIGKILL if ending == "kill" else signal.SIGTERM)
        time.sleep(0.11 if rng.random() < case.slow else case.pace * rng.expovariate(1))
        return case.outputs(x)

    budget = rng.randint(30, case.budget) if ending == "budget" else case.budget
    result = vede.optimize(
        case.problem(simulate),
        **case.settings,
        evaluations=budget,
        time_limit=0.03 if ending == "time" else math.inf,
        callback=lambda _: ending == "callback" and rng.random() < 0.3,
        output="r.h5",
        resume=True,
    )
    has_ended = budget == case.budget and result.stop_reason not in ("callback", "time_limit")
    if has_ended:
        Path("finished").touch()
    return FINISHED


def in_fork(seed, part, delay):
    """Returns whether it was killed."""
    if not (pid := os.fork()):
        status = 1
        try:
            os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
            status = run_part(seed, part)
        except SystemExit as stop:
            status = stop.code
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)
    if delay is not None:
        time.sleep(delay)
        kill(pid)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert status in (FINISHED, STOPPED, -signal.SIGKILL) or failed_at_once(), Path(
        "log"
    ).read_text()
    return status == -signal.SIGKILL


def failed_at_once():
    """A part that stops after a few evaluations may have had no success."""
    return "all of the first" in Path("log").read_text() and not Path("r.h5").exists()


def on_ranks(seed, part, delay):
    words = command(__file__, "part", seed, part, ranks=3)
    Path("r.h5.lock").unlink(missing_ok=True)  # so that it shows when the ranks are up
    with started(words, stderr=subprocess.STDOUT) as job:
        if delay is not None:
            wait_until(lambda: Path("r.h5.lock").exists() or job.poll() is not None)
            time.sleep(delay)
            kill(*descendants(job.pid)[-1:])
        said = job.communicate(timeout=60)[0]
    assert "Error" not in said.replace("ValueError", ""), said
    return job.returncode not in (FINISHED, STOPPED) and not Path("finished").exists()


def everything(result):
    """Seconds aside."""
    record = result.record
    repeats = record.repeats if result.settings["history"] else None
    return digest(result), np.delete(record.progress, 1, axis=1).tobytes(), repeats


def check(seed, tally, share_on_ranks):
    case, rng = Case(seed), random.Random(-seed)
    try:
        whole = vede.optimize(
            case.problem(case.outputs), **case.settings, evaluations=case.budget, output="whole.h5"
        )
    except vede.RunError:  # every point of a tiny space fails
        return
    for part in range(14):
        start = on_ranks if rng.random() < share_on_ranks else in_fork
        delay = rng.uniform(0, 0.15) if part < 12 and rng.random() < 0.4 else None
        was_killed = start(seed, part, delay)
        tally.update(starts=1, kills=was_killed, kills_on_ranks=was_killed and start is on_ranks)
        if Path("finished").exists():
            break
        if Path("r.h5").exists():
            vede.load("r.h5")
    resumed = vede.load("r.h5")
    assert everything(resumed) == everything(whole), f"seed {seed}:\n{resumed}\n\n{whole}"
    tally.update(["runs", resumed.stop_reason])


def main(seed, kills, share_on_ranks=0.03):
    tally, home = Counter(), Path.cwd()
    while tally["kills"] < kills:
        (folder := home / f"case-{seed}").mkdir()
        os.chdir(folder)
        check(seed, tally, share_on_ranks)
        os.chdir(home)
        shutil.rmtree(folder)
        seed += 1
    print(dict(tally))


if __name__ == "__main__":
    if sys.argv[1] == "part":
        sys.exit(run_part(*map(int, sys.argv[2:])))
    main(*map(int, sys.argv[1:]))
