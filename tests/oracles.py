"""Plain NumPy versions of what the kernels do, and other helpers that tests share."""

import numpy as np
from hypothesis import strategies as st

import vede


def points(F, V=None, X=None, G=None):
    F = np.asarray(F, dtype=float)
    V = np.zeros(len(F)) if V is None else V
    X = np.arange(len(F)) if X is None else X
    G = np.empty((len(F), 0)) if G is None else np.asarray(G, dtype=float)
    return vede.Points(np.column_stack([V, F, G, X]), F.shape[1], G.shape[1])


@st.composite
def clouds(draw, objectives=(1, 2, 3, 4, 5), most=60, violations=True):
    """Points with ties, duplicates and failures, or none at all."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, m = draw(st.integers(0, most)), draw(st.sampled_from(objectives))
    F = rng.random((n, m))
    if draw(st.booleans()):  # near a front, so that many are non-dominated
        F = F / F.sum(axis=1, keepdims=True) + 0.02 * rng.random((n, 1))
    if draw(st.booleans()):
        F = np.round(F * draw(st.sampled_from([2, 5, 20])))
    V = np.zeros(n)
    if violations and draw(st.booleans()):
        V = rng.choice([0, 0, 0, 1, 2, np.inf], n)
        F[np.isinf(V)] = np.inf
    return points(F, V)


def dominance(F, V=None):
    """Entry (i, j) says whether i dominates j."""
    a, b = F[:, None], F[None, :]
    pareto = (a <= b).all(axis=2) & (a < b).any(axis=2)
    return pareto if V is None else (V[:, None] < V) | ((V[:, None] == V) & pareto)


def plain_ranks(F, V=None):
    beats, rank = dominance(F, V), np.full(len(F), -1)
    while (rank < 0).any():
        rank[(rank < 0) & ~beats[rank < 0].any(axis=0)] = rank.max() + 1
    return rank


def non_dominated(F, V=None):
    return ~dominance(F, V).any(axis=0)


def row_set(*arrays):
    return set(map(tuple, np.column_stack(arrays).tolist()))


def assert_same(a, b):
    """Two results, bit for bit."""
    for part in ("front", "archive", "population"):
        for field in ("X", "F", "G", "island"):
            ours, theirs = (getattr(getattr(r, part), field) for r in (a, b))
            same = (
                ours.tolist() == theirs.tolist()
                if ours.dtype == object
                else (ours.shape == theirs.shape and ours.tobytes() == theirs.tobytes())
            )
            assert same, f"{part}.{field} differs"
    assert (a.evaluations, a.failures, a.feasible) == (b.evaluations, b.failures, b.feasible)


def solve(problem="zdt1", algorithm="gde3", **keywords):
    return vede.optimize(problem, algorithm, **{"seed": 1, "progress": False, **keywords})


def bowls(x):
    return float(np.sum(x**2)), float(np.sum((x - 1) ** 2))


class Spy:
    """A function that remembers its calls."""

    def __init__(self, function=bowls):
        self.function, self.X, self.outputs = function, [], []

    def __call__(self, x):
        self.X.append(x.copy())
        self.outputs.append(self.function(x))
        return self.outputs[-1]


def bowl_problem(function=bowls, variables=3, **keywords):
    return vede.Problem(function, [(-2, 2)] * variables, 2, **keywords)
