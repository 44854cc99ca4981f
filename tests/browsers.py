"""Real browsers, which reach no network, and the report as a reader handles it."""

import os
from contextlib import contextmanager

from jobs import require_program, wait_until
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import vede

COLOURS = {"front": "#0b62a4", "dominated": "#b4bac2", "infeasible": "#e8b56b", "failed": "#c0392b"}


@contextmanager
def chromium(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = require_program("chromium")
    flags = (
        "headless disable-quic no-first-run disable-background-networking disable-sync "
        "disable-component-update enable-unsafe-swiftshader window-size=1300,1100 "
        "host-resolver-rules=MAP\t*\t~NOTFOUND"
    )
    for flag in flags.split(" ") + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument("--" + flag.replace("\t", " "))
    options.add_argument(f"--user-data-dir={folder / 'profile'}")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    service = webdriver.ChromeService(require_program("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        driver.downloads = folder
        yield driver


@contextmanager
def firefox_without_webgl(folder):
    options = webdriver.FirefoxOptions()
    options.binary_location = require_program("firefox-esr")
    options.add_argument("-headless")
    preferences = {"webgl.disabled": True, "network.dns.disabled": True, "network.proxy.type": 0}
    preferences |= {"browser.download.folderList": 2, "browser.download.dir": str(folder)}
    preferences |= {"browser.download.alwaysOpenPanel": False}
    for name, value in preferences.items():
        options.set_preference(name, value)
    service = webdriver.FirefoxService(require_program("geckodriver"))
    with webdriver.Firefox(options, service) as driver:
        driver.set_window_size(1300, 1100)
        driver.downloads = folder
        yield driver


class Page:
    def __init__(self, driver):
        self.driver = driver

    def script(self, body, *arguments):
        """It runs among the page's own names, which Firefox's driver would otherwise hide."""
        call = "return window.eval(arguments[0]).apply(null, [...arguments].slice(1))"
        return self.driver.execute_script(call, f"(function () {{ {body} }})", *arguments)

    def open(self, run, **selection):
        self.load(vede.plot(run, "report.html", **selection).resolve().as_uri())

    def load(self, address):
        self.driver.get("about:blank")
        self.driver.get(address)
        self.wait()
        self.script("addEventListener('error', (event) => (window.fault = event.message))")

    def limit(self, text):
        (field := self.find("#limit")[0]).clear()
        field.send_keys(text, Keys.ENTER)

    def limits(self):
        return self.texts(".chip span")

    def click(self, selector, place=0):
        element = self.find(selector)[place]
        self.script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def wait(self):
        wait_until(lambda: self.find("body[data-ready]") or self.assert_clean(), timeout=120)

    def assert_clean(self):
        assert self.script("return window.fault") is None
        assert self.driver.name == "firefox" or self.driver.get_log("browser") == []
        assert self.script("return performance.getEntriesByType('resource').length") == 0

    def find(self, selector):
        return self.driver.find_elements("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.script(script, selector)

    def choose(self, **names):
        for menu, name in names.items():
            Select(self.find(f"#{menu}")[0]).select_by_visible_text(name)

    def points(self, key, value):
        """Of the first plot's traces whose markers have that colour or symbol."""
        script = """return front.data.filter(t => t.marker[arguments[0]] === arguments[1])
            .flatMap(t => [...t.x].map((x, i) => [x, t.y[i]]))"""
        return sorted(self.script(script, key, value))

    def compared(self):
        """By each line's name, the designs' values."""
        script = """return [...compared.rows].map(row =>
            [...row.cells].map(cell => cell.firstChild?.textContent ?? ""))"""
        return {name: cells for name, *cells in self.script(script)}

    def point_at(self, x, y):
        script = """front.scrollIntoView({block: "center"});
            const {xaxis: x, yaxis: y} = front._fullLayout;
            const box = front.getBoundingClientRect(), [across, up] = arguments;
            return [box.x + x._offset + x.d2p(across), box.y + y._offset + y.d2p(up)]"""
        self.script("tip.hidden = true")  # Plotly hovers late, and would click the last point again
        actions = ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*map(round, self.script(script, x, y)))
        actions.perform()
        wait_until(lambda: self.find("#tip:not([hidden])"))

    def click_at(self, x, y):
        before = self.compared()
        self.point_at(x, y)
        ActionChains(self.driver).click().pause(0.3).perform()  # or the next is a double click
        wait_until(lambda: self.compared() != before)

    def drag(self, selector, start, step, place=0):
        element = self.find(selector)[place]
        self.script("arguments[0].scrollIntoView({block: 'center'})", element)
        actions = ActionChains(self.driver, duration=20)
        actions.move_to_element_with_offset(element, *start).click_and_hold()
        for _ in range(2):
            actions.move_by_offset(step[0] // 2, step[1] // 2).pause(0.06)
        actions.release().perform()
