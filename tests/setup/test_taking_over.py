"""What `initial` keeps of a table, and of a run whose problem has since grown."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobs import lines, write
from oracles import row_set, solve

import vede

OVEN = vede.Problem(None, {"heat": (20, 90)}, ["cost", "waste"])


def started(problem, initial):
    with vede.Optimizer(problem, initial=initial) as search:
        return search.result()


def test_repeated_measurements_give_their_mean_in_any_order():
    rows = [(40, 2.6, 0.1), (40, 1.0, 0.2), (40, 1.1, 0.3), (70, 1.5, 0.25), (40, np.nan, np.nan)]
    fronts = set()
    for order in itertools.islice(itertools.permutations(rows), 0, None, 7):
        pd.DataFrame(order, columns=["heat", "cost", "waste"]).to_csv("m.csv")
        for initial in ("m.csv", pd.read_csv("m.csv"), np.array(order)):
            result = started(OVEN, initial)
            fronts.add(frozenset(row_set(np.hstack([result.X, result.F]))))
    ((mean, other),) = map(sorted, fronts)
    assert (mean, other) == (pytest.approx((40, 4.7 / 3, 0.2)), (70, 1.5, 0.25))


@pytest.mark.parametrize("form", ["file", "frame"])
def test_rows_that_no_longer_fit_are_left_out_and_counted(form, capsys):
    variables = {"n": vede.Integer(0, 8, step=2), "metal": vede.Choice(["steel", "zinc"])}
    problem = vede.Problem(None, variables, ["mass"], allowed=lambda n: n - 6)
    table = pd.DataFrame(
        {"n": [2, 10, 3, 4, 8, 6], "metal": ["steel"] * 3 + ["wood", "zinc", "zinc"]}
    )
    table.assign(mass=[5, 1, 1, 1, 1, 4]).to_csv("t.csv", index=False)
    result = started(problem, "t.csv" if form == "file" else pd.read_csv("t.csv"))
    said = capsys.readouterr().err
    assert result.X.tolist() == [[6, "zinc"]]
    for words in (
        "Took 2 of 6 rows",
        "3 lie outside",
        ": n is 10",
        "1 of the initial points are not",
    ):
        assert words in said


PROGRAM = """
command = "sh sim.sh {{x}}"
keep = "%s"
variables.x = [0, 1]
read.volume = { pattern = 'volume (\\S+)' }
read.cost = "200 * volume"
"""


def program(*more, keep="all", objectives='["cost", "x"]'):
    script = 'awk -v x=$1 \'BEGIN { print "volume", 1 - x; print "heat", x * x, 3 * x }\' | tee log'
    write("sim.sh", f"echo >> {Path.cwd()}/calls; {script}")
    return write("p.toml", "\n".join([PROGRAM % keep, f"objectives = {objectives}", *more]))


@pytest.mark.parametrize("columns", [["x", "volume", "cost"], ["x", "volume"], ["x", "cost"]])
def test_a_tables_formulas_are_computed_afresh_where_they_can_be(columns, capsys):
    table = pd.DataFrame({"x": [0.25, 0.5], "volume": [0.75, 0.5], "cost": [75, 50]})[columns]
    table.to_csv("t.csv")
    for initial in ("t.csv", table):
        cost = started(program(), initial).outputs["cost"]
        assert sorted(cost) == ([100, 150] if "volume" in columns else [50, 75])
    assert ("cost is computed from its formula" in capsys.readouterr().err) == (len(columns) == 3)


def test_a_table_that_lacks_an_output_gives_designs_to_evaluate(capsys):
    write("t.csv", "heat,cost\n30,1\n50,2\n")
    with vede.Optimizer(OVEN, initial="t.csv") as search:
        assert [trial.x["heat"] for trial in search.ask(2)] == [30, 50]
        assert not len(search.result().X)
    assert "2 are evaluated first, as there is no waste" in capsys.readouterr().err


def test_too_many_points_are_refused_before_they_are_read():
    for many in ([[50]] * 15_000_000, {"heat": range(15_000_000)}):
        with pytest.raises(vede.InputError, match="1,000,000 points, not 15,000,000"):
            started(OVEN, many)


def beam(x, y=0.25, ribs=(0, 0), metal="steel"):
    return x + y + sum(ribs), 1 - x + (metal != "steel")


@pytest.mark.parametrize(
    ("added", "values"),
    [
        ({"y": vede.Real(0, 1, was=0.25)}, [0.25]),
        (
            {
                "ribs": vede.Integer(0, 3, size=2, was=0),
                "metal": vede.Choice(["zinc", "steel"], was="steel"),
            },
            [0, 0, "steel"],
        ),
    ],
)
@pytest.mark.parametrize("source", ["old.h5", "old.csv", "frame"])
def test_a_variable_that_is_added_keeps_every_evaluation(added, values, source, capsys):
    old = solve(
        vede.Problem(beam, {"x": (0, 1)}, ["a", "b"]), evaluations=12, output="old.h5", history=True
    )
    vede.export(old, "old.csv", part="history")
    grown = vede.Problem(beam, {**added, "x": (0, 1)}, ["a", "b"])
    initial = old.to_dataframe("history") if source == "frame" else source
    taken = started(grown, initial).archive.X.tolist()
    assert sorted(taken) == sorted([*values, x] for (x,) in old.archive.X.tolist())
    assert solve(grown, initial=initial, evaluations=1).evaluations == 1  # so the recheck passes
    assert source == "frame" or "Took 12 of 12" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (
            {"x": (0, 1), "y": (0, 1), "metal": vede.Choice(["steel"])},
            "^initial: give 'metal' the value.*`was`",
        ),
        ({"x": (0, 1)}, "^initial: keep 'y' as a variable"),
        (
            {"x": (0, 1), "y": (0, 1), "metal": vede.Choice(["steel", "zinc"], was="zinc")},
            "^keep the designs without their outputs.*b was",
        ),
    ],
)
def test_a_refusal_names_its_remedy_first(variables, message):
    solve(
        vede.Problem(beam, {"x": (0, 1), "y": (0, 1)}, ["a", "b"]), evaluations=12, output="old.h5"
    )
    changed = vede.Problem(beam, variables, ["a", "b"])
    with pytest.raises(vede.InputError, match=message):
        solve(changed, initial="old.h5", evaluations=1)
    with pytest.raises(vede.InputError, match=r"^start a new run with old\.h5 as `initial`"):
        solve(changed, output="old.h5", resume=True)


@pytest.mark.parametrize(
    "variable",
    [vede.Real(0, 1, was="a"), vede.Integer(0, 4, size=2, was=[1]), vede.Choice([1], was=2)],
)
def test_an_earlier_value_must_be_one_of_its_kind(variable):
    with pytest.raises(vede.InputError, match="variable 'v', was: "):
        vede.Problem(None, {"v": variable}, 1)


HEAT = 'read.heat = { file = "log", row = "heat", column = %d }'


def test_a_new_output_is_read_from_the_folders_which_stay_with_their_designs(capsys):
    solve(program(), population=8, generations=1, output="old.h5", history=True)
    changed = program(HEAT % 2, objectives='["cost", "heat"]')
    keywords = {"initial": "old.h5", "output": "new.h5", "resume": True, "history": True}
    result = solve(changed, "vede-adaptive", **keywords, evaluations=1)
    assert (len(result.F), len(lines("calls"))) == (9, 10)
    assert result.outputs["heat"] == pytest.approx(result.X[:, 0] ** 2, rel=1e-5)
    assert "Read heat from 8 folders" in capsys.readouterr().err
    third = solve(changed, "vede-adaptive", initial="new.h5", evaluations=1, output="third.h5")
    for run in (result, vede.load("third.h5"), third):
        for x, folder in run.to_dataframe()[["x", "folder"]].to_numpy():
            assert float(Path(folder, "log").read_text().split()[1]) == pytest.approx(
                1 - x, rel=1e-5
            )
    assert "old-" in str(vede.show("new.h5"))
    shutil.rmtree("vede-p")
    assert solve(changed, "vede-adaptive", **keywords, evaluations=2).evaluations == 2


@pytest.mark.parametrize(("column", "taken"), [(3, 5), (-2, 8)])
def test_an_output_that_is_now_sought_elsewhere(column, taken, capsys):
    objectives = '["cost", "heat"]'
    old = solve(
        program(HEAT % 2, objectives=objectives),
        population=8,
        generations=1,
        output="old.h5",
        history=True,
    )
    gone = old.to_dataframe("history")[:3]
    for folder in gone["folder"]:
        shutil.rmtree(folder)
    result = solve(program(HEAT % column, objectives=objectives), initial="old.h5", evaluations=3)
    x = result.archive.X[:, 0]
    assert result.archive.outputs["heat"] == pytest.approx(
        3 * x if column == 3 else x * x, rel=1e-5
    )
    assert {*old.history.X[:, 0]} <= {*x}
    assert f"Took {taken} of 8" in capsys.readouterr().err


def test_the_surrogate_learns_the_outputs_that_still_hold():
    def rough(x):
        return {"cost": ((x - 0.3) ** 2).sum() + 0.2 * np.sin(9 * x).sum(), "heat": x[0] - 2}

    old = solve(
        vede.Problem(lambda x: rough(x)["cost"], [(0, 1)] * 3, ["cost"]),
        "gde3",
        population=150,
        generations=1,
        output="old.h5",
        history=True,
    )
    new, gains = vede.Problem(rough, [(0, 1)] * 3, ["cost"], ["heat"]), []
    for seed in range(3):
        keywords = {"evaluations": 24, "population": 4, "seed": seed}
        alone, taught = (
            solve(new, "vede-surrogate", initial=start, **keywords) for start in (old.X, "old.h5")
        )
        gains.append(alone.F.item() - taught.F.item())
    assert np.mean(gains) > 0
