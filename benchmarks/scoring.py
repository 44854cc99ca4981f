"""Scores fronts, and keeps the peers' scores in peers.json. Delete that file to run them anew."""

import json
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from peers import entrants, run_peer
from suite import PROBLEMS, UNSEEN, task

CACHE = Path(__file__).with_name("peers.json")
SEEDS = range(1, 6)
BUDGETS = [1000, 10_000]
REFERENCE = 1.1
NOTHING_FEASIBLE = -1e9


def score(F: np.ndarray, box: Any) -> float:
    """The normalised hypervolume. Where that is 0, minus the distance still to go, so that runs
    which have not reached the reference point can be ranked."""
    if not len(F):
        return NOTHING_FEASIBLE
    low, high = np.array(box)
    Z, m = (F - low) / (high - low), F.shape[1]
    inside = Z[(Z < REFERENCE).all(axis=1)]
    if not len(inside):
        return -float(f"{np.linalg.norm(np.maximum(Z - REFERENCE, 0), axis=1).min():.7g}")
    measure = moocore.hypervolume if m < 5 or (m == 5 and len(inside) <= 100) else moocore.hv_approx
    return float(f"{measure(inside, ref=np.full(m, REFERENCE)) / REFERENCE**m:.7g}")


def _box(name: str) -> list[list[float]]:
    """The true front's, or else that of the best points of the peers at population 100."""
    problem = task(name)
    if problem.box is not None:
        return problem.box.tolist()
    peers = [peer for peer, population in entrants(problem) if population == 100]
    runs = [run_peer(peer, 100, problem, seed, BUDGETS) for peer in peers for seed in SEEDS]
    found = np.vstack([fronts[-1] for fronts in runs])
    best = found[moocore.is_nondominated(found)]
    return [best.min(axis=0).tolist(), best.max(axis=0).tolist()]


def _score_peer(job: tuple[str, str, int, Any]) -> dict[str, list[float]]:
    name, peer, population, box = job
    problem = replace(task(name), box=np.array(box))
    runs = [run_peer(peer, population, problem, seed, BUDGETS) for seed in SEEDS]
    return {str(budget): [score(run[k], box) for run in runs] for k, budget in enumerate(BUDGETS)}


def _save(cached: dict[str, Any]) -> None:
    entries = (f'"{k}":{json.dumps(v, separators=(",", ":"))}' for k, v in cached.items())
    CACHE.write_text("{\n" + ",\n".join(entries) + "\n}\n")


@cache
def peer_scores(pool: Executor) -> dict[str, Any]:
    """By problem: its box, and scores[peer and population][budget][seed]."""
    cached = json.loads(CACHE.read_text()) if CACHE.exists() else {}
    cached.setdefault("versions", {name: version(name) for name in ("pymoo", "pygmo", "comocma")})
    new = [name for name in PROBLEMS + UNSEEN if name not in cached]
    for name, box in zip(new, pool.map(_box, new), strict=True):
        cached[name] = {"box": box, "scores": {}}
    jobs = [
        (name, peer, population, cached[name]["box"])
        for name in PROBLEMS + UNSEEN
        for peer, population in entrants(task(name))
        if f"{peer} {population}" not in cached[name]["scores"]
    ]
    for (name, peer, population, _), scores in zip(jobs, pool.map(_score_peer, jobs), strict=True):
        cached[name]["scores"][f"{peer} {population}"] = scores
        _save(cached)
        print(f"ran {peer} {population} on {name}", flush=True)
    return cached
