"""Physical problems of 6 to 100 variables to tune on. Units are SI unless a comment differs.

Each function takes a row for each design, and returns a row of objectives to minimise followed by
constraints that hold at or below 0.
"""

import numpy as np
from scipy.linalg import solveh_banded


def cantilever(X: np.ndarray) -> np.ndarray:
    """Nine steel steps trade mass against sag, with a smooth limit on the sideways deflection."""
    width, height = X[:, :9], X[:, 9:]
    step = 0.5
    flexibility = -np.diff((step * np.arange(9, -1, -1)) ** 3) / 3 * 12 / 200e9
    sag = 2e4 * (flexibility / (width * height**3)).sum(axis=1)
    sway = 1e3 * (flexibility / (height * width**3)).sum(axis=1)
    mass = 7850 * step * (width * height).sum(axis=1)
    return np.column_stack([mass, sag, sway / 0.03 - 1])


# The pairs of a symmetric array, half a wavelength apart, seen from outside its main beam.
_PAIR_FIELDS = np.cos(np.pi * np.outer(np.arange(24) + 0.5, np.linspace(0.06, 1, 200)))


def _pattern(X: np.ndarray) -> np.ndarray:
    return X @ _PAIR_FIELDS / X.sum(axis=1, keepdims=True)


def antenna(X: np.ndarray) -> np.ndarray:
    """The amplitudes of 24 pairs of elements trade the highest sidelobe against gain, in dB."""
    sidelobe = 20 * np.log10(np.abs(_pattern(X)).max(axis=1))
    return np.column_stack([sidelobe, -20 * np.log10(X.mean(axis=1))])


_AIRSPEEDS, _DENSITIES = np.array([(v, d) for v in (0, 12, 24, 36) for d in (0.9, 1.05, 1.2)]).T
_THRUSTS_NEEDED = (400 - 4 * _AIRSPEEDS) * _DENSITIES


def propeller(X: np.ndarray) -> np.ndarray:
    """Chords, pitches and tip speed trade the least thrust against the most power in 12 flights.

    The model is small-angle blade element momentum theory, with three blades of radius 0.8 m.
    """
    chord, pitch, tip = X[:, None, :8], X[:, None, 8:16], X[:, 16:]
    r, radius, slope = np.linspace(0.25, 0.95, 8), 0.8, 5.7
    solidity, advance = 3 * chord / (np.pi * radius), (_AIRSPEEDS / tip)[:, :, None]
    half = solidity * slope / 16 - advance / 2
    inflow = np.sqrt(half**2 + solidity * slope * pitch * r / 8) - half
    attack = pitch - inflow / r
    lift = 1.3 * np.tanh(slope * attack / 1.3)
    drag = 0.01 + 0.4 * attack**2 + 20 * attack**4 + 0.05 * (tip[:, :, None] * r / 260) ** 8
    weight = 0.1 * solidity * r**2 / 2
    force = _DENSITIES * np.pi * radius**2 * tip**2
    thrust = force * (weight * (lift - drag * inflow / r)).sum(axis=2)
    power = force * tip * (weight * (lift * inflow + drag * r)).sum(axis=2)
    least = (thrust / _THRUSTS_NEEDED).min(axis=1)
    return np.column_stack([-least, power.max(axis=1) / 1000, 0.5 - least])


def _grid_edges(rows: int, columns: int) -> np.ndarray:
    """The pairs of neighbours in a grid: first along the rows, then along the columns."""
    nodes = np.arange(rows * columns).reshape(rows, columns)
    return np.array(
        [np.r_[nodes[:, :-1].flat, nodes[:-1].flat], np.r_[nodes[:, 1:].flat, nodes[1:].flat]]
    )


# Eleven junctions draw water from a reservoir at one corner of a grid of streets.
_STARTS, _ENDS = _grid_edges(3, 4)
_INCIDENCE = (np.eye(12)[_ENDS] - np.eye(12)[_STARTS])[:, 1:]
_DEMANDS = np.array([20, 45, 15, 30, 60, 10, 35, 25, 15, 50, 40]) / 1000
_PIPE_LENGTHS = 700 + 300 * np.sin(2.0 * np.arange(17))
_HEADS_FROM_LOSSES = np.linalg.pinv(_INCIDENCE).T
_LOOPS = np.linalg.svd(_INCIDENCE)[0][:, 11:]


