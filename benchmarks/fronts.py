"""The quality of vede-adaptive's fronts: python benchmarks/fronts.py [PART...]

The parts are peers, islands, papers, units, lookahead and ablation. The peers' scores are cached.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one process a core

import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from ablations import ABLATIONS
from scipy.stats import false_discovery_control, mannwhitneyu
from scoring import peer_scores, score
from suite import PROBLEMS, UNSEEN, task

import vede
from vede.analysis.tables import Table

POOL: Executor = ProcessPoolExecutor()
PAPERS = "zdt1 zdt2 zdt3 zdt4 zdt6 sch constr srn tnk dtlz1 dtlz4 dtlz7".split()  # noqa: SIM905
MANY_SEEDS = range(1, 16)  # ours are cheap to run, and make up for the peers' five in a test
OTHER_SEEDS = range(21, 42)  # for comparing vede with itself, where differences are small
FALSE_DISCOVERIES = 0.05
NEAR = 0.97  # of the best peer's score


@dataclass(frozen=True)
class Case:
    evaluations: int = 10_000
    population: int = 100
    islands: int = 1
    lookahead: int = 0
    algorithm: str = "vede-adaptive"
    skewed: bool = False  # one objective times 1e9, another times 1e-9
    seeds: range = OTHER_SEEDS


def _scores(case: Case, name: str, box: Any) -> list[float]:
    """Of the archive, as the peers are scored on all that they evaluated."""
    problem, scores = task(name), []
    units = np.ones(problem.objectives + problem.constraints)
    units[:2] = (1e9, 1e-9) if case.skewed else 1
    for seed in case.seeds:
        result = vede.optimize(
            problem.for_vede(units),
            ABLATIONS.get(case.algorithm, case.algorithm),
            evaluations=case.evaluations,
            population=case.population,
            islands=case.islands,
            lookahead=case.lookahead,
            seed=seed,
            progress=False,
        )
        F = result.archive.F[: len(result.archive) * result.feasible]
        scores.append(score(F / units[: F.shape[1]], box))
    return scores


@cache
def _started(case: Case, name: str) -> Future[list[float]]:
    return POOL.submit(_scores, case, name, peer_scores(POOL)[name]["box"])


def ours(case: Case, names: list[str] = PROBLEMS) -> list[list[float]]:
    return [run.result() for run in [_started(case, name) for name in names]]


def _verdicts(pairs: list[tuple[list[float], list[float]]]) -> np.ndarray:
    """For each pair of samples, 1 or -1 if a test finds the first higher or lower, or else 0."""
    tests = [mannwhitneyu(*pair) for pair in pairs]
    p = np.nan_to_num([test.pvalue for test in tests], nan=1)  # where all scores are equal
    leads = [t.statistic - len(a) * len(b) / 2 for t, (a, b) in zip(tests, pairs, strict=True)]
    return np.sign(leads) * (false_discovery_control(p) < FALSE_DISCOVERIES)


def _against_best(case: Case, names: list[str]) -> tuple[list[Any], list[str]]:
    """A row of the table, and a line for each problem that was lost or is not near."""
    rivals = []
    for name in names:
        entrants = peer_scores(POOL)[name]["scores"].items()
        scores = ((entrant, each[str(case.evaluations)]) for entrant, each in entrants)
        rivals.append(max(scores, key=lambda pair: np.median(pair[1])))
    pairs = [(own, theirs) for own, (_, theirs) in zip(ours(case, names), rivals, strict=True)]
    verdicts = _verdicts(pairs)
    own, best = np.array([[np.median(scores) for scores in pair] for pair in pairs]).T
    ratios = np.where(best > 0, own.clip(0) / best, np.nan)
    counts = [verdicts > 0, verdicts == 0, verdicts < 0, ratios > 2 - NEAR, ratios < NEAR]
    lines = [
        f"  {names[i]}: {own[i]:.4f} against {best[i]:.4f} of {rivals[i][0]}"
        + ", a loss" * bool(counts[2][i])
        for i in np.flatnonzero(counts[2] | counts[4])
    ]
    extremes = f"{np.nanmedian(ratios):.1%}", f"{np.nanmin(ratios):.1%}"
    return [*(int(mask.sum()) for mask in counts), *extremes], lines


def peers() -> str:
    rows, details = [], []
    for group, names in (("unseen", UNSEEN), ("tuned on", PROBLEMS)):
        for evaluations, population in ((10_000, 100), (1000, 100), (1000, 20)):
            row, lines = _against_best(Case(evaluations, population, seeds=MANY_SEEDS), names)
            rows.append([f"{len(names)} {group}", evaluations, population, *row])
            details += [f"{group}, {evaluations} evaluations, population {population}", *lines]
    header = ["problems", "evaluations", "population", "wins", "undecided", "losses"]
    header += ["above 103%", "below 97%", "median ratio", "least ratio"]
    return "\n".join([str(Table("Against each problem's best peer.", header, rows)), *details])


def _change(title: str, case: Case, usual: Case) -> list[Any]:
    """Of means, since a median leaps between local fronts with a single run."""
    changed, base = ours(case), ours(usual)
    gains = (np.maximum(changed, 0) - np.maximum(base, 0)).mean(axis=1)
    verdicts = _verdicts(list(zip(changed, base, strict=True)))
    row: list[Any] = [title, f"{gains.mean():+.4f}"]
    for sign in (-1, 1):
        rows = np.flatnonzero(verdicts == sign)
        largest = max(rows, key=lambda i: sign * gains[i], default=None)
        row += [len(rows), "" if largest is None else f"{PROBLEMS[largest]} {gains[largest]:+.3f}"]
    return row


def _changes(title: str, cases: dict[str, tuple[Case, Case]]) -> Table:
    header = ["", "mean change", "losses", "largest loss", "gains", "largest gain"]
    return Table(title, header, [_change(name, *pair) for name, pair in cases.items()])


def islands() -> Table:
    return _changes("Four islands against one.", {"4 islands": (Case(islands=4), Case())})


def units() -> Table:
    cases = {"× 1e9 and × 1e-9": (Case(skewed=True), Case())}
    return _changes("Objectives in other units.", cases)


def lookahead() -> Table:
    tried = (("vede-adaptive", 200), ("vede-adaptive", 400), ("gde3", 400), ("demo", 32))
    cases = {f"{a}, {n}": (Case(algorithm=a, lookahead=n), Case(algorithm=a)) for a, n in tried}
    return _changes("Lookahead against none.", cases)


def ablation() -> Table:
    cases = {}
    for name in ABLATIONS:
        usual = Case(islands=4 if "islands" in name else 1)
        cases[name] = replace(usual, algorithm=name), usual
    return _changes("With one mechanism removed.", cases)


def _distance(name: str, seed: int) -> float:
    front = vede.true_front(name, 5000)
    found = vede.optimize(name, seed=seed, progress=False).archive.F
    return vede.indicators.igd_plus(*(F / np.ptp(front, axis=0) for F in (found, front)))


def papers() -> Table:
    runs = {name: POOL.map(_distance, [name] * 10, range(1, 11)) for name in PAPERS}
    title = (
        "The worst of 10 seeds at 25,000 evaluations: the archive's IGD+, over the front's range."
    )
    return Table(title, PAPERS, [[max(distances) for distances in runs.values()]], 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, islands, papers, units, lookahead, ablation)}
    for name in sys.argv[1:] or parts:
        print(parts[name](), end="\n\n", flush=True)
