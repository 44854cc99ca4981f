import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from oracles import Spy, bowl_problem, bowls, row_set, solve
from scipy.stats import mannwhitneyu

import vede
from vede.algorithms.catalogue import CATALOGUE
from vede.cli.main import COMMANDS, main
from vede.testproblems.functions import NAMES


def front_of(curve):
    problem = vede.Problem(lambda x: (x, curve(x)), {"x": (0, 1)}, {"cost": "min", "gain": "max"})
    return solve(problem, generations=1, population=101, initial=np.linspace(0, 1, 101)[:, None])


@pytest.mark.parametrize(
    ("curve", "asked", "x"),
    [
        (lambda x: min(8 * x, 0.8 + (x - 0.1) * 2 / 9), {}, 0.1),  # the knee
        (lambda x: x**2, {}, 0.62),  # none, so the middle
        (lambda x: x, {"weights": {"cost": 3}}, 0.25),
        (lambda x: x, {"weights": {"cost": 0}, "limits": ["cost <= 0.4"]}, 0.4),
        (lambda x: x, {"limits": ["gain>=0.6", "x < 0.81"]}, 0.7),
    ],
)
def test_the_compromise(curve, asked, x):
    result = front_of(curve)
    assert result.archive.X[vede.compromise(result, **asked), 0] == pytest.approx(x)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"weights": {"cots": 1}}, "Did you mean 'cost'"),
        ({"weights": {"cost": -1}}, "weight of cost"),
        ({"limits": ["cost"]}, "a limit looks like"),
        ({"limits": ["cost < -1"]}, "cost is 0 to 1"),
        ({"limits": ["cost < 0.2", "gain > 0.5"]}, "at once"),
        ({"limits": ["cost < low"]}, "needs numbers"),
    ],
)
def test_wishes_that_cannot_be_met(asked, message):
    with pytest.raises(vede.InputError, match=message):
        vede.compromise(front_of(lambda x: x), **asked)


def test_show(awkward_run, capsys):
    _, result = awkward_run
    assert main(["show", "r.h5", "--weight", "<i>mass</i>=2", "--limit", "=1+1 = 0"]) == 0
    shown = capsys.readouterr().out
    assert re.search(rf"{result.failures} +RuntimeError: <b>too wide", shown)
    assert "gde3, population 100 on 2 islands, seed 1" in shown
    within = result.history.F[result.history.X[:, 1] == 0]
    assert f"{np.nanmax(within[:, 1]):.6g} " in shown.splitlines()[-6]
    assert "\x1b" not in shown
    assert "<i>" not in result._repr_html_()


@pytest.mark.parametrize("part", ["front", "archive", "history"])
def test_an_exported_csv_is_safe_exact_and_valid_as_initial(awkward_run, part):
    problem, result = awkward_run
    assert main(["export", "r.h5", "--part", part, "-o", "x.csv"]) == 0
    header, *rows = csv.reader(Path("x.csv").read_text().splitlines())
    designs = getattr(result, part)
    assert header[:2] == ["$x^$", "'=1+1"]
    assert not any(cell.startswith(("=", "@", "+")) for row in [header, *rows] for cell in row)
    assert np.array_equal([float(row[4] or "nan") for row in rows], designs.F[:, 1], equal_nan=True)
    again = solve(problem, initial="x.csv", evaluations=1, seed=5).archive
    assert row_set(result.X, result.F) <= row_set(again.X, again.F)


def test_json_and_dataframes(awkward_run):
    problem, result = awkward_run
    last = json.loads(vede.export("r.h5", format="json"))[-1]
    assert list(last["variables"].values()) == result.X[-1].tolist()
    assert last["objectives"] == dict(zip(result.objective_names, result.F[-1], strict=True))
    table = result.to_dataframe("history")
    assert [dtype.kind for dtype in table.dtypes] == list("fiOfffi")
    assert table["<i>mass</i>"].isna().sum() == result.failures
    assert len(solve(problem, initial=result.to_dataframe(), evaluations=1).archive) >= len(
        result.F
    )
    with pytest.raises(vede.InputError, match="run file itself"):
        vede.export("r.h5", "r.h5", format="csv")


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_names_stay_text_in_pictures(awkward_run, ending, mark):
    assert main(["plot", "r.h5", "-o", f"p.{ending}"]) == 0
    picture = Path(f"p.{ending}").read_bytes()
    assert picture.startswith(mark)
    assert ending != "svg" or b"&lt;i&gt;mass&lt;/i&gt; (min)" in picture


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("problem", "label"),
    [
        ("dtlz2", "true front"),
        ("dtlz2:objectives=5", "f5 (min)"),
        (vede.Problem(lambda x: x.sum(), [(0, 1)], 1), "best f1"),
        (bowl_problem(lambda x: (*bowls(x), 1), constraints=1), "none of them feasible"),
    ],
)
@pytest.mark.parametrize("evaluations", [7, 500])
def test_every_kind_of_front_is_drawn(problem, label, evaluations):
    picture = vede.plot(solve(problem, evaluations=evaluations, islands=2), "p.svg").read_text()
    assert label in picture
    assert "waiting" in picture


