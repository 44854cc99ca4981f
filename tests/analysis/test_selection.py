"""Choosing among all that was simulated, against a plain search through the calls."""

import csv
import io
import json
import operator
import os
import random
import re
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest
from jobs import ON_PATH, python, run, write
from oracles import non_dominated, solve

import vede
from vede.cli.main import main

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def pond(size, depth, liner):
    level = depth * np.array([0.5, 1.0, 0.8])
    cost = round(size + 1 - depth + len(liner) / 20, 1)  # so that designs tie
    return {"cost": cost, "kept": size - (1 - depth) ** 2, "flow": size * depth, "level": level}


def ponds(function=pond, **changes):
    variables = {"size": (0, 1), "depth": (0, 1), "liner": vede.Choice(["clay", "plastic"])}
    keywords = {"constraints": {"flow": {"max": 0.7}}, "extras": ["level"]} | changes
    return vede.Problem(function, variables, {"cost": "min", "kept": "max"}, **keywords)


def exported(*arguments, **keywords):
    return list(csv.DictReader(io.StringIO(vede.export(*arguments, **keywords))))


def design_of(row):
    return float(row["size"]), float(row["depth"]), row["liner"]


def best_of(calls, ways=(("cost", 1), ("kept", -1))):
    F = np.array([[sign * call[name] for name, sign in ways] for call in calls])
    return sorted({design_of(calls[row]) for row in np.flatnonzero(non_dominated(F))})


def spied():
    def function(**x):
        calls.append(x | pond(**x))
        return pond(**x)

    return (calls := []), function


def test_limits_choose_among_all_evaluations_and_those_of_an_earlier_run():
    (calls, function), rng = spied(), random.Random(1)
    keywords = {"evaluations": 150, "population": 10, "history": True}
    solve(ponds(function), output="a.h5", **keywords)
    result = solve(ponds(function), output="b.h5", initial="a.h5", seed=2, **keywords)
    beyond_archive = 0
    for _ in range(40):
        kept, limits = [call for call in calls if call["flow"] <= 0.7], []
        for name in rng.sample(["size", "depth", "cost", "kept", "level", "liner"], 2):
            relation, bound = rng.choice([*RELATIONS]), round(rng.uniform(0.2, 0.8), 2)
            if name == "liner":
                relation, bound = rng.choice(["=", "!="]), "clay"
            holds = (RELATIONS | {"=": operator.eq, "!=": operator.ne})[relation]
            kept = [call for call in kept if np.all(holds(call[name], bound))]
            limits.append(f"{name} {relation} {bound}")
        if not kept:
            with pytest.raises(vede.InputError, match=r"no (feasible )?design meets"):
                vede.export(result, limits=limits)
            continue
        chosen = sorted(map(design_of, exported("b.h5", limits=limits)))
        assert chosen == best_of(kept), limits
        archive = [*map(tuple, result.archive.X)]
        beyond_archive += not {*chosen} <= {*archive}
        if {*chosen} & {*archive}:
            assert archive[vede.compromise(result, limits=limits)] in chosen
        else:
            with pytest.raises(vede.InputError, match="no row to return"):
                vede.compromise(result, limits=limits)
    assert beyond_archive > 10


def test_every_column_of_show_and_the_picture_keep_the_limits(capsys):
    calls, function = spied()
    solve(ponds(function), evaluations=200, population=10, history=True, output="r.h5")
    assert main(["show", "r.h5", "--limit", "level <= 0.5"]) == 0
    lines = (line.strip("|").split("|") for line in capsys.readouterr().out.splitlines())
    table = {name.strip(): cells for name, *cells in lines}
    assert max(map(float, table["depth"])) <= 0.5
    assert float(table["cost"][1]) == min(call["cost"] for call in calls if call["depth"] <= 0.5)
    assert main(["plot", "r.h5", "--limit", "level <= 0.5", "-o", "r.svg"]) == 0
    assert "within level" in Path("r.svg").read_text()
    rows = exported("r.h5", part="history", limits=["size > 0.9"])
    expected = np.flatnonzero(vede.load("r.h5").history.X[:, 0] > 0.9).tolist()
    assert [int(row["evaluation"]) for row in rows] == expected


