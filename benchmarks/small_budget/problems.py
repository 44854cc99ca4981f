"""The problems, in five parts. They do not import vede, which the peers' environments lack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import engineering
import large_reported
import large_tuning
import numpy as np
from pymoo.problems import get_problem

LARGE_BUDGET = 500


@dataclass(frozen=True)
class Task:
    evaluate: Callable[[np.ndarray], np.ndarray]  # objectives to minimise, then constraints <= 0
    bounds: np.ndarray  # (2, variables)
    objectives: int
    constraints: int
    budget: int = 200
    # For each column of `evaluate`, the values of which it is the largest, where they are known.
    terms: Callable[[np.ndarray], list[np.ndarray]] | None = None

    @property
    def large(self) -> bool:
        return self.budget == LARGE_BUDGET


def _task(
    function: Callable[..., list[np.ndarray]],
    bounds: Sequence[tuple[float, float]],
    objectives: int,
    constraints: int = 0,
) -> Task:
    limits = np.array(bounds, float).T
    return Task(lambda X: np.column_stack(function(*X.T)), limits, objectives, constraints)


def _large(function: Callable[..., Any], bounds: Any, objectives: int, constraints: int) -> Task:
    return Task(function, np.array(bounds, float).T, objectives, constraints, LARGE_BUDGET)


def _from_arrays(model: Callable[[np.ndarray], dict[str, np.ndarray]], *rest: Any) -> Task:
    def terms(X: np.ndarray) -> list[np.ndarray]:
        return [values.reshape(len(X), -1) for values in model(X).values()]

    task = _large(lambda X: np.column_stack([values.max(axis=1) for values in terms(X)]), *rest)
    return replace(task, terms=terms)


def _pymoo(name: str, **options: Any) -> Task:
    problem = get_problem(name, **options)

    def evaluate(X: np.ndarray) -> np.ndarray:
        return np.hstack(problem.evaluate(X, return_values_of=["F", "G"]))

    return Task(evaluate, np.array(problem.bounds(), float), problem.n_obj, problem.n_ieq_constr)


def _uf2(t: np.ndarray, *rest: np.ndarray) -> list[np.ndarray]:
    """The best designs lie on a winding curve."""
    n = len(rest) + 1
    j = np.arange(2, n + 1)[:, None]
    phase = np.pi * (6 * t + j / n)
    amplitude = 0.3 * t**2 * np.cos(4 * phase) + 0.6 * t
    misses = (np.array(rest) - amplitude * np.where(j % 2, np.cos(phase), np.sin(phase))) ** 2
    return [t + 2 * misses[1::2].mean(axis=0), 1 - np.sqrt(t) + 2 * misses[::2].mean(axis=0)]


def _viennet(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Rings of local optima, and a front made of curves."""
    r = x**2 + y**2
    bowl = (3 * x - 2 * y + 4) ** 2 / 8 + (x - y + 1) ** 2 / 27 + 15
    return [r / 2 + np.sin(r), bowl, 1 / (r + 1) - 1.1 * np.exp(-r)]


def _turned(columns: Sequence[np.ndarray], seed: int) -> np.ndarray:
    """The points as seen from a random centre, along random axes."""
    rng, d = np.random.default_rng(seed), len(columns)
    axes = np.linalg.qr(rng.normal(size=(d, d)))[0]
    return (np.column_stack(columns) - rng.uniform(-3, 3, d)) @ axes


def _ellipsoid_ackley(*columns: np.ndarray) -> list[np.ndarray]:
    Y, Z = _turned(columns, 1), 2 * _turned(columns, 2)
    funnel = 20 * np.exp(-0.2 * np.sqrt((Z**2).mean(axis=1)))
    ripples = np.exp(np.cos(2 * np.pi * Z).mean(axis=1))
    return [Y**2 @ np.logspace(0, 2, len(columns)), 20 + np.e - funnel - ripples]


