"""The calibrations to design and tune on.

A curve that spans decades is given as its logarithm, so that all its points are equally noisy.
"""

from functools import cache

import numpy as np
from calibration import Calibration, Parameter, linear, scattered
from scipy.linalg import eigh_tridiagonal, solveh_banded
from scipy.special import wrightomega


def diode(x: np.ndarray) -> np.ndarray:
    """Returns the current of a 36-cell solar module against its voltage, in full and half sun."""
    light, saturation, ideality, series, shunt = x
    volts = np.linspace(0, 21, 30)
    thermal = 36 * 0.0257 * ideality
    source = light * np.array([[1.0], [0.5]]) + saturation
    share = shunt / (series + shunt)
    exponent = share * (series * source + volts) / thermal
    lambert = wrightomega(np.log(share * series * saturation / thermal) + exponent)
    return (share * (source - volts / shunt) - thermal / series * lambert).ravel()


def drug(x: np.ndarray) -> np.ndarray:
    """Returns a drug's log concentration in three compartments' plasma, injected and swallowed."""
    clearance, volumes, flows, absorption, available = x[0], x[1:4], x[4:6], x[6], x[7]
    hours = np.geomspace(0.1, 72, 18)[:, None]
    exchange = np.diag([clearance + flows.sum(), *flows])
    exchange[0, 1:] = exchange[1:, 0] = -flows
    rates, modes = np.linalg.eigh(exchange / np.sqrt(np.outer(volumes, volumes)))
    weights = 100 * modes[0] ** 2 / volumes[0]
    injected = np.exp(-rates * hours) @ weights
    gap = np.maximum(np.abs(absorption - rates), 1e-12)
    passing = np.exp(-np.minimum(absorption, rates) * hours) * -np.expm1(-gap * hours) / gap
    swallowed = available * absorption * passing @ weights
    return np.log(np.concatenate([injected, swallowed]) + 1e-3)  # the assay's floor


@cache
def _weather() -> list[tuple[float, float, float]]:
    """Returns each day's rain, temperature and potential evaporation, from an autumn on."""
    rng = np.random.default_rng(1)
    season = -np.sin(2 * np.pi * (np.arange(425) + 0.5) / 365 - 0.5)
    rain = rng.exponential(8, 425) * (rng.random(425) < 0.35)
    warmth = 6 + 11 * season + rng.normal(0, 3, 425)
    return list(zip(rain.tolist(), warmth.tolist(), (1.8 + 1.7 * season).tolist(), strict=True))


def runoff(x: np.ndarray) -> np.ndarray:
    """Returns the root of a year's daily flow from stores of snow, soil and water, as in HBV."""
    freezing, melting, capacity, shape, wilting, seepage, brim, flood, quick, slow = x.tolist()
    snow, soil, upper, lower, flows = 0.0, capacity / 2, 0.0, 20.0, []
    for rain, warmth, demand in _weather():
        frozen = rain * min(max((freezing + 1 - warmth) / 2, 0), 1)
        melt = min(snow + frozen, melting * max(warmth - freezing, 0))
        snow += frozen - melt
        water = rain - frozen + melt
        recharge = water * min(soil / capacity, 1) ** shape
        soil += water - recharge - demand * min(soil / (wilting * capacity), 1)
        down = min(seepage, upper + recharge)
        upper += recharge - down
        surface = flood * max(upper - brim, 0) + quick * upper
        base = slow * (lower + down)
        upper -= surface
        lower += down - base
        flows.append(surface + base)
    return np.sqrt(flows[60:])


def prony(x: np.ndarray) -> np.ndarray:
    """Returns a polymer's log storage and loss moduli, from seven Maxwell arms and a spring."""
    spring, moduli, times = x[0], x[1:8], x[8:]
    phase = np.geomspace(1e-4, 1e4, 60)[:, None] * times
    loss = phase / (1 + phase**2)
    return np.log(np.concatenate([spring + (phase * loss) @ moduli, loss @ moduli]))


def building(x: np.ndarray) -> np.ndarray:
    """Returns five temperatures in a row of seven rooms, after each end's heater is turned on."""
    capacities, walls, leaks = x[:7], x[7:13], x[13:]
    root = np.sqrt(capacities)
    total = leaks + np.append(walls, 0) + np.append(0, walls)
    rates, modes = eigh_tridiagonal(total / capacities, -walls / (root[1:] * root[:-1]))
    modes = modes / root[:, None]
    rise = -np.expm1(-rates * np.linspace(0.25, 50, 200)[:, None]) / rates
    return np.ravel([2 * (rise * modes[heated]) @ modes[[0, 2, 3, 4, 6]].T for heated in (0, 6)])


def tower(x: np.ndarray) -> np.ndarray:
    """Returns six log frequencies of a 30-storey frame, and its modes on every second floor."""
    storeys = x * np.linspace(1.5, 0.7, 30)
    squares, modes = eigh_tridiagonal(storeys + np.append(storeys[1:], 0), -storeys[1:])
    shapes = modes[1::2, :6] * np.sign(modes[0, :6])
    # A frequency is measured five times as well as a shape.
    return np.concatenate([5 * np.log(squares[:6]) / 2, shapes.ravel()])


