"""How often a finding is true, on random problems whose truth is known from their making.

python benchmarks/findings.py [tuning|reported] [PROBLEMS]

The two families differ in the shape of their terms, their fronts and their number of objectives.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import moocore
import numpy as np

import vede
from vede.analysis.evaluated import evaluated_of
from vede.analysis.findings import findings_of
from vede.analysis.tables import Table

RUNS = {"vede-surrogate": 80, "vede-adaptive": 1500, "nsga2": 600}  # with their evaluations
ROLES = ("unread", "inside", "beyond", "on the front")
LIMITS = ("slack", "poor designs", "smooth", "cliff", "cut short")  # two never hold the front
SHAPES = {"tuning": [np.square], "reported": [np.abs, lambda t: np.cosh(2 * t) - 1, np.square]}


class Made:
    """The first variables place a design along the front. Each other one adds a term, which is
    least inside its range, or beyond a bound; or which fades away from the front; or none."""

    def __init__(self, family: str, seed: int) -> None:
        rng = np.random.default_rng([seed, len(family)])
        self.along = 1 if family == "tuning" else int(rng.integers(1, 4))
        self.roles = rng.choice(ROLES, rng.integers(2, 7)).tolist()
        self.weights = 10 ** rng.uniform(-1, 1.3, len(self.roles))
        self.bests = [
            rng.choice([-0.3, 1.3]) if r == "beyond" else rng.uniform(0.25, 0.75)
            for r in self.roles
        ]
        self.shape = SHAPES[family][rng.integers(len(SHAPES[family]))]
        self.limit, self.bend = rng.choice(LIMITS), 2 if family == "tuning" else rng.uniform(0.6, 3)

    def __call__(self, x: np.ndarray) -> dict[str, float]:
        terms = self.weights * self.shape(x[self.along :] - self.bests)
        excess = sum(t for t, r in zip(terms, self.roles, strict=True) if r in ("inside", "beyond"))
        least = sum(
            w * self.shape(0.3)
            for w, r in zip(self.weights, self.roles, strict=True)
            if r == "beyond"
        )
        fading = sum(t for t, r in zip(terms, self.roles, strict=True) if r == "on the front")
        excess += fading * np.exp(least - excess) / (1 + fading)
        heats = {"slack": x[0] / 2, "poor designs": (excess - least) / 2, "smooth": x[0] + 0.3}
        heat = heats.get(self.limit, 0.2 if x[0] < 0.7 else 3)
        if self.limit == "cut short" and heat > 1:
            return {"heat": heat}
        F = [*x[: self.along], np.mean((1 - x[: self.along]) ** self.bend)]
        return {"heat": heat} | {f"f{j + 1}": f + excess for j, f in enumerate(F)}

    def role_of(self, name: str) -> str:
        return (["along"] * self.along + self.roles)[int(name[1:]) - 1]


def gain_of(before: vede.Result, after: vede.Result) -> float:
    """The share of the later archive's hypervolume that the earlier lacks."""
    low, span = after.F.min(axis=0), np.ptp(after.F, axis=0).clip(1e-12)
    old, new = (moocore.hypervolume((r.archive.F - low) / span, ref=1.1) for r in (before, after))
    return float(1 - old / new)


def judged(family: str, seed: int, algorithm: str) -> Counter[tuple[str, str]]:
    made, counts = Made(family, seed), Counter[tuple[str, str]]()
    bounds = [(0, 1)] * (made.along + len(made.roles))
    problem = vede.Problem(made, bounds, made.along + 1, {"heat": {"max": 1}})
    with tempfile.TemporaryDirectory() as folder:
        keywords = {"seed": seed, "output": f"{folder}/r.h5", "history": True, "progress": False}
        keywords |= {} if algorithm == "vede-surrogate" else {"population": 30}
        result = vede.optimize(problem, algorithm, evaluations=RUNS[algorithm], **keywords)
        texts = [each.text for each in findings_of(result, evaluated_of(result))]
        longer = vede.optimize(problem, evaluations=2 * RUNS[algorithm], resume=True, **keywords)

    def count(claim: str, is_true: bool) -> None:
        counts[claim, "right" if is_true else "wrong"] += 1

    def named(start: str) -> list[str]:
        words = (
            " ".join(t for t in texts if t.startswith(start))
            .replace(",", " ")
            .replace(";", " ")
            .split()
        )
        return [made.role_of(w) for w in words if w in result.variable_names]

    for role in named("The objectives hardly change"):
        count("A variable is idle", role == "unread")
    for role in named("Widen"):
        count("Widen a range", role in ("beyond", "along"))
    counts["A variable is idle", "could be said"] += made.roles.count("unread")
    counts["Widen a range", "could be said"] += made.roles.count("beyond") + made.along
    gain = gain_of(result, longer) if result.feasible else 1
    for start, claim, is_true in [
        ("Not active", "A limit is not active", made.limit in LIMITS[:2]),
        ("heat <= 1 is active", "A limit is active", made.limit in LIMITS[2:]),
        ("Likely to help", "Twice the budget adds 1% or more", gain >= 0.01),
        ("Unlikely to help", "It adds less", gain < 0.01),
    ]:
        counts[claim, "could be said"] += is_true
        if any(text.startswith(start) for text in texts):
            count(claim, is_true)
    return counts


if __name__ == "__main__":
    family, count = (sys.argv[1:] or ["tuning"])[0], int((sys.argv[2:] or [40])[0])
    with ProcessPoolExecutor() as pool:
        runs = list(product([family], range(count), RUNS))
        total = sum(pool.map(judged, *zip(*runs, strict=True)), Counter())
    header = ["right", "wrong", "could be said"]
    rows = [
        [claim, *(total[claim, each] for each in header)] for claim in sorted({c for c, _ in total})
    ]
    print(Table(f"Findings of {len(runs)} runs.", ["", *header], rows))