@pytest.mark.lengthy
def test_compare_groups_tests_and_corrects(capsys):
    for name in ("gde3", "vede1", "vega"):
        for seed in range(6):
            solve("zdt1", name, generations=40, seed=seed, islands=2, output=f"{name}-{seed}.h5")
    files = sorted(map(str, Path().glob("*.h5")))
    found = vede.compare(files)
    volumes = {group: values["hypervolume"] for group, values in found.values.items()}
    assert min(volumes["gde3"]) > max(volumes["vega"])
    pairs = [key[:2] for key in found.p_values if key[2] == "hypervolume"]
    raw = sorted(mannwhitneyu(volumes[a], volumes[b]).pvalue for a, b in pairs)
    holm = np.minimum(1, np.maximum.accumulate(np.multiply(raw, [3, 2, 1])))
    assert sorted(found.p_values[a, b, "hypervolume"] for a, b in pairs) == pytest.approx(holm)
    assert main(["compare", *files, "-o", "boxes.svg"]) == 0
    assert re.search(r"IGD\+ +\| gde3 +\| vega +\| [\d.]+ +\| gde3", capsys.readouterr().out)
    assert "vede1" in Path("boxes.svg").read_text()


def test_compare_refuses_different_problems():
    def quick(problem):
        return solve(problem, generations=2)

    with pytest.raises(vede.InputError, match=r"different problems.*'zdt1' and 'zdt2'"):
        vede.compare([quick("zdt1"), quick("zdt2")], same_problem=True)
    alike = [quick(bowl_problem()), quick(bowl_problem(Spy()))]
    with pytest.raises(vede.InputError, match="--same-problem"):
        vede.compare(alike)
    first, second = vede.compare(alike, same_problem=True).values["gde3"]["hypervolume"]
    assert first == second > 0


def test_list_names_everything(capsys):
    assert main(["list"]) == 0
    shown = capsys.readouterr().out
    assert all(name in shown for name in (*CATALOGUE, *NAMES, "CR=0.3"))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command, capsys):
    assert main([command, "--help"]) == 0
    assert re.search(rf"Examples?:\n(.*\n)*?.*vede {command}", capsys.readouterr().out)


@pytest.mark.lengthy
def test_everything_works_with_100_objectives():
    runs = []
    for algorithm in ("vede-adaptive", "nsga2", "vede-surrogate"):
        keywords = {"population": 10, "evaluations": 30, "front_size": 9, "progress": False}
        runs.append(vede.optimize("dtlz2:objectives=100", algorithm, seed=1, **keywords))
    assert len(vede.compare(runs).values) == 3
    assert "compromise" in vede.show(runs[0])
    for name in ("front.png", "page.html"):
        assert vede.plot(runs[0], name).stat().st_size
    A, B = runs[0].F, runs[1].F
    for name in set(vede.indicators.__all__) - {"spread"}:
        assert 0 <= getattr(vede.indicators, name)(A, B + 9 * (name == "hypervolume")) < 1e200


def test_a_corner_of_a_front_that_does_not_bulge_is_no_compromise():
    """Each objective is best along a whole edge, so its best design may be far from a corner."""
    Z = np.abs(np.random.default_rng(1).standard_normal((300, 4)))
    Z = np.vstack([1 - np.eye(4), np.eye(4) + 1e-9, Z])
    problem = vede.Problem(lambda x: x / np.linalg.norm(x), [(0, 9)] * 4, 4)
    result = solve(problem, initial=Z, population=len(Z), generations=1)
    assert result.archive.F[vede.compromise(result)].max() < 0.6
