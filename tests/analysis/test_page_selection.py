"""Limits on the page, and what it shows of one design."""

import csv
import io
import random
import re
import shlex
import warnings

import meshes
import numpy as np
import pytest
from browsers import COLOURS, Page, firefox_without_webgl
from jobs import ON_PATH, run, vede_run, wait_until, write
from oracles import solve
from selenium.webdriver import ActionChains, Keys

import vede

pytestmark = [pytest.mark.lengthy, pytest.mark.xdist_group("browser")]

PROGRAM = """
command = "awk -f sim.awk {{wall_thickness_inner}} {{wall_thickness_outer}} {{ribs}} {{metal}}"
objectives = { mass = "min", sag = "min", life = "max" }
constraints = { stress = { max = 9 } }
outputs = { format = "named" }
[variables]
wall_thickness_inner = [1, 3]
wall_thickness_outer = [1, 3]
ribs = { low = 0, high = 4, integer = true }
metal = { choices = ["steel", "alu", "brass"] }
"""
SIMULATOR = """
BEGIN {
  a = ARGV[1]; b = ARGV[2]; n = ARGV[3]; m = ARGV[4]
  if (a > 2.8) exit 3
  k = m == "steel" ? 3 : m == "alu" ? 1 : 2
  printf "mass = %.12g\\nsag = %.12g\\n", k * (a + b) + n / 2, 9 / (k * a * b + n)
  printf "life = %.12g\\nstress = %.12g\\n", int(4 * b - a), 14 / (a + n / 4)
}
"""


@pytest.fixture(scope="module")
def program_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's here")
    write(folder / "sim.awk", SIMULATOR)
    flags = ["--evaluations", 240, "--population", 40, "--seed", 1, "--history"]
    vede_run(write(folder / "p.toml", PROGRAM), *flags, "-o", folder / "r.h5", ranks=3)
    vede.plot(folder / "r.h5", folder / "r.html")
    return folder / "r.h5"


@pytest.fixture(params=["chromium", "firefox"])
def any_page(request, tmp_path):
    if request.param == "chromium":
        yield request.getfixturevalue("page")
        return
    with firefox_without_webgl(tmp_path) as driver:
        yield Page(driver)
        assert Page(driver).script("return hasWebGL") is False
        Page(driver).assert_clean()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def assert_views_agree(page, path):
    """Returns the designs, as `vede export` gives them."""
    limits = page.limits()
    try:
        expected = rows_of(vede.export(path, limits=limits or ["mass > 0"]))
    except vede.InputError as error:
        expected, words = [], str(error)
        assert re.match("no (feasible )?design meets", words)
    numbers = sorted(int(row["evaluation"]) for row in expected)
    script = """const cells = [...designs.tBodies[0].rows].map(row => [...row.cells].at(-2));
        return [
            cells.map(cell => +cell.textContent), parallelRows.map(row => evaluation.data[row]),
            front.data.flatMap((t, k) => t.marker.size >= 8 && t.marker.symbol === 'circle'
                ? rowsOfTrace[k].map(row => evaluation.data[row]) : [])]"""
    for view in page.script(script):
        assert sorted(view) == numbers, limits
    if expected:
        shown = vede.show(path, limits=limits)
        said = re.search(r"\| evaluation +\| (\d+)", shown)[1]
        assert page.compared()["run it again"][0].endswith(f"--evaluation {said}"), limits
    return expected


