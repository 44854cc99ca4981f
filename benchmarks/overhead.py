"""The optimisers' own time an evaluation: python benchmarks/overhead.py [PART...]

Own time is wall time less the time inside the objective. All get the same NumPy function, in one
process, in turns, after a warm-up. The parts are peers, growth, discrete, memory, files,
checkpoints and start.
"""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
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
            [f"{t:.2f}" + f" ({t / fastest:.2f})" * (key in OURS) for key, t in median.items()]
        )
    header = ["", "ZDT1, 100", "ZDT1, 1,000", "DTLZ2, 100", "DTLZ2, 1,000"]
    title = "Microseconds an evaluation, by population (and as a multiple of the fastest peer's)."
    return Table(title, header, [list(row) for row in zip(runners, *columns, strict=True)])


def growth() -> Table:
    rows = []
    cases = ((100, 25_000), (100, 250_000), (1000, 25_000))
    for algorithm in ("gde3", "gde-eda", "nsga2", "vede1", "vede-adaptive", "demo"):
        for name in ("zdt1", "dtlz2", "dtlz2:objectives=10"):
            runner = partial(run_vede, algorithm)
            times = np.median(
                [[own_time(runner, name, *c, seed) for c in cases] for seed in range(3)], axis=0
            )
            rows.append([algorithm, name, float(times[0]), *(times[1:] / times[0]).tolist()])
    header = ["", "", "microseconds", "10× evaluations", "10× population"]
    return Table(
        "Own time an evaluation, over that of 25,000 with population 100.", header, rows, 3
    )


def _run_in_space(
    algorithm: str, variable: object, objective: Objective, population: int, evaluations: int
) -> object:
    top = getattr(variable, "high", 1)
    problem = vede.Problem(
        lambda X: objective(X / top), [variable] * objective.variables, 2, vectorized=True
    )
    keywords = {"population": population, "evaluations": evaluations, "progress": False}
    return vede.optimize(problem, algorithm, seed=objective.seed, **keywords)


def discrete() -> Table:
    rows, variables = [], [(0, 1), vede.Integer(0, 9), vede.Integer(0, 1)]
    for algorithm in ("vede-adaptive", "gde3", "nsga2", "vede1", "demo"):
        runners = [partial(_run_in_space, algorithm, variable) for variable in variables]
        times = [[own_time(r, "zdt1", 100, 50_000, seed) for r in runners] for seed in range(6)]
        real, *others = np.median(times[1:], axis=0).tolist()
        rows.append([algorithm, real, *(time / real for time in others)])
    header = ["", "real, microseconds", "0 to 9, times that", "0 or 1"]
    return Table("Own time an evaluation of ZDT1, by the kind of variable.", header, rows, 3)


