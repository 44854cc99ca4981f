"""Steps, arrays, permutations, conditions and choices without an order."""

import csv
import itertools
import json
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobs import ROOT, python, vede_run, write
from oracles import Spy, assert_same, row_set, solve

import vede
from vede import Choice, Integer, Permutation, Real
from vede.algorithms.catalogue import CATALOGUE
from vede.algorithms.central import CentralState
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector, fitted
from vede.algorithms.surrogate.memory import features
from vede.loading import as_problem

WING = """
import numpy as np, vede
from vede import Choice, Integer, Permutation, Real

def wing(sheet, twist, skin, plies, glue, order, holes):
    assert sheet < 5 and sheet * 4 % 1 == 0 and twist[0] <= twist[1]
    assert (plies is None) == (skin == "steel") == (holes is not None)
    assert (glue is not None) == (plies in (2, 3))
    assert twist.shape == (3,) and twist.dtype == float and sorted(order) == [0, 1, 2, 3]
    assert plies is None or type(plies) is int
    mass = sheet + (plies or 9) + (glue or 1) + (0 if holes is None else holes.sum())
    return mass + order @ [1, 2, 3, 4], 1 / sheet + (twist**2).sum() + len(skin) - order[0], mass

variables = {
    "sheet": Real(0.5, 6, step=0.25),
    "twist": Real(-5, 5, size=3),
    "glue": Real(0.1, 10, log=True, when={"plies": [2, 3]}),
    "skin": Choice(["steel", "cfrp", "ply"], ordered=False),
    "plies": Integer(2, 6, when={"skin": ["cfrp", "ply"]}),
    "order": Permutation(4),
    "holes": Integer(0, 3, size=2, when={"skin": "steel"}),
}
checks = [lambda sheet, **_: sheet < 5, lambda twist: twist[0] - twist[1]]
problem = vede.Problem(wing, variables, ["a", "b"], extras=["mass"], allowed=checks)
"""


@pytest.fixture
def wing():
    return as_problem(write("wing.py", WING))


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", CATALOGUE)
@pytest.mark.parametrize("asynchronous", [False, True])
def test_every_algorithm_gives_the_function_proper_designs(wing, algorithm, asynchronous):
    keywords = {"population": 12, "evaluations": 72, "asynchronous": asynchronous}
    result = solve(wing, algorithm, on_failure="stop", **keywords)
    assert np.array_equal(wing.evaluate(result.X), result.F)
    assert result.variable_names[1:4] == ["twist[0]", "twist[1]", "twist[2]"]
    assert len(pickle.loads(pickle.dumps(result)).X) == len(result.X)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "keywords",
    [{"algorithm": "vede-adaptive,demo", "lookahead": 30}, {"algorithm": "vede-surrogate"}],
)
def test_the_same_bits_on_ranks_on_an_executor_and_through_a_resume(wing, keywords):
    keywords = {**keywords, "population": 12, "islands": 2, "seed": 1}
    expected = solve(wing, evaluations=90, **keywords)
    with ThreadPoolExecutor(3) as pool:
        assert_same(solve(wing, evaluations=90, executor=pool, **keywords), expected)
    solve(wing, evaluations=41, output="r.h5", **keywords)
    vede_run("wing.py", "-o", "r.h5", "--resume", "--evaluations", 90, ranks=3)
    assert_same(vede.load("r.h5"), expected)


@pytest.mark.lengthy
def test_results_can_be_read_and_given_back(wing):
    result = solve(wing, None, population=20, evaluations=100, output="r.h5", history=True)
    vede.export("r.h5", "all.csv", part="history")
    with open("all.csv") as file:
        rows = list(csv.DictReader(file))
    assert {(row["skin"] == "steel", row["plies"] == "") for row in rows} == {(0, 0), (1, 1)}
    for initial in ("all.csv", "r.h5", result.to_dataframe("history")):
        warm = solve(wing, None, initial=initial, population=4, evaluations=1)
        assert row_set(warm.archive.F[warm.archive.island < 0]) <= row_set(result.archive.F)
        assert (warm.archive.island < 0).sum() >= len(result.archive) - 2
    assert "order[3]" in vede.show("r.h5")
    assert vede.compromise("r.h5", limits=["sheet >= 0.5"]) >= 0
    for picture in ("p.png", "p.html"):
        assert vede.plot("r.h5", picture).stat().st_size
    tried = json.loads(python("-m", "vede", "try", "wing.py", "--from", "r.h5", "--json").stdout)
    assert tried["outputs"]["a"] == result.archive.F[vede.compromise(result), 0]
    assert wing.evaluate(tried["x"])[0, 0] == tried["outputs"]["a"]


