"""The calibrations to report on. No algorithm is designed or tuned on them.

A curve that spans decades is given as its logarithm, so that all its points are equally noisy.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from calibration import Calibration, Parameter, linear, scattered
from scipy.linalg import eigh_tridiagonal, expm


def soil(x: np.ndarray) -> np.ndarray:
    """Returns a soil's water content and log conductivity, by van Genuchten's and Mualem's laws."""
    dry, wet, alpha, n, saturated = x
    power, m = (alpha * np.geomspace(3, 15000, 20)) ** n, 1 - 1 / n
    filled = (1 + power) ** -m
    conductivity = saturated * np.sqrt(filled) * np.expm1(-m * np.log1p(1 / power)) ** 2
    # An error of 0.005 in the content is as likely as one of a tenth in the conductivity.
    return np.concatenate([dry + (wet - dry) * filled, 0.05 * np.log(conductivity[:10])])


def hardening(x: np.ndarray) -> np.ndarray:
    """Returns a steel's stress in growing cycles of strain, by Chaboche's and Voce's laws."""
    elastic, growth, pace, moduli, recalls = x[0], x[1], x[2], x[3:5], x[5:]
    back, travelled, stresses = np.zeros(2), 0.0, []
    for start, end in pairwise([0, 0.004, -0.004, 0.008, -0.008, 0.015, -0.015, 0.025, -0.025]):
        sign, strain = np.sign(end - start), np.linspace(0, abs(end - start), 50)
        limit = sign * moduli / recalls
        backs = limit + (back - limit) * np.exp(-recalls * strain[:, None])
        radius = elastic - growth * np.expm1(-pace * (travelled + strain))
        stresses.append(backs.sum(axis=1) + sign * radius)
        back, travelled = backs[-1], travelled + strain[-1]
    return np.concatenate(stresses)


def battery(x: np.ndarray) -> np.ndarray:
    """Returns the log modulus and phase of a cell's impedance: leads, two arcs and diffusion."""
    leads, ohmic, film, film_time, film_power, transfer, layer, power, pores, diffusion, bulk = x
    s = 2j * np.pi * np.geomspace(1e-3, 2e4, 60)
    depth = np.sqrt(s * diffusion)
    faradaic = transfer + pores * np.tanh(depth) / depth
    arcs = film / (1 + (s * film_time) ** film_power) + 1 / (1 / faradaic + layer * s**power)
    logarithm = np.log(s * leads + ohmic + arcs + 1 / (s * bulk))
    return np.concatenate([logarithm.real, logarithm.imag])


def kinetics(x: np.ndarray) -> np.ndarray:
    """Returns six species' shares over time at four temperatures, from eight Arrhenius steps."""
    source, product = np.array([(0, 1), (1, 0), (0, 2), (1, 3), (2, 3), (3, 4), (4, 3), (2, 5)]).T
    kelvins = np.array([[420], [440], [460], [480]])
    rates = x[:8] * np.exp(-x[8:] / 8.314e-3 * (1 / kelvins - 1 / 450))
    network = np.zeros((4, 6, 6))
    network[:, product, source] = rates
    network[:, range(6), range(6)] = -network.sum(axis=1)
    step, shares = expm(0.05 * network), []
    for _ in range(10):  # each sample is taken twice as late as the last
        shares.append(step[:, :, 0])
        step = step @ step
    return np.ravel(shares)


def earth(x: np.ndarray) -> np.ndarray:
    """Returns the log modulus and phase of the magnetotelluric impedance of 11 layers."""
    resistivities, thicknesses = x[:11], x[11:]
    induction = 2j * np.pi * np.geomspace(1e-3, 1e4, 50) * 4e-7 * np.pi
    impedance = np.sqrt(induction * resistivities[-1])
    for resistivity, thickness in zip(resistivities[-2::-1], thicknesses[::-1], strict=True):
        own = np.sqrt(induction * resistivity)
        damping = np.tanh(own / resistivity * thickness)
        impedance = own * (impedance + own * damping) / (own + impedance * damping)
    logarithm = np.log(impedance / np.sqrt(induction))
    return np.concatenate([logarithm.real, logarithm.imag])


def lining(x: np.ndarray) -> np.ndarray:
    """Returns ten temperatures over time in a furnace's lining of 30 zones of conductivity."""
    width, capacity = 0.01, 1.5e6 * 0.01
    links = 2 / (width / x[1:] + width / x[:-1])
    hot, cold = 1 / (1 / np.array([200, 40]) + width / 2 / x[[0, -1]])
    total = np.append(hot, links) + np.append(links, cold)
    rates, modes = eigh_tridiagonal(total / capacity, -links / capacity)
    rise = -np.expm1(-rates * np.geomspace(60, 2e5, 200)[:, None]) / rates
    return 20 + ((rise * modes[0] * 800 * hot / capacity) @ modes[1::3].T).ravel()


@cache
def _bridge() -> tuple[np.ndarray, np.ndarray]:
    """Returns each bar's stretch for a unit of each free displacement, and the bars' lengths."""
    nodes = np.array([(4.0 * bay, height) for bay in range(9) for height in (0.0, 3.0)])
    pattern = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)]
    stretch, lengths = np.zeros((40, 18, 2)), np.zeros(40)
    for bar, (a, b) in enumerate(
        (2 * bay + a, 2 * bay + b) for bay in range(8) for a, b in pattern
    ):
        lengths[bar] = np.linalg.norm(nodes[b] - nodes[a])
        stretch[bar, b] = (nodes[b] - nodes[a]) / lengths[bar]
        stretch[bar, a] = -stretch[bar, b]
    # The first two nodes are pinned to an abutment, and the far end rests on a roller.
    return np.delete(stretch.reshape(40, 36), [0, 1, 2, 3, 33], axis=1), lengths