@pytest.mark.parametrize("weights", [None, {"f1": 1}, {"f2": 1.2}])
@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_compromise_is_never_near_the_worst_in_every_objective(objectives, weights):
    rng = np.random.default_rng(objectives)
    for power in (2, 8, 40):
        F = np.vstack([np.eye(objectives), rng.random((30, objectives))])
        F /= np.linalg.norm(F, power, axis=1, keepdims=True)
        problem = vede.Problem(
            lambda x, F=F: F[int(x[0])], [vede.Integer(0, len(F) - 1)], objectives
        )
        result = solve(problem, evaluations=len(F), population=len(F))
        assert result.archive.F[vede.compromise(result, weights)].min() <= 0.75


def test_designs_that_were_only_lucky_stay_out():
    def noisy(x):
        luck = np.random.default_rng([vede.current().seed, int(1e6 * x[0])]).normal(0, 0.1)
        return x[0], 1 - x[0] + luck

    result = solve(
        vede.Problem(noisy, [(0, 1)], 2, replications=3),
        evaluations=60,
        population=20,
        output="r.h5",
    )
    assert [float(row["f2"]) for row in exported(result, limits=["x1 >= 0"])] == [
        *result.archive.F[:, 1]
    ]


def priced(price, cases=None, most=0.7, mesh=1):
    def simulate(size, depth, liner, mesh, rain=1):
        calls.append(
            {
                "size": size,
                "steel": size + 1 - depth,
                "kept": size - depth * rain,
                "flow": size * depth * rain,
            }
        )
        return {name: calls[-1][name] for name in ("steel", "kept", "flow")}

    formulas, calls = {"cost": "price * steel + depth"}, []
    keywords = {"formulas": formulas, "extras": ["steel"], "constraints": {"flow": {"max": most}}}
    return calls, ponds(simulate, constants={"price": price, "mesh": mesh}, cases=cases, **keywords)


@pytest.mark.parametrize("cases", [None, [{"rain": 1}, {"rain": 0.5}]])
def test_another_problem_ranks_the_stored_outputs_anew(cases):
    result = solve(priced(1, cases)[1], evaluations=80, population=10, history=True, output="r.h5")
    calls, dearer = priced(3, cases, most=0.2)
    rows, text = exported("r.h5", problem=dearer), vede.show("r.h5", problem=dearer)
    for ending in ("png", "html"):
        vede.plot("r.h5", f"r.{ending}", problem=dearer, limits=["size < 0.9"])
    assert (calls, "Nothing was simulated" in text, "Warning" in text) == ([], True, False)
    scores = dearer.evaluate(X := result.history.X)
    is_first = np.array([X.tolist().index(x) == row for row, x in enumerate(X.tolist())])
    is_feasible = (scores[:, 2] <= 0) & is_first
    expected = np.flatnonzero(is_feasible)[non_dominated(scores[is_feasible, :2] * [1, -1])]
    assert sorted(int(row["evaluation"]) for row in rows) == expected.tolist()
    for row in rows:
        number = int(row["evaluation"])
        assert [float(row[name]) for name in ("size", "cost")] == [X[number, 0], scores[number, 0]]


def test_what_the_stored_outputs_cannot_answer_is_refused_or_named():
    solve(priced(1)[1], evaluations=20, population=10, history=True, output="r.h5")
    with pytest.raises(vede.InputError, match="the run had mesh = 1, so its outputs do not hold"):
        vede.show("r.h5", problem=priced(1, mesh=2)[1])
    with pytest.raises(vede.InputError, match="did not store heat"):
        vede.show("r.h5", problem=ponds(constraints={"heat": {"max": 1}}))
    assert "its function or program is not the run's" in vede.show("r.h5", problem=ponds())
    with pytest.warns(UserWarning, match="is not the run's"):
        vede.export("r.h5", problem=ponds())


