"""What the pictures hold, and what a notebook is given."""

import base64
import html
import io
import re
from pathlib import Path

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure
from oracles import bowl_problem, solve
from PIL import Image

import vede


@pytest.fixture
def drawn(monkeypatch):
    """Plots a run, and gives the figure as it was saved."""
    saved, save = [], Figure.savefig

    def remember(figure, *arguments, **keywords):
        save(figure, *arguments, **keywords)
        saved.append(figure)

    monkeypatch.setattr(Figure, "savefig", remember)
    return lambda run, kind: vede.plot(run, "p.png", kind) and saved[-1]


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return {label.get_text() for place, label in ticks if low <= place <= high} - {""}


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("problem", "evaluations"),
    [("zdt1", 500), ("zdt1", 4000), ("dtlz2", 300), ("srn", 20000), ("zdt4", 100)],
)
def test_every_axis_has_tick_labels(drawn, problem, evaluations):
    """A logarithmic axis that spans no power of ten had none."""
    for axes in drawn(solve(problem, evaluations=evaluations, output="r.h5"), "all").axes:
        assert len(tick_labels(axes.yaxis)) >= 2, axes.get_ylabel()
        assert len(tick_labels(axes.xaxis)) >= 1 + (axes.get_xlabel() != "one process")
        assert axes.name != "3d" or len(tick_labels(axes.zaxis)) >= 2


def test_the_front_has_its_marks_directions_and_limits(drawn):
    limits = {"gain": {"max": 0.9}}
    ways = {"cost": "min", "gain": "max"}
    problem = vede.Problem(lambda x, y: (x + y, x**0.5), {"x": (0, 1), "y": (0, 1)}, ways, limits)
    result = solve(problem, generations=5, output="r.h5", history=True)
    (axes,), F = drawn(result, "front").axes, result.archive.F
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert np.array_equal(lines["front"], result.F)
    assert np.array_equal(lines["compromise"], F[[vede.compromise(result)]])
    assert lines["best cost"][0, 0] == F[:, 0].min()
    assert lines["best gain"][0, 1] == F[:, 1].max()
    assert (lines["gain <= 0.9"][:, 1] == 0.9).all()
    assert lines["infeasible"][:, 1].min() > 0.9 >= lines["dominated"][:, 1].max()
    assert axes.get_ylabel() == "gain (max), higher is better"


def test_parallel_axes_tell_close_values_apart(drawn):
    problem = vede.Problem(lambda x: (*x, 1e6 - x.sum()), [(0, 1)] * 3, 4)
    (axes,) = drawn(solve(problem, generations=2), "front").axes
    for place in range(4):
        assert len({text.get_text() for text in axes.texts if text.xy[0] == place}) == 5
    assert "compromise" in [line.get_label() for line in axes.lines]


def displayed(value):
    return DisplayFormatter().format(value)[0]


def picture_in(text):
    return Image.open(io.BytesIO(text if isinstance(text, bytes) else base64.b64decode(text)))


def test_a_notebook_shows_a_result_with_its_front_and_findings(awkward_run):
    _, result = awkward_run
    shown = displayed(result)["text/html"]
    assert picture_in(re.search('base64,([^"]+)', shown)[1]).size == (845, 650)
    assert f">{result.archive.F[vede.compromise(result), 0]:.6g}<" in shown
    assert "Where $x^$ &gt;= 0.95" in shown
    assert not re.search("<script|<i>|<b>|<img src=x|\x1b", shown)


def test_a_notebook_shows_a_result_that_has_no_front_yet():
    with vede.Optimizer(bowl_problem()) as optimizer:
        assert "0 points" in displayed(optimizer.result())["text/html"]


@pytest.mark.lengthy
def test_a_notebook_shows_plots_and_text():
    result = solve(generations=2)
    assert picture_in(displayed(vede.plot(result, kind="front"))["image/png"]).format == "PNG"
    assert list(Path().iterdir()) == []
    path = vede.plot(result, "p.png", "front")
    assert base64.b64decode(displayed(path)["image/png"]) == Path("p.png").read_bytes()
    assert (path, repr(path)) == (Path("p.png"), "PosixPath('p.png')")
    assert displayed(path.parent).keys() == {"text/plain"}
    assert "<svg" in displayed(vede.plot(result, "p.svg", "ranks"))["image/svg+xml"]
    frame = displayed(vede.plot(result, "p.html"))["text/html"]
    assert html.unescape(re.search('srcdoc="([^"]*)"', frame)[1]) == Path("p.html").read_text()
    assert displayed(vede.show(result))["text/plain"] == vede.show(result)
