"""How soon 32 workers reach a given front, and how busy they are.

    python time_to_front.py FOLDER peers
    mpirun -n 33 python time_to_front.py FOLDER vede
    python time_to_front.py FOLDER report

Evaluations are emulated: they sleep for log-normal times. pymoo and Optuna evaluate on threads.
"""

import sys
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing.pool import ThreadPool
from pathlib import Path
from threading import Event, Lock
from typing import Any

import numpy as np
from problems import TASKS
from scoring import share

import vede
from vede.analysis.tables import Table

WORKERS, SIGMA, MEAN = 32, 1.0, 0.5  # the last in seconds
GOAL, PATIENCE = 0.95, 150  # a share of the best known hypervolume, and the seconds for it
PROBLEMS, SEEDS = ("four_bar_truss", "crashworthiness", "rocket_injector"), (1, 2, 3)
OURS: dict[str, dict[str, Any]] = {
    "vede-adaptive": {"population": 32},
    "vede-adaptive with lookahead": {"population": 32, "lookahead": 128},
    "vede-adaptive asynchronous": {"population": 32, "asynchronous": True},
    "vede-surrogate asynchronous": {"algorithm": "vede-surrogate", "asynchronous": True},
}
PEERS = ("pymoo NSGA-II 32", "pymoo NSGA-II 64", "Optuna NSGA-II 32", "Optuna TPE")
BUSY_MEAN, BUSY_EVALUATIONS = 2.0, 480


class Emulated:
    """Appends each evaluation's start, end and objectives to a file."""

    def __init__(self, folder: Path, who: str, name: str, seed: int, mean: float = MEAN) -> None:
        self.name, self.task, self.mean = name, TASKS[name], mean
        self.log = folder / f"{who}-{name}-{seed}.txt"

    def __call__(self, x: np.ndarray) -> list[float]:
        began, F = time.time(), self.task.evaluate(x[None])[0].tolist()
        luck = np.random.default_rng(zlib.crc32(x.tobytes()))
        time.sleep(self.mean * luck.lognormal(-(SIGMA**2) / 2, SIGMA))
        with self.log.open("a") as file:
            file.write(" ".join(map(str, [began, time.time(), *F])) + "\n")
        return F

    def rows(self) -> np.ndarray:
        return np.array([line.split() for line in self.log.read_text().split("\n")[:-1]], float)

    def is_done(self, *_: object) -> bool:
        rows = self.rows()
        return share(self.name, rows[:, 2:]) >= GOAL or time.time() > rows[0, 0] + PATIENCE

    def to_goal(self) -> tuple[float, float]:
        """The seconds from the first evaluation's start, and the evaluations; or infinity."""
        rows = self.rows()
        low, high = 0, len(rows) + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (
                (low, middle) if share(self.name, rows[:middle, 2:]) >= GOAL else (middle, high)
            )
        return (rows[high - 1, 1] - rows[:, 0].min(), high) if high <= len(rows) else (np.inf,) * 2

    def busy(self) -> float:
        """The workers' share, until the last evaluation starts."""
        starts, ends = self.rows()[:, :2].T
        return (np.minimum(ends, starts.max()) - starts).sum() / np.ptp(starts) / WORKERS


def run_ours(function: Emulated, **keywords: Any) -> None:
    problem = vede.Problem(function, function.task.bounds.T, function.task.objectives)
    vede.optimize(problem, progress=False, **keywords)


def run_pymoo(function: Emulated, population: int, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    class Pooled(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = np.array(pool.map(function, X, chunksize=1))

    (low, high), search = function.task.bounds, NSGA2(pop_size=population)
    with ThreadPool(WORKERS) as pool:
        search.setup(Pooled(len(low), function.task.objectives, xl=low, xu=high), seed=seed)
        search.next()
        while not function.is_done():
            search.next()


def run_optuna(function: Emulated, population: int | None, seed: int) -> None:
    import optuna

    def work(_: int) -> None:
        while not done.is_set():
            with lock:  # its NSGA-II can fail when threads ask and tell at once
                trial = study.ask()
                x = [trial.suggest_float(f"x{j}", *ends) for j, ends in bounds]
            F = function(np.array(x))
            with lock:
                study.tell(trial, F)
            if trial.number % WORKERS == 0 and function.is_done():
                done.set()

    bounds, lock, done = list(enumerate(function.task.bounds.T)), Lock(), Event()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler: Any = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
    if population:
        sampler = optuna.samplers.NSGAIISampler(seed=seed, population_size=population)
    directions = ["minimize"] * function.task.objectives
    study = optuna.create_study(directions=directions, sampler=sampler)
    with ThreadPool(WORKERS) as pool:
        pool.map(work, range(WORKERS), chunksize=1)


def run_peer(folder: Path, peer: str, name: str, seed: int) -> None:
    size = peer.rpartition(" ")[2]
    run: Any = run_pymoo if peer.startswith("pymoo") else run_optuna
    run(Emulated(folder, peer, name, seed), int(size) if size.isdigit() else None, seed)


def report(folder: Path) -> None:
    def seconds(who: str, name: str) -> str:
        runs = [Emulated(folder, who, name, seed).to_goal() for seed in SEEDS]
        return "{:.1f} ({:,.0f})".format(*np.median(runs, axis=0))

    def busy(who: str) -> float:
        runs = product(PROBLEMS, SEEDS)
        return float(np.median([Emulated(folder, who, *each).busy() for each in runs]))

    rows = [[who, *(seconds(who, name) for name in PROBLEMS), busy(who)] for who in (*PEERS, *OURS)]
    title = f"Median seconds (and evaluations) to {GOAL:.0%} of the hypervolume."
    print(Table(title, ["", *PROBLEMS, "share busy"], rows, 3))
    rows = [[who, Emulated(folder, who, "zdt1", 0).busy()] for who in list(OURS)[2:]]
    print(Table(f"\nEvaluations of {BUSY_MEAN:g} s.", ["", "share busy"], rows, 3))


if __name__ == "__main__":
    folder, part = Path(sys.argv[1]), sys.argv[2]
    folder.mkdir(exist_ok=True)
    if part == "peers":
        # TPE needs a core to itself. The others only sleep, so they can all run at once.
        for peers, processes in ((PEERS[:-1], 27), (PEERS[-1:], 1)):
            with ProcessPoolExecutor(processes) as pool:
                cases = product([folder], peers, PROBLEMS, SEEDS)
                list(pool.map(run_peer, *zip(*cases, strict=True)))
    elif part == "vede":
        for who, name, seed in product(OURS, PROBLEMS, SEEDS):
            function = Emulated(folder, who, name, seed)
            run_ours(function, seed=seed, callback=function.is_done, **OURS[who])
        for who in list(OURS)[2:]:
            function = Emulated(folder, who, "zdt1", 0, BUSY_MEAN)
            run_ours(function, seed=1, evaluations=BUSY_EVALUATIONS, **OURS[who])
    else:
        report(folder)
