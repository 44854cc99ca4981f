"""Wind farms, a fed-batch reactor and a river's reservoirs."""

import numpy as np

Outputs = dict[str, np.ndarray]

_ROSE = np.array([25, 24, 29, 36, 63, 65, 100, 122, 63, 38, 39, 83, 213, 46, 32, 22]) / 1000
_ROTOR = 130


def annual_energy(places: np.ndarray) -> np.ndarray:
    """The MWh of turbines at east + 1j * north, in the first case study of IEA Wind Task 37."""
    first, second = np.triu_indices(places.shape[1], 1)
    to_first, to_second = np.eye(places.shape[1])[[first, second],]
    gaps, power = (places[:, second] - places[:, first]) / _ROTOR, 0
    for k in range(8):  # opposite winds make the same wakes, at the other turbine of each pair
        turned = gaps * 1j * np.exp(1j * np.pi * k / 8)
        variance = (0.0324555 * np.abs(turned.real) + 8**-0.5) ** 2
        spread = np.exp(-np.minimum(turned.imag**2 / variance, 60))
        squares = (1 - np.sqrt(1 - 1 / (9 * variance))) ** 2 * spread
        ahead, behind = squares * (turned.real > 0), squares * (turned.real < 0)
        for share, a, b in (_ROSE[k], ahead, behind), (_ROSE[k + 8], behind, ahead):
            speed = 9.8 * (1 - np.sqrt(a @ to_second + b @ to_first))
            power += share * 3.35 * ((speed - 4).clip(0) ** 3).sum(axis=1) / 5.8**3
    return 8760 * power


def _distances(places: np.ndarray) -> np.ndarray:
    return np.abs(places[:, :, None] - places[:, None])


def _crowding(distances: np.ndarray) -> np.ndarray:
    """How far each turbine is within two rotors of its nearest neighbour."""
    return 1 - np.partition(distances, 1, axis=2)[:, :, 1] / (2 * _ROTOR)


def _shortest_tree(distances: np.ndarray) -> np.ndarray:
    rows, length = np.arange(len(distances)), 0
    reach, joined = distances[:, 0], np.zeros(distances.shape[:2], bool)
    for _ in range(distances.shape[1]):
        nearest = np.where(joined, np.inf, reach).argmin(axis=1)
        length, joined[rows, nearest] = length + reach[rows, nearest], True
        reach = np.minimum(reach, distances[rows, nearest])
    return length


def wind16(X: np.ndarray) -> Outputs:
    """Sixteen turbines anywhere within 1,300 m trade energy (GWh) against cable (km)."""
    places = 1300 * np.sqrt(X[:, :16]) * np.exp(2j * np.pi * X[:, 16:])
    distances = _distances(places)
    objectives = {
        "energy": -annual_energy(places) / 1000,
        "cable": _shortest_tree(distances) / 1000,
    }
    return objectives | {"crowding": _crowding(distances)}


# Three rings of 4, 12 and 20 plots of equal area fill a circle of 2,000 m.
_INSIDE, _PLOTS, _PLACE = np.array(
    [(inside, count, k) for inside, count in ((0, 4), (4, 12), (16, 20)) for k in range(count)]
).T
_HOUSES = np.array([2500, 1500 + 2100j, -900 - 2400j])


def wind36(X: np.ndarray) -> Outputs:
    """Thirty-six turbines, each in a plot, trade energy (GWh) against noise at houses (dB)."""
    radii = 2000 * np.sqrt((_INSIDE + _PLOTS * X[:, :36]) / 36)
    places = radii * np.exp(2j * np.pi * (_PLACE + X[:, 36:]) / _PLOTS)
    paths = np.hypot(np.abs(places[:, :, None] - _HOUSES), 110)
    noise = 105 + 10 * np.log10((10 ** (-paths / 2000) / (2 * np.pi * paths**2)).sum(axis=1))
    crowding = _crowding(_distances(places))
    return {"energy": -annual_energy(places) / 1000, "noise": noise, "crowding": crowding}


def _ferment(amounts: np.ndarray, feed: np.ndarray) -> np.ndarray:
    secreted, protein, cells, glucose, volume = amounts
    sugar = np.maximum(glucose, 0) / volume
    growth = 21.87 * sugar / ((sugar + 0.4) * (sugar + 62.5))
    secretion = 4.75 * growth / (0.12 + growth) * (protein - secreted)
    expression = sugar * np.exp(-5 * sugar) / (0.1 + sugar) * cells
    return np.array([secretion, expression, growth * cells, 20 * feed - 7.3 * growth * cells, feed])


def reactor(X: np.ndarray) -> Outputs:
    """Thirty half-hourly feeds (l/h) of Park and Ramirez's reactor trade protein against feed."""
    amounts, step = np.outer([0.0, 0, 1, 5, 1], np.ones(len(X))), 0.125
    for feed in X.T.repeat(4, axis=0):
        a = _ferment(amounts, feed)
        b = _ferment(amounts + step / 2 * a, feed)
        c = _ferment(amounts + step / 2 * b, feed)
        amounts = amounts + step / 6 * (a + 2 * (b + c) + _ferment(amounts + step * c, feed))
    return {"protein": -amounts[0], "feed": X.sum(axis=1) / 2}


# Millions of cubic metres a month, from January, and what each reservoir holds.
_RIVER = np.array([30, 35, 60, 110, 150, 120, 60, 35, 25, 25, 30, 40])
_INFLOWS = np.outer([1, 0.25, 0.1], _RIVER)
_DEMAND = np.array([20, 20, 30, 60, 100, 140, 150, 140, 90, 40, 20, 20])
_CAPACITIES, _FULL_HEADS = np.array([400, 200, 250]), np.array([110, 60, 45])


def reservoirs(X: np.ndarray) -> Outputs:
    """Three dams' monthly releases trade winter-weighted energy (GWh) against a farm's shortfall.

    Each reservoir starts 60% full, must stay above 25%, and must end at 55% or more.
    """
    releases, levels = X.reshape(-1, 3, 12), np.empty((len(X), 3, 12))
    arriving = np.zeros((len(X), 12))
    for dam, capacity in enumerate(_CAPACITIES):
        gains = (arriving + _INFLOWS[dam] - releases[:, dam]).cumsum(axis=1) + 0.6 * capacity
        spilt = np.maximum.accumulate((gains - capacity).clip(0), axis=1)
        levels[:, dam] = (gains - spilt) / capacity
        arriving = releases[:, dam] + np.diff(spilt, prepend=0)
    heads = _FULL_HEADS[:, None] * np.cbrt(levels.clip(0.01))
    loads = releases / np.array([[110], [150], [150]])
    energy = 9.81 / 3600 * heads * releases * (0.92 - 0.6 * (loads - 0.75) ** 2)
    return {
        "energy": -energy.sum(axis=1) @ (1 + 0.35 * np.cos(np.pi * np.arange(12) / 6)),
        "shortfall": np.linalg.norm((_DEMAND - arriving).clip(0), axis=1),
        "low": (0.25 - levels).reshape(len(X), -1),
        "drawn_down": 0.55 - levels[:, :, -1],
    }
