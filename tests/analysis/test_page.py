"""The HTML report, in a real browser."""

import os
from pathlib import Path

import pytest
from jobs import require_program, wait_until
from selenium import webdriver
from selenium.webdriver import ActionChains

import vede


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = require_program("chromium")
    flags = (
        "headless disable-quic no-first-run disable-background-networking disable-sync "
        "disable-component-update enable-unsafe-swiftshader window-size=1300,1900 "
        "host-resolver-rules=MAP\t*\t~NOTFOUND"
    )
    for flag in flags.split(" ") + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument("--" + flag.replace("\t", " "))
    options.add_argument(f"--user-data-dir={tmp_path / 'profile'}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(require_program("chromedriver"))
    ) as driver:
        yield driver


def test_hovering_and_brushing_work_offline_and_names_stay_text(awkward_run, browser):
    _, result = awkward_run
    browser.get(vede.plot("r.h5", "report.html").resolve().as_uri())

    def find(selector):
        return browser.find_elements("css selector", selector)

    def masses():
        script = "return [...designs.tBodies[0].rows].map(row => +row.cells[0].textContent)"
        return browser.execute_script(script)

    def drag(element, start, step):
        actions = (
            ActionChains(browser).move_to_element_with_offset(element, *start).click_and_hold()
        )
        actions.move_by_offset(step[0] // 2, step[1] // 2).pause(0.2)
        actions.move_by_offset(step[0] // 2, step[1] // 2).pause(0.2).release().perform()

    wait_until(lambda: find("body[data-ready]"))
    assert browser.title.startswith("<script>$_^$: gde3")
    assert find("#front .xtitle")[0].text == "<i>mass</i>"
    assert "<img src=x>" in [title.text for title in find("#parallel .axis-title")]
    assert set(result.X[:, 2]) <= {tick.text for tick in find("#parallel .tick text")}
    assert find("img") == []
    every = masses()
    assert len(every) == len(result.F)

    ActionChains(browser).move_to_element(find("#front .point")[20]).perform()
    wait_until(lambda: find("#front .hovertext"))
    design = [cell.text for cell in find("#design td")]
    row = result.F[:, 0].tolist().index(float(design[0]))
    assert (float(design[2]), int(design[3]), design[4]) == tuple(result.X[row])
    assert f"<img src=x>: {design[4]}" in find("#front .hovertext")[0].text

    drag(find("#front .nsewdrag")[0], (0, 150), (290, -310))  # the right half
    wait_until(lambda: 0 < len(masses()) < len(every))
    assert min(masses()) > 0.4
    find("#reset")[0].click()
    wait_until(lambda: masses() == every)

    drag(find("#parallel .axis-brush .background")[0], (0, 10), (0, 100))  # low masses
    wait_until(lambda: 0 < len(masses()) < len(every))
    assert max(masses()) < 0.5
    assert find("#count")[0].text == f"{len(masses())} of {len(every)} designs"

    browser.save_screenshot(str(Path("page.png").resolve()))
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_outputs_have_their_true_values_and_margins(browser):
    problem = vede.Problem(
        lambda x: (x[0], 1 - x[0], -0.1032, x[0] if x[0] < 0.5 else None),
        [(0, 1)],
        2,
        constraints={"Cm": {"min": -0.15}},
        extras=["<b>cells"],
    )
    result = vede.optimize(problem, generations=2, seed=1)
    browser.get(vede.plot(result, "report.html").resolve().as_uri())
    wait_until(lambda: browser.find_elements("css selector", "body[data-ready]"))
    header, first = browser.execute_script(
        "return [0, 1].map(i => [...designs.rows[i].cells].map(cell => cell.textContent))"
    )
    row = dict(zip(header, first, strict=True))
    assert (row["Cm"], row["margin to Cm >= -0.15"]) == ("-0.1032", "0.0468")
    assert row["<b>cells"] == row["f1"]
    assert browser.get_log("browser") == []


def test_a_variable_that_is_off_is_not_drawn_as_a_number(browser):
    variables = {"on": vede.Integer(0, 1), "x": vede.Integer(-1, 1, when={"on": 1})}
    problem = vede.Problem(lambda on, x: [2, -2] if x is None else [x, -x], variables, 2)
    browser.get(vede.plot(vede.optimize(problem), "report.html").resolve().as_uri())
    wait_until(lambda: browser.find_elements("css selector", "body[data-ready]"))
    axis = browser.execute_script("return parallel.data[0].dimensions[3]")
    assert (axis["ticktext"], sorted(axis["values"])) == (["off", "-1", "1"], [-1.4, -1, 0, 1])
    assert browser.execute_script("return designs.rows[4].cells[3].textContent") == ""
    assert browser.get_log("browser") == []
