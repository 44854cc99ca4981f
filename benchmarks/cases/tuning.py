"""Five physical problems with cases, to tune on. Units are SI unless a docstring differs."""

import numpy as np
from model import Columns, Model, assembled, incidence_of, solved


def mast(X: np.ndarray, angle: float, pressure: float) -> Columns:
    """Eight box sections trade mass against the tip's sway, in winds from twelve sides."""
    (b, h), heights = (X[:, :8], X[:, 8:]), np.arange(8, 0, -1) * 2.5 - 1.25
    loads = pressure * np.abs([np.cos(angle) * h, np.sin(angle) * b]) * 2.5
    moments = loads @ np.clip(heights - heights[:, None] + 1.25, 0, None)
    moments = moments + pressure * np.abs([np.cos(angle), np.sin(angle)])[:, None, None] * heights
    inertias = 0.004 * np.array([b * b * (b + 3 * h), h * h * (h + 3 * b)]) / 6
    sway = np.hypot(*(moments / (210e9 * inertias) * heights * 2.5).sum(axis=2))
    stress = (moments * np.array([b, h]) / 2 / inertias).sum(axis=0)
    return 7850 * 0.02 * (b + h).sum(axis=1), sway, stress.max(axis=1) / 160e6 - 1


def array(X: np.ndarray, dead: int) -> Columns:
    """Sixteen elements' weights trade gain against sidelobes (dB), with any one element dead."""
    weights = X * (np.arange(16) != dead)
    phases = np.exp(1j * np.pi * np.outer(np.arange(16), np.linspace(0.2, 1, 60)))
    lobes = np.abs(weights @ phases).max(axis=1) / weights.sum(axis=1)
    return -20 * np.log10(weights.mean(axis=1)), 20 * np.log10(lobes)


_FIN = incidence_of([(k, k + 1) for k in range(20)] + [(20, 0)])


def spreader(X: np.ndarray, place: int, watts: float) -> Columns:
    """A strip of 21 thicknesses (mm) between two sinks trades mass against a chip's rise."""
    matrix = assembled(_FIN, 0.8 * X) + 0.01 * np.eye(20)
    return X.sum(axis=1), solved(matrix, watts * (np.arange(20) == place)).max(axis=1)


def stocks(X: np.ndarray, year: int) -> Columns:
    """Twelve monthly orders trade the mean cost of holding against the mean shortfall."""
    season = 50 + 25 * np.sin(np.arange(12) * np.pi / 6)
    demands = season * np.random.default_rng(year).lognormal(0, 0.3, 12)
    stock, held, short = np.zeros((3, len(X)))
    for order, demand in zip(X.T, demands, strict=True):
        stock = 0.95 * stock + order - demand
        held, short, stock = held + stock.clip(0), short - stock.clip(None, 0), stock.clip(0)
    return held + 0.002 * (X**2).sum(axis=1), short


def absorbers(X: np.ndarray, frequency: float) -> Columns:
    """Six tuned masses on a machine trade their mass against its worst response."""
    masses, tunings = X[:, :6], X[:, 6:]
    pull = tunings**2 + 0.16j * tunings * frequency
    carried = (masses * pull / (pull - frequency**2)).sum(axis=1)
    response = 1 / np.abs(1 + 0.04j * frequency - frequency**2 * (1 + carried))
    strokes = response[:, None] * frequency**2 / np.abs(pull - frequency**2)
    return masses.sum(axis=1), response, strokes.max(axis=1) / 60 - 1


_WINDS = [{"angle": a, "pressure": 900 + 400 * np.cos(a - 1)} for a in np.arange(12) * 0.52]
MODELS = {
    "mast": Model(mast, [(0.15, 0.8)] * 16, _WINDS, 1),
    "array": Model(array, [(0.1, 1)] * 16, [{"dead": k} for k in range(16)]),
    "spreader": Model(
        spreader, [(0.2, 4)] * 21, [{"place": k, "watts": 8 + 3 * (k % 3)} for k in range(1, 20, 2)]
    ),
    "stocks": Model(stocks, [(0, 120)] * 12, [{"year": k} for k in range(24)], 0, ("mean",) * 2),
    "absorbers": Model(
        absorbers,
        [(0.002, 0.04)] * 6 + [(0.7, 1.3)] * 6,
        [{"frequency": f} for f in np.linspace(0.7, 1.3, 31)],
        1,
    ),
}
