"""What `show` says shapes a front, on problems where the truth is known."""

import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from jobs import ROOT
from known_effects import KNOWN, MIXED, UNIT, WAYS, mixed, partly_noise, seeds
from oracles import bowl_problem, bowls, non_dominated, solve

import vede
from vede.analysis import evaluated as evaluated_module
from vede.analysis.evaluated import Group, evaluated_of
from vede.analysis.findings import findings_of
from vede.analysis.findings.influence import influence_of


def run(problem, algorithm="gde3", **keywords):
    usual = {"evaluations": 600, "population": 30, "output": "r.h5", "overwrite": True}
    return solve(problem, algorithm, **{**usual, "history": True, **keywords})


def said(result, topic):
    found = findings_of(result, evaluated_of(result))
    return " ".join(each.text for each in found if each.topic == topic)


def influence(result):
    return influence_of(result, evaluated_of(result))


@pytest.mark.parametrize(
    ("name", "idle"),
    [
        ("smooth", {"idle"}),
        ("mixed", {"paint", "idle"}),
        ("arrays", {"twist[1]", "twist[3]", "shuffle"}),
        pytest.param("many", set(), marks=pytest.mark.lengthy),
        ("noise", set()),
    ],
)
def test_exactly_the_variables_that_matter_are_named(name, idle):
    problem, truth = KNOWN[name]
    result = run(problem, "nsga2", evaluations=1500, population=100)
    found = influence(result)
    assert [set(found.shares.get(each, ())) for each in result.objective_names] == truth
    assert set(found.idle) == idle


def test_shares_are_those_of_the_variance():
    problem = vede.Problem(lambda a, b: (2 * a + b, -a), dict.fromkeys("ab", UNIT), 2)
    shares = influence(run(problem, evaluations=400, population=400)).shares
    assert shares["f1"] == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.06)


def test_noise_is_not_shared_out_among_the_variables():
    problem = vede.Problem(partly_noise, dict.fromkeys("abc", UNIT), 2)
    text = said(run(problem, evaluations=400, population=400), "What matters")
    share = re.search(r"f2: a \((\d+)%\); the rest is unclear", text)[1]
    assert int(share) == pytest.approx(100 / (1 + 0.6**2), abs=10)


def test_a_variable_that_only_follows_another_is_not_named():
    """Most starting points have z near x, as the designs along a front often do."""
    rng = np.random.default_rng(0)
    x = rng.random(150)
    z = np.r_[rng.random(15), (x[15:] + 0.03 * rng.standard_normal(135)).clip(0, 1)]
    problem = vede.Problem(lambda x, z: (x, 1 - x**0.5, -1), dict.fromkeys("xz", UNIT), 2, 1)
    result = run(problem, evaluations=150, population=150, initial=np.c_[x, z])
    assert np.corrcoef(result.history.X[:, 1], result.history.F[:, 0])[0, 1] > 0.8
    assert said(result, "What matters") == (
        "f1: x (100%). f2: x (100%). The objectives hardly change with z; the constraints may."
    )


@pytest.mark.parametrize(
    ("name", "algorithm", "evaluations", "population", "seed"),
    [
        ("rugged", "vede-surrogate", 60, None, 14),
        pytest.param("many", "vede-adaptive", 300, 20, 11, marks=pytest.mark.lengthy),
        pytest.param("crowd", "vede-adaptive", 300, 20, 13, marks=pytest.mark.lengthy),
    ],
)
def test_a_variable_that_a_model_only_leans_on_is_not_named(
    name, algorithm, evaluations, population, seed
):
    """In these runs, swapping a useless variable clearly harms the model."""
    problem, truth = KNOWN[name]
    result = run(problem, algorithm, evaluations=evaluations, population=population, seed=seed)
    shares = influence(result).shares
    assert shares["f1"].keys() == truth[0]
    assert shares.get("f2", {}).keys() <= truth[1]


@pytest.mark.parametrize(
    ("problem", "evaluations", "text"),
    [
        (KNOWN["smooth"][0], 20, "Too few evaluations to tell."),
        ("zdt1", 90, "Too few evaluations to tell."),
        (KNOWN["noise"][0], 600, "f2: these evaluations do not show"),
        (vede.Problem(lambda x: (x[0], 3), [UNIT], 2), 90, "f2: always the same."),
    ],
)
def test_influence_is_not_guessed(problem, evaluations, text):
    assert text in said(run(problem, evaluations=evaluations), "What matters")


