"""The HTML report, in a real browser."""

import re
from pathlib import Path

import numpy as np
import pytest
from browsers import COLOURS
from IPython.core.formatters import DisplayFormatter
from jobs import ROOT, wait_until, write
from oracles import bowl_problem, bowls, non_dominated, solve
from selenium.webdriver import ActionChains
from shell import tried

import vede
from vede.analysis.page import content

pytestmark = pytest.mark.xdist_group("browser")


@pytest.mark.lengthy
def test_hovering_and_brushing_work_offline_and_names_stay_text(awkward_run, page):
    _, result = awkward_run
    page.open("r.h5")

    def masses():
        return [float(text) for text in page.texts("#designs td:first-child")]

    assert page.driver.title.startswith("<script>$_^$: gde3")
    assert re.fullmatch(r"← better +<i>mass</i> \(min\)", page.texts("#front .xtitle")[0])
    assert page.texts("#front .ytitle")[0].endswith("better →")
    assert "best <i>mass</i>" in page.texts("#front .annotation-text")
    assert "<img src=x>" in page.texts("#parallel .axis-title")
    assert set(result.X[:, 2]) <= set(page.texts("#parallel .tick"))
    assert page.texts("#findings span") == [
        line[18:]
        for line in vede.show("r.h5").split("\n\n")[2].replace("\\x1b", "\x1b").split("\n")
    ]
    every = masses()
    assert len(every) == len(result.archive)

    page.point_at(*result.F[20])
    tip = page.texts("#tip td")
    number = int(page.texts("#tip th")[0].removeprefix("evaluation "))
    (x, ribs, metal), mass = result.history.X[number], result.history.F[number, 0]
    assert mass == pytest.approx(result.F[20, 0], abs=0.01)
    assert [float(tip[1]), float(tip[3])] == pytest.approx([mass, x], rel=1e-5)
    assert tip[4:] == [str(ribs), metal]

    page.drag("#front .nsewdrag", (0, 170), (370, -340))  # the right half
    wait_until(page.limits)
    assert min(masses()) > 0.4
    page.click("#reset")
    wait_until(lambda: masses() == every)

    page.drag("#parallel .track", (0, 10), (0, 120))  # low masses
    wait_until(lambda: 0 < len(masses()) < len(every))
    assert max(masses()) < 0.5
    assert page.texts("#count") == [f"{len(masses())} designs"]

    page.choose(x="<img src=x>", colour="<img src=x>")
    assert {"=1+1", "$x^$", "'a;@b"} <= set(page.texts("#front .xtick"))
    assert page.find("img") == page.find("body i") == []


def test_the_front_comes_first_with_its_marks_and_the_rest_behind_it(page):
    def wing(span, chord):
        return None if chord > 0.8 else (span + chord, span**0.5, -0.1 - span / 10, None)

    ways, limits = {"mass": "min", "lift": "max"}, {"Cm": {"min": -0.18}}
    problem = vede.Problem(wing, {"span": (0, 1), "chord": (0, 1)}, ways, limits, extras=["<b>n"])
    result = solve(problem, evaluations=200, population=50, output="r.h5", history=True)
    F, history = result.archive.F, result.history
    page.open(result)
    assert page.script("return front.getBoundingClientRect().top") < 150
    assert page.points("symbol", "star") == [F[vede.compromise(result)].tolist()]
    assert page.points("symbol", "diamond") == F[[F[:, 0].argmin(), F[:, 1].argmax()]].tolist()
    assert page.points("color", COLOURS["front"]) == result.F.tolist()
    infeasible = history.F[history.outputs["Cm"] < -0.18]
    assert page.points("color", COLOURS["infeasible"]) == sorted(infeasible.tolist())
    feasible = history.F[history.outputs["Cm"] >= -0.18]
    dominated = (~non_dominated(feasible * [1, -1])).sum()
    assert len(page.points("color", COLOURS["dominated"])) == dominated

    overlaps = """const boxes = (selector) => [...front.querySelectorAll(selector)].map(
            e => e.getBoundingClientRect());
        const [labels, marks] = [boxes('.annotation .bg'), boxes('.point').slice(-3)];
        return labels.map(a => [...labels, ...marks].filter(b =>
            a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom).length)"""
    assert page.script(overlaps) == [1, 1, 1]  # each label only with itself

    shown, Cm = page.compared(), result.archive.outputs["Cm"][vede.compromise(result)]
    assert shown[""] == ["compromise", "best mass", "best lift"]
    assert float(shown["Cm"][0]) == pytest.approx(Cm, rel=1e-5)
    assert float(shown["margin to Cm >= -0.18"][0]) == pytest.approx(Cm + 0.18, rel=1e-5)
    assert shown["<b>n"] == [""] * 3

    page.find("#failures")[0].click()
    assert page.points("color", COLOURS["failed"]) == sorted(
        f.x[::-1].tolist() for f in result.failed
    )
    page.choose(x="span", y="Cm", colour="chord")
    lines = page.script("return front.layout.shapes.map(s => [s.label.text, s.x0, s.y0])")
    assert lines == [["bound", 0, 0], ["bound", 1, 0], ["Cm &gt;= -0.18", 0, -0.18]]
    assert len(page.find("#front .shapelayer path")) == 3
    shades = page.script(
        "return front.data.flatMap(t => t.marker.coloraxis ? [...t.marker.color] : [])"
    )
    assert set(shades) == set(history.X[history.X[:, 1] <= 0.8, 1])
    page.find("#legend input")[0].click()  # the dominated
    assert len(page.find("#front .point")) == len(F) + len(infeasible) + 3

    page.driver.set_window_size(420, 900)
    wait_until(lambda: page.script("return document.documentElement.scrollWidth <= innerWidth"))
    page.driver.set_window_size(1300, 1100)


