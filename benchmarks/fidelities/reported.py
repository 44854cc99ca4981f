"""The problems that are reported, and never tuned on. The first five solve equations on a mesh or
in time steps. The last three are published pairs of functions."""

from functools import cache

import numpy as np
from model import Array, Model, along, middles
from scipy.linalg import solveh_banded
from scipy.signal import cont2discrete, lfilter, ss2tf


def _field(values: Array, across: int, down: int) -> Array:
    """Interpolates a grid of values to the middles of the cells."""
    rows = np.array([along(row, middles(down)) for row in values])
    return np.array([along(column, middles(across)) for column in rows.T]).T


def _solved(dofs: Array, matrices: Array, diagonal: Array, loads: Array) -> Array:
    """Assembles the elements' symmetric matrices into bands, and solves."""
    i, j = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    lower, count = i >= j, len(loads)
    places = ((i - j) * count + j)[lower]
    bands = np.bincount(places, matrices[lower], (np.abs(i - j).max() + 1) * count)
    bands = bands.reshape(-1, count)
    bands[0] += diagonal
    return solveh_banded(bands, loads, lower=True, check_finite=False)


def _corners(across: int, down: int) -> Array:
    first = (np.arange(across)[:, None] * (down + 1) + np.arange(down)).ravel()
    return first[:, None] + [0, down + 1, down + 2, 1]


def _gradients(a: float, b: float) -> Array:
    return np.array([[b - 1, 1 - b, 1 + b, -1 - b], [a - 1, -1 - a, 1 + a, 1 - a]]) / 2


_GAUSS = [(a / 3**0.5, b / 3**0.5) for a in (-1, 1) for b in (-1, 1)]
_ELASTICITY = np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]]) / 0.91


def _strains(a: float, b: float) -> Array:
    (dx, dy), B = _gradients(a, b), np.zeros((3, 8))
    B[0, ::2], B[1, 1::2], B[2, ::2], B[2, 1::2] = dx, dy, dy, dx
    return B


_STIFFNESS = sum(_strains(*at).T @ _ELASTICITY @ _strains(*at) for at in _GAUSS) / 4
_CONDUCTANCE = sum(_gradients(*at).T @ _gradients(*at) for at in _GAUSS) / 4


def plate(u: Array, down: int) -> tuple[float, ...]:
    """A bracket of varying thickness in plane stress: its mass, its sag and its stress."""
    across = 2 * down
    thickness = _field(0.05 + u.reshape(5, 4), across, down).ravel()
    dofs = (2 * _corners(across, down)[:, :, None] + [0, 1]).reshape(-1, 8)
    held, loads = np.zeros((2, 2 * (across + 1) * (down + 1)))
    held[: 2 * (down + 1)] = 1e9
    loads[-2 * down - 1 :: 2] = np.r_[0.5, np.ones(down - 1), 0.5] / down
    moves = _solved(dofs, thickness[:, None, None] * _STIFFNESS, held, loads)
    x, y, shear = _ELASTICITY @ _strains(0, 0) @ moves[dofs].T * down
    mises = np.sqrt(x * x + y * y - x * y + 3 * shear**2)
    return thickness.mean(), loads @ moves, np.mean(mises**8) ** 0.125 - 12


def spreader(u: Array, cells: int) -> tuple[float, ...]:
    """Copper on a board with two hot chips, which is cooled along part of one edge."""
    copper = _field(u.reshape(4, 4), cells, cells).ravel()
    x, y = np.indices((cells + 1, cells + 1)).reshape(2, -1) / cells
    areas = np.where(x % 1, 1, 0.5) * np.where(y % 1, 1, 0.5) / cells**2
    chips = sum(
        np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.02) for a, b in ((0.7, 0.25), (0.45, 0.8))
    )
    cooling = (x == 0) * np.exp(-((y - 0.5) ** 2) / 0.03) * 100 * areas * cells
    matrices = (0.05 + copper**2)[:, None, None] * _CONDUCTANCE
    heat = _solved(_corners(cells, cells), matrices, cooling + 0.2 * areas, 10 * chips * areas)
    return copper.mean(), np.log(heat.max())


def wing(u: Array, stations: int) -> tuple[float, ...]:
    """Prandtl's lifting line, with chords and twists: drag, root moment, lift and stall."""
    angles, n = middles(stations) * np.pi / 2, 2 * np.arange(stations) + 1
    span = np.cos(angles)
    chord, twist = along(0.06 + 0.24 * u[:6], span), along(0.16 * u[6:], span)
    sines, mu = np.sin(np.outer(angles, n)), np.pi * chord / 4
    terms = np.linalg.solve(sines * (1 + np.outer(mu / np.sin(angles), n)), mu * twist)
    circulation, widths = 4 * sines @ terms, np.sin(angles) * np.pi / 2 / stations
    local = 2 * circulation / chord
    drag = 4 * np.pi * n @ terms**2 + 2 * (chord * (0.007 + 0.006 * local**2)) @ widths
    moment = (circulation * span) @ widths
    return 100 * drag, 100 * moment, 0.17 - 4 * np.pi * terms[0], local.max() - 0.75


def isolator(u: Array, steps: int) -> tuple[float, ...]:
    """Five storeys on springs and dampers under a shock, by the trapezoidal rule."""
    links = np.eye(5) - np.eye(5, k=-1)
    K, C = (links.T * values @ links for values in (20 * 15 ** u[:5], 0.5 * 30 ** u[5:]))
    A = np.block([[np.zeros((5, 5)), np.eye(5)], [-K, -C]])
    seen = np.vstack([A[-1], np.c_[links, np.zeros((5, 5))]])
    system = A, np.r_[np.zeros(5), -np.ones(5)][:, None], seen, np.zeros((6, 1))
    tops, bottom = ss2tf(*cont2discrete(system, 3 / steps, "bilinear")[:4])
    t = np.arange(steps) * 3 / steps
    shock = np.sin(9 * t) * t * np.exp(-2.5 * t)
    peaks = np.abs([lfilter(top, bottom, shock) for top in tops]).max(axis=1)
    return 100 * peaks[0], 1000 * peaks[1:].max()