def _rosenbrock_schaffer(*columns: np.ndarray) -> list[np.ndarray]:
    Y, Z = _turned(columns, 3) / 2 + 1, _turned(columns, 4)
    valley = 100 * (Y[:, 1:] - Y[:, :-1] ** 2) ** 2 + (Y[:, :-1] - 1) ** 2
    radii = np.hypot(Z[:, 1:], Z[:, :-1])
    rings = np.sqrt(radii) * (1 + np.sin(50 * radii**0.2) ** 2)
    return [valley.sum(axis=1), rings.mean(axis=1) ** 2]


def _ridge_griewank(*columns: np.ndarray) -> list[np.ndarray]:
    Y, Z = _turned(columns, 5), _turned(columns, 6)
    waves = np.cos(8 * Z / np.sqrt(1 + np.arange(len(columns)))).prod(axis=1)
    ridge = Y[:, 0] ** 2 + 10 * np.linalg.norm(Y[:, 1:], axis=1)
    return [ridge, (Z**2).sum(axis=1) + 10 * (1 - waves)]


def _cigar_egg_crate(*columns: np.ndarray) -> list[np.ndarray]:
    Y, Z = _turned(columns, 7), _turned(columns, 8)
    crate = (Z**2).sum(axis=1) + 18 * (np.sin(3.6 * Z) ** 2).sum(axis=1)
    return [Y[:, 0] ** 2 + 2 * (Y[:, 1:] ** 2).sum(axis=1), crate]


def _sphere_peaks(*columns: np.ndarray) -> list[np.ndarray]:
    """Forty wells of different depths, with no trend between them."""
    Y, rng = _turned(columns, 9), np.random.default_rng(10)
    offsets = np.column_stack(columns)[:, None] - rng.uniform(-4.5, 4.5, (40, len(columns)))
    squares = (offsets**2 * rng.uniform(0.05, 0.5, (40, len(columns)))).sum(axis=2)
    return [(Y**2).sum(axis=1), -(np.linspace(1, 10, 40) * np.exp(-squares)).max(axis=1)]


def _levy_waves(*columns: np.ndarray) -> list[np.ndarray]:
    Y, Z = _turned(columns, 11), _turned(columns, 12)
    levy = (Y**2 / 4 * (1 + 10 * np.sin(np.pi * Y / 2 + 1) ** 2)).sum(axis=1)
    waves = sum(np.sin(3**k * Z) ** 2 / 2**k for k in range(4))
    return [levy, np.linalg.norm(Z, axis=1) + 2 * waves.sum(axis=1)]


def _sphere_rastrigin(*columns: np.ndarray) -> list[np.ndarray]:
    """A smooth objective against a rugged one, whose ripples do not follow the axes."""
    X, k = np.column_stack(columns), np.arange(len(columns))
    centre = 2.5 * np.cos(1 + 2 * k)
    rotation = np.sqrt(2 / len(k)) * np.cos(np.pi / len(k) * np.outer(k + 0.5, k + 0.5))
    Z = (X - 2.5 * np.sin(2 + 3 * k**2)) @ rotation
    return [((X - centre) ** 2).sum(axis=1), (Z**2 + 20 * np.sin(np.pi * Z) ** 2).sum(axis=1)]


def _ctp2(t: np.ndarray, *rest: np.ndarray) -> list[np.ndarray]:
    """A wavy constraint cuts the front into pieces. pymoo's form of it is 0 / 0 at a corner."""
    distance = 1 + np.sum(rest, axis=0)
    height = distance - np.sqrt(t * distance)
    turned = (t + 1j * (height - 1)) * np.exp(0.2j * np.pi)
    return [t, height, 0.2 * np.sin(10 * np.pi * turned.real) ** 6 - turned.imag]


