"""Kills and adds a pool's workers at random, and kills its master, in runs of random kinds.

    python tests/pools.py FIRST_SEED EVENTS

The runs are those of `interruptions.py`. Each must spend its budget exactly, blame no design, and
in order end with the bits of one that was left alone. No simulation may run again once it has
ended, unless its reply was on the way when a process died.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

from jobs import alive, command, descendants, kill, lines, started, wait_until

ON_THE_WAY = 0.25  # seconds, on a busy machine
POOL = ["--pool", "p.pool", "--interface", "lo"]


@contextmanager
def worker(*flags, **options):
    with started(command("-m", "vede", "worker", "p.pool", *flags), **options) as process:
        yield process


def run_master(seed):
    from interruptions import Case

    import vede

    case = Case(seed)

    def simulate(x, load=0, mesh=0):
        time.sleep(random.uniform(0.11, 0.2))  # so that it travels alone
        try:
            return case.outputs(x, load, mesh)
        finally:
            if (now := vede.current()).number is not None:
                with open("ended", "a") as ended:
                    name = f"{now.number}/{now.simulation.place}/{hash(str(x.tolist()))}"
                    ended.write(f"{name} {time.time()} {sys.exc_info()[0] is None}\n")

    keywords = {**case.settings, **case.limits, "evaluations": case.budget, "resume": True}
    vede.optimize(case.problem(simulate), **keywords, output="r.h5", pool="p.pool", interface="lo")


def meddle(seed, tally):
    """Returns when each kill began and had its effect, once the run is finished."""
    rng, kills, workers = random.Random(seed), [], []
    with ExitStack() as stack:
        log = stack.enter_context(open("log", "w"))
        options = {"stdout": log, "stderr": subprocess.STDOUT, "env": {"PYTHONHASHSEED": "0"}}

        def start_master():
            return stack.enter_context(started(command(__file__, "master", seed), **options))

        def end(process, kind):
            doomed = descendants(process.pid)
            how = rng.choice(["kill", "kill all", "term", "term all"])
            pids = [process.pid, *(doomed if "all" in how else [])]
            began = time.time()
            kill(*rng.sample(pids, len(pids)), number=signal.SIGKILL if "kill" in how else 15)
            process.wait(20)
            kills.append((began, time.time()))
            wait_until(lambda: not any(map(alive, doomed)), 10)
            tally.update(["events", f"{kind} killed"])

        workers += [stack.enter_context(worker(**options)) for _ in range(3)]
        master = start_master()
        while True:
            goal = len(lines("ended")) + rng.randint(3, 25)
            wait_until(lambda: len(lines("ended")) >= goal or master.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.15))
            if master.poll() is not None:
                break
            event = rng.choice(["master", "leave", "leave", "leave", "join", "join", "join"])
            if event == "master":
                end(master, "masters")
                if master.returncode:
                    master = start_master()
            elif event == "leave" or len(workers) > 5:
                end(workers.pop(rng.randrange(len(workers))), "workers")
            if event == "join" or len(workers) < 2:
                workers.append(stack.enter_context(worker("--idle", 8, **options)))
                tally.update(["events", "joins"])
        assert master.returncode == 0, Path("log").read_text()
        assert [each.wait(40) for each in workers] == [0] * len(workers), Path("log").read_text()
    said = Path("log").read_text()
    assert said.count("Traceback") == said.count("An evaluation failed") + said.count(
        "failed with"
    ), said
    return kills


def check(seed, tally):
    from interruptions import Case, check_asynchronous, check_cases, everything

    import vede

    case = Case(seed)
    try:
        if case.settings.get("initial") == "earlier.h5":
            earlier = {"population": 8, "evaluations": 20, "seed": 1, "progress": False}
            vede.optimize(case.earlier_problem(), "gde3", **earlier, output="earlier.h5")
        budgets = {"evaluations": case.budget, **case.limits, "output": "whole.h5"}
        whole = vede.optimize(case.problem(case.outputs), **case.settings, **budgets)
    except vede.RunError:  # every point of a tiny space fails
        return
    kills, result = meddle(seed, tally), vede.load("r.h5")
    assert all(each.cause.endswith("no mesh") for each in result.failed), result.failed
    if case.has_table:
        check_cases(case, result)
    elif case.is_asynchronous:
        case.adds = False
        check_asynchronous(case, result, {})
    if not case.is_asynchronous:
        assert everything(result) == everything(whole), f"\n{result}\n\n{whole}"
    ends = defaultdict(list)
    for name, when, has_succeeded in map(str.split, lines("ended")):
        if has_succeeded == "True":  # the last failures before a kill are tried again on purpose
            ends[name].append(float(when))
    for name, times in ends.items():
        for when in sorted(times)[:-1]:
            gap = min(max(began - when, when - ended) for began, ended in kills)
            assert gap < ON_THE_WAY, f"{name} ran again, though it ended {gap} s from a kill"
            tally.update(["replies lost on the way"])
    tally.update(runs=1, simulations=len(ends), asynchronous=case.is_asynchronous)
    tally.update(with_cases=bool(case.several), with_fidelities=bool(case.levels))


def main(seed, events):
    tally, home = Counter(), Path.cwd()
    while tally["events"] < events:
        (folder := home / f"case-{seed}").mkdir()
        os.chdir(folder)
        try:
            check(seed, tally)
        except BaseException as error:
            error.add_note(f"The seed was {seed}.")
            raise
        os.chdir(home)
        shutil.rmtree(folder)
        seed += 1
    print(dict(tally))


if __name__ == "__main__":
    if sys.argv[1] == "master":
        run_master(int(sys.argv[2]))
    else:
        main(*map(int, sys.argv[1:]))