def test_after_any_filters_and_moved_axes_all_views_hold_the_same_designs(
    any_page, program_run, monkeypatch
):
    monkeypatch.setattr("vede.analysis.show._findings", lambda _: "")  # which take a second
    page, rng, seen = any_page, random.Random(any_page.driver.name), set()
    page.load(program_run.with_suffix(".html").as_uri())
    assert len({*page.texts(".axis-title")}) == 8
    typed = ["sag <= 2", "mass>7", "metal = alu", "metal != steel", "ribs >= 2", "stress < 6"]
    typed += ["life == 8", "wall_thickness_outer <= 2.2", "margin to stress <= 9 >= 1"]
    for step in range(18):
        before, kind = page.limits(), ["brush", "type", "move", "box", "brush", "remove"][step % 6]
        if kind == "type":
            page.limit(rng.choice(typed))
        elif kind == "brush":
            place, start = rng.randrange(8), rng.randint(-110, -40)
            name = page.texts(".axis-title")[place].split(" (")[0]
            page.drag(".track", (0, start), (0, 190), place)
            assert all(text.startswith(f"{name} ") for text in {*page.limits()} - {*before})
        elif kind == "move":
            place, titles = rng.randrange(2, 6), page.texts(".axis-title")
            page.drag(".axis-title", (0, 0), (rng.choice([-1, 1]) * 170, 0), place)
            assert page.texts(".axis-title") != titles
        elif kind == "box":
            page.drag(
                "#front .nsewdrag", (rng.randint(-300, -150), 165), (420, -rng.randint(150, 300))
            )
            wait_until(lambda before=before: page.limits() != before)
        elif len(before) > 3:
            page.click("#reset")
        elif before:
            page.click(".chip button", place := rng.randrange(len(before)))
            assert page.limits() == before[:place] + before[place + 1 :]
        seen.add(len(assert_views_agree(page, program_run)))
    assert len(seen) > 6

    page.limit("sag <= 3")
    page.choose(x="ribs", colour="mass")
    page.click("#designs th button", 1)
    state = """return [...document.querySelectorAll('#limits, #parallel, #tables, select')].map(
        e => e.value ?? e.textContent)"""
    before = page.script(state)
    page.load(page.driver.current_url)
    assert page.script(state) == before

    page.click("#reset")
    page.limit("stress < 6")
    page.click("#save")
    saved = page.driver.downloads / "p-designs.csv"
    wait_until(lambda: saved.exists() and saved.stat().st_size)
    names = ["mass", "sag", "life", "wall_thickness_inner", "ribs", "stress", "evaluation"]
    ours, theirs = (
        sorted([row["metal"], *(float(row[name]) for name in names)] for row in rows_of(text))
        for text in (
            saved.read_text(),
            run(shlex.split(page.texts(".export")[0]), env=ON_PATH).stdout,
        )
    )
    assert ours == theirs != []


def test_wrong_limits_are_explained_and_rows_answer_to_the_keyboard(page, program_run):
    page.load(program_run.with_suffix(".html").as_uri() + "#limit=gone+%3C+1&limit=sag+%3C+3")
    assert (page.limits(), "gone < 1" in page.texts("#notes")[0]) == (["sag < 3"], True)
    for text, reason in [("sag", "Write a name"), ("sag < a", "numbers"), ("metal = tin", "alu")]:
        page.limit(text)
        assert reason in page.texts("#refusal")[0]
    page.limit("sag < 0")
    assert page.texts("#within") == ["No feasible design meets them."]
    page.click(".chip button")
    page.click("#designs tbody tr", 5)
    for _ in range(3):
        ActionChains(page.driver).send_keys(Keys.DOWN, Keys.ENTER).perform()
    wait_until(lambda: "was taken out" in page.texts("#dropped")[0])
    wait_until(lambda: len(page.compared()[""]) == len(page.find("tr[aria-selected=true]")) > 2)
    assert page.script("return compared.getBoundingClientRect().top < innerHeight")
    assert page.texts("th[aria-sort=ascending]") == ["mass"]


