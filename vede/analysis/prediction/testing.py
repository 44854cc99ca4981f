"""Chooses the designs on which a model is tested, and what it may learn from meanwhile.

A search's designs cluster, so leaving some out at random would test only whether the model knows
their neighbours. The tests are instead those designs that were far from all before them, as a new
design anywhere in the space would be. Whatever has gathered around one is left out with it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from vede.arrays import Floats, Indices, Mask

FOLDS = 5
CORNERS = 3  # how strongly designs on many bounds are passed over
NOVEL = (
    0.1  # the share of random designs that would lie nearer to the earlier ones than a test does
)
FEWEST_TESTS, MOST_TESTS = 24, 300
APART = 0.25  # likewise, for the gap that is kept around a test


class Fold(NamedTuple):
    tested: Indices
    known: Indices


def folds_of(U: Floats, random: Floats) -> list[Fold]:
    """`U` is in the order of evaluation, and `random` covers the space evenly."""
    gaps, to_random = cdist(U, U), cdist(U, random)
    # For each design, how near random ones would have come to those before it.
    usual = np.quantile(np.minimum.accumulate(to_random, axis=0), NOVEL, axis=1)
    novelty = np.where(np.tri(len(U), k=-1, dtype=bool), gaps, np.inf).min(axis=1)
    novelty[1:] /= usual[:-1].clip(1e-9)
    # A search on models also seeks out the corners, where few new designs lie.
    excess = np.maximum(_at_bounds(U) - _at_bounds(random).mean(), 0)
    novelty = np.minimum(novelty, 1) * np.exp(-CORNERS * excess)
    count = int(np.clip((novelty >= 1).sum(), FEWEST_TESTS, MOST_TESTS))
    tests = np.flatnonzero(novelty >= min(1, np.sort(novelty)[-min(count, len(U))]))[:count]
    gap = np.quantile(to_random.min(axis=0), APART)
    folds = []
    for tested in (tests[k::FOLDS] for k in range(min(FOLDS, len(tests)))):
        is_near: Mask = (gaps[tested] < gap).any(axis=0)
        is_near[tests] = False  # which owe nothing to each other
        is_near[tested] = True
        if (~is_near).sum() >= 2:
            folds.append(Fold(tested, np.flatnonzero(~is_near)))
    return folds


def _at_bounds(U: Floats) -> Floats:
    return np.asarray((np.abs(U - 0.5) > 0.499).mean(axis=1))
