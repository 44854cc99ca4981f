"""Stops, kills and resumes runs of random kinds, and checks that nothing is lost or changed.

    python tests/interruptions.py FIRST_SEED KILLS

It runs in the current folder until that many kills have hit a live run. A run in order must
end with the bits of one that was left alone. An asynchronous one, which `optimize` and `Optimizer`
take turns on, must keep all that any reader ever saw of it.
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
from jobs import command, descendants, kill, lines, started, wait_until
from oracles import non_dominated, row_set
from released.cases_2 import whole_digest

import vede
from vede.algorithms.catalogue import CATALOGUE
from vede.results.result import history_of
from vede.storage.evaluations import Status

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
FINISHED, FAILED, STOPPED = 0, 1, 75
PARTS = 12  # that may be cut short


class Case:
    reports, several = False, ()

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

        self.limit, self.extras = rng.choice([0, 0, 0.25]), rng.choice([[], ["price"]])
        if "initial" in self.settings:
            self.settings["initial"][0] += [1.0] * (bool(self.limit) + len(self.extras))
        elif rng.random() < 0.25:
            self.settings["initial"] = "earlier.h5"
        self.is_asynchronous, self.has_curves = rng.random() < 0.4, False
        if self.is_asynchronous:
            self.settings |= {"lookahead": None, "asynchronous": True}
            if isinstance(given := self.settings.get("initial"), list):  # it may be measured again
                x = np.array(given[0][: len(self.variables)], float)
                *objectives, excess = self.outputs_or_nan(x)[: self.objectives + 1]
                rest = self.outputs_or_nan(x)[self.objectives + (not self.limit) :]
                given[0] = [*x, *objectives, excess - self.limit, *rest]
        self.adds = self.is_asynchronous and rng.random() < 0.5
        if self.settings.get("initial") == "earlier.h5" and rng.random() < 0.5:
            self.variables.append(vede.Real(0, 1, was=0))  # which the earlier run lacks
        self.has_curves = not isinstance(self.settings.get("initial"), list) and rng.random() < 0.35
        self.several, self.reports, self.limits = {}, rng.random() < 0.3, {}
        if not isinstance(self.settings.get("initial"), list) and rng.random() < 0.5:
            self.several["cases"] = [{"load": load} for load in rng.sample([0, 0.1, 0.3, 0.4], 3)]
            self.several["combine"] = rng.choice([{}, {"f1": "mean"}])
            if rng.random() < 0.4:
                self.several |= {"replications": 2, "reliability": rng.choice([{}, {"excess": 1}])}
            self.budget, self.adds, self.failing = self.budget // 2 + 20, False, self.failing / 3
            self.limits = rng.choice([{}, {"simulations": 2 * self.budget}])
        self.levels = {}
        if rng.random() < 0.35:  # the last of them is useless
            meshes = rng.choice([[0.1], [0.1], [0.1, 0.3], [9]])
            fidelities = [vede.Fidelity({"mesh": mesh}, 0.02 / min(mesh, 0.3)) for mesh in meshes]
            self.levels, self.adds = {"constants": {"mesh": 0}, "fidelities": fidelities}, False
            self.limits = self.limits or rng.choice([{}, {"simulations": self.budget // 2 + 20}])
            self.fails_alike, self.was_coarse = rng.random() < 0.5, rng.random() < 0.5

    @property
    def has_table(self):
        return bool(self.several or self.levels)

    @property
    def has_finale(self):
        """Each end of a budget then adds simulations, so the result depends on where those were."""
        is_warm, algorithms = "initial" in self.settings, self.settings["algorithm"]
        return self.has_table and (
            is_warm or "replications" in self.several or "vede-surrogate" in algorithms
        )

    def outputs(self, x, load=0, mesh=0):
        x = np.nan_to_num(x.astype(float)).tolist()
        key = [*x, *filter(None, [load, 0 if not mesh or self.fails_alike else mesh])]
        if zlib.crc32(repr(key).encode()) < self.failing * 2**32:
            raise ValueError("no mesh")
        x = [value + mesh * math.sin(1 + mesh * mesh * value) for value in x] if mesh else x
        load += vede.current().seed % 7 / 100 if "replications" in self.several else 0
        excess, x[1] = x[0] - 2 * x[1] - 0.6 + load, x[1] + abs(load - 0.3 * x[0]) * bool(load)
        if self.reports:
            vede.current().report(excess=excess)
        objectives = [x[0] + sum(x[2:]), (1 - x[0]) * (1 - x[0]) + x[1], x[-1] - x[0]]
        if self.skips and excess > self.limit:
            objectives = [math.nan] * 3
        extras = [3 * x[1]][: len(self.extras)]
        if self.has_curves:  # from which a formula gives the first objective
            curve = np.array([objectives[0], math.nan, 3 * x[1]])
            return *objectives[1 : self.objectives], np.array([excess - 1, excess]), *extras, curve
        return *objectives[: self.objectives], excess, *extras

    def outputs_or_nan(self, x):
        try:
            return self.outputs(x)
        except ValueError:
            return [math.nan] * (self.objectives + 1 + len(self.extras))

    def earlier_problem(self):
        """It lacks the last case."""
        fewer = {"cases": self.several["cases"][:-1]} if self.several else {}
        if self.levels and self.was_coarse:
            fewer |= {"constants": self.levels["fidelities"][0].constants, "fidelities": None}
        if getattr(self.variables[-1], "was", ...) is ...:
            return self.problem(self.outputs, **fewer)
        return self.problem(
            lambda x, load=0, mesh=0: self.outputs(np.append(x, 0), load, mesh),
            self.variables[:-1],
            **fewer,
        )

    def problem(self, function, variables=None, **changes):
        limit, more = {"excess": {"max": self.limit}}, {"extras": self.extras}
        if self.has_curves:
            formulas = {"f1": vede.Match("curve", [-20, math.nan, 1]), "tail": "curve[1:] + x1"}
            more = {"extras": [*self.extras, "curve"], "formulas": formulas}
        return vede.Problem(
            function,
            variables or self.variables,
            self.objectives,
            limit,
            allowed=self.allowed,
            **more | self.several | self.levels | changes,
        )


def run_part(seed, part, *, is_alone):
    """One start of the job. It may arrange its own end, and returns its exit status."""
    case, rng, calls = Case(seed), random.Random(f"{seed} {part}"), []
    ending = rng.choice(["kill", "kill", "kill", "signal", "callback", "budget", "time", None])
    ending, fatal_call = ending if part < PARTS else None, rng.randint(1, 60)
    is_told = is_alone and case.is_asynchronous and rng.random() < 0.4
    is_told &= "replications" not in case.several  # whose seeds only vede's own calls get
    has_outage = part < PARTS and not is_told and rng.random() < 0.2
    down_from = rng.randint(1, 40) if has_outage else math.inf
    interval, share = rng.choice([(0, 1), (1, 0.01)])
    constants = {"SHORTEST_INTERVAL": interval, "COST_SHARE": share}
    patch.multiple("vede.session.session", **constants, SHORT_LOG=rng.choice([0, 2**21])).start()

    def simulate(x, load=0, mesh=0):
        calls.append(x)
        if case.has_table and (now := vede.current()).number is not None:
            with open("simulated", "a") as simulated:
                print(now.number, now.simulation.place, file=simulated)
        if len(calls) == fatal_call and ending in ("kill", "signal"):
            os.kill(os.getpid(), signal.SIGKILL if ending == "kill" or is_told else signal.SIGTERM)
        time.sleep(0.11 if rng.random() < case.slow else case.pace * rng.expovariate(1))
        if len(calls) >= down_from and (vede.current().number or 0) >= 30:
            Path(f"down-{part}").touch()
        if has_outage and Path(f"down-{part}").exists():
            raise OSError(f"down in part {part}")
        return case.outputs(x, load, mesh)

    if ending in ("budget", "time") and case.has_finale:
        Path("finished-early").touch()
    budget = rng.randint(30, case.budget) if ending == "budget" else case.budget
    keywords = {
        **case.settings,
        **case.limits,
        "evaluations": budget,
        "output": "r.h5",
        "resume": True,
    }
    if is_told:
        result = ask_and_tell(vede.Optimizer(case.problem(None), **keywords), simulate, rng, case)
    else:
        try:
            result = vede.optimize(
                case.problem(simulate),
                **keywords,
                time_limit=0.03 if ending == "time" else math.inf,
                callback=lambda _: ending == "callback" and rng.random() < 0.3,
            )
        except vede.RunError as error:
            if not (has_outage and Path(f"down-{part}").exists()):
                raise
            if "seems to be down" in str(error):
                Path(f"noticed-{part}").touch()
            return STOPPED
    if budget == case.budget and result.stop_reason not in ("callback", "time_limit"):
        Path("finished").touch()
    return FINISHED


def ask_and_tell(search, simulate, rng, case):
    """Now and then the user measures a design again, or makes a slip and corrects it."""
    with search, open("told", "a", buffering=1) as told:
        while trials := search.pending + search.ask(rng.randint(0 if search.pending else 1, 5)):
            for trial in rng.sample(trials, rng.randint(1, len(trials))):
                try:
                    outputs = simulate(trial.x.copy(), **trial.given)
                except ValueError:
                    outputs = None
                if case.has_table:
                    search.tell(trial, outputs)
                    continue
                if outputs and case.settings["history"] and rng.random() < 0.1:
                    search.tell(trial, None)
                    search.tell(trial, outputs, replace=True)
                else:
                    search.tell(trial, outputs, trial.x if rng.random() < 0.5 else None)
                if outputs:
                    print(trial.number, file=told)
                if outputs and case.adds and rng.random() < 0.1 and search.pending:
                    print(search.add(trial.x, outputs), file=told)
    return search.result()


def in_fork(seed, part, delay):
    """Returns whether it was killed."""
    if not (pid := os.fork()):
        status = FAILED
        try:
            os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
            status = run_part(seed, part, is_alone=True)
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
    return "all of the first" in Path("log").read_text()


def on_ranks(seed, part, delay):
    words = command(__file__, "part", seed, part, ranks=3)
    Path("r.h5.lock").unlink(missing_ok=True)  # so that it shows when the ranks are up
    with started(words, stderr=subprocess.STDOUT) as job:
        if delay is not None:
            wait_until(lambda: Path("r.h5.lock").exists() or job.poll() is not None)
            time.sleep(delay)
            kill(*descendants(job.pid)[-1:])
        said = job.communicate(timeout=60)[0]
    assert "Error" not in said.replace("ValueError", "").replace("OSError", ""), said
    return job.returncode not in (FINISHED, STOPPED) and not Path("finished").exists()


def everything(result):
    """Seconds aside."""
    record = result.record
    # A failure that is tried again may by then be the repeat of its own twin.
    is_fixed = result.settings["history"] and not any(Path().glob("down-*"))
    repeats = record.repeats if is_fixed else None
    by_case = [each.tobytes() for each in result.by_case.values()]
    by_case.append(result.simulations if result.spec.fidelities and is_fixed else None)
    return whole_digest(result), np.delete(record.progress, 1, axis=1).tobytes(), repeats, by_case


def simulations(result):
    """The numbers and indices of those that a reader finds to have succeeded."""
    table = result.record.simulations
    rows = np.flatnonzero(table.column("status") == Status.DONE).tolist()
    return {f"{table[row].number} {table[row].place}" for row in rows}


def check_cases(case, result):
    assert result.simulations <= case.limits.get("simulations", math.inf)
    if not result.feasible:
        return
    assert not (case.several and np.isnan(result.archive.by_case["excess"]).any())
    if "replications" not in case.several and not isinstance(case.settings.get("initial"), list):
        expected = case.problem(case.outputs).evaluate(result.archive.X)
        np.testing.assert_array_equal(np.c_[result.archive.F, result.archive.G], expected)


def successes(result):
    """By number, the designs that a reader finds to have succeeded."""
    record = result.record
    rows = history_of(result) if record.kept_from is not None else None
    if rows is None:
        return dict(zip(record.numbers.tolist(), map(repr, record.archive.X.tolist()), strict=True))
    rows = rows[rows.status == Status.DONE]
    return dict(zip(rows.numbers.tolist(), map(repr, rows.values.tolist()), strict=True))


def check_outages(result):
    """Only the few failures with which an outage began may stay, if the run was cut short before
    they were too many for chance. Returns whether any did."""
    from scipy.stats import betabinom  # here, so that the ranks start without it

    left = Counter(f.cause for f in result.failed if "down in part" in f.cause)
    for cause, count in left.items():
        assert not Path(f"noticed-{cause.split()[-1]}").exists(), left
        first = min(each.number for each in result.record.failed if each.cause == cause)
        before = sum(each.number < first for each in result.record.failed)
        assert count < 8 or betabinom(count, before + 1, first - before + 1).pmf(count) > 1e-5, left
    return bool(left)


def check_asynchronous(case, result, seen):
    if result.stop_reason == "evaluations":
        assert result.evaluations >= case.budget if case.adds else result.evaluations == case.budget
    for part in (result.archive, *([result.history] if case.settings["history"] else [])):
        works = ~np.isnan(part.G[:, 0]) & (part.island >= 0)
        returned = [part.outputs[name] for name in case.problem(None).spec.returned]
        for row, x in zip(np.flatnonzero(works), X_of(part)[works], strict=True):
            found = np.hstack([column[row] for column in returned])
            np.testing.assert_array_equal(found, np.hstack(case.outputs(x)))
    if not case.settings["history"]:
        return
    kept, history, archive = successes(result), result.history, result.archive
    assert seen.items() <= kept.items()
    assert len(history) == result.evaluations
    F, feasible = np.vstack([history.F, archive.F]), np.r_[history.G[:, 0], archive.G[:, 0]] <= 0
    if result.feasible:
        assert row_set(F[feasible][non_dominated(F[feasible])]) == row_set(archive.F)
    if result.spec.space.discrete and not (case.allowed or case.adds):
        assert len(set(kept.values())) == len(kept)


def X_of(part):
    return np.where(np.equal(part.X, None), math.nan, part.X)


def check(seed, tally, share_on_ranks):
    case, rng, seen, simulated = Case(seed), random.Random(-seed), {}, set()
    problem = case.problem(case.outputs)
    try:
        if case.settings.get("initial") == "earlier.h5":
            earlier = {"population": 8, "evaluations": 20, "history": rng.random() < 0.5}
            vede.optimize(
                case.earlier_problem(),
                "gde3",
                **earlier,
                seed=1,
                output="earlier.h5",
                progress=False,
            )
        budgets = {"evaluations": case.budget, **case.limits}
        whole = vede.optimize(problem, **case.settings, **budgets, output="whole.h5")
    except vede.RunError:  # every point of a tiny space fails
        return
    for part in range(PARTS + 2):
        start = on_ranks if rng.random() < share_on_ranks else in_fork
        delay = rng.uniform(0, 0.15) if part < PARTS and rng.random() < 0.4 else None
        Path("told").unlink(missing_ok=True)
        Path("simulated").unlink(missing_ok=True)
        was_killed = start(seed, part, delay)
        assert not simulated & {*lines("simulated")}, "a finished simulation ran again"
        tally.update(starts=1, kills=was_killed, kills_on_ranks=was_killed and start is on_ranks)
        tally.update(
            kills_of_optimizers=was_killed and Path("told").exists(),
            outages=Path(f"down-{part}").exists(),
            outages_noticed=Path(f"noticed-{part}").exists(),
        )
        if Path("r.h5").exists():
            now = vede.load("r.h5")
            simulated |= simulations(now)
            if case.settings["history"]:
                seen |= successes(now)
                assert {*map(int, lines("told"))} <= {*history_of(now).numbers.tolist()}
        if Path("finished").exists():
            break
    resumed = vede.load("r.h5")
    assert Path("finished").exists()
    assert resumed.stop_reason not in ("running", "interrupted")
    is_marred = check_outages(resumed)
    if case.has_table:
        check_cases(case, resumed)
    elif case.is_asynchronous:
        check_asynchronous(case, resumed, seen)
    if not (case.is_asynchronous or is_marred or Path("finished-early").exists()):
        assert everything(resumed) == everything(whole), f"\n{resumed}\n\n{whole}"
    kinds = {"asynchronous": case.is_asynchronous, "outages_too_short_to_tell": is_marred}
    tally.update(["runs", resumed.stop_reason], **kinds, warm="initial" in case.settings)
    tally.update(with_cases=bool(case.several), with_reports=case.reports)
    tally.update(with_fidelities=bool(case.levels))


def main(seed, kills, share_on_ranks=0.03):
    tally, home = Counter(), Path.cwd()
    while tally["kills"] < kills:
        (folder := home / f"case-{seed}").mkdir()
        os.chdir(folder)
        try:
            check(seed, tally, share_on_ranks)
        except BaseException as error:
            error.add_note(f"The seed was {seed}.")
            raise
        os.chdir(home)
        shutil.rmtree(folder)
        seed += 1
    print(dict(tally))


if __name__ == "__main__":
    if sys.argv[1] == "part":
        sys.exit(run_part(*map(int, sys.argv[2:]), is_alone=False))
    main(*map(int, sys.argv[1:]))
