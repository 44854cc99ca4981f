"""Twelve physical problems of 16 to 100 variables, to report. Never tune on them.

Each model takes a row for each design, and returns named outputs with a row for each design: first
the objectives to minimise, then the constraints that hold at or below 0. An array counts by its
largest element. Units are SI unless a comment differs.
"""

from . import plants, structures, waves

# The model, the bounds, and the numbers of objectives and constraints.
MODELS = {
    "truss72": (structures.truss72, [(0.1, 4)] * 16, 2, 2),
    "truss200": (structures.truss200, [(0.1, 20)] * 29, 2, 1),
    "building": (structures.building, [(0.3, 2.5)] * 20 + [(0, 60)] * 20, 3, 1),
    "laminate": (structures.laminate, [(-90, 90)] * 24, 2, 1),
    "wing": (structures.wing, [(0.4, 1.8)] * 8 + [(-4, 4)] * 8 + [(1, 8)] * 8 + [(8, 18)], 2, 3),
    "coating": (waves.coating, [(10, 200)] * 20, 2, 0),
    "muffler": (waves.muffler, [(0.04, 0.2)] * 11 + [(0.04, 0.3)] * 11, 3, 1),
    "pulse": (waves.pulse, [(0, 1)] * 50 + [(-2, 2)] * 50, 2, 0),
    "wind16": (plants.wind16, [(0, 1)] * 32, 2, 1),
    "wind36": (plants.wind36, [(0, 1)] * 72, 2, 1),
    "reactor": (plants.reactor, [(0, 0.8)] * 15 + [(0, 2)] * 15, 2, 0),
    "reservoirs": (plants.reservoirs, [(10, 110)] * 12 + [(15, 150)] * 24, 2, 2),
}

# The outputs for one design, before their largest elements are taken.
RAW = {
    name: lambda x, model=model: {key: rows[0] for key, rows in model(x[None]).items()}
    for name, (model, *_) in MODELS.items()
}
