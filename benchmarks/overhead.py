"""The optimisers' own time an evaluation: python benchmarks/overhead.py [PART...]

Own time is wall time less the time inside the objective. All get the same NumPy function, in one
process, in turns, after a warm-up. The parts are peers, growth, memory, files and start.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import perf_counter

import numpy as np
from rivals import RIVALS, Objective

import vede
from vede.analysis.tables import Table

OURS = ("gde3", "gde-eda", "nsga2", "vede1", "vede2", "vede3", "vede-adaptive", "demo")
REPEATS = 7
Runner = Callable[[Objective, int, int], object]


def run_vede(algorithm: str, objective: Objective, population: int, evaluations: int) -> object:
    problem = vede.Problem(
        objective, [(0, 1)] * objective.variables, objective.outputs, vectorized=True
    )
    return vede.optimize(
        problem,
        algorithm,
        population=population,
        evaluations=evaluations,
        seed=objective.seed,
        progress=False,
    )


def own_time(runner: Runner, name: str, population: int, evaluations: int, seed: int) -> float:
    objective = Objective(name, seed)
    began = perf_counter()
    runner(objective, population, evaluations)
    return 1e6 * (perf_counter() - began - objective.seconds) / objective.evaluations


def against_peers() -> Table:
    runners = {**RIVALS, **{name: partial(run_vede, name) for name in OURS}}
    columns = []
    for name, population in (("zdt1", 100), ("zdt1", 1000), ("dtlz2", 100), ("dtlz2", 1000)):
        times: dict[str, list[float]] = {key: [] for key in runners}
        for seed in range(REPEATS + 1):
            for key, runner in runners.items():
                if seed <= 3 or key in OURS or times[key][-1] < 30:  # fewer repeats of the slowest
                    times[key].append(
                        own_time(runner, name, population, 25_000 if seed else 2000, seed)
                    )
        median = {key: statistics.median(values[1:]) for key, values in times.items()}
        fastest = min(median[key] for key in RIVALS)
        columns.append(
            [f"{t:.2f}" + f" ({fastest / t:.1f}×)" * (key in OURS) for key, t in median.items()]
        )
    header = ["", "ZDT1, 100", "ZDT1, 1,000", "DTLZ2, 100", "DTLZ2, 1,000"]
    title = "Microseconds an evaluation, by population (and times less than the fastest peer)."
    return Table(title, header, [list(row) for row in zip(runners, *columns, strict=True)])


def growth() -> Table:
    rows = []
    cases = ((100, 25_000), (100, 250_000), (1000, 25_000), (1000, 250_000))
    for algorithm in ("gde3", "gde-eda", "nsga2", "vede1", "vede-adaptive", "demo"):
        for name in ("zdt1", "dtlz2"):
            runner = partial(run_vede, algorithm)
            times = np.median(
                [[own_time(runner, name, *c, seed) for c in cases] for seed in range(3)], axis=0
            )
            ratios = times[[1, 2, 3]] / times[[0, 0, 1]]
            rows.append([algorithm, name, *ratios.tolist()])
    header = ["", "", "10× evaluations", "10× population", "10× population, at 250,000"]
    return Table(
        "Own time an evaluation, over that of 25,000 with population 100.", header, rows, 3
    )


def _million(objectives: int) -> list[float]:
    result = vede.optimize(
        f"dtlz2:objectives={objectives}", evaluations=10**6, seed=1, progress=False
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [objectives, len(result.archive), result.seconds, peak]


def memory() -> Table:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(_million, (3, 5)))
    return Table(
        "A million evaluations of DTLZ2.", ["objectives", "archive", "seconds", "peak MB"], rows
    )


def _with_files(algorithm: str, evaluations: int) -> list[object]:
    from vede.driver.recorder import Recorder

    save, saving = Recorder.save, []

    def timed_save(recorder: Recorder, reason: str) -> object:
        began = perf_counter()
        record = save(recorder, reason)
        saving.append((perf_counter() - began) * (reason == "running"))
        return record

    Recorder.save = timed_save
    ends: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        vede.optimize(
            "zdt1", algorithm, evaluations=evaluations, seed=1, output=f"{folder}/run.h5",
            history=True, progress=False, callback=lambda status: ends.append(status.seconds),
        )  # fmt: skip
    first, *_, last = (1e6 * np.median(part) for part in np.array_split(np.diff(ends), 10))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [
        algorithm,
        evaluations,
        f"{sum(saving[1:]) / ends[-1]:.1%}",
        round(first),
        round(last),
        peak,
    ]


def files() -> Table:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(
            pool.map(_with_files, ["vede1", "vede1", "demo"], (500_000, 5_000_000, 1_000_000))
        )
    header = [
        "",
        "evaluations",
        "in periodic checkpoints",
        "µs a generation: first tenth",
        "last",
        "peak MB",
    ]
    return Table("ZDT1 with a run file and the history.", header, rows)


PYGMO_SCRIPT = """
import pygmo
population = pygmo.population(pygmo.zdt(1, 30), 100, seed=1)
print(pygmo.algorithm(pygmo.nsga2(249, seed=1)).evolve(population).get_f().min(axis=0))
"""


def start() -> Table:
    commands = {
        "import numpy": ["-c", "import numpy"],
        "import vede": ["-c", "import vede"],
        "vede.run zdt1 --algorithm gde3": ["-m", "vede.run", "zdt1", "--algorithm", "gde3"],
        "pygmo: nsga2 on its own ZDT1": ["-c", PYGMO_SCRIPT],
        "pygmo: moead on its own ZDT1": ["-c", PYGMO_SCRIPT.replace("nsga2", "moead")],
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2 * REPEATS + 1):
            for name, words in commands.items():
                began = perf_counter()
                subprocess.run(
                    [sys.executable, *words], cwd=folder, check=True, capture_output=True
                )
                times[name].append(1000 * (perf_counter() - began))
    rows = [[name, round(statistics.median(values))] for name, values in times.items()]
    return Table("Whole processes.", ["", "milliseconds"], rows)


if __name__ == "__main__":
    parts = {
        "peers": against_peers,
        "growth": growth,
        "memory": memory,
        "files": files,
        "start": start,
    }
    for part in sys.argv[1:] or parts:
        print(parts[part](), end="\n\n", flush=True)