def horn(u: Array, segments: int) -> tuple[float, ...]:
    """A duct in cylindrical segments between two pipes: its mean reflection and its volume."""
    areas = along(np.r_[1, 0.8 + 2.4 * u, 3], middles(segments)) ** 2
    turn, impedance = 1j * np.tan(np.linspace(2.5, 9, 14) / segments), np.full(14, 1 / 9 + 0j)
    for own in 1 / areas[::-1]:
        impedance = own * (impedance + own * turn) / (own + impedance * turn)
    return np.abs((impedance - 1) / (impedance + 1)).mean(), areas.mean()


def coating(u: Array, colours: int) -> tuple[float, ...]:
    """Ten layers that pass blue and reflect red, sampled at a few wavelengths or at many."""
    lengths = np.r_[400 + 130 * middles(colours), 600 + 170 * middles(colours)]
    admittance = np.full(len(lengths), 1.52 + 0j)
    for k, thickness in enumerate(u):
        index = (2.1, 1.45)[k % 2]
        turn = 1j * np.tan(2 * np.pi * (110 + 120 * thickness) / lengths)
        admittance = index * (admittance + index * turn) / (index + admittance * turn)
    reflected = np.abs((1 - admittance) / (1 + admittance)) ** 2
    return reflected[:colours].mean(), 1 - reflected[colours:].mean()


@cache
def _rose(directions: int) -> tuple[Array, Array]:
    angles = 2 * np.pi * middles(directions)
    shares = 1 + 0.7 * np.cos(angles - 0.6) + 0.3 * np.cos(2 * angles)
    return np.exp(1j * angles), shares / shares.sum()


def farm(u: Array, directions: int) -> tuple[float, ...]:
    """Eight turbines with Gaussian wakes, each in its plot: their loss, and their cable."""
    places = 4 * (np.arange(8) % 4 + 1j * (np.arange(8) // 4)) + 3 * (u[::2] + 1j * u[1::2])
    winds, shares = _rose(directions)
    gaps = (places[:, None] - places) * winds[:, None, None]
    widths = 0.5 + 0.12 * gaps.real.clip(0)
    deficits = (gaps.real > 0) * 0.1 / widths**2 * np.exp(-((gaps.imag / widths) ** 2) / 2)
    power = (1 - np.sqrt(np.square(deficits).sum(axis=2))) ** 3
    return 1 - shares @ power.mean(axis=1), np.abs(places - places.mean()).mean()


def branin_currin(u: Array, s: float) -> tuple[float, ...]:
    """Irshad, Karsch and Döpp, "Leveraging trust for joint multi-objective and multi-fidelity
    optimization", with the signs turned."""
    x, y, v = 15 * u[0] - 5, 15 * u[1], max(u[1], 1e-9)
    b, c = 5.1 / (4 * np.pi**2) - 0.01 * (1 - s), 5 / np.pi - 0.1 * (1 - s)
    t = 1 / (8 * np.pi) + 0.05 * (1 - s)
    branin = (y - b * x * x + c * x - 6) ** 2 + 10 * (1 - t) * np.cos(x) + 10
    ratio = np.polyval([2300, 1900, 2092, 60], u[0]) / np.polyval([100, 500, 4, 20], u[0])
    currin = (1 - 0.1 * (1 - s) * np.exp(-1 / (2 * v))) * ratio
    return (branin - 21) / 22, (currin - 14) / 15


_WIDTHS = np.array([
    [10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14],
])  # fmt: skip
_CENTRES = 1e-4 * np.array([
    [1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
    [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381],
])  # fmt: skip


def hartmann(u: Array, s: float) -> tuple[float]:
    """Wu and others, "Practical multi-fidelity Bayesian optimization for hyperparameter tuning"."""
    depths = np.array([1 - 0.1 * (1 - s), 1.2, 3, 3.2])
    return (-depths @ np.exp(-(_WIDTHS * (u - _CENTRES) ** 2).sum(axis=1)),)


def borehole(u: Array, s: float) -> tuple[float, ...]:
    """The two flows of Xiong, Qian and Wu, "Sequential design and analysis of high-accuracy and
    low-accuracy computer codes", against a price that is made up here."""
    low = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    high = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
    bore, reach, upper, top, lower, bottom, length, soil = low + (high - low) * u
    scale, offset, log = *((2 * np.pi, 1) if s else (5, 1.5)), np.log(reach / bore)
    resistance = offset + 2 * length * upper / (log * bore**2 * soil) + upper / lower
    price = 2 * u[0] ** 2 + np.sum((u[1:] - [0.5, 0.5, 0, 0.5, 1, 1, 0]) ** 2) / 2
    return -scale * upper * (top - bottom) / (log * resistance), price


MODELS = {
    "plate": Model(plate, 20, 14, 4, limits=1),
    "spreader": Model(spreader, 16, 30, 7),
    "wing": Model(wing, 12, 40, 6, limits=2),
    "isolator": Model(isolator, 10, 300, 15),
    "horn": Model(horn, 12, 140, 7),
    "coating": Model(coating, 10, 60, 3),
    "farm": Model(farm, 16, 240, 12),
    "branin-currin": Model(branin_currin, 2, 1, 0, budget=40),
    "hartmann": Model(hartmann, 6, 1, 0, objectives=1),
    "borehole": Model(borehole, 8, 1, 0),
}
