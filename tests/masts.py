"""A small problem with load cases, whose governing case moves with the design."""

import numpy as np

import vede

ANGLES = np.linspace(0, np.pi / 2, 8)
WINDS = {f"w{k}": {"angle": angle} for k, angle in enumerate(ANGLES.tolist())}


def mast(width, depth, angle):
    sway = np.hypot(np.cos(angle) / (width**3 * depth), 1.5 * np.sin(angle) / (width * depth**3))
    stress = np.cos(angle) / (width**2 * depth) + np.sin(angle) / (width * depth**2)
    return {"mass": width * depth, "sway": sway, "stress": stress}


def true_outputs(X, angles=ANGLES):
    """By name, with a row for each design and a column for each wind."""
    found = mast(X[:, :1], X[:, 1:], np.asarray(angles))
    return {name: np.broadcast_to(y, (len(X), len(angles))) for name, y in found.items()}


class Masts:
    """The function, which remembers each call's number, case, seed and design."""

    def __init__(self, function=mast):
        self.function, self.calls = function, []

    def __call__(self, width, depth, angle):
        now = vede.current()
        self.calls.append((now.number, now.case, now.seed, width, depth))
        return self.function(width, depth, angle)


def problem(function=mast, **keywords):
    usual = {"constraints": {"stress": {"max": 2}}, "cases": WINDS}
    variables = {"width": (0.5, 2), "depth": (0.5, 2)}
    return vede.Problem(function, variables, ["mass", "sway"], **usual | keywords)