def test_arrays_are_given_by_name_or_by_column(wing):
    design = {"sheet": 1, "twist": [0, 1, 2], "skin": "ply", "plies": 5, "order": [3, 0, 1, 2]}
    assert wing.evaluate(design).tolist() == [[21, 6]]
    steel = design | {"skin": "steel", "plies": 0, "holes": np.array([1, 2])}
    assert wing.evaluate([design, steel]).tolist() == [[21, 6], [28, 8]]
    both = {name: [design.get(name), steel[name]] for name in steel}
    assert wing.evaluate(both).tolist() == [[21, 6], [28, 8]]
    for change, message in [
        ({"order": [0, 0, 1, 2]}, "each of 0 to 3 once"),
        ({"twist": [0, 1]}, "must have 3 entries"),
        ({"sheet": 1.1}, "steps of 0.25"),
        ({"plies": None}, "plies is None"),
        ({"plies": 2}, "glue is not given"),
    ]:
        with pytest.raises(vede.InputError, match=message):
            wing.evaluate(design | change)


def test_try_sets_arrays_and_refuses_what_is_off_or_not_allowed(wing):
    def tried(*words, status=0):
        return python("-m", "vede", "try", "wing.py", "--json", *words, status=status)

    x = json.loads(tried("order=3,0,1,2", "twist[1]=2", "skin=steel").stdout)["x"]
    assert (x["order"], x["twist"], x["plies"]) == ([3, 0, 1, 2], [0, 2, 0], None)
    assert "plies is off" in tried("skin=steel", "plies=3", status=2).stderr
    assert "is not allowed" in tried("sheet=5", status=2).stderr


def test_an_optimizer_hands_out_what_the_function_would_get(wing):
    with vede.Optimizer(wing, population=8, output="lab.h5") as optimizer:
        asked = optimizer.ask(20)
    with vede.Optimizer(wing, output="lab.h5", resume=True) as optimizer:
        for before, trial in zip(asked, optimizer.pending, strict=True):
            optimizer.tell(trial.number, wing.function(**trial.x))
            assert wing.function(**before.x) == wing.function(**trial.x)
        assert all(wing.function(**trial.x) for trial in optimizer.ask(20))


def test_a_vectorized_function_gets_a_row_for_each_design():
    def function(twist, order, on, depth):
        assert twist.shape == order.shape == (len(on), 3)
        assert np.array_equal(np.isnan(depth), ~on.astype(bool))
        return twist.sum(axis=1), order[:, 0] - np.nan_to_num(depth)

    variables = {"twist": Real(0, 1, size=3), "order": Permutation(3), "on": Choice([False, True])}
    variables["depth"] = Integer(1, 3, when={"on": True})
    check = lambda twist, order: (twist[:, 0] > 0.5, 1 - order[:, 0])  # noqa: E731
    problem = vede.Problem(function, variables, 2, vectorized=True, allowed=check)
    result = solve(problem, None, evaluations=2000, on_failure="stop")
    assert result.F.min(axis=0) == pytest.approx([0.5, -2], abs=0.03)