PROGRAM = """
command = ["sh", "sim.sh", "{{x}}", "{{y}}"]
keep = "all"
copy = ["sim.sh"]
variables = { x = [0, 1], y = [0, 1] }
objectives = { cost = "min", gain = "max" }
outputs = { format = "named" }
"""
SIMULATOR = """
echo $1 > x
awk "BEGIN { if ($2 > 0.8) { print \\"<b>bad mesh\\"; exit 3 }
  print \\"cost =\\", $1 + $2; print \\"gain =\\", sqrt($1) }"
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("history", [True, False])
def test_a_programs_designs_have_commands_that_work_and_their_folders(page, history):
    (home := Path("it's $(touch hit) <here>")).mkdir()
    write(home / "sim.sh", SIMULATOR)
    write(home / "p.toml", PROGRAM)
    initial = [[0.1, 0], [0.4, 0], [0.9, 0], [0.5, 0.4], [0.3, 0.9]]
    keywords = {"initial": initial, "output": home / "r  1.h5", "history": history}
    solve(home / "p.toml", population=5, evaluations=5, **keywords)
    page.open(home / "r  1.h5")
    page.choose(x="x", y="y")
    page.click_at(0.5, 0.4)
    page.click_at(0.3, 0.9)
    shown = page.compared()
    assert shown["x"] == ["0.4", "0.5", "0.3"]
    assert shown["why it failed"] == ["", "", "sh exited with status 3: <b>bad mesh"]
    folders = dict(zip(shown["x"], shown["folder"], strict=True))
    if not history:  # the dominated design then has no number, though its folder is there
        assert folders.pop("0.5") == "not known without the history"
    assert [Path(folder, "x").read_text().strip() for folder in folders.values()] == list(folders)
    selected = "getSelection().selectAllChildren(arguments[0]); return String(getSelection())"
    copied = [page.script(selected, code) for code in page.find("#compared .command")]
    compromise, dominated, failed = map(tried, copied)
    assert [compromise["outputs"]["cost"], dominated["outputs"]["cost"]] == [0.4, 0.9]
    assert shown["cost (min)"] == ["0.4", "0.9", ""]
    assert (failed["x"], "status 3" in failed["failure"]) == ({"x": 0.3, "y": 0.9}, True)
    assert list(Path().rglob("hit")) == []


AWKWARD = """
import vede

variables = {
    "-a b": vede.Real(1e-9, 1e-7, log=True),
    "it's": vede.Choice(["$HOME; x", "'", 2.5], ordered=False),
    "n": vede.Integer(-1, 1, when={"it's": [2.5]}),
    "order": vede.Permutation(3),
}

def cost(**v):
    a, option, n, order = v.values()
    extra = 0.01 * (order[0] + len(str(option)) + (n or 0))
    return a * 1e7 + extra * (a > 5e-8), -a * 1e7 + extra * (a < 5e-8)

