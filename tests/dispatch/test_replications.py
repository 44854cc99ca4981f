"""Replications, scatter and reliability, and the check of the front with fresh seeds."""

import json
from collections import defaultdict

import numpy as np
import pytest
from jobs import python, write
from oracles import solve
from scipy.stats import norm

import vede


def noisy(a, b):
    """The means are `a` and `1 - a + b`. The noise is another for each design."""
    rng = np.random.default_rng([vede.current().seed, int(1e9 * abs(a))])
    return a + 0.2 * rng.normal(), 1 - a + b + 0.2 * rng.normal()


def declared(function=noisy, **keywords):
    return vede.Problem(function, {"a": (0, 1), "b": (0, 1)}, 2, **keywords)


def test_a_replication_has_the_same_seed_and_draws_for_every_design():
    calls = defaultdict(dict)

    def built(a, b):
        calls[vede.current().number][vede.current().seed] = a, b
        return a, b

    result = solve(
        declared(built, scatter={"a": "3%", "b": 0.1}), population=4, evaluations=8, output="r.h5"
    )
    seeds = list(calls[0])[:16]
    built = np.array([[calls[number][seed] for seed in seeds] for number in range(8)])
    X = result.history.X[:, None]
    draws = (built - X) / np.stack([0.03 * X[..., 0], 0.1 + 0 * X[..., 1]], axis=2)
    np.testing.assert_allclose(draws, np.broadcast_to(draws[0], draws.shape), atol=1e-9)
    np.testing.assert_allclose(
        [draws[0].mean(axis=0), draws[0].std(axis=0)], [[0, 0], [1, 1]], atol=1e-9
    )
    for number, outputs in zip(result.record.numbers, result.archive.F, strict=True):
        fresh = [design for seed, design in calls[number].items() if seed not in seeds]
        assert len(fresh) == 16
        assert outputs == pytest.approx(np.mean(fresh, axis=0))


def test_a_design_is_checked_without_the_seeds_that_the_search_put_off():
    calls = defaultdict(list)

    def noting(a, b):
        calls[vede.current().number].append(vede.current().seed)
        return a + 0.1 * b**2, 1 - a + b

    declared_ = declared(noting, scatter={"a": 0.02, "b": 0.02})
    result = solve(declared_, "vede-surrogate", simulations=320, output="r.h5")
    searched, numbers = {*calls[0][:16]}, result.record.numbers
    assert [len({*calls[n]} - searched) for n in numbers] == [16] * len(numbers)
    assert min(len(calls[n]) for n in numbers) < 32
    assert not result.history.stopped[numbers].any()
    np.testing.assert_array_equal(result.history.F[numbers], result.archive.F)
    assert "with 16 fresh replications" in str(result)


def test_without_a_budget_of_simulations_a_quarter_of_the_designs_are_checked():
    scattered = declared(lambda a, b: (a, 1 - a + b), scatter={"a": 0.02, "b": 0.02})
    result = solve(scattered, "vede-surrogate", evaluations=32)
    fresh = (result.record.simulations.column("index") >= 16).sum()
    assert (fresh, len(result.X) > 5) == (8 * 16, True)


@pytest.mark.statistical
def test_the_front_is_hardly_lucky_and_its_errors_cover_the_truth():
    misses, errors = [], []
    for seed in range(30):
        result = solve(declared(replications=8), "vede-adaptive", simulations=1200, seed=seed)
        assert result.simulations <= 1200
        misses.append(result.F - np.c_[result.X[:, 0], 1 - result.X[:, 0] + result.X[:, 1]])
        errors.append(np.c_[result.errors["f1"], result.errors["f2"]])
    misses, errors = np.vstack(misses), np.vstack(errors)
    assert 0.9 < (np.abs(misses) <= errors).mean() < 0.99
    assert abs(misses.mean()) < 0.55 * 0.2 / 8**0.5


@pytest.mark.parametrize("algorithm", ["vede-adaptive", "nsga2"])
def test_a_limit_holds_about_as_often_as_is_said(algorithm):
    limited = declared(
        lambda a, b: {"f1": a, "f2": 1 - a + b, "gap": b},
        constraints={"gap": {"min": 0.3}},
        scatter={"b": 0.1},
        replications=40,
        reliability={"gap": 0.9},
    )
    result = solve(limited, algorithm, population=10, simulations=4000)
    chances = norm.cdf((result.X[:, 1] - 0.3) / 0.1)
    assert result.feasible
    assert chances.min() > 0.8
    assert (result.held["gap >= 0.3"] >= 0.9).all()
    assert np.abs(result.held["gap >= 0.3"] - chances).max() < 0.12
    assert "of 40 (at least" in vede.show(result)


def test_a_noisy_simulator_resumes_but_a_changed_one_does_not():
    rng, keywords = np.random.default_rng(0), {"population": 4, "resume": True}
    unseeded = declared(lambda a, b: (a + rng.normal(), b + rng.normal()), replications=4)
    for budget in (80, 160, 240):
        assert (
            solve(unseeded, **keywords, simulations=budget, output="a.h5").simulations > budget - 40
        )
    solve(declared(replications=4), **keywords, simulations=80, output="b.h5")
    shifted = declared(lambda a, b: np.add(noisy(a, b), 0.01), replications=4)
    with pytest.raises(vede.InputError, match="function changed"):
        solve(shifted, **keywords, simulations=160, output="b.h5")


def test_a_front_without_a_check_says_so():
    result = solve(declared(replications=4), population=4, generations=2, callback=lambda _: True)
    assert "so they may be lucky" in str(result)
    assert np.isnan(result.errors["f1"]).all()


def test_try_gives_means_with_errors_and_how_often_a_limit_held():
    write(
        "p.py",
        """
        import vede
        problem = vede.Problem(
            lambda a: (a, a), {"a": (0, 2)}, ["f"], {"g": {"max": 1.1}}, scatter={"a": "10%"}
        )
        """,
    )
    found = json.loads(python("-m", "vede", "try", "p.py", "--repeat", 50, "--json").stdout)
    assert found["replications"] == 800
    assert found["errors"]["f"] == pytest.approx(1.96 * 0.1 / 800**0.5, rel=0.1)
    assert found["means"]["f"] == pytest.approx(1, abs=0.012)
    assert found["held"]["g <= 1.1"] == pytest.approx(norm.cdf(1), abs=0.04)
    assert " of 16 (at least" in python("-m", "vede", "try", "p.py").stdout