def test_cases_checks_curves_and_the_baseline(page):
    def mast(width, height, wind):
        shape = wind * height * np.linspace(0, 1, 5) ** 2 / width
        return {"mass": width * height, "stress": wind / width, "shape": shape}

    problem = vede.Problem(
        mast,
        {"width": (1, 3), "height": (1, 2)},
        ["mass", "misfit"],
        {"stress": {"max": 2}},
        extras=["shape"],
        formulas={"misfit": vede.Match("shape", [0, 0.1, 0.4, 0.9, 1.6])},
        cases={"<i>calm": {"wind": 1}, "gale": {"wind": 2}},
        scatter={"width": "2%"},
        replications=4,
    )
    result = solve(problem, evaluations=40, population=10, initial=[[2.5, 1.5]], output="r.h5")
    page.open("r.h5")
    row, archive, shown = vede.compromise(result), result.archive, page.compared()
    assert shown["width"][[name.endswith("baseline") for name in shown[""]].index(True)] == "2.5"
    table = page.script("return [...cases.rows].map(r => [...r.cells].map(c => c.textContent))")
    by_case = {name: cells[table[0].index("stress") - 1] for name, *cells in table}
    assert by_case["governed by"] == "gale"
    found = [float(by_case[name]) for name in result.case_names]
    assert found == pytest.approx(archive.by_case["stress"][row], rel=1e-5)
    assert shown["stress <= 2 held"][0].startswith(
        f"{4 * archive.held['stress <= 2'][row]:.0f} of 4"
    )
    hints = page.script("return [...compared.querySelectorAll('.aside')].map(e => e.dataset.text)")
    assert f"± {archive.errors['mass'][row]:.2g}" in hints
    measured, curve, *_ = page.script("return fits.firstChild.data.map(t => [...t.y])")
    assert (measured[-1], curve) == (1.6, archive.outputs["shape"][row].tolist())


def test_coarse_against_fine_and_the_responses_are_those_of_predict(page):
    result = solve(meshes.problem(), "vede-adaptive", simulations=60, output="r.h5")
    page.open("r.h5")
    full, coarse = page.script("const {x, y} = levels.children[1].data[1]; return [[...x], [...y]]")
    assert len(full) > 8
    assert (np.array(coarse) < full).all()  # it flatters every design
    assert_responses_are_predictions(page, result, "sag")


def test_so_are_those_of_a_model_that_only_fits_noise(page):
    problem = vede.Problem(lambda x: (x[0], np.sin(90 * x.sum())), [(0, 1)] * 4, 2)
    page.open(result := solve(problem, "sample", evaluations=80, output="r.h5"))
    assert_responses_are_predictions(page, result, "f2")


def test_so_is_what_lies_outside_the_data(page):
    problem = vede.Problem(lambda x: None if x[1] > 0.8 else (x[0], x[1] - x[0]), [(0, 1)] * 4, 2)
    page.open(result := solve(problem, "sample", evaluations=40, output="r.h5"))
    assert_responses_are_predictions(page, result, "f2")
    assert len(page.find("#responses figure:nth-child(2) .far")) >= 3


def assert_responses_are_predictions(page, result, output):
    page.choose(response=output)
    page.script("around.scrollIntoView()")
    wait_until(lambda: len(page.find("#responses .band")) == 4)
    points = page.script("return responses[1].points.map(p => [p.value, ...p.estimate])")
    X = np.tile(result.archive.X[vede.compromise(result)], (len(points), 1))
    X[:, 1], *figures = np.transpose(points)
    with warnings.catch_warnings(action="ignore"):
        expected = vede.predict(result, X)
    for ours, theirs in zip(figures, (expected.outputs, expected.low, expected.high), strict=True):
        assert ours == pytest.approx(theirs[output], abs=1e-3)
    assert page.script("return responses[1].points.map(p => p.isFar)") == expected.outside.tolist()


def test_marks_take_their_options_colour_and_a_seventh_digit_shows(page):
    variables = {"kind": vede.Choice([f"k{n}" for n in range(14)]), "x": (0, 1)}
    problem = vede.Problem(lambda kind, x: (1 + 1e-7 * x, int(kind[1:]) / 99 - x), variables, 2)
    page.open(solve(problem, evaluations=100, population=20), limits=["x < 0.9"])
    assert page.limits() == ["x < 0.9"]
    assert len({*page.texts("#designs td:first-child")}) > 0.8 * len(
        page.points("color", COLOURS["front"])
    )
    page.choose(colour="kind")
    assert len({c for _, c in page.script("return front.layout.coloraxis.colorscale")}) == 14
    assert page.script("return front.data.at(-1).marker.coloraxis") == "coloraxis"
