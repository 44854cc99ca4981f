"""The quality of vede-adaptive's fronts: python benchmarks/fronts.py [PART...]

The parts are peers, islands, papers, units, lookahead and ablation. The peers' scores are cached.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one process a core

import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from ablations import ABLATIONS
from scipy.stats import rankdata, wilcoxon
from scoring import SEEDS, peer_scores, score
from suite import FAMILIES, LONG, PROBLEMS, UNSEEN, task

import vede
from vede.analysis.tables import Table

POOL: Executor = ProcessPoolExecutor()
PAPERS = "zdt1 zdt2 zdt3 zdt4 zdt6 sch constr srn tnk dtlz1 dtlz4 dtlz7".split()  # noqa: SIM905


@dataclass(frozen=True)
class Case:
    evaluations: int = 10_000
    islands: int = 1
    lookahead: int = 0
    algorithm: str = "vede-adaptive"
    skewed: bool = False  # one objective times 1e9, another times 1e-9
    seeds: range = SEEDS
    archive: bool = False  # score that too


def _score(case: Case, name: str, box: Any) -> np.ndarray:
    problem, scores = task(name), []
    units = np.ones(problem.objectives + problem.constraints)
    units[:2] = (1e9, 1e-9) if case.skewed else 1
    for seed in case.seeds:
        result = vede.optimize(
            problem.for_vede(units),
            ABLATIONS.get(case.algorithm, case.algorithm),
            evaluations=case.evaluations,
            islands=case.islands,
            lookahead=case.lookahead,
            seed=seed,
            progress=False,
        )
        fronts = (result.F, result.archive.F)[: 1 + case.archive]
        scores.append(
            [score(F[: len(F) * result.feasible] / units[: F.shape[1]], box) for F in fronts]
        )
    return np.median(scores, axis=0)


@cache
def _started(case: Case, name: str) -> Future[np.ndarray]:
    return POOL.submit(_score, case, name, peer_scores(POOL)[name]["box"])


def ours(case: Case, names: list[str] = PROBLEMS) -> dict[str, np.ndarray]:
    runs = {name: _started(case, name) for name in names}
    return {name: run.result() for name, run in runs.items()}


def _field(evaluations: int, column: int, names: list[str]) -> dict[str, dict[str, float]]:
    """By problem, each contestant's median score; vede comes first."""
    peers = peer_scores(POOL)
    return {
        name: {"vede": own[column]}
        | {
            p: np.median(s[str(evaluations)], axis=0)[column]
            for p, s in peers[name]["scores"].items()
        }
        for name, own in ours(Case(evaluations, archive=True), names).items()
    }


def _standing(field: dict[str, dict[str, float]]) -> list[Any]:
    ranks: dict[str, list[float]] = {}
    for scores in field.values():
        for who, rank in zip(scores, rankdata([-s for s in scores.values()]), strict=True):
            ranks.setdefault(who, []).append(rank)
    means = {who: float(np.mean(values)) for who, values in ranks.items()}
    own, rival = means.pop("vede"), min(means, key=means.__getitem__)
    wins = sum(scores["vede"] == max(scores.values()) for scores in field.values())
    return [f"{wins} of {len(field)}", f"{own:.2f}", f"{means[rival]:.2f} {rival}"]


def peers() -> str:
    groups = {family: (10_000, names) for family, names in FAMILIES.items()}
    groups |= {"all": (10_000, PROBLEMS), "at 1,000": (1000, PROBLEMS), "at 50,000": (50_000, LONG)}
    groups |= {"unseen": (10_000, UNSEEN), "unseen, at 1,000": (1000, UNSEEN)}
    rows = [
        [title, *(cell for k in (0, 1) for cell in _standing(_field(evaluations, k, names)))]
        for title, (evaluations, names) in groups.items()
    ]
    header = ["", "best or equal", "mean rank", "best peer's"]
    header += ["archives: best or equal", "mean rank", "best peer's"]
    losses = [
        f"{name} {scores['vede']:.4g} against {best:.4g} ({max(scores, key=scores.__getitem__)})"
        for name, scores in _field(10_000, 0, PROBLEMS + UNSEEN).items()
        if (best := max(scores.values())) > scores["vede"]
    ]
    return f"{Table('Against the peers.', header, rows)}\n\nLosses: {'; '.join(losses)}."


def _change(title: str, case: Case, usual: Case) -> list[Any]:
    changed, base = (np.array([s[0] for s in ours(c).values()]) for c in (case, usual))
    p = wilcoxon(changed, base).pvalue if (changed != base).any() else 1
    gains = np.maximum(changed, 0) - np.maximum(base, 0)
    extremes = (f"{PROBLEMS[i]} {gains[i]:+.3f}" for i in (gains.argmin(), gains.argmax()))
    counts = int((changed > base).sum()), int((changed < base).sum())
    return [title, f"{gains.mean():+.4f}", *counts, f"{p:.2g}", *extremes]


def _changes(title: str, cases: dict[str, Case]) -> Table:
    header = ["", "mean change", "better", "worse", "p", "largest loss", "largest gain"]
    rows = []
    for name, case in cases.items():
        algorithm = Case.algorithm if case.algorithm in ABLATIONS else case.algorithm
        usual = Case(algorithm=algorithm, seeds=case.seeds)
        rows.append(_change(name, case, usual))
    return Table(title, header, rows)


def islands() -> Table:
    return _changes("Four islands against one.", {"4 islands": Case(islands=4)})


def units() -> Table:
    return _changes("Objectives in other units.", {"× 1e9 and × 1e-9": Case(skewed=True)})


def lookahead() -> Table:
    cases = {f"vede-adaptive, {n}": Case(lookahead=n) for n in (200, 400)}
    cases["gde3, 400"] = Case(lookahead=400, algorithm="gde3")
    cases["demo, 32"] = Case(lookahead=32, algorithm="demo")
    return _changes("Lookahead against none.", cases)


def ablation() -> Table:
    seeds = range(11, 22)  # five are too few to tell the operators apart
    cases = {
        name: Case(algorithm=name, islands=4 if "islands" in name else 1, seeds=seeds)
        for name in ABLATIONS
    }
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
