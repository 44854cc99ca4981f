"""Figs. 2 to 13 of Parsopoulos et al.: VEDE against VEGA."""

import itertools
from pathlib import Path

import numpy as np

from vede.analysis.indicators import coverage, volume_difference
from vede.analysis.pictures.figures import figure
from vede.analysis.tables import Table
from vede.arrays import Floats
from vede.experiments.trials import Experiment, Shelf

RUNS = 30
VARIANTS = ("vede1", "vede2", "vede3")
PROBLEMS = ("zdt1", "zdt2", "zdt3", "zdt4")
POPULATIONS = (2, 3, 4, 5)
ZDT4_SETTINGS = {"vede1": ":F=0.5:CR=0.6", "vede2": ":F=0.1:CR=0.7", "vede3": ":F=0.5:CR=0.6"}
MEASURES = ("C(VEDE, VEGA)", "C(VEGA, VEDE)", "V(VEDE, VEGA)", "V(VEGA, VEDE)")


def _pair(variant: str, problem: str, populations: int, seed: int) -> tuple[Experiment, Experiment]:
    algorithm = variant + ZDT4_SETTINGS[variant] * (problem == "zdt4")
    return (
        Experiment(problem, algorithm, seed, populations, scores_archive=True),
        Experiment(problem, "vega", seed, scores_archive=True),
    )


def trials(seeds: range) -> list[Experiment]:
    cases = itertools.product(VARIANTS, PROBLEMS, POPULATIONS, seeds)
    return [trial for case in cases for trial in _pair(*case)]


def _measures(a: Floats, b: Floats) -> list[float]:
    return [coverage(a, b), coverage(b, a), volume_difference(a, b), volume_difference(b, a)]


def report(shelf: Shelf, seeds: range, folder: Path) -> None:
    rows = []
    for number, (variant, problem) in enumerate(itertools.product(VARIANTS, PROBLEMS), start=2):
        values = np.array(
            [
                [_measures(*(shelf[t] for t in _pair(variant, problem, n, seed))) for seed in seeds]
                for n in POPULATIONS
            ]
        )
        title = f"Fig. {number}: {variant.upper()} on {problem.upper()}, {len(seeds)} runs"
        _draw(folder / f"figure-{number}.png", f"{title}, against a reconstructed VEGA", values)
        for populations, runs in zip(POPULATIONS, values, strict=True):
            low, median, high = np.percentile(runs, [25, 50, 75], axis=0)
            wins = (runs[:, 0::2] > runs[:, 1::2]).sum(axis=0).tolist()
            cells = np.c_[median, high - low].ravel().tolist()
            rows.append([variant, problem, populations, *cells, *wins])
    header = ["variant", "problem", "populations"]
    header += [column for measure in MEASURES for column in (measure, "IQR")]
    title = f"Medians of {len(seeds)} runs, behind Figs. 2 to 13. The paper prints no values."
    Table(title, [*header, "runs won on C", "runs won on V"], rows).save(folder / "figures-2-13")


def _draw(path: Path, title: str, values: Floats) -> None:
    with figure(path, 10, 3.2, title) as drawing:
        for k, axes in enumerate(drawing.subplots(1, 4, sharey=True)):
            axes.boxplot(values[:, :, k].T, positions=POPULATIONS, sym="+")
            axes.set(title=MEASURES[k], xlabel="populations", ylim=(-0.03, 1.03))
