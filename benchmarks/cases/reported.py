"""Nine physical problems with cases, to report. Never tune on them."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from model import Columns, Model, assembled, incidence_of, solved

_JOINTS = np.array([3 * k + 4j * (k % 2) for k in range(13)])
_BARS = [(k, k + step) for step in (1, 2) for k in range(13 - step)]
_SPANS = np.array([_JOINTS[b] - _JOINTS[a] for a, b in _BARS])
_FREE = np.setdiff1d(np.arange(26), [0, 1, 25])
_STRETCH = np.array(
    [
        np.outer(np.eye(13)[b] - np.eye(13)[a], [span.real, span.imag]).ravel()[_FREE] / abs(span)
        for (a, b), span in zip(_BARS, _SPANS, strict=True)
    ]
)


def bridge(X: np.ndarray, joint: int, braking: float) -> Columns:
    """A Warren truss's 23 areas (cm²) trade mass against sag, as a braking lorry crosses it."""
    loads = np.zeros((13, 2))
    loads[2:11:2, 1], loads[joint] = -4e4, (braking, -3.4e5)
    stiffnesses = 210e5 * X / np.abs(_SPANS)
    moves = solved(assembled(_STRETCH, stiffnesses), loads.ravel()[_FREE])
    stresses = np.abs(moves @ _STRETCH.T) * 210e9 / np.abs(_SPANS)
    return 0.785 * X @ np.abs(_SPANS), np.abs(moves).max(axis=1), stresses.max(axis=1) / 2e8 - 1


_STOREYS = incidence_of([(k + 1, k) for k in range(8)])


def tower(X: np.ndarray, period: float) -> Columns:
    """Eight storeys' stiffnesses and dampers trade cost against drift, as the ground sways."""
    omega = 2 * np.pi / period
    storeys = 1e8 * X[:, :8] * (1 + 0.06j) + 1e6j * omega * X[:, 8:]
    ground = 1.5 * min(1, 0.6 / period)
    moves = solved(
        assembled(_STOREYS, storeys) - 2e5 * omega**2 * np.eye(8), np.full(8, -2e5 * ground)
    )
    shaking = np.abs(ground - omega**2 * moves).max(axis=1)
    cost = X[:, :8].sum(axis=1) + 0.15 * X[:, 8:].sum(axis=1)
    return cost, np.abs(moves @ _STOREYS.T).max(axis=1) / 3.5, shaking / 9 - 1


def mirror(X: np.ndarray, wavelength: float, angle: float) -> Columns:
    """Twelve layers (nm) of titania and silica trade thickness against the light let through."""
    indices = np.array([1, *[2.35, 1.46] * 6, 1.52])
    admittances = np.sqrt(indices**2 - np.sin(np.radians(angle)) ** 2)
    seen = np.full(len(X), admittances[-1], complex)
    for thickness, own in zip(X.T[::-1], admittances[-2:0:-1], strict=True):
        turn = 1j * np.tan(2 * np.pi * own * thickness / wavelength)
        seen = own * (seen + own * turn) / (own + seen * turn)
    return X.sum(axis=1), 1 - np.abs((admittances[0] - seen) / (admittances[0] + seen)) ** 2