TUNING = {
    "osy": _pymoo("osy"),
    "tnk": _pymoo("tnk"),
    "welded_beam": _pymoo("welded_beam"),
    "zdt1": _pymoo("zdt1", n_var=10),
    "zdt3": _pymoo("zdt3", n_var=10),
    "mw3": _pymoo("mw3", n_var=10),
    "dtlz2": _pymoo("dtlz2", n_var=10, n_obj=3),
    "kursawe": _pymoo("kursawe"),
    "wfg4": _pymoo("wfg4", n_var=10, n_obj=3),
    "zdt4": _pymoo("zdt4", n_var=10),
    # Areas start above 0, where the stress is infinite and some peers stop.
    "two_bar_truss": _task(engineering.two_bar_truss, [(1e-5, 0.01)] * 2 + [(1, 3)], 2, 1),
    "hatch_cover": _task(engineering.hatch_cover, [(0.5, 4), (0.5, 50)], 2),
    "gear_train": _task(engineering.gear_train, [(12, 60)] * 4, 3),
    "storm_drainage": _task(engineering.storm_drainage, [(0.01, 0.45)] + [(0.01, 0.1)] * 2, 5, 7),
}
# More for the ablation: rugged and turned, with wavy constraints, or with a front in pieces.
AWKWARD = {
    "mw7": _pymoo("mw7", n_var=6),
    "c2dtlz2": _pymoo("c2dtlz2", n_var=6, n_obj=3),
    "dtlz7": _pymoo("dtlz7", n_var=8, n_obj=3),
    "ellipsoid_ackley": _task(_ellipsoid_ackley, [(-5, 5)] * 5, 2),
    "rosenbrock_schaffer": _task(_rosenbrock_schaffer, [(-5, 5)] * 4, 2),
    "ridge_griewank": _task(_ridge_griewank, [(-5, 5)] * 8, 2),
    "cigar_egg_crate": _task(_cigar_egg_crate, [(-5, 5)] * 5, 2),
    "sphere_peaks": _task(_sphere_peaks, [(-5, 5)] * 5, 2),
    "levy_waves": _task(_levy_waves, [(-5, 5)] * 7, 2),
}
# Chosen before any result was seen. Never tune on these, or they say nothing of new problems.
REPORTED = {
    "four_bar_truss": _task(
        engineering.four_bar_truss, [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)], 2
    ),
    "pressure_vessel": _task(
        engineering.pressure_vessel, [(1, 100), (1, 100), (10, 200), (10, 240)], 2
    ),
    "disc_brake": _task(
        engineering.disc_brake, [(55, 80), (75, 110), (1000, 3000), (11, 20)], 2, 4
    ),
    "crashworthiness": _task(engineering.crashworthiness, [(1, 3)] * 5, 3),
    "speed_reducer": _task(
        engineering.speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2,
        11,
    ),
    "rocket_injector": _task(engineering.rocket_injector, [(0, 1)] * 4, 3),
    "side_impact": _task(
        engineering.side_impact,
        [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
        4,
    ),
    "bulk_carrier": _task(
        engineering.bulk_carrier,
        [(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)],
        3,
        9,
    ),
    "uf2": _task(_uf2, [(0, 1)] + [(-1, 1)] * 11, 2),
    "viennet": _task(_viennet, [(-3, 3)] * 2, 3),
    "sphere_rastrigin": _task(_sphere_rastrigin, [(-5, 5)] * 6, 2),
    "ctp2": _task(_ctp2, [(0, 1)] * 4, 2, 1),
}
LARGE_TUNING = {name: _large(*problem) for name, problem in large_tuning.PROBLEMS.items()}
LARGE_REPORTED = {name: _from_arrays(*model) for name, model in large_reported.MODELS.items()}
TASKS = TUNING | AWKWARD | REPORTED | LARGE_TUNING | LARGE_REPORTED
PARTS = {
    "tuning": list(TUNING),
    "awkward": list(AWKWARD),
    "reported": list(REPORTED),
    "large-tuning": list(LARGE_TUNING),
    "large-reported": list(LARGE_REPORTED),
}


def expand(names: Sequence[str]) -> list[str]:
    """Replaces the names of parts by those of their problems."""
    return [problem for name in names for problem in PARTS.get(name, [name])]