@pytest.mark.statistical
def test_how_often_a_variable_is_named_wrongly():
    """With -s, it prints the figures of docs/benchmarks.md, which are for more SEEDS."""
    searches = [("vede-surrogate", 60, None), ("vede-adaptive", 300, 20), ("nsga2", 5000, None)]
    counts = Counter()
    for problem, truth in KNOWN.values():
        for algorithm, evaluations, population in searches[len(problem.spec.space) > 20 :]:
            for seed in seeds():
                keywords = {"evaluations": evaluations, "population": population, "seed": seed}
                found = influence(result := run(problem, algorithm, **keywords))
                counts["runs"] += 1
                for objective, real in zip(result.objective_names, truth, strict=True):
                    named = found.shares.get(objective, {}).keys()
                    counts.update(named=len(named), wrongly=len(named - real), objectives=1)
                    counts.update(answered=bool(named), exactly=bool(named) and named == real)
                wrong = set(found.idle) & set.union(*truth)
                counts.update(idle=len(found.idle), wrongly_idle=len(wrong))
    print(dict(counts))
    assert counts["wrongly"] <= 0.01 * counts["named"]
    assert counts["wrongly_idle"] <= 0.01 * counts["idle"]
    assert counts["answered"] > 0.6 * counts["objectives"]


def test_bounds_that_hold_the_front_are_named_and_no_others():
    def pressed(x, inside, gap, ribs, flag, metal):
        cost = (inside - 0.5) ** 2 + np.log(gap) / 20 - ribs / 10 + flag + (metal != "a")
        return x**2 + cost, (x - 1) ** 2 + cost

    variables = {
        "x": (-1, 2),
        "inside": UNIT,
        "gap": vede.Real(1e-6, 1, log=True),
        "ribs": vede.Integer(1, 6),
        "flag": vede.Integer(0, 1),
        "metal": vede.Choice(["a", "b", "c"]),
    }
    text = said(run(vede.Problem(pressed, variables, 2), evaluations=4000), "On a bound")
    assert re.search("gap is at (or near )?its lower bound, 1e-06, in ", text)
    assert "ribs is at its upper bound, 6, in 100% of the front" in text
    assert text.count(" is at ") == 2
    assert "Widen" in text


@pytest.mark.parametrize("history", [True, False])
def test_a_bound_that_holds_one_best_design_is_named_only_on_evidence(history):
    problem = vede.Problem(lambda n: (n, (n - 150) ** 2), {"n": vede.Integer(0, 200)}, 2)
    text = said(run(problem, history=history), "On a bound")
    assert ("n is at its lower bound, 0, for the best f1. Widen" in text) == history
    assert text.startswith("No variable") != history


def test_a_small_value_on_a_log_scale_is_not_at_the_bound():
    def inside(x, gap):
        return np.array([x**2, (x - 1) ** 2]) + (np.log10(gap) + 4) ** 2

    problem = vede.Problem(inside, {"x": (-1, 2), "gap": vede.Real(1e-6, 1, log=True)}, 2)
    assert said(run(problem), "On a bound").startswith("No variable")


def test_many_bounds_take_few_lines():
    text = said(run("zdt1", evaluations=15000, population=50), "On a bound")
    more = re.search(r"x2, x3, x4 and (\d+) more are each at or near the lower bound in \d+%", text)
    assert 3 + int(more[1]) + text.count("of the front, perhaps by chance") == 29
    assert len(text) < 400


@pytest.mark.parametrize("history", [True, False])
def test_active_limits_are_told_from_slack_ones(history):
    def limited(x, y):
        return x, 1 - x + y, y, 1000 + x, x + y

    limits = {"gap": {"min": 0.3}, "heat": {"max": 1002}, "sum": {"max": 5}}
    problem = vede.Problem(limited, dict.fromkeys("xy", UNIT), 2, limits)
    text = said(run(problem, evaluations=6000, history=history), "Limits")
    assert re.match(r"gap >= 0.3 is active: it touches \d\d+% of the front", text)
    assert ("rules out designs" in text) == history
    verdict = "Not active" if history else "Not touched by the front"
    assert f"{verdict}: heat <= 1002 (least margin 1) and sum <= 5" in text


@pytest.mark.parametrize(
    ("constraints", "text"),
    [
        (lambda x: (-1, 0.25 + x[0] ** 2), r"No evaluation meets g2 <= 0; .* misses by 0.25\."),
        (lambda x: (x[0] + 1, 1 - x[0]), "No design meets all at once"),
    ],
)
def test_with_nothing_feasible_the_obstacle_is_named(constraints, text):
    problem = bowl_problem(lambda x: (*bowls(x), *constraints(x)), constraints=2)
    assert re.match(text, said(run(problem), "Limits"))


def failing_if(fails):
    def function(**design):
        if fails(**design):
            raise RuntimeError("no mesh")
        return mixed(**design)

    return vede.Problem(function, MIXED, WAYS)


def test_the_places_of_failures_are_found_and_counted():
    def fails(size, metal, plies, **_):
        return (size > 0.6 and metal == "tin") or (plies is not None and plies <= 1)

    result = run(failing_if(fails), population=300)
    text, (size, metal, *_) = said(result, "Where it fails"), result.history.X.T
    assert re.search(r"Where plies <= 1, (\d+) of \1 failed", text)
    edge, count = re.search(r"size >= ([\d.]+)[^,]*, (\d+) of \2 failed", text).groups()
    assert float(edge) == pytest.approx(0.6, abs=0.03)
    assert "metal = tin" in text
    assert int(count) == ((size >= float(edge)) & (metal == "tin")).sum()
    assert f"Elsewhere, 0 of {600 - result.failures} failed" in text


