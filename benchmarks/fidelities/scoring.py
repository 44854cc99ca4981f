"""Scores a front. Run this after a change to a problem: python scoring.py NAME ..."""

import json
import sys
from pathlib import Path

import numpy as np
import reported
import tuning
from model import Array, Model

import vede

MODELS = tuning.MODELS | reported.MODELS
PARTS = {"tuning": list(tuning.MODELS), "reported": list(reported.MODELS)}
SCALES = Path(__file__).with_name("scales.json")
BEYOND = 1.2  # the reference point, where the long search's front spans 0 to 1


def problem_of(model: Model, setting: object = None, *, cost: float | None = None) -> vede.Problem:
    names = [f"f{k + 1}" for k in range(model.objectives)]
    limits = [f"g{k + 1}" for k in range(model.limits)]
    has_curve = model.measured is not None
    returned = ["curve" if has_curve else names[0], *names[1:], *limits]

    def simulate(x: Array, setting: object) -> dict[str, Array]:
        return dict(zip(returned, model.function(x, setting), strict=True))

    return vede.Problem(
        simulate,
        [(0, 1)] * model.variables,
        names,
        limits,
        extras=["curve"] * has_curve,
        formulas={"f1": vede.Match("curve", model.measured)} if has_curve else None,
        constants={"setting": model.full if setting is None else setting},
        fidelities=[vede.Fidelity({"setting": model.coarse}, cost)] if cost else None,
    )


def _volume(F: Array, low: Array, span: Array) -> float:
    Z = (F - np.array(low)) / span
    Z = Z[(Z < BEYOND).all(axis=1)]
    return float(vede.indicators.hypervolume(Z, [BEYOND] * Z.shape[1])) if len(Z) else 0.0


def score_of(name: str, X: Array) -> float:
    """Returns the hypervolume of these designs, simulated anew, as a share of the long search's."""
    model, scale = MODELS[name], json.loads(SCALES.read_text())[name]
    Y = np.reshape([model.scores(x, model.full) for x in X], (-1, model.objectives + model.limits))
    F = Y[(Y[:, model.objectives :] <= 0).all(axis=1), : model.objectives]
    return _volume(F, scale["low"], scale["span"]) / scale["volume"]


def scale_of(model: Model) -> dict[str, object]:
    """With one objective, the span reaches to the best of 20 random designs."""
    F = vede.optimize(problem_of(model), evaluations=8000, population=40, seed=0, progress=False).F
    low, span = F.min(axis=0), np.ptp(F, axis=0)
    if model.objectives == 1:
        U = np.random.default_rng(0).random((20, model.variables))
        span = min(model.scores(u, model.full)[0] for u in U) - low
    return {"low": low.tolist(), "span": span.tolist(), "volume": _volume(F, low, span)}


if __name__ == "__main__":
    for name in (name for part in sys.argv[1:] for name in PARTS.get(part, [part])):
        scale = scale_of(MODELS[name])
        scales = json.loads(SCALES.read_text()) if SCALES.exists() else {}
        SCALES.write_text(json.dumps(scales | {name: scale}, indent=1) + "\n")
