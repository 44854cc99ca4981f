"""The problems on which the constants were chosen."""

import numpy as np
from model import Array, Model, along, middles
from scipy.linalg import eigh, solve_banded, solveh_banded


def beam(u: Array, elements: int) -> tuple[float, ...]:
    """A cantilever of beam elements with a tip mass: its mass, its period and its root stress."""
    depth, h = along(0.3 + 1.2 * u, middles(elements)), 1 / elements
    k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / h**3
    K, masses = np.zeros((2 * elements + 2,) * 2), np.full(2 * elements + 2, 1e-6)
    for e, d in enumerate(depth):
        K[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += d**3 * k
        masses[[2 * e, 2 * e + 2]] += d * h / 2
    masses[-2] += 0.1
    last = 2 * elements - 1
    softest = eigh(np.diag(masses[2:]), K[2:, 2:], eigvals_only=True, subset_by_index=[last] * 2)
    stress = ((1 - middles(elements)) / depth**2).max()
    return depth.mean(), np.sqrt(softest[0]), stress - 1.3


def fin(u: Array, cells: int) -> tuple[float, ...]:
    """A cooling fin in finite volumes, with a profile of thickness and one of width."""
    x, h = middles(cells), 1 / cells
    thickness, width = along(0.02 + u[:7] ** 2, x), along(0.2 + u[7:], x)
    area, loss = thickness * width, 6 * (width + thickness) * (1 + np.sin(5 * x) / 2) * h
    links = np.r_[2 * area[0], 2 / (1 / area[1:] + 1 / area[:-1]), 0] / h
    bands = np.array([-links[:-1], links[:-1] + links[1:] + loss, -links[1:]])
    excess = solve_banded((1, 1), bands, np.r_[links[0], np.zeros(cells - 1)])
    return area.mean(), 1 / (loss @ excess), 0.015 - excess[-1]


def reactor(u: Array, steps: int) -> tuple[float, ...]:
    """A batch of A to B to C with profiles of heat and feed, by the implicit Euler method."""
    heat, feed = (along(part, middles(steps)) for part in (u[:8], 2 * u[8:]))
    a, b, c, top, h = 0.3, 0.0, 0.0, 0.0, 1 / steps
    for t, f in zip(heat.tolist(), feed.tolist(), strict=True):
        first, second = 1.5 * 2.718 ** (2 * t), 0.15 * 2.718 ** (3.8 * t)
        a = (a + h * f) / (1 + h * first)
        b = (b + h * first * a) / (1 + h * second)
        c, top = c + h * second * b, max(top, first * a)
    return -b, c + a / 2 + 0.1 * np.mean(heat**2), top - 2.2


def _wall(u: Array, cells: int) -> Array:
    """Temperatures at three depths of a wall whose face is heated, at ten times."""
    x, h = middles(cells), 1 / cells
    links = along(10 ** (1.2 * u - 1), np.arange(cells + 1) * h) / h**2
    links[0], links[-1], found = 2 * links[0], 0, []
    rate, heat = 10 * (parts := 1 + cells // 16), np.zeros(cells)
    bands = np.array([-links[:-1], links[:-1] + links[1:] + rate, -links[1:]])
    for step in range(10 * parts):
        heat *= rate
        heat[0] += links[0]
        heat = solve_banded((1, 1), bands, heat, check_finite=False)
        found += [np.interp([0.2, 0.5, 0.9], x, heat)] * (step % parts == parts - 1)
    return np.ravel(found)


def wall(u: Array, cells: int) -> tuple[Array, float]:
    return _wall(u, cells), np.sqrt(np.mean(np.diff(u) ** 2))


def _seepage(u: Array, cells: int) -> Array:
    """Pressures at twelve gauges in a slab of 5 by 5 zones, for each of three sources."""
    k = np.kron(10 ** (2 * u.reshape(5, 5) - 1), np.ones((cells, cells)))
    n, sources = len(k), [(0.32, 0.28), (0.72, 0.52), (0.48, 0.87)]
    across, down = (np.pad(2 / (1 / a[:-1] + 1 / a[1:]), [(0, 1), (0, 0)]) for a in (k.T, k))
    bands = np.zeros((n + 1, n * n))
    bands[1], bands[n] = -across.T.ravel(), -down.ravel()
    edge = np.isin(np.arange(n * n) // n, [0, n - 1]) * 2 * k.ravel()
    bands[0] = edge + 3 / n**2 - sum(bands[j] + np.roll(bands[j], j) for j in (1, n))
    gauges = [(a, b) for a in (0.13, 0.38, 0.63, 0.88) for b in (0.17, 0.44, 0.78)]
    into, seen = ((np.array(at) * n).astype(int) @ [n, 1] for at in (sources, gauges))
    return solveh_banded(bands, np.eye(n * n)[:, into], lower=True)[seen].ravel()


def seepage(u: Array, cells: int) -> tuple[float, ...]:
    """It gives only its misfit, whose least value lies elsewhere on the coarse level."""
    steps = np.r_[np.diff(u.reshape(5, 5)).ravel(), u[5:] - u[:-5]]
    return np.std(_seepage(u, cells) - _PRESSURES), np.sqrt(np.mean(steps**2))


def decay(u: Array, steps: int) -> tuple[float]:
    """The misfit of eight rates in a chain of decays, by the implicit Euler method."""
    return (np.sqrt(np.mean(np.square(_chain(u, steps) - _AMOUNTS))),)


def _chain(u: Array, steps: int) -> Array:
    rates = 10 ** (1.5 * u)
    step = np.linalg.inv(np.eye(8) + (np.diag(rates) - np.diag(rates[:-1], -1)) / 4 / steps)
    return np.ravel([np.linalg.matrix_power(step, k * steps)[:, 0] for k in range(1, 9)])


def valley(u: Array, error: float) -> tuple[float, ...]:
    """The other variables' best values move with the first, and with the level's error."""
    g = 1 + 12 * np.mean((u[1:] - 0.3 - 0.4 * u[0] - 0.1 * error) ** 2)
    second = g * (1 - np.sqrt(u[0] / g)) * (1 + 0.3 * error * u[2]) + 0.2 * error * u[1]
    return u[0], second, u[0] - u[3] - 0.15 + 0.1 * error


def sphere(u: Array, error: float) -> tuple[float, ...]:
    """Three objectives, with ripples on the coarse level, as from remeshing."""
    radius = 1 + 2 * np.sum((u[2:] - 0.6) ** 2) + 0.01 * error * np.cos(40 * u + 1).sum()
    a, b = u[:2] * np.pi / 2
    return tuple(radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]))


def tube(u: Array, error: float) -> tuple[float, ...]:
    """Three variables, so that a search soon has nothing left to find but more of the front."""
    depth, wall, taper = 1 + 2 * u[0], 0.1 + 0.4 * u[1], 0.4 + 0.6 * u[2]
    stress = 1 / (depth**2 * wall * min(1, 1.5 * taper)) + 0.1 * depth / wall
    sag = (1 + 0.1 * error * taper) / (depth**3 * wall * taper**0.7)
    return depth * wall * (1 + taper), sag, stress * (1 - 0.15 * error) - 2.2


def notch(u: Array, error: float) -> tuple[float, ...]:
    """Two variables, whose best values lie in a narrow, bent valley."""
    off = 1 + 30 * (u[1] - 0.5 - 0.3 * np.sin(7 * u[0] + 0.1 * error)) ** 2
    return (0.1 + u[0]) * off * (1 + 0.1 * error * u[1]), off / (0.3 + u[0]) - 0.1 * error


def hills(u: Array, error: float) -> tuple[float]:
    """One objective with several basins, which the coarse level tilts."""
    z = 8 * u - 4
    return (np.mean(z**4 - 16 * z**2 + 5 * z) * (1 - 0.2 * error) + 6 * error * np.sin(z.mean()),)


_TRUE_WALL = 0.5 + 0.35 * np.sin(np.arange(10) * 0.9)
_PRESSURES = _seepage(0.5 + 0.2 * np.sin(np.arange(25) // 5 + 0.8 * (np.arange(25) % 5)), 5)
_PRESSURES += 0.004 * np.sin(np.arange(36) ** 2)
_AMOUNTS = _chain(0.5 + 0.25 * np.cos(2 * np.arange(8)), 200) + 0.003 * np.sin(np.arange(64) ** 2)
MODELS = {
    "beam": Model(beam, 16, 48, 8, limits=1),
    "fin": Model(fin, 14, 160, 8, limits=1),
    "reactor": Model(reactor, 14, 240, 12, limits=1),
    "wall": Model(wall, 10, 48, 8, measured=_wall(_TRUE_WALL, 48)),
    "wall-misfit": Model(lambda u, cells: MODELS["wall"].scores(u, cells), 10, 48, 4),
    "seepage": Model(seepage, 25, 5, 2, budget=200),
    "decay": Model(decay, 8, 200, 3, objectives=1),
    "valley": Model(valley, 20, 0, 1, limits=1),
    "sphere": Model(sphere, 10, 0, 1, objectives=3),
    "tube": Model(tube, 3, 0, 1, limits=1, budget=60),
    "notch": Model(notch, 2, 0, 1, budget=40),
    "hills": Model(hills, 6, 0, 1, objectives=1),
    "free-fin": Model(lambda u, cells: fin(u, cells)[:2], 14, 160, 8),
    "free-reactor": Model(lambda u, steps: reactor(u, steps)[:2], 14, 240, 12),
    "mild-valley": Model(lambda u, error: valley(u, error)[:2], 8, 0, 0.2),
}
