"""What once held vede-surrogate up: repeats, false results, local optima and many variables."""

import numpy as np
import pytest
from oracles import Spy, assert_same, solve

import vede
from vede.algorithms.surrogate import basins, families


def search(problem, evaluations, **keywords):
    return solve(problem, "vede-surrogate", evaluations=evaluations, **{"population": 5} | keywords)


def valley(x):
    g = 2 * ((x[1:] - 0.3) ** 2).sum()
    return np.array([x[0] + g, 1 - np.sqrt(x[0]) + g])


def with_false(call, wrong):
    spy = Spy(lambda x: wrong(valley(x)) if len(spy.outputs) == call else valley(x))
    return spy


def test_no_design_lies_within_a_hair_of_an_earlier_one():
    """The front is six designs, on the bounds of the other two variables."""
    spy = Spy(lambda x: (x[0] * (1 + 4 * x[1]) * (1 + x[2]), 1 / x[0] + 0.4 * x[1] + x[2]))
    result = search(vede.Problem(spy, [vede.Integer(1, 6), (0, 1), (0, 1)], 2), 80)
    X = np.array(spy.X, float)
    assert (np.abs(X[:, None] - X).max(axis=2) + np.eye(80)).min() > 1e-5
    assert result.archive.X.tolist() == [[ribs, 0, 0] for ribs in range(1, 7)]


@pytest.mark.parametrize(
    ("call", "wrong"),
    [(9, lambda f: f * 0), (36, lambda f: f * 0 - 1e6), (5, lambda f: [f[0], -50])],
    ids=["zeros", "later", "one objective"],
)
def test_a_false_result_is_named_and_does_not_spoil_the_search(call, wrong):
    spy = with_false(call, wrong)
    result = search(vede.Problem(spy, [(0, 1)] * 5, 2), 80, output="r.h5")
    truths = np.array([valley(x) for x in spy.X])
    assert vede.indicators.hypervolume(truths, np.array([1.5, 1.5])) > 1.87
    for run in (result, vede.load("r.h5")):
        assert run.record.numbers[run.record.doubted].tolist() == [call]
        assert f"evaluation {call} (f1 = " in str(run)


def test_a_false_result_that_is_corrected_is_forgotten():
    spy = with_false(9, lambda f: f * 0)
    problem = vede.Problem(None, [(0, 1)] * 5, 2)
    with vede.Optimizer(problem, "vede-surrogate", seed=1, output="r.h5") as search:
        for _ in range(12):
            for trial in search.ask(5):
                search.tell(trial.number, spy(trial.x))
        assert "evaluation 9" in str(search.result())
        search.tell(9, valley(spy.X[9]), replace=True)
        assert "Warning" not in str(search.result())
        assert len(search.result().F) > 20


@pytest.mark.parametrize("name", ["zdt3:variables=6", "tnk", "srn"])
def test_true_results_are_not_doubted(name):
    assert "Warning" not in str(search(name, 60))


def test_any_algorithm_names_a_lone_design_of_zeros():
    result = solve(vede.Problem(with_false(3, lambda f: f * 0), [(0, 1)] * 5, 2), evaluations=50)
    assert "evaluation 3 (f1 = 0, f2 = 0) is far better" in str(result)


def two_wells(x):
    """The wide one is found first."""
    wide, narrow = ((x - 0.25) ** 2).sum(), ((x - 0.85) ** 2).sum()
    return min(1 + wide, 12 * narrow)


@pytest.mark.statistical
def test_scouts_leave_a_basin_that_is_spent(monkeypatch):
    def found():
        problem = vede.Problem(two_wells, [(0, 1)] * 3, 1)
        X = np.random.default_rng(0).uniform(0, 0.5, (20, 3))
        start = np.c_[X, [two_wells(x) for x in X]]
        return sum(search(problem, 80, initial=start, seed=s).F.min() < 0.5 for s in range(1, 5))

    with_scouts = found()
    monkeypatch.setattr(basins, "LEAST_SHARES", (1, 1, 1))
    assert with_scouts > max(2, found())


def test_a_resume_among_scouts_gives_the_same_bits():
    problem = vede.Problem(two_wells, [(0, 1)] * 3, 1)
    for evaluations in (63, 77, 90):
        resumed = search(problem, evaluations, output="r.h5", resume=True, history=True)
    assert_same(resumed, search(problem, 90, output="whole.h5", history=True))


@pytest.mark.lengthy
def test_a_graded_beam_of_sixty_sections():
    """The best sections go with the root of their load, so the front is known."""
    loads = np.linspace(1, 0.1, 60) ** 2
    problem = vede.Problem(lambda x: (x.mean(), (loads / x).mean()), [(0.05, 2)] * 60, 2)
    F = search(problem, 120, population=10).F
    assert np.median(F.prod(axis=1)) < 1.1 * np.sqrt(loads).mean() ** 2


def test_families_are_arrays_and_variables_with_the_same_bounds():
    variables = {
        "metal": vede.Choice(["tin", "zinc"]),
        "wall": vede.Real(1, 2, size=5),
        "pair": vede.Real(1, 2, size=2),
        **{f"rib{k}": (0, 9) for k in range(4)},
        "span": (0, 8),
    }
    space = vede.Problem(None, variables, 2).spec.space
    assert [m.tolist() for m in families.members_in(space)] == [[1, 2, 3, 4, 5], [8, 9, 10, 11]]


def test_a_limit_that_the_models_cannot_learn_is_not_broken_by_far_again_and_again():
    """Ten discs must keep apart, and only the least of their 45 gaps is known."""

    def discs(x):
        places = x[:10] + 1j * x[10:]
        gaps = np.abs(places[:, None] - places)[np.triu_indices(10, 1)]
        return np.abs(places).sum(), np.abs(places - 1).sum(), 0.16 - gaps.min()

    spy = Spy(discs)
    search(vede.Problem(spy, [(0, 1)] * 20, 2, 1), 200, population=10)
    assert np.median(np.array(spy.outputs)[100:, 2]) < 0.06


def test_the_front_comes_close_to_a_limit_whose_output_is_zero_wherever_it_holds():
    def pond(x):
        return x[0] + x[2], x[1] + x[2], max(0, 1 - x[0] ** 2 - x[1] ** 2)

    fronts = [search(vede.Problem(pond, [(0, 1.5)] * 3, 2, 1), 70, seed=s).F for s in (1, 2)]
    assert np.median(np.hypot(*np.vstack(fronts).T)) < 1.03