@pytest.mark.statistical
def test_failures_by_chance_get_no_place():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        result = run(
            failing_if(lambda rng=rng, **_: rng.random() < 0.1), seed=seed, evaluations=200
        )
        assert said(result, "Where it fails").startswith("No range of one or two variables")


def test_an_outage_is_not_taken_for_a_place():
    """Late in a run all designs are alike, so those that failed then share their values."""

    def down_at_the_end(x):
        return None if (vede.current().number or 0) >= 580 else bowls(x)

    text = said(run(bowl_problem(down_at_the_end)), "Where it fails")
    assert text.startswith("Most came together, from evaluation 580 to 599")


def test_nor_is_a_row_of_a_grid_taken_for_an_outage():
    problem = vede.Problem(lambda x: None if x[0] > 0.9 else x, [(0, 1)] * 2, 2)
    result = vede.sweep(problem, {"x1": np.linspace(0, 1, 6), "x2": np.linspace(0, 1, 5)})
    assert said(result, "Where it fails").startswith("Where x1 >= 0.9, 5 of 5 failed.")


def test_every_evaluation_is_in_its_true_group():
    def function(x):
        return None if x[1] > 1.5 else (*bowls(x), x[0] - 0.7)

    result = run(bowl_problem(function, constraints=1), front_size=10)
    every, history = evaluated_of(result), result.history
    groups = every.groups[np.argsort(every.numbers)]
    feasible = np.flatnonzero(history.G[:, 0] <= 0)
    assert np.array_equal(groups == Group.FAILED, history.X[:, 1] > 1.5)
    assert np.array_equal(groups == Group.INFEASIBLE, history.G[:, 0] > 0)
    assert np.array_equal(groups[feasible] != Group.DOMINATED, non_dominated(history.F[feasible]))
    assert sorted(history.F[groups == Group.FRONT].tolist()) == result.F.tolist()


def test_a_history_too_large_to_read_is_sampled(monkeypatch):
    result = run(failing_if(lambda size, **_: size > 0.9), evaluations=1200, population=200)
    monkeypatch.setattr(evaluated_module, "MOST_READ", 3000)
    failed = np.isnan(result.history.F[::3, 0])
    shown = vede.show(result)
    assert "one evaluation in 3 was read" in shown
    assert re.search(rf"size >= 0.\d+, {failed.sum()} of {failed.sum()} failed", shown)


def test_show_says_what_is_missing_and_how_to_get_it():
    problem = failing_if(lambda size, **_: size > 0.9)
    shown = vede.show(solve(problem, evaluations=500))
    for topic in ("What matters", "Where it fails", "More evaluations"):
        assert re.search(f"{topic} +Cannot tell without the history", shown)
    assert "run with an output file and --history" in shown
    replaced = run(problem)
    run(problem, seed=2)
    assert "The history cannot be read" in vede.show(replaced)


def test_a_run_that_is_still_going_has_findings():
    with vede.Optimizer(KNOWN["smooth"][0], "gde3", output="r.h5", seed=1) as optimizer:
        assert "running" in vede.show(optimizer.result())
        for trial in optimizer.ask(60):
            optimizer.tell(trial.number, KNOWN["smooth"][0].function(**trial.x))
        optimizer.result()
        assert re.search(r"What matters +cost: a \(\d+%\) and b", vede.show("r.h5"))


def test_the_limits_of_a_format_1_file_are_shown_as_margins():
    result = vede.load(ROOT / "tests/released/version-1/limits.h5")
    volume = result.archive.F[vede.compromise(result), 1]
    shown = vede.show(result)
    assert re.search(rf"\| margin to volume >= 330.1 +\| {volume - 330.1:.6g} ", shown)
    assert "| volume >= 330.1" not in shown


OLD_FILES = sorted([*ROOT.glob("tests/released/version-1/*.h5"), *ROOT.glob("tests/data/*.h5")])


@pytest.mark.lengthy
@pytest.mark.parametrize("path", OLD_FILES, ids=lambda path: path.name)
def test_old_files_have_findings(path):
    for file in path.parent.glob(f"{path.name}*"):
        shutil.copy(file, ".")
    assert "More evaluations" in vede.show(path.name)
    assert "More evaluations" in vede.plot(path.name, "p.html").read_text()
    assert Path(path.name).read_bytes() == path.read_bytes()


def test_a_limit_that_is_broken_by_a_leap_is_not_called_slack():
    def cliff(x, y):
        return (x + 9, 9, 3) if x > 0.7 else (x, 1 - x + y, 0.2)

    problem = vede.Problem(cliff, dict.fromkeys("xy", UNIT), 2, {"heat": {"max": 1}})
    assert "Not active" not in said(run(problem), "Limits")
