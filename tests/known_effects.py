"""Problems in which it is known which variables move each objective."""

import os

import numpy as np

import vede

UNIT = (0, 1)


def seeds():
    """For the tests that measure a rate. SEEDS="21 22 23" gives a larger sample."""
    return [int(word) for word in os.environ.get("SEEDS", "21").split()]


def smooth(a, b, c, idle):
    return a + 0.5 * b, 2 - a - (c - 0.5) ** 2 * 4


def rugged(a, b, c, idle, spare):
    g = 1 + sum((10 * v - 5) ** 2 - 10 * np.cos(4 * np.pi * (10 * v - 5)) + 10 for v in (b, c))
    return a, g * (1 - np.sqrt(a / g))


def mixed(size, metal, plies, paint, idle):
    weight = {"steel": 1, "cfrp": 0.2, "ply": 1.2, "tin": 0.1}[metal]
    return size + weight, size + (0 if plies is None else plies / 4)


def arrays(twist, order, shuffle):
    return twist[0] + list(order).index(0) / 4, (twist[2] - 0.4) ** 2 + 0.3 * (1 - twist[0])


def many(x):
    return x[0] + x[1], (1 - x[0]) + 4 * (x[2] - 0.5) ** 2


def crowd(x):
    return x[0], 1 - x[0] + ((x[1:30] - 0.3) ** 2).sum()


def noise(a, b, c):
    """As random as noise, but the same each time."""
    return a, np.random.default_rng(np.array([a, b, c]).view(np.uint64)).random()


def partly_noise(a, b, c):
    return a, 0.6 * noise(a, b, c)[1] - a


WAYS = {"cost": "min", "gain": "max"}
MIXED = {
    "size": UNIT,
    "metal": vede.Choice(["steel", "cfrp", "ply", "tin"], ordered=False),
    "plies": vede.Integer(0, 8, when={"metal": ["cfrp", "ply"]}),
    "paint": vede.Real(0, 1, when={"metal": ["steel", "ply"]}),
    "idle": vede.Choice(["a", "b", "c"]),
}
ARRAYS = {
    "twist": vede.Real(0, 1, size=4),
    "order": vede.Permutation(4),
    "shuffle": vede.Permutation(3),
}
# Each problem, and for each of its objectives the variables that move it.
KNOWN = {
    "smooth": (
        vede.Problem(smooth, dict.fromkeys(["a", "b", "c", "idle"], UNIT), ["cost", "loss"]),
        [{"a", "b"}, {"a", "c"}],
    ),
    "rugged": (
        vede.Problem(rugged, dict.fromkeys(["a", "b", "c", "idle", "spare"], UNIT), 2),
        [{"a"}, {"a", "b", "c"}],
    ),
    "mixed": (vede.Problem(mixed, MIXED, WAYS), [{"size", "metal"}, {"size", "metal", "plies"}]),
    "arrays": (vede.Problem(arrays, ARRAYS, 2), [{"twist[0]", "order"}, {"twist[0]", "twist[2]"}]),
    "many": (vede.Problem(many, [UNIT] * 200, 2), [{"x1", "x2"}, {"x1", "x3"}]),
    "crowd": (vede.Problem(crowd, [UNIT] * 60, 2), [{"x1"}, {f"x{i}" for i in range(1, 31)}]),
    "noise": (vede.Problem(noise, dict.fromkeys("abc", UNIT), 2), [{"a"}, set()]),
}
