"""Runs vede's algorithms, and prints their median scores beside the peers' cached ones."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as for the peers

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import mean, median
from typing import Any

import cache
from peers import PEERS
from problems import PARTS, TASKS, expand
from recording import BATCH, BUDGET, Recording
from scoring import COUNTS, curve

from vede import Problem, optimize

Runs = dict[tuple[str, str], list[dict[str, Any]]]  # by contestant and problem, one for each seed


def run(algorithm: str, name: str, seed: int) -> dict[str, Any]:
    """An entry like those of peers.json."""
    task = TASKS[name]
    record = Recording(task)
    problem = Problem(record, task.bounds.T, task.objectives, task.constraints, vectorized=True)
    optimize(
        problem,
        algorithm,
        evaluations=BUDGET,
        population=BATCH,
        islands=1,
        seed=seed,
        progress=False,
    )
    scores = curve(name, record.Y)
    return {"evaluations": len(record), "cpu": record.cpu[-1], "ending": None, "curve": scores}


def _cached() -> Runs:
    runs: Runs = {}
    for key, entry in cache.load().items():
        if key not in PEERS:
            peer, name, _ = key.split("/")
            runs.setdefault((peer, name), []).append(entry)
    return runs


def _table(title: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    lines = (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
    return "\n".join([title, "", *lines, ""])


def scores(runs: Runs, algorithms: list[str], names: list[str], count: int) -> str:
    k, field = COUNTS.index(count), [*algorithms, *PEERS]
    rows = [["", *field, "best peer", *(f"{algorithm} / best" for algorithm in algorithms)]]
    for name in names:
        medians, cells = {}, dict.fromkeys(field, "")
        for who in field:
            if reached := [r for r in runs.get((who, name), []) if len(r["curve"]) > k]:
                medians[who] = median(r["curve"][k] for r in reached)
                marks = "!" * sum(r["evaluations"] < count for r in reached)
                cells[who] = f"{medians[who]:.3f} ({len(reached)}){marks}"
        best = max((p for p in PEERS if medians.get(p)), key=medians.__getitem__, default="")
        ratios = [f"{medians[a] / medians[best]:.3f}" if best else "" for a in algorithms]
        rows.append([name, *cells.values(), best, *ratios])
    title = f"At {count} evaluations: median (seeds), with a ! for each run that crashed or quit."
    return _table(title, rows)


def costs(runs: Runs, algorithms: list[str], names: list[str]) -> str:
    rows = [["", "median", "largest", "problems", "mean evaluations a run"]]
    for who in (*algorithms, *PEERS):
        groups = [[r for r in runs.get((who, name), []) if r["evaluations"]] for name in names]
        if groups := [group for group in groups if group]:
            each = [1000 * median(r["cpu"] / r["evaluations"] for r in group) for group in groups]
            length = mean(r["evaluations"] for group in groups for r in group)
            figures = f"{median(each):.2f}", f"{max(each):.2f}", str(len(each)), f"{length:.0f}"
            rows.append([who, *figures])
    return _table("Own CPU milliseconds an evaluation, over the problems.", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", help="none, to see the peers alone")
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *TASKS], default=["tuning"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    algorithms, names, runs = options.algorithms, expand(options.problems), _cached()
    with ProcessPoolExecutor(options.processes) as pool:
        started = {
            pair: [pool.submit(run, *pair, seed) for seed in options.seeds]
            for pair in product(algorithms, names)
        }
        runs |= {pair: [job.result() for job in jobs] for pair, jobs in started.items()}
    for count in (BUDGET // 2, BUDGET):
        print(scores(runs, algorithms, names, count))
    print(costs(runs, algorithms, names))


if __name__ == "__main__":
    main()
