import moocore
import numpy as np
import pytest
from hypothesis import given
from oracles import clouds

from vede.kernels import Region


def region_of(F, most=10**6):
    region = Region(np.full(F.shape[1], -1e3), np.full(F.shape[1], 1.1), most)
    region.add(F)
    return region


def added(F, point):
    reference = np.full(len(point), 1.1)
    before = moocore.hypervolume(F, ref=reference) if len(F) else 0
    return moocore.hypervolume(np.vstack([F, point]), ref=reference) - before


@given(clouds(objectives=(2, 3, 4), most=30, violations=False))
def test_a_points_gain_is_the_hypervolume_that_it_adds(points):
    F = points.F / points.F.max(initial=1)
    new = np.random.default_rng(0).uniform(-0.2, 1.2, (5, F.shape[1]))
    gains = region_of(F).gains(new)
    assert np.allclose(gains, [added(F, point) for point in new], atol=1e-7)


def test_of_points_that_gain_nothing_the_nearer_is_ahead():
    gains = region_of(np.array([[0.2, 0.2]])).gains([[0.3, 0.3], [0.4, 0.5], [0.9, 0.9]])
    assert 1e-12 > gains[0] > gains[1] > gains[2] > 0


def test_choosing_is_greedy():
    rng = np.random.default_rng(0)
    F, new, weights = rng.dirichlet(np.ones(3), 20), rng.dirichlet(np.ones(3), 50), rng.random(50)
    expected = []
    for _ in range(10):
        held = np.vstack([F, new[expected]])
        expected.append(int(np.argmax(weights * [added(held, point) for point in new])))
    assert region_of(F).choose(new, weights, 10).tolist() == expected


def test_a_sample_of_the_boxes_gives_about_the_same_gains():
    rng = np.random.default_rng(0)
    F, new = rng.dirichlet(np.ones(6), 60), 0.6 * rng.dirichlet(np.ones(6), 200)
    whole, sample = region_of(F), region_of(F, most=800)
    assert sample.count <= 800 < whole.count / 2
    exact, rough = (region.gains(new) for region in (whole, sample))
    assert np.corrcoef(exact, rough)[0, 1] > 0.9
    assert rough.mean() == pytest.approx(exact.mean(), rel=0.2)


def test_wrong_shapes_are_refused():
    region, two = region_of(np.empty((0, 2))), np.ones((3, 2))
    for wrong in (
        lambda: region.add(np.ones((1, 3))),
        lambda: region.gains(np.ones((1, 3))),
        lambda: region.choose(two, np.ones(2), 1),
    ):
        with pytest.raises(ValueError, match=r"expected|needs"):
            wrong()