def _peak_megabytes() -> int:
    """Not getrusage's, which a new process inherits from its parent."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) // 1024


def _million(objectives: int) -> list[float]:
    result = vede.optimize(
        f"dtlz2:objectives={objectives}", evaluations=10**6, seed=1, progress=False
    )
    return [objectives, len(result.archive), result.seconds, _peak_megabytes()]


def memory() -> Table:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(_million, (3, 5)))
    return Table(
        "A million evaluations of DTLZ2.", ["objectives", "archive", "seconds", "peak MB"], rows
    )


def _with_files(case: tuple[str, str, int, bool]) -> list[object]:
    from vede.experiments.costed import with_cost
    from vede.session.session import Session

    cost, algorithm, evaluations, history = case
    problem = with_cost(vede.get_problem("zdt1"), [(float(cost), 1)], sleep=False)
    save, saving = Session.save, []

    def timed_save(session: Session, reason: str) -> object:
        began = perf_counter()
        record = save(session, reason)
        saving.append((perf_counter() - began) * (reason == "running"))
        return record

    Session.save = timed_save
    ends: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        vede.optimize(
            problem, algorithm, evaluations=evaluations, seed=1, output=f"{folder}/run.h5",
            history=history, progress=False, callback=lambda status: ends.append(status.seconds),
        )  # fmt: skip
    first, *_, last = (1e3 * np.median(part) for part in np.array_split(np.diff(ends), 10))
    share = f"{sum(saving[1:]) / ends[-1]:.1%}"  # the first is written before the clock starts
    return [*case, ends[-1], share, first, last, _peak_megabytes()]


def files() -> Table:
    cases = [
        ("0.01", "vede-adaptive", 2000, True),
        ("0", "vede-adaptive", 1_000_000, False),
        ("0", "gde3", 5_000_000, False),
        ("0", "vede1", 500_000, True),
        ("0", "vede1", 5_000_000, True),
    ]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(_with_files, cases))
    header = ["added seconds", "algorithm", "evaluations", "history", "seconds", "in checkpoints"]
    header += ["ms a generation: first tenth", "last", "peak MB"]
    return Table("ZDT1 with a run file.", header, rows, 3)


def _checkpoint_milliseconds(history: bool) -> list[object]:
    from vede.session.session import Session

    closed = Session.generation_closed
    times: dict[int, list[float]] = {100_000: [], 1_000_000: []}

    def closed_and_saved(session: Session, pace: float) -> None:
        closed(session, pace)
        count = session.log.count
        for mark, taken in times.items():
            if mark - 15_000 < count <= mark and count % 1000 == 0:
                began = perf_counter()
                session.save("running")
                taken.append(1000 * (perf_counter() - began))

    Session.generation_closed = closed_and_saved
    with tempfile.TemporaryDirectory() as folder:
        keywords = {"output": f"{folder}/run.h5", "history": history, "progress": False}
        keywords["callback"] = lambda _: False  # so that the session hears of every generation
        vede.optimize("zdt1", "vede1", evaluations=10**6, seed=1, **keywords)
    return [history, *map(statistics.median, times.values())]


def checkpoints() -> Table:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(_checkpoint_milliseconds, (True, False)))
    title = "Milliseconds a checkpoint, with 1,000 new evaluations in each; vede1 on ZDT1."
    return Table(title, ["history", "at 100,000", "at a million"], rows, 3)


PYGMO_SCRIPT = """
import pygmo
population = pygmo.population(pygmo.zdt(1, 30), 100, seed=1)
print(pygmo.algorithm(pygmo.nsga2(249, seed=1)).evolve(population).get_f().min(axis=0))
"""
PYGMO_NUMPY_SCRIPT = """
import numpy as np, pygmo
class Zdt1:
    def get_bounds(self): return [0] * 30, [1] * 30
    def get_nobj(self): return 2
    def fitness(self, x): return self.batch_fitness(x)
    def batch_fitness(self, flat):
        X = flat.reshape(-1, 30)
        g = 1 + 9 * X[:, 1:].sum(axis=1) / 29
        return np.column_stack([X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))]).ravel()
batches, nsga2 = pygmo.bfe(pygmo.member_bfe()), pygmo.nsga2(249, seed=1)
nsga2.set_bfe(batches)
population = pygmo.population(Zdt1(), 100, b=batches, seed=1)
print(pygmo.algorithm(nsga2).evolve(population).get_f().min(axis=0))
"""


def start() -> Table:
    job = ["-m", "vede.run", "zdt1", "--algorithm", "gde3"]
    commands = {
        "import numpy": ["-c", "import numpy"],
        "import vede": ["-c", "import vede"],
        "vede.run zdt1 --algorithm gde3": job,
        "the same with --no-output": [*job, "--no-output"],
        "pygmo: nsga2 on a NumPy ZDT1": ["-c", PYGMO_NUMPY_SCRIPT],
        "pygmo: nsga2 on its own ZDT1": ["-c", PYGMO_SCRIPT],
        "pygmo: moead on its own ZDT1": ["-c", PYGMO_SCRIPT.replace("nsga2", "moead")],
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(31):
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
        "discrete": discrete,
        "memory": memory,
        "files": files,
        "checkpoints": checkpoints,
        "start": start,
    }
    for part in sys.argv[1:] or parts:
        print(parts[part](), end="\n\n", flush=True)
