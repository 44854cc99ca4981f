import itertools
import pickle
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vede.kernels import Coding, Visited

NO_KEYS = np.empty(0, np.uint64)


def walked(origin, steps, taken, seed):
    """The first release's move, on Python's own generator."""
    rng, movable = random.Random(seed), [j for j, count in enumerate(steps) if count > 1]
    for attempt in range(60):
        digits = list(origin)
        for _ in range(1 + attempt // 8):
            j = rng.choice(movable)
            step = rng.randint(1, min(1 + attempt // 4, steps[j] - 1)) * rng.choice((-1, 1))
            digits[j] += step if 0 <= digits[j] + step < steps[j] else -step
            digits[j] %= steps[j]
        if tuple(digits) not in taken:
            return tuple(digits)
    for _ in range(20):
        if (digits := tuple(rng.randrange(count) for count in steps)) not in taken:
            return digits
    return next(digits for digits in itertools.product(*map(range, steps)) if digits not in taken)


@pytest.mark.lengthy
@given(
    st.lists(st.sampled_from([1, 2, 3, 7, 40, 2**40]), min_size=1, max_size=4),
    st.sampled_from([0, 1, 2**32, 2**64 - 1]),
    st.sampled_from([0, 2**32 - 20]),
)
def test_repeats_move_as_with_pythons_generator(steps, seed, first):
    coding = Coding([[0] * len(steps), np.subtract(steps, 1)], [2] * len(steps))
    visited, taken = Visited(coding, seed, 2**60, 0, NO_KEYS, first), []
    for position in range(first, first + int(min(np.prod(steps, dtype=float), 150))):
        point, genes = (0,) * len(steps), np.full((1, len(steps)), 0.3)
        taken.append(walked(point, steps, set(taken), seed << 64 | position) if taken else point)
        visited.claim(genes, position)
        assert tuple(coding.values(genes)[0]) == taken[-1]
        visited = pickle.loads(pickle.dumps(visited)) if position % 50 == 0 else visited


def test_real_repeats_move_within_bounds_and_old_ones_are_forgotten():
    coding = Coding([[0, 1e-3], [1, 5]], [0, 1])
    visited, genes = Visited(coding, 1, 100, 10, NO_KEYS, 0), np.tile(coding.bounds[1], (5000, 1))
    visited.claim(genes, 0)
    assert np.flatnonzero((genes == coding.bounds[1]).all(axis=1)).tolist() == list(
        range(0, 5000, 101)
    )
    assert ((genes >= coding.bounds[0]) & (genes <= coding.bounds[1])).all()
    assert len(set(visited.keys_before(4990).tolist())) == 100
    with pytest.raises(ValueError, match="cannot claim"):
        visited.claim(genes, 5001)


def test_logarithms_and_their_inverse_are_right_to_the_last_digit():
    coding, rng = Coding([[5e-324], [1e300]], [1]), np.random.default_rng(0)
    genes = np.r_[rng.uniform(-740, 690, 1000), rng.normal(size=1000), rng.normal(size=100) / 1e9]
    values = coding.values(genes[:, None])[:, 0]
    logs = coding.genes(values[:, None])[:, 0]
    with localcontext(prec=40):
        for gene, value, log in zip(genes, values, logs, strict=True):
            assert abs(Decimal(gene).exp() - Decimal(value)) < Decimal(np.spacing(value))
            assert abs(Decimal(value).ln() - Decimal(log)) < Decimal(np.spacing(abs(log)))
    assert coding.values(coding.bounds).tolist() == [[5e-324], [1e300]]
