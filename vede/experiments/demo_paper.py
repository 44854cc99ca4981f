"""Tables 3 to 7 and Fig. 4 of Robič and Filipič."""

import itertools
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from vede.analysis import indicators
from vede.analysis.pictures.figures import figure
from vede.analysis.tables import Table
from vede.arrays import Floats
from vede.experiments.trials import Experiment, Shelf, printed
from vede.testproblems.fronts import curve

RUNS = 10
PROBLEMS = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6")
VARIANTS = ("demo", "demo-closest-dec", "demo-closest-obj")
PRINTED_CR = 0.3


@cache
def reference_points(problem: str) -> Floats:
    """500 points at equal steps of the first objective. Their spacing is the floor of γ and GD."""
    pieces = curve(problem)
    travelled = np.cumsum([step for p in pieces for step in np.diff(p[:, 0], prepend=p[0, 0])])
    return np.vstack(pieces)[np.searchsorted(travelled, np.linspace(0, travelled[-1], 500))]


def convergence(problem: str, F: Floats) -> float:
    return indicators.convergence(F, reference_points(problem))


def distance(problem: str, F: Floats) -> float:
    return indicators.generational_distance(F, reference_points(problem))


def spread(problem: str, F: Floats) -> float:
    return indicators.spread(F, reference_points(problem))


def spread_within_pieces(problem: str, F: Floats) -> float:
    gaps = [(a[-1, 0] + b[0, 0]) / 2 for a, b in itertools.pairwise(curve(problem))]
    return indicators.spread(F, reference_points(problem), gaps)


def _cases(problem: str) -> list[tuple[str, float | None]]:
    """The paper's, then our NSGA-II beside the one that it quotes, and a CR that solves ZDT4."""
    lower = [("demo", 0.2)] * (problem == "zdt4")
    return [*itertools.product(VARIANTS, (PRINTED_CR, 0.6, 0.9)), ("nsga2", None), *lower]


def _trial(problem: str, algorithm: str, CR: float | None, seed: int) -> Experiment:
    return Experiment(problem, f"{algorithm}:CR={CR}" if CR else algorithm, seed)


def trials(seeds: range) -> list[Experiment]:
    return [_trial(p, *case, seed) for p in PROBLEMS for case in _cases(p) for seed in seeds]


Measure = tuple[str, Callable[[str, Floats], float]]


def _table(shelf: Shelf, seeds: range, problems: tuple[str, ...], measures: list[Measure]) -> Table:
    paper, rows = printed("demo"), []
    for problem in problems:
        for algorithm, CR in _cases(problem):
            fronts = [shelf[_trial(problem, algorithm, CR, seed)] for seed in seeds]
            row = [problem, algorithm, CR]
            for _, measure in measures:
                theirs = paper.get(measure.__name__, {}).get(algorithm, {}).get(problem)
                ours = [measure(problem, F) for F in fronts]
                if measure.__name__ in paper:
                    row += theirs if theirs and CR in (PRINTED_CR, None) else [None, None]
                row += [float(np.mean(ours)), float(np.std(ours))]
            rows.append([*row, sum(convergence(problem, F) > 0.05 for F in fronts)])
    header = ["problem", "algorithm", "CR"]
    for symbol, measure in measures:
        header += [f"{symbol} printed", "±"] * (measure.__name__ in paper) + [
            f"{symbol} ours",
            "sd",
        ]
    title = f"Mean and standard deviation of {len(seeds)} runs."
    return Table(title, [*header, "runs with γ > 0.05"], rows)


def report(shelf: Shelf, seeds: range, folder: Path) -> None:
    both: list[Measure] = [("γ", convergence), ("Δ", spread)]
    gapless: Measure = ("Δ without gaps,", spread_within_pieces)
    _table(shelf, seeds, PROBLEMS[:3], [*both, gapless]).save(folder / "table-3")
    _table(shelf, seeds, PROBLEMS[3:], both).save(folder / "table-4")
    _table(shelf, seeds, PROBLEMS[:3], [("GD", distance)]).save(folder / "table-5")
    _table(shelf, seeds, PROBLEMS[3:], [("GD", distance)]).save(folder / "table-6")
    fronts = {p: shelf[_trial(p, "demo", PRINTED_CR, seeds[0])] for p in PROBLEMS}
    paper = printed("demo")["single-run"]
    rows = [
        [p, paper[p][0], convergence(p, F), paper[p][1], spread(p, F)] for p, F in fronts.items()
    ]
    header = ["problem", "γ printed", "γ ours", "Δ printed", "Δ ours"]
    Table(f"The fronts of Fig. 4: one run, seed {seeds[0]}.", header, rows).save(folder / "table-7")
    title = "Fig. 4: DEMO/parent's last population, and the true front (line)"
    with figure(folder / "figure-4.png", 10, 6, title) as drawing:
        for place, (problem, F) in enumerate(fronts.items(), start=1):
            axes = drawing.add_subplot(2, 3, place, title=problem.upper(), xlabel="f1", ylabel="f2")
            for piece in curve(problem):
                axes.plot(*piece[::50].T, color="0.5", linewidth=1)
            axes.plot(*F.T, ".")