def truss(x: np.ndarray) -> np.ndarray:
    """Returns a 40-bar bridge's displacements in mm, with a lorry on each of its seven joints."""
    stretch, lengths = _bridge()
    stiffness = stretch.T @ (stretch * (x / lengths)[:, None])
    return np.linalg.solve(stiffness, -300 * np.eye(31)[:, 1:28:4]).ravel()


def ringing(x: np.ndarray) -> np.ndarray:
    """Returns the motion of a struck structure with three damped modes."""
    hertz, damping, amplitudes = x.reshape(3, 3)
    angles = 2 * np.pi * hertz * np.linspace(0, 0.5, 250)[:, None]
    return (np.exp(-damping * angles) * np.sin(np.sqrt(1 - damping**2) * angles)) @ amplitudes


@cache
def _nights() -> np.ndarray:
    return np.sort(np.random.default_rng(2).uniform(-100, 100, 60))


def orbit(x: np.ndarray) -> np.ndarray:
    """Returns the radial velocity of a star with one planet, on 60 nights."""
    period, amplitude, eccentricity, periastron, phase, drift = x
    mean = (2 * np.pi * _nights() / period + phase) % (2 * np.pi)
    anomaly = np.full(60, np.pi)  # from here Newton's method always solves Kepler's equation
    for _ in range(9):
        error = anomaly - eccentricity * np.sin(anomaly) - mean
        anomaly -= error / (1 - eccentricity * np.cos(anomaly))
    true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(anomaly / 2))
    return drift + amplitude * (np.cos(true + periastron) + eccentricity * np.cos(periastron))


def dipoles(x: np.ndarray) -> np.ndarray:
    """Returns the magnetic anomaly on a grid above three buried iron objects."""
    east, north, depths, moments = x.reshape(4, 3)
    grid = np.linspace(0, 20, 15)
    northward, eastward = grid[:, None, None] - north, grid[:, None] - east
    squares = northward**2 + eastward**2 + depths**2
    along = 0.5 * northward - np.sqrt(0.75) * depths  # the earth's field dips by 60 degrees
    return ((3 * along**2 / squares - 1) / squares**1.5 @ (100 * moments)).ravel()


REPORTED = [
    Calibration(
        soil,
        [
            linear(0, 0.2, 0.06),
            linear(0.3, 0.6, 0.39),
            Parameter(0.001, 0.3, 0.058),
            Parameter(1.05, 4, 1.5),
            Parameter(0.1, 1000, 75),
        ],
        noise=0.005,
    ),
    Calibration(
        hardening,
        [
            Parameter(100, 800, 190),
            Parameter(10, 500, 140),
            Parameter(0.5, 100, 18),
            Parameter(1e4, 1e6, 4.5e4),
            Parameter(300, 5e4, 9000),
            Parameter(100, 5000, 380),
            Parameter(2, 200, 48),
        ],
        noise=4,
    ),
    Calibration(
        battery,
        [
            Parameter(1e-8, 1e-5, 9e-8),
            Parameter(1e-3, 0.1, 0.024),
            Parameter(1e-3, 0.1, 0.005),
            Parameter(1e-5, 1e-2, 9e-4),
            linear(0.5, 1, 0.87),
            Parameter(1e-3, 0.1, 0.019),
            Parameter(0.1, 100, 8),
            linear(0.5, 1, 0.84),
            Parameter(1e-3, 0.3, 0.042),
            Parameter(3, 1000, 130),
            Parameter(300, 1e5, 1.3e4),
        ],
        noise=0.005,
    ),
    Calibration(kinetics, [*scattered(8, 0.02, 10, 6), *scattered(8, 40, 160, 7)], noise=0.01),
    Calibration(
        earth,
        [
            *(Parameter(1, 3000, r) for r in (210, 400, 18, 6, 150, 700, 300, 12, 5, 170, 500)),
            *(scattered(1, 10 * 1.9**k, 80 * 1.9**k, 10 + k)[0] for k in range(10)),
        ],
        noise=0.015,
    ),
    Calibration(lining, scattered(30, 0.2, 10, 8), noise=1.5),
    Calibration(truss, scattered(40, 100, 2000, 9), noise=0.1),
    Calibration(
        ringing,
        [
            *(Parameter(5, 100, hertz) for hertz in (9.5, 37, 71)),
            *(Parameter(0.01, 0.2, damping) for damping in (0.09, 0.025, 0.02)),
            *(Parameter(0.1, 10, amplitude) for amplitude in (2.6, 1.9, 0.5)),
        ],
        noise=0.05,
        basins=True,
    ),
    Calibration(
        orbit,
        [
            Parameter(20, 400, 43),
            Parameter(3, 300, 62),
            linear(0, 0.8, 0.55),
            linear(0, 2 * np.pi, 1.4),
            linear(0, 2 * np.pi, 4.6),
            linear(-50, 50, -21),
        ],
        noise=3,
        basins=True,
    ),
    Calibration(
        dipoles,
        [
            *(linear(0, 20, metres) for metres in (4.2, 15.5, 13.4, 14.8, 16.1, 3.6)),
            *(Parameter(1, 6, depth) for depth in (3.6, 1.7, 3.1)),
            *(Parameter(0.3, 30, moment) for moment in (12, 0.9, 6.5)),
        ],
        noise=0.5,
        basins=True,
    ),
]