def pipe_network(X: np.ndarray) -> np.ndarray:
    """The diameters of 17 looped pipes trade cost against the worst Hazen-Williams head loss."""
    resistance = 10.67 * _PIPE_LENGTHS / (120**1.852 * X**4.87)
    flow, slope = np.tile(_HEADS_FROM_LOSSES @ _DEMANDS, (len(X), 1)), resistance**0.54
    loss = slope * flow
    for _ in range(8):  # a linear guess, then Newton's method on the flows around the loops
        jacobian = _LOOPS.T * slope[:, None] @ _LOOPS
        flow -= np.linalg.solve(jacobian, (loss @ _LOOPS)[:, :, None])[:, :, 0] @ _LOOPS.T
        secant = resistance * (np.abs(flow) + 1e-9) ** 0.852
        loss, slope = secant * flow, 1.852 * secant
    worst = (loss @ _HEADS_FROM_LOSSES).max(axis=1)
    return np.column_stack([X**1.5 @ _PIPE_LENGTHS / 1000, worst, worst / 60 - 1])


_FLOOR = np.array([(x, y) for x in np.linspace(0, 24, 17) for y in np.linspace(0, 15, 11)]).T


def _illuminance(X: np.ndarray) -> np.ndarray:
    height, candela = 3.5, 3000
    squares = (X[:, :20, None] - _FLOOR[0]) ** 2 + (X[:, 20:, None] - _FLOOR[1]) ** 2 + height**2
    return candela * height**2 * (1 / squares**2).sum(axis=1)


def lamps(X: np.ndarray) -> np.ndarray:
    """Twenty downlights in a hall trade the least illuminance against cable to a junction box."""
    cable = np.hypot(X[:, :20] - 9, X[:, 20:] - 6).sum(axis=1)
    least = _illuminance(X).min(axis=1)
    return np.column_stack([-least, cable, 1 - least / 10])


# Earth, Venus, Earth, Mars, Earth and Jupiter, on circles in one plane. The Sun's GM is 1, lengths
# are in astronomical units, and speeds are shares of the Earth's.
_ORBITS = np.array([1, 0.7233, 1, 1.5237, 1, 5.2026])
_LONGITUDES = np.radians([100.5, 182.0, 100.5, 355.4, 100.5, 34.4])
_LOW_ORBIT_SPEEDS = np.array([7.15, 7.7, 3.4, 7.7]) / 29.78


