"""Trusses, a building, a laminate and a wing."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array

Outputs = dict[str, np.ndarray]


class Truss:
    """Pin-jointed bars, each listed as two nodes and a group. Nodes past the loads' are fixed."""

    def __init__(self, nodes: list, bars: list, loads: np.ndarray, young: float) -> None:
        starts, ends, self.groups = np.transpose(bars)
        signs = np.eye(len(nodes))[ends] - np.eye(len(nodes))[starts]
        spans, self.shape = signs @ nodes, loads.shape
        self.lengths = np.linalg.norm(spans, axis=1)
        stretch = signs[:, : len(loads), None] * (spans / self.lengths[:, None])[:, None]
        stretch = stretch.reshape(len(bars), -1)
        stress = young * stretch / self.lengths[:, None]
        members = (self.groups == group for group in range(self.groups.max() + 1))
        parts = np.array([stretch[member].T @ stress[member] for member in members])
        _, rows, columns = parts.nonzero()
        bands = np.zeros((len(parts), (rows - columns).max() + 1, parts.shape[1]))
        for k in range(bands.shape[1]):
            bands[:, k, : parts.shape[1] - k] = parts.diagonal(-k, 1, 2)
        self.bands = csr_array(bands.reshape(len(parts), -1))
        self.stress, self.loads = csr_array(stress), loads.reshape(parts.shape[1], -1)

    def __call__(self, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The volume, the moves by node, axis and case, and the stresses of all bars and cases."""
        bands = (areas @ self.bands).reshape(len(areas), -1, len(self.loads))
        moves = np.array([solveh_banded(band, self.loads, lower=True) for band in bands])
        stresses = np.array([(self.stress @ move).ravel() for move in moves])
        return areas[:, self.groups] @ self.lengths, moves.reshape(-1, *self.shape), stresses


def _tower() -> Truss:
    corners = (0, 0), (120, 0), (120, 120), (0, 120)
    nodes = [(x, y, z) for z in (240, 180, 120, 60, 0) for x, y in corners]
    bars = []
    for top in range(0, 16, 4):  # a storey's groups: posts, face braces, beams and floor braces
        for k in range(4):
            a, b = top + k, top + (k + 1) % 4
            bars += [(a, a + 4, top), (a, b + 4, top + 1), (b, a + 4, top + 1), (a, b, top + 2)]
        bars += [(top, top + 2, top + 3), (top + 1, top + 3, top + 3)]
    loads = np.zeros((16, 3, 2))
    loads[0, :, 0], loads[:4, 2, 1] = (5, 5, -5), -5
    return Truss(nodes, bars, loads, 1e4)


def _frame() -> Truss:
    """Eleven rows of five nodes, with four more midway in each odd row, on two supports."""
    places = [(row, k) for row in range(11) for k in range(0, 9, 2 - row % 2)]
    bars, posts = [], range(0, 9, 2)
    for storey in range(5):
        top, middle, bottom = range(2 * storey, 2 * storey + 3)
        beam, upper, inner, lower, brace = range(5 * storey + 1, 5 * storey + 6)
        if not storey:  # group 3 holds the outer ties of all storeys
            beam, upper, inner = 0, 1, 2
        bars += [((top, k), (top, k + 2), beam) for k in posts[:-1]]
        bars += [((top, k), (middle, k), upper) for k in posts]
        bars += [((middle, k), (middle, k + 1), inner if 0 < k < 7 else 3) for k in range(8)]
        bars += [((middle, k), (bottom, k), lower) for k in posts]
        for k in range(1, 8, 2):
            bars += [((middle, k), (row, k + s), brace) for row in (top, bottom) for s in (-1, 1)]
    bars += [((10, k), (10, k + 2), 26) for k in posts[:-1]]
    bars += [((10, k + s), (12.5, k), 27 if s else 28) for k in (2, 6) for s in (-2, 0, 2)]
    loads = np.array([[(k == 0, 0, k == 0), (0, *[-10 * (k in posts)] * 2)] for _, k in places])
    places += [(12.5, 2), (12.5, 6)]
    bars = [(places.index(a), places.index(b), group) for a, b, group in bars]
    return Truss([(120 * k, -144 * row) for row, k in places], bars, loads.astype(float), 3e4)


_TOWER, _FRAME = _tower(), _frame()


def truss72(X: np.ndarray) -> Outputs:
    """The 72-bar tower's 16 areas, from the top, trade weight against sway (lb, in and ksi)."""
    volume, moves, stresses = _TOWER(X)
    sway = np.abs(moves[:, :4, :2]).reshape(len(X), -1)
    limits = {"stress": np.abs(stresses) / 25 - 1, "excess_sway": sway / 0.4 - 1}
    return {"weight": 0.1 * volume, "sway": sway} | limits


def truss200(X: np.ndarray) -> Outputs:
    """The 200-bar frame's 29 areas trade weight against its top's moves (lb, in and ksi)."""
    volume, moves, stresses = _FRAME(X)
    top = np.linalg.norm(moves[:, :5, :, 2], axis=2)
    return {"weight": 0.283 * volume, "move": top, "stress": np.abs(stresses) / 10 - 1}


# The ground's acceleration has the spectrum of Kanai and Tajimi, without its slowest waves.
_OMEGA = np.geomspace(0.8, 60, 120)
_SOIL = 1 + 1.2j * _OMEGA / 15
_SHAKING = np.abs(_SOIL / (_SOIL - (_OMEGA / 15) ** 2)) ** 2 / (1 + (1.5 / _OMEGA) ** 4)
_SHAKING *= 0.02 * np.gradient(_OMEGA)


def building(X: np.ndarray) -> Outputs:
    """Twenty storeys' stiffnesses (GN/m) and dampers (MN s/m) trade cost, drift and shaking.

    Drifts (mm) and the floors' accelerations are root mean squares in a steady earthquake.
    """
    stiffness, damping = 1e9 * X[:, :20].T[..., None], 1e6 * X[:, 20:].T[..., None]
    springs = stiffness * (1 + 0.06j) + 1j * _OMEGA * damping
    moves, drifts = np.empty_like(springs), np.empty_like(springs)
    move, shear = np.ones_like(springs[0]), 0
    for storey in range(19, -1, -1):  # Holzer's method, from a unit move of the roof
        shear = shear + 5e5 * _OMEGA**2 * move
        moves[storey], drifts[storey] = move, shear / springs[storey]
        move = move - drifts[storey]
    power = _SHAKING / np.abs(move) ** 2
    drift = 1000 * np.sqrt((np.abs(drifts) ** 2 * power / _OMEGA**4).sum(axis=2)).T
    acceleration = np.sqrt((np.abs(moves) ** 2 * power).sum(axis=2)).T
    cost = X[:, :20].sum(axis=1) + X[:, 20:].sum(axis=1) / 40
    return {"cost": cost, "drift": drift, "acceleration": acceleration, "damage": drift / 8 - 1}


_PLY = np.linalg.inv([[1 / 128e9, -0.3 / 128e9, 0], [-0.3 / 128e9, 1 / 13e9, 0], [0, 0, 1 / 6.4e9]])
_FACES = 0.127e-3 * np.arange(24, -1, -1)
_WAVES = np.array([(m / 0.75, n / 0.3) for m in range(1, 6) for n in (1, 2)]).T
_EDGE_LOADS = 1e6 * np.array([(-1, -0.25, 0), (0.4, 0.6, 0.35)]).T


def laminate(X: np.ndarray) -> Outputs:
    """The angles of half of a symmetric plate's 48 plies trade buckling against ply strain.

    Both are loads as shares of those that the plate bears. The limit on the coupling of bending
    and twisting keeps the buckling formula valid.
    """
    c, s = np.cos(np.radians(X)), np.sin(np.radians(X))
    rows = [c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]
    turn = np.array(rows).transpose(2, 3, 0, 1)
    plies = turn.swapaxes(2, 3) @ _PLY @ turn
    stretching, D = (np.einsum("npij,p->ijn", plies, -2 / k * np.diff(_FACES**k)) for k in (1, 3))
    a, b = _WAVES[..., None] ** 2
    bending = D[0, 0] * a**2 + 2 * (D[0, 1] + 2 * D[2, 2]) * a * b + D[1, 1] * b**2
    buckling = -(_EDGE_LOADS[0, 0] * a + _EDGE_LOADS[1, 0] * b) / (np.pi**2 * bending)
    strains = turn @ np.linalg.solve(stretching.T, _EDGE_LOADS[None])[:, None]
    strain = np.abs(strains / [[0.008], [0.029], [0.015]]).reshape(len(X), -1)
    coupling = np.abs([D[k, 2] / (D[k, k] ** 3 * D[1 - k, 1 - k]) ** 0.25 for k in (0, 1)])
    return {"buckling": buckling.T, "strain": strain, "coupling": coupling.T / 0.05 - 1}


# Sixteen stations of half a wing, from the tip to the root, and the odd harmonics of its load.
_THETA, _ORDERS = (np.arange(16) + 0.5) * np.pi / 32, np.arange(1, 32, 2)
ETA, _SINES = np.cos(_THETA), np.sin(np.outer(_THETA, _ORDERS))
_WIDTHS = np.sin(_THETA) * np.pi / 32
_ARMS = np.maximum(ETA[:, None] - ETA, 0) * _WIDTHS[:, None]
_SPREAD = np.array([np.interp(ETA, np.linspace(0, 1, 8), row) for row in np.eye(8)])


def lifting_line(
    chord: np.ndarray, twist: np.ndarray, span: np.ndarray, lift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Prandtl's local lift coefficients and induced drag. Forces are over the dynamic pressure."""
    system = _SINES * (2 * span / (np.pi * chord))[..., None]
    system += _SINES * _ORDERS / np.sin(_THETA)[:, None]
    angles = np.stack([np.ones_like(twist), twist], axis=2)
    pitched, twisted = np.linalg.solve(system, angles).transpose(2, 0, 1)
    terms = twisted + pitched * (lift / (np.pi * span**2) - twisted[:, :1]) / pitched[:, :1]
    return 4 * span * (terms @ _SINES.T) / chord, np.pi * (span**2 * terms**2) @ _ORDERS


def wing(X: np.ndarray) -> Outputs:
    """Eight chords, twists (degrees) and spar caps (mm), and the span, trade drag against mass.

    The wing must not stall at 29 m/s, and its spar must bear 4 g without yielding or bending far.
    """
    chord, twist, cap = (X[:, k : k + 8] @ _SPREAD for k in (0, 8, 16))
    span, cap, twist = X[:, 24:], cap / 1000, np.radians(twist)
    mass = span * ((6 * chord + 2 * 2800 * 0.15 * chord * cap) @ _WIDTHS)[:, None]
    weight, cruise, slow = 9.81 * (600 + mass), 0.6 * 48**2, 0.6 * 29**2
    lift, induced = lifting_line(chord, twist, span, weight / cruise)
    friction = (0.0065 + 0.004 * (lift - 0.3) ** 2) * chord**0.8 @ _WIDTHS * span[:, 0]
    landing = lifting_line(chord, twist, span, weight / slow)[0]
    moment = 4 * cruise * (lift * chord) @ _ARMS * (span / 2) ** 2
    stress = moment / (0.15 * chord * cap * 0.14 * chord)
    rise = (stress / (70e9 * 0.07 * chord)) @ (_WIDTHS * (1 - ETA)) * span[:, 0] / 2
    limits = {"stall": landing / 1.4 - 1, "stress": np.abs(stress) / 280e6 - 1}
    return {
        "drag": cruise * (induced + friction),
        "mass": mass[:, 0],
        **limits,
        "rise": rise / 0.15 - 1,
    }