def aquifer(x: np.ndarray) -> np.ndarray:
    """Returns steady drawdowns at 40 wells in four pumping tests, from 8 by 5 transmissivities."""
    cells = np.kron(x.reshape(8, 5), np.ones((2, 2)))
    along, across = np.zeros((2, 16, 10))
    along[:-1] = 2 / (1 / cells[1:] + 1 / cells[:-1])
    across[:, :-1] = 2 / (1 / cells[:, 1:] + 1 / cells[:, :-1])
    total = along + np.roll(along, 1, 0) + across + np.roll(across, 1, 1)
    total[[0, -1]] += 2 * cells[[0, -1]]  # a river at each end
    bands = np.zeros((11, 160))
    bands[0], bands[1], bands[10] = total.ravel(), -across.ravel(), -along.ravel()
    pumps = np.zeros((160, 4))
    pumps[[32, 67, 92, 127], range(4)] = 1000
    return solveh_banded(bands, pumps, lower=True).reshape(16, 10, 4)[1::2, 1::2].ravel()


def spectrum(x: np.ndarray) -> np.ndarray:
    """Returns a Raman spectrum of four Lorentzian lines."""
    centres, widths, heights = x.reshape(3, 4)
    shifts = np.linspace(200, 1200, 300)[:, None]
    return 1 / (1 + ((shifts - centres) / widths) ** 2) @ heights


def film(x: np.ndarray) -> np.ndarray:
    """Returns the reflectance of three clear films on silicon, against the wavelength."""
    thicknesses, indices = x[:3], [1.0, x[3], 1.46, x[4], 3.9]
    nanometres = np.linspace(450, 900, 120)
    echo = (indices[3] - indices[4]) / (indices[3] + indices[4])
    for layer in (3, 2, 1):
        above, inside = indices[layer - 1 : layer + 1]
        echo = echo * np.exp(-4j * np.pi * inside * thicknesses[layer - 1] / nanometres)
        face = (above - inside) / (above + inside)
        echo = (face + echo) / (1 + face * echo)
    return np.abs(echo) ** 2


def leaks(x: np.ndarray) -> np.ndarray:
    """Returns what 16 sensors smell in six winds, from the Gaussian plumes of three gas leaks."""
    east, north, rates = x.reshape(3, 3)
    grid = np.linspace(50, 950, 4)
    offsets = (grid[:, None] + 1j * grid).reshape(16, 1, 1) - (east + 1j * north)
    turned = offsets * np.exp(-1j * np.linspace(0.2, 5.4, 6))[:, None]
    downwind = np.maximum(turned.real, 0)
    spread = 20 + 0.22 * downwind
    plumes = np.exp(-0.5 * (turned.imag / spread) ** 2) / spread**2 * downwind / (downwind + 50)
    return np.log1p(1e4 * plumes @ rates).ravel()


TUNING = [
    Calibration(
        diode,
        [
            linear(1, 10, 8.2),
            Parameter(1e-11, 1e-5, 3e-7),
            linear(1, 2, 1.32),
            Parameter(0.01, 2, 0.41),
            Parameter(20, 5000, 95),
        ],
        noise=0.02,
    ),
    Calibration(
        drug,
        [
            Parameter(0.5, 50, 11),
            Parameter(1, 100, 4.5),
            Parameter(3, 300, 14),
            Parameter(10, 1000, 240),
            Parameter(2, 200, 45),
            Parameter(0.3, 30, 8),
            Parameter(0.1, 10, 0.45),
            linear(0.1, 1, 0.8),
        ],
        noise=0.05,
    ),
    Calibration(
        runoff,
        [
            linear(-3, 3, 1.1),
            Parameter(1, 8, 4.4),
            Parameter(50, 600, 110),
            Parameter(1, 6, 3.6),
            linear(0.3, 1, 0.85),
            Parameter(0.2, 6, 1.9),
            linear(0, 60, 17),
            Parameter(0.05, 0.6, 0.35),
            Parameter(0.02, 0.35, 0.05),
            Parameter(0.002, 0.1, 0.035),
        ],
        noise=0.05,
    ),
    Calibration(
        prony,
        [
            Parameter(0.1, 100, 0.9),
            *(Parameter(1, 3000, modulus) for modulus in (900, 1300, 420, 150, 19, 8, 2.5)),
            *(
                Parameter(10 ** (decade - 1.5), 10 ** (decade + 1.5), 10 ** (decade + off))
                for decade, off in enumerate([-0.7, -0.5, -0.4, -0.45, 0.35, 0.5, 0.6], start=-3)
            ),
        ],
        noise=0.02,
    ),
    Calibration(
        building,
        [*scattered(7, 0.1, 5, 1), *scattered(6, 0.05, 2, 2), *scattered(7, 0.01, 0.3, 3)],
        noise=0.05,
    ),
    Calibration(tower, scattered(30, 0.4, 1.6, 4), noise=0.005),
    Calibration(aquifer, scattered(40, 20, 2000, 5), noise=0.03),
    Calibration(
        spectrum,
        [
            *(linear(200, 1200, centre) for centre in (310, 395, 820, 1090)),
            *(Parameter(5, 100, width) for width in (14, 38, 45, 12)),
            *(Parameter(0.1, 10, height) for height in (2.2, 3.5, 0.6, 1.8)),
        ],
        noise=0.04,
        basins=True,
    ),
    Calibration(
        film,
        [
            linear(20, 500, 370),
            linear(20, 500, 140),
            linear(20, 300, 235),
            linear(1.8, 2.5, 2.32),
            linear(1.8, 2.5, 1.98),
        ],
        noise=0.004,
        basins=True,
    ),
    Calibration(
        leaks,
        [
            *(linear(0, 1000, metres) for metres in (170, 810, 730, 790, 880, 160)),
            *(Parameter(0.3, 30, rate) for rate in (9, 1.4, 5.5)),
        ],
        noise=0.03,
        basins=True,
    ),
]
