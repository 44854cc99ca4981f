"""Runs whose bits and files were recorded with the first release, by record.py.

The functions use only arithmetic that rounds alike on every processor.
"""

import hashlib
import os
import signal
import time
from pathlib import Path

import numpy as np

import vede

HERE = Path(__file__).parent
PUBLISHED = ["vede1", "vede2", "vede3", "demo", "demo-closest-dec", "demo-closest-obj"]
PUBLISHED += ["gde3", "gde-eda", "nsga2", "vega"]


def bracket(depth, width, ribs, metal):
    if depth > 9:
        raise ValueError("too deep to mesh")
    stiffness = width * depth * depth * depth * (1 + ribs / 8) * len(metal)
    return depth * width + ribs, stiffness, depth - 4 * width


def gears(x):
    a, b, c = x.tolist()
    return None if a == b else (abs(a * b - 170) + c, a + 2 * b - c)


def dying(function, calls):
    """The function made slow enough to be journalled; a later call kills the process."""
    made = []

    def call(*point, **named):
        if len(made) == calls:
            os.kill(os.getpid(), signal.SIGKILL)
        made.append(None)
        time.sleep(0.11)
        return function(*point, **named)

    return call


def bracket_problem(function=bracket):
    variables = {
        "depth": (1, 10),
        "width": (0.5, 3),
        "ribs": vede.Integer(0, 6),
        "metal": vede.Choice(["tin", "steel", "titanium"]),
    }
    return vede.Problem(function, variables, {"mass": "min", "stiffness": "max"}, ["slender"])


def gears_problem(function=gears):
    return vede.Problem(function, [vede.Integer(1, 20)] * 2 + [vede.Choice([1, 2, 4, 8])], 2)


def searches(algorithm):
    """Each kind of run, as a problem and keywords."""
    given = [[2, 1, 3, "tin", *bracket(2, 1, 3, "tin")], [5, 2, 0, "steel", *[np.nan] * 3]]
    kinds = {
        "plain": ("zdt1:variables=6", {"population": 40, "evaluations": 1000}),
        "islands": (bracket_problem(), {"islands": 3, "migrants": 2, "evaluations": 777}),
        "lookahead": (
            bracket_problem(),
            {"islands": 4, "lookahead": 130, "topology": "random", "evaluations": 650},
        ),
        "discrete": (gears_problem(), {"population": 30, "islands": 2, "evaluations": 500}),
        "warm": (
            bracket_problem(),
            {"population": 24, "initial": given, "patience": 2, "improvement": 0.2},
        ),
    }
    common = {"algorithm": algorithm, "seed": 7, "progress": False}
    return {kind: (problem, {**common, **more}) for kind, (problem, more) in kinds.items()}


# Name: the problem, the keywords of the stored run, and the budget that it is resumed to.
SMALL = {"population": 12, "islands": 2, "seed": 3}
FILES = {
    "finished": (bracket_problem(), {**SMALL, "algorithm": "gde3", "evaluations": 120}, 300),
    "killed": (bracket_problem(), {**SMALL, "algorithm": "nsga2", "evaluations": 90}, 90),
    "mixed": (
        bracket_problem(),
        {"algorithm": "demo,vede2,vega", "population": 21, "lookahead": 30, "seed": 3}
        | {"evaluations": 100, "history": True},
        300,
    ),
    "discrete": (gears_problem(), {**SMALL, "algorithm": "demo", "evaluations": 65}, 200),
    "limits": (HERE / "can.toml", {**SMALL, "algorithm": "gde3", "evaluations": 43}, 70),
    "limits-killed": (HERE / "can.toml", {**SMALL, "algorithm": "gde3", "evaluations": 60}, 60),
}
for name in ("limits", "limits-killed"):
    FILES[name][1]["history"] = True


def digest(result):
    """A checksum of everything in a result that the seed decides."""
    parts = [result.front, result.archive, result.population]
    if result.output and result.settings["history"]:
        parts.append(result.history)
    content = [
        [getattr(part, name).tolist() for name in ("X", "F", "G", "island")] for part in parts
    ]
    content += [[(failed.x.tolist(), failed.cause) for failed in result.failed]]
    content += [result.evaluations, result.generations, result.failures, result.stop_reason]
    content += [result.variable_names, result.objective_names, result.constraint_names]
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
