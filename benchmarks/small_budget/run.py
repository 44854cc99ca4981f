"""Runs vede's algorithms, and prints their median scores beside the peers' cached ones."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as for the peers

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import mean, median
from typing import Any

import cache
from peers import PEERS, run_vede
from problems import PARTS, TASKS, expand
from recording import BATCH, Recording
from scipy.stats import wilcoxon
from scoring import COUNTS, MILESTONES, curve, volumes
from targets import RIVALS, Runs, against_peers, against_release

from vede.analysis.compare import holm
from vede.analysis.pictures.figures import figure
from vede.analysis.tables import Table


def recorded(algorithm: str, name: str, seed: int, budget: int, batch: int = BATCH) -> Recording:
    record = Recording(TASKS[name])
    run_vede(algorithm, record, seed, budget, batch)
    return record


def run(algorithm: str, name: str, seed: int, budget: int | None = None) -> dict[str, Any]:
    """An entry like those of peers.json, with the scores as its curve."""
    budget = budget or TASKS[name].budget
    record = recorded(algorithm, name, seed, budget)
    scores = curve(name, volumes(name, record.Y, budget))
    return {"evaluations": len(record), "cpu": record.cpu[-1], "ending": None, "curve": scores}


def _cached() -> Runs:
    runs: Runs = {}
    for key, entry in cache.load().items():
        if key not in PEERS:
            peer, name, _ = key.split("/")
            runs.setdefault((peer, name), []).append(
                entry | {"curve": curve(name, entry["volumes"])}
            )
    return runs


def _milestones(names: list[str]) -> list[int]:
    return [count for count in MILESTONES if count <= max(TASKS[name].budget for name in names)]


def _field(runs: Runs, algorithms: list[str], names: list[str]) -> list[str]:
    return [*algorithms, *(peer for peer in PEERS if any((peer, name) in runs for name in names))]


def scores(runs: Runs, algorithms: list[str], names: list[str], count: int) -> Table:
    k, field = COUNTS.index(count), _field(runs, algorithms, names)
    rows = [["", *field, "best peer", *(f"{algorithm} / best" for algorithm in algorithms)]]
    for name in names:
        medians, cells = {}, dict.fromkeys(field, "")
        for who in field:
            if reached := [r for r in runs.get((who, name), []) if len(r["curve"]) > k]:
                medians[who] = median(r["curve"][k] for r in reached)
                marks = "!" * sum(r["evaluations"] < count for r in reached)
                cells[who] = f"{medians[who]:.3f} ({len(reached)}){marks}"
        best = max((p for p in RIVALS if medians.get(p)), key=medians.__getitem__, default="")
        ratios = [f"{medians[a] / medians[best]:.3f}" if best else "" for a in algorithms]
        rows.append([name, *cells.values(), best, *ratios])
    title = f"At {count} evaluations: median (seeds), with a ! for each run that crashed or quit."
    return Table(title, rows[0], rows[1:])


def tests(runs: Runs, algorithm: str, names: list[str]) -> Table:
    rows = []
    for peer, count in product(RIVALS, _milestones(names)):
        k, gaps = COUNTS.index(count), []
        for name in names:
            own, theirs = (
                [r["curve"][k] for r in runs.get((who, name), []) if len(r["curve"]) > k]
                for who in (algorithm, peer)
            )
            gaps += [median(own) - median(theirs)] if theirs else []
        if gaps:
            higher = f"{sum(gap > 0 for gap in gaps)} of {len(gaps)}"
            rows.append([peer, count, higher, wilcoxon(gaps).pvalue])
    for row, p in zip(rows, holm([row[-1] for row in rows]), strict=True):
        row[-1] = p
    title = f"Where {algorithm} has the higher median: Wilcoxon's test, with Holm's correction."
    return Table(title, ["peer", "evaluations", "problems", "p"], rows, 2)


def costs(runs: Runs, algorithms: list[str], names: list[str]) -> Table:
    rows = [["", "median", "largest", "problems", "mean evaluations a run"]]
    for who in (*algorithms, *PEERS):
        groups = [[r for r in runs.get((who, name), []) if r["evaluations"]] for name in names]
        if groups := [group for group in groups if group]:
            each = [1000 * median(r["cpu"] / r["evaluations"] for r in group) for group in groups]
            length = mean(r["evaluations"] for group in groups for r in group)
            figures = f"{median(each):.2f}", f"{max(each):.2f}", str(len(each)), f"{length:.0f}"
            rows.append([who, *figures])
    return Table("Own CPU milliseconds an evaluation, over the problems.", rows[0], rows[1:])


def draw(runs: Runs, algorithms: list[str], names: list[str], path: Path) -> None:
    """What is missing from the reference front's hypervolume, against the evaluations."""
    rows = -(-len(names) // 4)
    with figure(path, 12, 0.6 + 2.3 * rows) as drawing:
        lines = {}
        for axes, name in zip(drawing.subplots(rows, 4, sharex=True).flat, names, strict=False):
            for place, who in enumerate([*algorithms, *PEERS]):
                if curves := [r["curve"] for r in runs.get((who, name), [])]:
                    reach = range(max(map(len, curves)))
                    gaps = [
                        max(1 - median(c[k] for c in curves if len(c) > k), 1e-3) for k in reach
                    ]
                    style = {"color": f"C{place - 1}", "lw": 1.2} if place else {"color": "k"}
                    (lines[who],) = axes.semilogy(COUNTS[: len(gaps)], gaps, **style)
            axes.set_title(name, fontsize=10)
            axes.set_yticks([0.001, 0.01, 0.1, 1], ["0.1%", "1%", "10%", "100%"])
        drawing.supxlabel("evaluations", fontsize=10)
        drawing.supylabel("hypervolume still missing", fontsize=10)
        drawing.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))


def parser_for(description: str | None, seeds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *TASKS], default=["tuning"])
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, seeds + 1))
    parser.add_argument("--processes", type=int)
    return parser


def main() -> None:
    parser = parser_for(__doc__, seeds=5)
    parser.add_argument("algorithms", nargs="*", help="none, to see the peers alone")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    algorithms, names, runs = options.algorithms, expand(options.problems), _cached()
    with ProcessPoolExecutor(options.processes) as pool:
        started = {
            pair: [pool.submit(run, *pair, seed) for seed in options.seeds]
            for pair in product(algorithms, names)
        }
        runs |= {pair: [job.result() for job in jobs] for pair, jobs in started.items()}
    for count in _milestones(names):
        long_enough = [name for name in names if TASKS[name].budget >= count]
        print(scores(runs, algorithms, long_enough, count), end="\n\n")
    for algorithm in algorithms:
        print(tests(runs, algorithm, names), end="\n\n")
        if large := [name for name in names if TASKS[name].large]:
            print(against_release(runs, algorithm, large), end="\n\n")
            print(against_peers(runs, algorithm, large), end="\n\n")
    print(costs(runs, algorithms, names))
    if options.plot:
        draw(runs, algorithms, names, options.plot)


if __name__ == "__main__":
    main()