@given(st.integers(-(10**6), 10**6), st.integers(1, 5000), st.integers(1, 400), st.integers(-30, 9))
def test_stepped_values_are_those_that_a_person_would_type(first, stride, count, exponent):
    typed = [float(Decimal(first + k * stride).scaleb(exponent)) for k in range(count + 1)]
    variable = Real(typed[0], typed[-1], step=float(Decimal(stride).scaleb(exponent)))
    space = vede.Problem(None, [variable], 1).spec.space
    values = space.values(np.arange(count + 1.0)[:, None])
    assert (values[:, 0].tolist(), space.size) == (typed, count + 1)
    assert np.array_equal(space.read(np.nextafter(values, np.inf), bounded=True), values)


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Real(0.1, 0.75, step=0.1 * 3), [0.1, 0.4, 0.7]),
        (Real(0, np.pi, step=np.pi / 2), [0, np.pi / 2, np.pi]),
    ],
)
def test_every_step_is_tried_once(variable, expected):
    spy = Spy()
    assert solve(vede.Problem(spy, [variable], 2), None).stop_reason == "exhausted"
    assert sorted(x[0] for x in spy.X) == expected


@pytest.mark.parametrize("algorithm", ["vede-adaptive", "vede-surrogate", "demo", "nsga2"])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_designs_that_differ_only_in_what_is_off_are_simulated_once(algorithm, asynchronous):
    calls = []

    def function(kind, ribs, order, coat):
        calls.append((kind, ribs, None if order is None else tuple(order), coat))
        return len(calls[-1][0]), ribs or 0

    variables = {
        "kind": Choice(["bare", "ribbed", "stacked"], ordered=False),
        "ribs": Integer(1, 6, when={"kind": "ribbed"}),
        "order": Permutation(3, when={"kind": ["stacked"]}),
        "coat": Real(0.1, 0.3, step=0.1, when={"ribs": range(5, 7)}),
    }
    problem = vede.Problem(function, variables, 2, allowed=lambda ribs: ribs != 2)
    result = solve(problem, algorithm, population=4, evaluations=99, asynchronous=asynchronous)
    assert len(set(calls)) == len(calls) == 1 + (3 + 2 * 3) + 6
    assert result.stop_reason == "exhausted"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"a": Integer(0, 1, when={"a": 1})}, "circle: a needs a"),
        (lambda: {"a": Integer(0, 1, when={"b": 1}), "b": Integer(0, 1, when={"a": 1})}, "circle"),
        (lambda: {"skin": Choice(["", "b"]), "n": Real(0, 1, when={"skim": "b"})}, "'skin'?"),
        (lambda: {"a": Choice(["x", "y"]), "b": Real(0, 1, when={"a": ["z"]})}, "a is 'z'"),
        (lambda: {"a": (0, 1), "b": Real(0, 1, when={"a": 0.5})}, "continuous"),
        (lambda: {"a": Integer(0, 1), "b": Real(0, 1, when={"a": []})}, "list 1 to"),
        (lambda: {"a": Real(0, 1, when="b")}, "when must give"),
        (lambda: {"a": Real(0, 1, size=2), "a[0]": (0, 1)}, "names must differ"),
        (lambda: [Real(0, 1, step=2)], "longer than the range"),
        (lambda: [Real(0, 1, step=1e-300)], "at least"),
        (lambda: [Real(1, 9, log=True, step=1)], "exclude each other"),
        (lambda: [Real(0, 1, size=60_000)] * 2, "not 120,000"),
        (lambda: [Permutation(0)], "from 1 to"),
    ],
)
def test_what_makes_no_space_is_refused(make, message):
    with pytest.raises(vede.InputError, match=message):
        vede.Problem(None, make(), 2)


def test_a_warm_start_takes_what_fits_the_new_steps_and_conditions():
    def problem(step, **when):
        variables = {"a": Real(0, 1, step=step), "on": Integer(0, 1), "b": Integer(0, 1, **when)}
        return vede.Problem(lambda a, on, b: calls.append((a, on, b)) or (a, on - a), variables, 2)

    calls = []
    solve(problem(0.25), output="old.h5", history=True)
    calls.clear()
    solve(problem(0.1, when={"on": 1}), initial="old.h5", recheck=False)
    assert len(set(calls)) == len(calls) == 3 * (11 - 3)
    with pytest.raises(vede.InputError, match="variable 'b' changed"):
        solve(problem(0.25, when={"on": 1}), output="old.h5", resume=True)