@pytest.mark.parametrize("name", ["all.csv", "page.html", "front.png"])
def test_a_file_that_cannot_be_written_whole_stays_as_it_was(name):
    solve(evaluations=400, history=True, output="r.h5")
    Path(write(name, "old")).chmod(0o640)
    words = ["-m", "vede", "export" if name == "all.csv" else "plot", "r.h5", "-o", name]
    small = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))}
    assert (
        "File too large"
        in python(*words, **small, status=2, env={"PYTHONDONTWRITEBYTECODE": "1"}).stderr
    )
    assert (sorted(os.listdir()), Path(name).read_text()) == (sorted([name, "r.h5"]), "old")
    assert main(words[2:]) == 0
    assert Path(name).stat().st_mode & 0o777 == 0o640


def test_a_command_refuses_the_design_of_a_run_that_replaced_its_own():
    solve("zdt1", evaluations=200, history=True, output="r.h5")
    command = vede.show("r.h5").rpartition("again\n")[2]
    assert "as in the run" in run(["sh", "-c", command], env=ON_PATH).stdout
    solve("zdt1", evaluations=200, history=True, output="r.h5", overwrite=True, seed=2)
    assert "another run has replaced" in run(["sh", "-c", command], env=ON_PATH, status=2).stderr


FILES = {
    "p.toml": """
        command = "sh sim.sh"
        objectives = ["a", "b"]
        cases = "../loads.csv"
        keep = "all"
        inputs = { "in.txt" = "in.template" }
        variables = { x = [0, 1], "it's" = { choices = ["$(touch hit)", "b"] } }
        constants = { mesh = 1 }
    """,
    "in.template": "{{x}} {{load * mesh - x}}\n{{it's}}",
    "sim.sh": "head -1 in.txt",
    "../loads.csv": "load\n1\n2\n",
    "p.py": """
        import pathlib, vede
        from helper import twice
        offset = float(pathlib.Path(__file__).with_name("offset.txt").read_text())
        def f(x, mesh): return x, twice(offset) * mesh - x
        problem = vede.Problem(f, {"x": (0, 1)}, 2, constants={"mesh": 1})
    """,
    "helper.py": "def twice(x): return 2 * x",
    "offset.txt": "3",
}


@pytest.mark.lengthy
@pytest.mark.parametrize("name", ["p.toml", "p.py"])
def test_a_folder_gives_its_design_when_all_else_is_gone(name, monkeypatch):
    (home := Path("mine/.study")).mkdir(parents=True)
    monkeypatch.setenv("HOME", str(home.parent.resolve()))  # whose other hidden files stay out
    for file, text in FILES.items():
        write(home / file, text)
    flags = ["--evaluations", 6, "--set", "mesh=3", "--history", "-o", "mine/r.h5"]
    python("-m", "vede.run", home / name, *flags, "--algorithm", "sample")
    assert main(["export", "mine/r.h5", "--evaluation", "4", "-o", "sent/"]) == 0
    expected = vede.load("mine/r.h5").history.F[4].tolist()
    for number, output, cause in [
        (4, "sent", "exists already"),
        (6, "new", "no whole evaluation 6"),
    ]:
        with pytest.raises(vede.InputError, match=cause):
            vede.export("mine/r.h5", output, evaluation=number)
    write(home / "in.template", FILES["in.template"].replace("load", "2 * load"))
    write(home / "p.py", FILES["p.py"].replace("- x", "- 2 * x"))
    with pytest.raises(vede.InputError, match="has changed since the run"):
        vede.export("mine/r.h5", "new", evaluation=4)
    for folder in ("mine", "vede-p"):
        shutil.rmtree(folder, ignore_errors=True)
    os.rename("sent", "a colleague's")
    tried = run(["sh", "a colleague's/run.sh", "--json"], env=ON_PATH)
    assert [*json.loads(tried.stdout)["outputs"].values()] == expected
    assert os.listdir() == ["a colleague's"]
    assert Path("a colleague's/as-simulated").exists() == (name == "p.toml")


def test_one_objective_has_one_column_and_a_start_is_the_baseline():
    result = solve(
        vede.Problem(sum, [(0, 1)], 1),
        evaluations=20,
        population=5,
        initial=[[0.5]],
        history=True,
        output="r.h5",
    )
    assert re.search(
        r"\| +\| best f1 +\| baseline \|\n.*\n\| f1 +\| \S+ +\| 0.5 ", vede.show(result)
    )