_PLOTS = 500 * (np.arange(12) % 4 + 1j * (np.arange(12) // 4))


def farm(X: np.ndarray, direction: float, speed: float) -> Columns:
    """Twelve turbines, each in a plot, trade mean power (MW) against their spread (km)."""
    places = _PLOTS + X[:, :12] + 1j * X[:, 12:]
    offsets = (places[:, :, None] - places[:, None]) * np.exp(-1j * direction)
    widths = 46 + 0.0325 * offsets.real.clip(0)
    depths = (1 - np.sqrt(1 - 1878 / widths**2)) * np.exp(-0.5 * (offsets.imag / widths) ** 2)
    speeds = speed * (1 - np.sqrt((np.square(depths) * (offsets.real > 0)).sum(axis=2)))
    spread = np.abs(places - places.mean(axis=1, keepdims=True)).sum(axis=1) / 1000
    return -3.35 * (((speeds - 4) / 5.8).clip(0) ** 3).sum(axis=1), spread


_MAINS = [(k, k + 1) for k in range(12) if k % 4 < 3] + [(k, k + 4) for k in range(8)]
_PIPES = incidence_of(_MAINS)


def mains(X: np.ndarray, hydrant: int) -> Columns:
    """A grid of 17 pipes' bores trades cost against lost head, with a fire at any junction."""
    demands, resistances = 0.008 + 0.05 * (np.arange(1, 12) == hydrant), 0.8 / X**5
    flows = np.full(X.shape, 0.02)
    for _ in range(25):
        conductances = 1 / (resistances * np.abs(flows).clip(1e-5))
        losses = solved(assembled(_PIPES, conductances), demands)
        flows = (flows + conductances * (losses @ _PIPES.T)) / 2
    speeds = np.abs(flows) / (np.pi / 4 * X**2)
    return (X**1.5).sum(axis=1), np.log10(losses.max(axis=1)), speeds.max(axis=1) / 2.5 - 1


def ladder(X: np.ndarray, coils: float, capacitors: float, load: float) -> Columns:
    """An LC low-pass of eleven parts trades ripple against leakage (dB), over its corners."""
    s = 1j * np.r_[np.linspace(0.05, 1, 24), 1.5]
    volts = np.ones((len(X), len(s)), complex)
    amps = volts / load
    for k, part in enumerate(X.T[:, :, None]):
        if k % 2:
            volts = volts + s * part * coils * amps
        else:
            amps = amps + s * part * capacitors * volts
    losses = 20 * np.log10(np.abs(volts + amps) * load / (1 + load))
    return np.ptp(losses[:, :-1], axis=1), -losses[:, -1]


def panel(X: np.ndarray, along: float, across: float, shear: float) -> Columns:
    """Ten plies' thicknesses (mm) and angles trade mass against strain (%) in the fibres."""
    c, s = np.cos(np.radians(X[:, 10:])), np.sin(np.radians(X[:, 10:]))
    fibres, between = np.stack([c * c, s * s, c * s], 2), np.stack([s * s, c * c, -c * s], 2)
    sliding = np.stack([-2 * c * s, 2 * c * s, c * c - s * s], 2)
    stiffness = sum(
        modulus * np.einsum("np,npi,npj->nij", X[:, :10], way, way)
        for modulus, way in ((135e3, fibres), (10e3, between), (5e3, sliding))
    )
    strains = 100 * solved(stiffness, np.array([along, across, shear], float))
    along_fibres, in_resin = (np.einsum("npi,ni->np", way, strains) for way in (fibres, between))
    return X[:, :10].sum(axis=1), np.abs(along_fibres).max(axis=1), in_resin.max(axis=1) / 0.6 - 1


_LINES = [(k, (k + 1) % 10) for k in range(10)] + [(k, k + 5) for k in range(5)]
_LINES += [(0, 2), (0, 7), (3, 6), (4, 8), (1, 9)]
_GRID, _INFEEDS = incidence_of(_LINES), np.array([-60, -90, 150, -70, -110, 120, -50, -80, -40.0])


def grid(X: np.ndarray, outage: int) -> Columns:
    """Twenty lines' sizes (MW) trade cost against the highest loading, with any one line out."""
    susceptances = X**0.7 * (np.arange(20) != outage)
    flows = susceptances * (solved(assembled(_GRID, susceptances), _INFEEDS) @ _GRID.T)
    return X @ (1 + (np.arange(20) >= 10)), (np.abs(flows) / X).max(axis=1)


_VOXELS = np.array([x + 1j * y for x, y in product(np.linspace(-4, 4, 17), repeat=2)])
_TUMOUR, _ORGAN = np.abs(_VOXELS) <= 1.6, np.abs(_VOXELS - 2.7) <= 0.9


def beams(X: np.ndarray, shift: tuple[float, float]) -> Columns:
    """Thirty beamlets trade a tumour's least dose against an organ's, as the patient shifts."""
    turned = (_VOXELS + complex(*shift)) * np.exp(-2j * np.pi * np.arange(5) / 5)[:, None, None]
    sideways = turned.imag - np.linspace(-2.5, 2.5, 6)[:, None]
    doses = X @ np.exp(-0.06 * (turned.real + 4) - sideways**2 / 0.72).reshape(30, -1)
    hottest = doses.max(axis=1) / 4 - 1
    return -doses[:, _TUMOUR].min(axis=1), doses[:, _ORGAN].mean(axis=1), hottest


def _table(names: str, rows: Iterable[Any]) -> list[dict]:
    return [dict(zip(names.split(), row, strict=True)) for row in rows]


_ROSE = [(a, 8.5 + 1.2 * np.cos(a - 4)) for a in np.arange(36) * np.pi / 18]
_LOADS = np.random.default_rng(3).normal(0, [700, 400, 250], (20, 3)).round().tolist()
_CORNERS = product((0.95, 1, 1.05), (0.95, 1, 1.05), (0.9, 1, 1.1))
MODELS = {
    "bridge": Model(
        bridge,
        [(8, 100)] * 23,
        _table("joint braking", product(range(2, 11, 2), (-9e4, 0, 9e4))),
        1,
    ),
    "tower": Model(
        tower, [(1, 8)] * 8 + [(0, 30)] * 8, [{"period": t} for t in np.geomspace(0.15, 2, 40)], 1
    ),
    "mirror": Model(
        mirror,
        [(20, 140)] * 12,
        _table("wavelength angle", product(range(500, 621, 30), (0, 20, 40))),
    ),
    "farm": Model(farm, [(0, 350)] * 24, _table("direction speed", _ROSE), 0, ("mean", "worst")),
    "mains": Model(mains, [(0.1, 0.4)] * 17, [{"hydrant": k} for k in range(1, 12)], 1),
    "ladder": Model(ladder, [(0.5, 2.2)] * 11, _table("coils capacitors load", _CORNERS)),
    "panel": Model(
        panel, [(0.05, 0.8)] * 10 + [(-90, 90)] * 10, _table("along across shear", _LOADS), 1
    ),
    "grid": Model(grid, [(30, 250)] * 20, [{"outage": k} for k in range(20)]),
    "beams": Model(
        beams, [(0, 1)] * 30, [{"shift": s} for s in product((-0.5, 0, 0.5), repeat=2)], 1
    ),
}