def test_arithmetic_on_an_unordered_choice_favours_no_neighbour():
    spec = vede.Problem(None, [Choice(range(12), ordered=False), (0, 1)], 2).spec
    members, rng = spec.space.genes(np.array([[5, 0.5], [5, 0.2]])), np.random.default_rng(1)
    assert np.array_equal(spec.settler.settled(members, members, rng), members)
    for shift in (0.01, 1):
        trials = np.tile(members[0] + [shift, 0], (2200, 1))
        counts = Counter(spec.space.values(spec.settler.settled(trials, members, rng))[:, 0])
        assert set(counts) == set(range(12)) - {5}
        assert 150 < min(counts.values()) < max(counts.values()) < 250


def test_the_surrogate_models_options_as_categories_whatever_their_order():
    rng = np.random.default_rng(0)
    costs, values = rng.random((2, 12)), np.c_[rng.integers(12, size=(90, 2)), rng.random(90)]
    y = costs[[0, 1], values[:, :2].astype(int)].sum(axis=1) + values[:, 2] ** 2
    spec = vede.Problem(None, [Choice(range(12), ordered=False, size=2), (0, 1)], 1).spec

    def predicted(places):
        listed = np.c_[places[values[:, :2].astype(int)], values[:, 2]]
        U = features(CentralState(spec, 4, rng), spec.space.genes(listed))
        none = Families.of([], U.shape[1])
        known = Sites(U[:70], none)
        process = Process(fitted(first_vector(none), known, y[:70], 40), known)
        process.condition(y[:70])
        return process.means(Sites(U[70:], none))

    assert predicted(np.arange(12)) == pytest.approx(y[70:], abs=0.05)
    assert predicted(rng.permutation(12)) == pytest.approx(predicted(np.arange(12)), abs=0.01)


def test_the_tour_of_a_circle_is_found():
    cities = np.exp(2j * np.pi * np.random.default_rng(0).permutation(20) / 20)
    length = lambda X: np.abs(cities[X] - cities[np.roll(X, 1, axis=1)]).sum(axis=1)  # noqa: E731
    problem = vede.Problem(length, Permutation(20), 1, vectorized=True)
    assert solve(problem, None, evaluations=8000).F.min() == pytest.approx(40 * np.sin(np.pi / 20))


@pytest.mark.parametrize(("algorithm", "budget"), [(None, 1000), ("vede-surrogate", 80)])
def test_evaluations_go_where_a_limit_on_an_objective_says(algorithm, budget):
    def share(limits):
        spy = Spy()
        problem = vede.Problem(spy, [(-2, 2)] * 3, 2, limits)
        solve(problem, algorithm, population=10, evaluations=budget)
        return np.mean(np.array(spy.outputs)[budget // 2 :, 0] <= 0.3)

    assert share({"f1": {"max": 0.3}}) > max(0.5, 1.3 * share(0))


def test_the_laminate_agrees_with_plate_theory(monkeypatch):
    problem = as_problem(str(ROOT / "examples/laminate.py"))
    names = problem.function.__globals__
    for X in solve(problem, None, evaluations=500, on_failure="stop").X:
        half = [stack for stack in X[4:] if stack is not None]
        runs = [
            len([*run]) for kind, run in itertools.groupby(half + half[::-1]) if "+" not in kind
        ]
        assert len(half) == X[0]
        assert max(runs, default=0) <= 2
    # A long isotropic plate that is pressed along its length buckles at 4 π² D / b².
    monkeypatch.setitem(names["FIBRES"], "metal", (70e3, 70e3, 70e3 / 2.6, 0.3, 2.7))
    monkeypatch.setitem(names, "LOAD_RATIO", 0)
    layup = {f"stack_{i + 1}": stack for i, stack in enumerate([*names["ANGLES"], "+45/-45"])}
    rigidity = 70e3 * 1.6**3 / 12 / (1 - 0.3**2)
    found = problem.function(4, 0.1, ["metal"] * 2, **layup)["buckling"]
    assert found == pytest.approx(4 * np.pi**2 * rigidity / 127**2)
