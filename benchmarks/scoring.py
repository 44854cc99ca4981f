"""Scores fronts, and keeps the peers' scores in peers.json. Delete that file to run them anew."""

import json
from concurrent.futures import Executor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from peers import PEERS, applies, run_peer
from suite import LONG, PROBLEMS, UNSEEN, task

CACHE = Path(__file__).with_name("peers.json")
SEEDS = range(1, 6)
REFERENCE = 1.1
NOTHING_FEASIBLE = -1e9


def budgets_of(name: str) -> list[int]:
    return [1000, 10_000] + [50_000] * (name in LONG)


def score(F: np.ndarray, box: Any) -> float:
    """The normalised hypervolume. Where that is 0, minus the distance still to go, so that runs
    which have not reached the reference point can be ranked."""
    if not len(F):
        return NOTHING_FEASIBLE
    low, high = np.array(box)
    Z, m = (F - low) / (high - low), F.shape[1]
    inside = Z[(Z < REFERENCE).all(axis=1)]
    if not len(inside):
        return -float(np.linalg.norm(np.maximum(Z - REFERENCE, 0), axis=1).min())
    measure = moocore.hypervolume if m < 5 or (m == 5 and len(inside) <= 100) else moocore.hv_approx
    return float(f"{measure(inside, ref=np.full(m, REFERENCE)) / REFERENCE**m:.7g}")


def _score_peers(name: str) -> dict[str, Any]:
    problem, budgets = task(name), budgets_of(name)
    runs = {
        peer: [run_peer(peer, problem, seed, budgets) for seed in SEEDS]
        for peer in PEERS
        if applies(peer, problem)
    }
    box = problem.box
    if box is None:  # from the best that the peers found together; vede has no part in it
        found = np.vstack([run[-1][0] for seeds in runs.values() for run in seeds])
        best = found[moocore.is_nondominated(found)]
        box = np.array([best.min(axis=0), best.max(axis=0)])
    scores = {
        peer: {
            str(budget): [[score(F, box) for F in run[k]] for run in seeds]
            for k, budget in enumerate(budgets)
        }
        for peer, seeds in runs.items()
    }
    return {"box": box.tolist(), "scores": scores}


@cache
def peer_scores(pool: Executor) -> dict[str, Any]:
    """By problem: its box, and scores[peer][budget][seed] = [population, all evaluated]."""
    cached = json.loads(CACHE.read_text()) if CACHE.exists() else {}
    cached.setdefault("versions", {name: version(name) for name in ("pymoo", "pygmo")})
    missing = [name for name in PROBLEMS + UNSEEN if name not in cached]
    for name, scores in zip(missing, pool.map(_score_peers, missing), strict=True):
        cached[name] = scores
        entries = (f'"{k}":{json.dumps(v, separators=(",", ":"))}' for k, v in cached.items())
        CACHE.write_text("{\n" + ",\n".join(entries) + "\n}\n")
        print(f"ran the peers on {name}", flush=True)
    return cached
