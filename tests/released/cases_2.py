"""Runs whose bits and files were recorded with the second release, by record_2.py."""

import hashlib
import zlib

import numpy as np
from released.cases import PUBLISHED, bracket_problem, digest, searches

import vede

OWN = ["vede-adaptive", "vede-surrogate"]


def panel(sheet, twist, skin, plies, order, gap):
    if sheet > 5.5:
        raise ValueError("too thick to bend")
    mass = sheet * (8 if plies is None else plies) + order[0] + 2 * order[1] + gap
    sag = 1 / sheet + twist[0] * twist[0] + twist[1] * twist[1] + (skin == "ply") + 1 / gap
    return {"mass": mass, "sag": sag, "price": sheet * len(skin)}


def panel_problem(function=panel, most=40):
    """It has every kind of variable, a check, a limit and an extra."""
    variables = {
        "sheet": vede.Real(0.5, 6, step=0.25),
        "twist": vede.Real(-5, 5, size=2),
        "skin": vede.Choice(["steel", "cfrp", "ply"], ordered=False),
        "plies": vede.Integer(2, 20, when={"skin": ["cfrp", "ply"]}),
        "order": vede.Permutation(3),
        "gap": vede.Real(0.1, 10, log=True),
    }
    return vede.Problem(
        function,
        variables,
        ["mass", "sag"],
        {"mass": {"max": most}},
        extras=["price"],
        allowed=lambda twist: twist[0] - twist[1],
    )


def tour(order, speed):
    legs = [abs(a * a - 3 * b) for a, b in zip(order.tolist(), order.tolist()[1:], strict=False)]
    return sum(legs) + speed, max(legs) * 4 / speed


def tour_problem():
    variables = {"order": vede.Permutation(5), "speed": vede.Integer(1, 3)}
    return vede.Problem(tour, variables, 2, allowed=lambda order: order[0] != 2)


def whole_digest(result):
    """Also of the outputs, which the first release did not keep."""
    parts = result.front, result.archive, result.population
    outputs = [{name: each.tolist() for name, each in part.outputs.items()} for part in parts]
    return hashlib.sha256(repr([digest(result), outputs]).encode()).hexdigest()[:16]


def _scripted(problem, function, algorithm, budget, **keywords):
    """An Optimizer that is told in a fixed, shuffled order."""
    rng = np.random.default_rng(5)
    search = vede.Optimizer(problem, algorithm, evaluations=budget, seed=7, **keywords)
    out, asked = search.ask(9), []
    while out:
        trial = out.pop(int(rng.integers(len(out))))
        asked.append(repr((trial.number, [np.asarray(x).tolist() for x in trial.x.values()])))
        try:
            outputs = function(**trial.x)
        except ValueError:
            outputs = None
        search.tell(trial.number, outputs)
        out += search.ask(int(rng.integers(0 if out else 1, 3)))
    return f"{whole_digest(search.result())} {zlib.crc32(''.join(asked).encode())}"


def bits_of(algorithm):
    """A digest for each kind of run. It writes to the current folder."""
    is_modelled = "vede-surrogate" in algorithm
    budget, population = (48, 8) if is_modelled else (400, 24)
    common = {"algorithm": algorithm, "seed": 7, "progress": False}
    small = {**common, "evaluations": budget, "population": population}

    def solved(problem, **keywords):
        return whole_digest(vede.optimize(problem, **keywords))

    earlier = {**small, "algorithm": "gde3", "population": 12, "evaluations": 60}
    vede.optimize(panel_problem(), **earlier, output="earlier.h5", overwrite=True, history=True)
    bits = {
        "spaces": solved(panel_problem(), **small, islands=2),
        "tours": solved(tour_problem(), **small),
        "from a run": solved(panel_problem(most=30), **small, initial="earlier.h5"),
        "told": _scripted(panel_problem(None), panel, algorithm, budget, population=population),
        "told on islands": _scripted(
            bracket_problem(None),
            bracket_problem().function,
            algorithm,
            budget,
            population=population + 4,
            islands=2,
        ),
    }
    if algorithm in PUBLISHED:  # the first release's digests have the rest
        return bits
    for kind, (problem, keywords) in searches(algorithm).items():
        if is_modelled:
            keywords |= {"evaluations": budget, "population": 16}
            keywords |= {"lookahead": 20} if "lookahead" in keywords else {}
        bits[kind] = solved(problem, **keywords)
    if not is_modelled:  # long enough for the scouts to set out
        bits["scouts"] = solved("zdt1:variables=4", **common, evaluations=8000)
    return bits


PINNED = [*OWN, "vede-surrogate,gde3", "vede-adaptive,nsga2", "gde3", "demo", "nsga2", "vede1"]

# Name: the keywords of the stored run of the panel, and the budget that it is resumed to.
SMALL = {"population": 12, "seed": 3, "history": True}
FILES = {
    "conditional": ({**SMALL, "algorithm": "gde3", "islands": 2, "evaluations": 67}, 150),
    "adaptive": ({**SMALL, "algorithm": "vede-adaptive", "islands": 2, "evaluations": 67}, 150),
    "surrogate": ({**SMALL, "algorithm": "vede-surrogate", "population": 4, "evaluations": 30}, 44),
    "killed": ({**SMALL, "algorithm": "nsga2", "evaluations": 90}, 90),
    "asynchronous": ({**SMALL, "algorithm": "demo", "asynchronous": True, "evaluations": 67}, 150),
    "asynchronous-killed": (
        {**SMALL, "algorithm": "vede-adaptive", "asynchronous": True, "evaluations": 90},
        90,
    ),
    "pending": ({**SMALL, "algorithm": "vede-adaptive", "evaluations": 60}, 60),
    "pending-killed": (
        {**SMALL, "algorithm": "vede-surrogate", "population": 4, "evaluations": 44},
        44,
    ),
}
CALLS_BEFORE_THE_KILL = 41