problem = vede.Problem(cost, variables, 2)
"""


@pytest.mark.lengthy
def test_without_a_file_commands_give_every_value_and_what_is_missing_is_said(page):
    result = solve(write("awkward.py", AWKWARD), generations=2)
    page.open(result)
    assert "--history" in page.texts("#notes")[0]
    F = result.archive.F
    expected = F[[vede.compromise(result), *F.argmin(axis=0)]].tolist()
    commands = page.compared()["run it again"]
    assert [list(tried(each)["outputs"].values()) for each in commands] == expected

    page.choose(x="-a b", y="n")
    assert page.script("return front.layout.xaxis.type") == "log"
    assert len(page.texts("#front .xtick")) > 2
    assert page.texts("#front .ytick") == ["off", "-1", "1"]
    is_off = [n is None for n in result.X[:, 2]]
    assert sum(y < -1 for _, y in page.points("color", COLOURS["front"])) == sum(is_off) > 0


def all_failed():
    with vede.Optimizer(bowl_problem(), output="r.h5") as optimizer:
        for trial in optimizer.ask(5):
            optimizer.tell(trial.number, None)
    return "r.h5"


def short_run(problem):
    return lambda: solve(problem, evaluations=200, output="r.h5", history=True)


def skipped(x):
    return None, None, 1 + x[0] ** 2


KINDS = {
    "failed": (all_failed, ["x1", "x2"], "No evaluation has succeeded"),
    "many": (short_run("dtlz2:objectives=6"), ["f1", "f2"], "f6 (min)"),
    "one": (short_run(vede.Problem(sum, [(0, 1)], 1)), ["evaluation", "f1"], "best f1"),
    "three": (short_run("dtlz2"), ["f1", "f2", "f3"], "best f3"),
    "infeasible": (
        short_run(bowl_problem(lambda x: (*bowls(x), 1), constraints=1)),
        ["f1", "f2"],
        "No design is feasible",
    ),
    "skipped": (short_run(bowl_problem(skipped, constraints=1)), ["x1", "x2"], "meets g1"),
    "format 1": (lambda: ROOT / "tests/data/version-1.h5", ["mass", "rate"], "replace PROBLEM"),
}


@pytest.mark.lengthy
@pytest.mark.parametrize(("make", "axes", "text"), KINDS.values(), ids=KINDS)
def test_every_kind_of_run_has_a_page(page, make, axes, text):
    page.open(make())
    assert [
        name for name in page.texts(".controls option:checked")[:3] if name != "by group"
    ] == axes
    assert text in page.find("body")[0].text
    assert len(page.find("#front .point")) >= 5
    assert min(len(page.find(f"#front .{side}tick")) for side in "xy") >= 2
    assert bool(page.find("#plots #parallel")) == (text == "f6 (min)")


@pytest.mark.lengthy
def test_a_page_that_is_thinned_says_so_and_keeps_the_front_and_the_failures(page, monkeypatch):
    monkeypatch.setattr(content, "MOST_NUMBERS", 4000)
    problem = bowl_problem(lambda x: None if x[0] > 1.5 else bowls(x))
    page.open(result := solve(problem, evaluations=3000, output="r.h5", history=True))
    assert re.search(r"holds [34]\d\d of [23],\d+ evaluations", page.texts("#notes")[0])
    assert {*map(tuple, page.points("color", COLOURS["front"]))} >= {*map(tuple, result.F)}
    assert page.points("symbol", "star") == [result.archive.F[vede.compromise(result)].tolist()]
    assert f"failed {result.failures}" in page.texts("#legend")[0]


@pytest.mark.lengthy
def test_the_page_works_in_a_notebooks_frame(page):
    shown = DisplayFormatter().format(vede.plot(solve(generations=2), "p.html"))[0]
    Path("notebook.html").write_text(f"<meta charset=utf-8>{shown['text/html']}")
    page.driver.get(Path("notebook.html").resolve().as_uri())
    page.driver.switch_to.frame(0)
    page.wait()
    assert page.compared()[""][0] == "compromise"
    page.driver.switch_to.default_content()


@pytest.mark.lengthy
def test_100_000_evaluations_are_all_there_and_can_be_picked(page):
    result = solve("zdt1", "nsga2", evaluations=100_000, output="r.h5", history=True)
    page.open("r.h5")
    counts = re.findall(r"[\d,]{3,}", page.texts("#legend")[0])
    total = sum(int(count.replace(",", "")) for count in counts)
    assert len(np.unique(result.history.X, axis=0)) <= total <= 100_000
    assert page.script("return front.data.reduce((sum, t) => sum + t.x.length, 0)") < total / 2

    def view():
        return page.script("return [front.layout.xaxis.range, front.layout.yaxis.range]")

    def count_in(points, ranges):
        (low, high), points = np.transpose(ranges), np.reshape(points, (-1, 2))
        return ((low < points) & (points < high)).all(axis=1).sum()

    # Points that cover each other come apart in a close view.
    first, far = view(), page.points("color", COLOURS["dominated"])
    page.find("#front [data-title=Zoom]")[0].click()
    page.point_at(*result.F[50])
    ActionChains(page.driver).move_by_offset(-12, -14).click_and_hold().perform()
    for _ in range(2):
        ActionChains(page.driver).move_by_offset(12, 12).pause(0.15).perform()
    ActionChains(page.driver).release().perform()
    wait_until(lambda: page.points("color", COLOURS["dominated"]) != far)
    near = page.points("color", COLOURS["dominated"])
    assert view() != first
    assert count_in(near, view()) > 5 * count_in(far, view()) > 0
    page.find("#front [data-title='Reset axes']")[0].click()
    wait_until(lambda: (view(), page.points("color", COLOURS["dominated"])) == (first, far))

    page.click("#whole")
    worst = int(result.history.F[:, 1].argmax())
    page.click_at(*result.history.F[worst])
    assert page.compared()["run it again"][-1].endswith(f"--evaluation {worst}")
    page.choose(listed="all ticked groups")
    assert page.texts("#count")[0].startswith(f"{total:,} designs")
