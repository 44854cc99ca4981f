"""The size and speed of the HTML page in headless Chromium: python benchmarks/page.py"""

import os
import shutil
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import vede
from vede.analysis.tables import Table

CASES = ((200, 3), (100_000, 3), (100_000, 30))  # evaluations and variables
REPEATS = 3
SWITCH_AXIS = """
const [done] = arguments, menu = document.getElementById("x");
front.once("plotly_afterplot", () => requestAnimationFrame(() => setTimeout(done)));
menu.selectedIndex = 2;
menu.dispatchEvent(new Event("change", {bubbles: true}));
"""


def _browser() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "enable-unsafe-swiftshader", "window-size=1300,1100"]
    flags += ["disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def _measure(run: Path) -> list[float]:
    began = perf_counter()
    page = vede.plot(run, run.with_suffix(".html"))
    writing = perf_counter() - began
    with _browser() as browser:
        began = perf_counter()
        browser.get(page.as_uri())
        waiting = WebDriverWait(browser, 120, poll_frequency=0.05)
        waiting.until(lambda _: browser.find_elements("css selector", "body[data-ready]"))
        opened = perf_counter()
        browser.execute_async_script(SWITCH_AXIS)
        return [page.stat().st_size / 1e6, writing, opened - began, perf_counter() - opened]


def _row(evaluations: int, variables: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run.h5")
        keywords = {"output": run, "history": True, "progress": False, "seed": 1}
        vede.optimize(f"zdt1:variables={variables}", "nsga2", evaluations=evaluations, **keywords)
        medians = np.median([_measure(run) for _ in range(REPEATS)], axis=0)
    return [evaluations, variables, *medians.tolist()]


if __name__ == "__main__":
    header = ["evaluations", "variables", "MB", "writing", "opening", "changing an axis"]
    print(Table("Sizes, and median seconds.", header, [_row(*case) for case in CASES], 2))
