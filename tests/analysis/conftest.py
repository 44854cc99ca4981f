import pytest
from browsers import Page, chromium
from oracles import solve

import vede


def hostile(**v):
    x, ribs, metal = v.values()
    if x > 0.95:
        raise RuntimeError("<b>too wide</b>")
    return x + 0.01 * ribs, x**0.5 + 0.05 * metal.startswith("<" if x < 0.3 else "="), x - 2


@pytest.fixture
def awkward_run():
    """A run whose every name would do something in a page, a plot or a spreadsheet."""
    options = ["</script><script>document.title='hit'</script>", "=1+1", "$x^$", "'a;@b"]
    variables = {"$x^$": (0, 1), "=1+1": vede.Integer(0, 3), "<img src=x>": vede.Choice(options)}
    objectives = {"<i>mass</i>": "min", "@range\x1b[31m": "max"}
    problem = vede.Problem(hostile, variables, objectives, ["island"], name="<script>$_^$")
    return problem, solve(problem, generations=10, islands=2, output="r.h5", history=True)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as driver:
        yield driver


@pytest.fixture
def page(browser):
    yield Page(browser)
    Page(browser).assert_clean()
    browser.get("about:blank")