def _lambert(angle: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The velocities at both ends of each leg, as radial + 1j * tangential, in under one turn."""
    r1, r2 = _ORBITS[:-1], _ORBITS[1:]
    chord = np.sqrt(r1**2 + r2**2 - 2 * r1 * r2 * np.cos(angle))
    s = (r1 + r2 + chord) / 2
    q, wanted = np.sqrt(r1 * r2) * np.cos(angle / 2) / s, np.sqrt(2 / s**3) * time
    x = np.zeros_like(time)
    for _ in range(6):  # the logarithm of the time is nearly linear in that of 1 + x
        e = 1 - x**2
        y = np.sqrt(1 - q**2 * e)
        t = (np.abs(np.arccos(x * y + q * e + 0j)) / np.sqrt(np.abs(e)) - x + q * y) / e
        slope = (3 * t * x - 2 + 2 * q**3 * x / y) / ((1 - x) * t)
        x = (1 + x) * (wanted / t) ** (1 / slope) - 1
    y, speed, rho = np.sqrt(1 - q**2 * (1 - x**2)), np.sqrt(s / 2), (r1 - r2) / chord
    less, more, around = q * y - x, rho * (q * y + x), 1j * np.sqrt(1 - rho**2) * (y + q * x)
    return speed * (less - more + around) / r1, speed * (around - less - more) / r2


def flybys(X: np.ndarray) -> np.ndarray:
    """A launch day and five legs' days trade the burns (km/s) against the years to Jupiter."""
    times = X.cumsum(axis=1) / 58.13
    angles = np.diff(_LONGITUDES + times / _ORBITS**1.5) % (2 * np.pi)
    leaving, arriving = _lambert(angles, np.diff(times))
    leaving, arriving = leaving - 1j / _ORBITS[:-1] ** 0.5, arriving - 1j / _ORBITS[1:] ** 0.5
    before, after = arriving[:, :-1], leaving[:, 1:]
    most = 2 * np.arcsin(1 / (1 + (np.abs(before) / _LOW_ORBIT_SPEEDS) ** 2))
    burns = np.abs(after - before * np.exp(1j * np.angle(after / before).clip(-most, most)))
    total = 29.78 * (np.abs(leaving[:, 0]) + burns.sum(axis=1) + np.abs(arriving[:, -1]))
    return np.column_stack([total, X[:, 1:].sum(axis=1) / 365.25])


def sparse_array(X: np.ndarray) -> np.ndarray:
    """The 24 gaps (wavelengths) of a symmetric array trade sidelobes (dB) against beam width."""
    places = X.cumsum(axis=1) - X[:, :1] / 2
    width = 1 / np.sqrt((places**2).mean(axis=1))
    sines = np.linspace(0.4 * width, 1, 300, axis=1)
    fields = np.cos(2 * np.pi * places[:, :, None] * sines[:, None]).mean(axis=1)
    return np.column_stack([20 * np.log10(np.abs(fields).max(axis=1)), np.degrees(width / 4)])


# A jib of five crossed bays. Nodes alternate between top and bottom, and the first two are fixed.
# Each bay has a top chord, a bottom chord, a post, and two diagonals that share an area.
_BAY = np.array([(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)])
_BARS = np.vstack([_BAY + 2 * bay for bay in range(5)])
_AREA_OF_BAR = (4 * np.arange(5)[:, None] + [0, 1, 2, 3, 3]).ravel()
_BAR_ENDS = np.eye(12)[_BARS[:, 1]] - np.eye(12)[_BARS[:, 0]]
_LOADS = np.zeros((20, 2))  # on the free nodes, first along x and then along y, in two cases
_LOADS[19, 0], _LOADS[[8, 13, 15], 1] = -6e4, (9e4, -9e4, 7e4)


def _jib(X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The mass, the tip's sag, and each bar's signed stress and buckling ratios in both cases."""
    area, young = X[:, _AREA_OF_BAR] / 1e4, 200e9
    heights = np.hstack([np.tile([1.0, -1.0], (len(X), 1)), X[:, 20:] * np.tile([1, -1], 5)])
    spans = (2 * (np.arange(12) // 2) + 1j * heights) @ _BAR_ENDS.T
    length = np.abs(spans)
    along = (spans / length)[:, :, None] * _BAR_ENDS[:, 2:]
    stretch = np.concatenate([along.real, along.imag], axis=2)
    stiffness = stretch.transpose(0, 2, 1) * (young * area / length)[:, None] @ stretch
    moves = np.linalg.solve(stiffness, _LOADS[None])
    stress = young * (stretch @ moves) / length[:, :, None]
    euler = np.pi**2 * young * 0.4 * area / length**2  # tubes whose second moment is 0.4 A²
    ratios = (part.reshape(len(X), -1) for part in (stress / 160e6, -stress / euler[:, :, None]))
    return 7850 * (area * length).sum(axis=1), -moves[:, 19, 0], *ratios


def jib(X: np.ndarray) -> np.ndarray:
    """Twenty areas (cm²) and ten heights trade mass against sag, within three limits."""
    mass, sag, stress, buckling = _jib(X)
    limits = np.abs(stress).max(axis=1) - 1, buckling.max(axis=1) - 1, mass / 1000 - 1
    return np.column_stack([mass, sag, *limits])


def _doses() -> list[np.ndarray]:
    """The dose from each beamlet to the points of a tumour, an organ and the rest of a slice."""
    grid = np.arange(-9.5, 10)  # cm
    points = (grid[:, None] + 1j * grid).ravel()
    points = points[np.abs(points) < 10]
    turned = points * np.exp(-2j * np.pi * np.arange(5) / 5)[:, None, None]
    depth = turned.real + np.sqrt(100 - turned.imag**2)
    aside = turned.imag - np.linspace(-4.4, 4.4, 12)[:, None]
    dose = np.exp(-0.05 * depth - aside**2 / 0.72).reshape(60, -1) / 3
    organ = np.abs(points - (2.5 + 1j)) < 2
    tumour = (np.abs(points) < 4.5) & (np.abs(points - (2.5 + 1j)) > 2.5)
    return [dose[:, part] for part in (tumour, organ, ~tumour & ~organ)]


_DOSES = _doses()


def radiotherapy(X: np.ndarray) -> np.ndarray:
    """Sixty beamlets trade the tumour's dose error against the doses to an organ and the rest."""
    tumour, organ, rest = (X @ dose for dose in _DOSES)
    error = np.sqrt(((tumour - 1) ** 2).mean(axis=1))
    hot = (rest**6).mean(axis=1) ** (1 / 6)
    return np.column_stack([error, organ.mean(axis=1), hot, error / 0.35 - 1])


_CELLS = _grid_edges(10, 10)
_CELL_SIDES = np.eye(100)[_CELLS].sum(axis=0)
_WATTS = np.full(100, 0.02)
_WATTS[[27, 72, 88]] = 1.5, 2, 1


def heat_spreader(X: np.ndarray) -> np.ndarray:
    """The thicknesses (mm) of 100 copper cells trade mass against the heat sources' temperature."""
    conductance = 0.8 / (1 / X[:, _CELLS[0]] + 1 / X[:, _CELLS[1]])
    bands = np.zeros((len(X), 11, 100))
    bands[:, 0] = conductance @ _CELL_SIDES
    bands[:, 0, 2:5] += 0.8 * X[:, 2:5]  # these cells touch the cold wall
    bands[:, _CELLS[1] - _CELLS[0], _CELLS[0]] = -conductance
    rises = np.array([solveh_banded(band, _WATTS, lower=True) for band in bands])
    rise = rises @ _WATTS / _WATTS.sum()
    return np.column_stack([0.896 * X.sum(axis=1), rise, rise / 25 - 1])


_CHIP_WATTS = np.array([9, 2, 5, 1, 7, 3, 1, 6, 2, 4, 1, 8])
_NETS = np.array([(k, (k + step) % 12) for step in (1, 5) for k in range(12)]).T


def chips(X: np.ndarray) -> np.ndarray:
    """Twelve square chips of 14 mm on a board trade wire against the hottest, and may not touch."""
    offsets = np.abs(X.reshape(-1, 2, 12, 1) - X.reshape(-1, 2, 1, 12))
    wire = offsets[:, :, _NETS[0], _NETS[1]].sum(axis=(1, 2))
    rise = (40 / np.sqrt(np.square(offsets).sum(axis=1) + 49)) @ _CHIP_WATTS
    gaps = offsets.max(axis=1) + 1000 * np.eye(12)
    return np.column_stack([wire, rise.max(axis=1), 1 - gaps.min(axis=(1, 2)) / 14])


_HOURS = np.arange(0.5, 24, 0.75)
_LOAD = 50 + 25 * np.exp(-((_HOURS - 8) ** 2) / 4) + 45 * np.exp(-((_HOURS - 19) ** 2) / 6)
_PRICE = 0.1 + 0.002 * _LOAD - 0.1 * np.exp(-((_HOURS - 13) ** 2) / 8)


def battery(X: np.ndarray) -> np.ndarray:
    """A day's charging powers (kW) trade the bill against the grid's unevenness. The battery
    stays between 10% and 90% of 200 kWh, and ends as it began or fuller."""
    charge = 0.5 + 0.75 / 200 * np.cumsum(np.where(X > 0, 0.93 * X, X / 0.93), axis=1)
    grid = _LOAD + X
    limits = np.abs(charge - 0.5).max(axis=1) - 0.4, 0.5 - charge[:, -1]
    return np.column_stack([0.75 * grid @ _PRICE, grid.std(axis=1), *limits])


# The function, the bounds, and the numbers of objectives and constraints.
PROBLEMS = {
    "cantilever": (cantilever, [(0.02, 0.1)] * 9 + [(0.1, 0.4)] * 9, 2, 1),
    "antenna": (antenna, [(0.05, 1)] * 24, 2, 0),
    "propeller": (propeller, [(0.03, 0.16)] * 8 + [(0.1, 0.8)] * 8 + [(120, 240)], 2, 1),
    "pipe_network": (pipe_network, [(0.08, 0.6)] * 17, 2, 1),
    "lamps": (lamps, [(0, 24)] * 20 + [(0, 15)] * 20, 2, 1),
    "flybys": (flybys, [(0, 1200), (60, 400), (60, 500), (80, 500), (80, 700), (400, 1400)], 2, 0),
    "sparse_array": (sparse_array, [(0.5, 2)] * 24, 2, 0),
    "jib": (jib, [(2, 30)] * 20 + [(0.2, 1.2)] * 10, 2, 3),
    "radiotherapy": (radiotherapy, [(0, 1)] * 60, 3, 1),
    "heat_spreader": (heat_spreader, [(0.1, 3)] * 100, 2, 1),
    "chips": (chips, [(0, 100)] * 24, 2, 1),
    "battery": (battery, [(-50, 50)] * 32, 2, 2),
}

# The outputs that a simulator would give for one design, before any formula.
RAW = {
    # The objectives are 20 log10(max(abs(pattern))) and -20 log10(mean(x)).
    "antenna": lambda x: {"pattern": _pattern(x[None])[0]},
    # The objectives are -min(illuminance) and sum(hypot(x[:20] - 9, x[20:] - 6)), and the limit
    # is illuminance >= 10.
    "lamps": lambda x: {"illuminance": _illuminance(x[None])[0]},
    # The objectives are mass and sag, and the limits -1 <= stress <= 1, buckling <= 1 and
    # mass <= 1000.
    "jib": lambda x: {
        name: rows[0]
        for name, rows in zip(("mass", "sag", "stress", "buckling"), _jib(x[None]), strict=True)
    },
}
