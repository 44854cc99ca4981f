"""The front as a picture: in a plane, in space, or as parallel coordinates."""

import textwrap
from itertools import cycle
from typing import Any

import numpy as np

from vede.analysis.convergence import known_front
from vede.analysis.evaluated import Group, baseline_in, evenly
from vede.analysis.selection import Selection
from vede.arrays import Floats
from vede.formatting import counted, one_line
from vede.results.result import Result

MOST_DRAWN = 4000  # of each group
AROUND = 0.6  # of the front's range: how far beyond it the picture follows other evaluations
MOST_AXES_WITH_TICKS = 12
CHOSEN = "#e4572e"
BESTS = ("#1b9e77", "#7f5ab6", "#c2185b", "#8c6d31", "#17becf", "#b5bd22", "#222222", "#e69f00")
TRUE_FRONT = "0.35"


def draw_front(drawing: Any, place: Any, selection: Selection) -> None:
    result = selection.chosen
    count = len(result.spec.objectives)
    in_space = {"projection": "3d", "computed_zorder": False} if count == 3 else {}
    axes = drawing.add_subplot(place, **in_space)
    if count > 3:
        _parallel_coordinates(axes, selection)
    else:
        _scatter(axes, selection)
    state = "" if result.feasible else ", none of them feasible"
    state += "\nThe outputs seem noisy, which flatters a front" * bool(result.record.noise)
    state += "\nA result is too good to be true: see the summary" * bool(len(result.record.doubted))
    title = f"{counted(len(result.F), 'design')} after {counted(result.evaluations, 'evaluation')}"
    title += f" ({result.failures:,} failed)" * bool(result.failures)
    state += "\nThe problem's simulator is not the run's: see `vede show`" * (
        len(selection.notes) > 1
    )
    if selection.conditions:
        state += _short(f", within {' and '.join(map(str, selection.conditions))}", 70)
    axes.set_title(title + state, fontsize=10)
    above = {"ncols": 4, "loc": "upper center"} if count > 2 else {"frameon": True}
    axes.legend(fontsize=8, edgecolor="none", **above)


def _short(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _marks(selection: Selection) -> list[tuple[int, dict[str, Any]]]:
    """Each marked row of the archive, with its style."""
    colours, marks = cycle(BESTS), []
    for row, titles in selection.marks.items():
        style = {"marker": "*", "markersize": 16, "color": CHOSEN, "zorder": 6}
        if titles[0].startswith("best "):
            style = {"marker": "D", "markersize": 7.5, "color": next(colours), "zorder": 5}
        label = _short(", ".join(titles), 36)
        marks.append((row, {**style, "label": label, "markeredgecolor": "white"}))
    return marks


def _scatter(axes: Any, selection: Selection) -> None:
    result = selection.chosen
    spec, evaluated, true = result.spec, selection.evaluated, known_front(result)
    names = list(spec.objectives)
    labels = [
        f"{_short(name, 40)} ({way}), {'lower' if way == 'min' else 'higher'} is better"
        for name, way in zip(names, spec.directions, strict=True)
    ]
    places = evaluated.points.F * spec.signs
    if len(names) == 1:
        places = np.c_[evaluated.points.X[:, 0], places]
        labels.insert(0, _short(spec.space.names[0], 40))
        if choice := spec.space.choices.get(0):
            ticks = evenly(np.arange(len(choice.labels)), 12).tolist()
            axes.set_xticks(ticks, [_short(str(choice.labels[i]), 12) for i in ticks])
    front, is_flat = places[result.record.front], places.shape[1] == 2
    is_shown = np.isfinite(places).all(axis=1) & is_flat  # in space, a cloud would hide the front
    if len(front) > 1 and np.ptp(front, axis=0).all():
        reach = AROUND * np.ptp(front, axis=0)
        is_shown &= ((places >= front.min(0) - reach) & (places <= front.max(0) + reach)).all(1)
    for group in list(Group)[Group.INFEASIBLE : Group.FRONT]:
        if len(rows := evenly(np.flatnonzero(is_shown & (evaluated.groups == group)), MOST_DRAWN)):
            style = {"color": group.colour, "markersize": 3 if len(rows) < 500 else 1.5}
            axes.plot(*places[rows].T, "o", label=group.label, rasterized=len(rows) > 500, **style)
    if true is not None:
        axes.plot(*true.T, ".", color=TRUE_FRONT, markersize=1, label="true front")
    label = "front" if result.feasible else "least violation"
    axes.plot(*front.T, "o", color=Group.FRONT.colour, markersize=4.5, label=label)
    for row, style in _marks(selection):
        axes.plot(*places[[row]].T, linestyle="", **style)
    if (start := baseline_in(result, evaluated)) is not None:
        axes.plot(*places[[start]].T, "P", color="0.15", markersize=9, label="baseline")
    axes.set(**{f"{axis}label": label for axis, label in zip("xyz", labels, strict=False)})
    if is_flat:
        _limits(axes, result, [None, *names][-2:])
    else:
        axes.view_init(25, 40)
        axes.set_box_aspect(None, zoom=0.82)
        axes.locator_params(nbins=5)


def _limits(axes: Any, result: Result, names: list[str | None]) -> None:
    """Those that lie within the picture."""
    ways = ((axes.get_xlim(), axes.axvline), (axes.get_ylim(), axes.axhline))
    for name, ((low, high), draw) in zip(names, ways, strict=True):
        for title, limit in result.spec.limits.items():
            if limit.output == name and low <= limit.bound <= high:
                style = {"color": Group.FAILED.colour, "linestyle": "--", "linewidth": 1}
                draw(limit.bound, label=_short(title, 36), **style)


def _parallel_coordinates(axes: Any, selection: Selection) -> None:
    result = selection.chosen
    spec, true, marks = result.spec, known_front(result), _marks(selection)
    marked = result.archive.F[[row for row, _ in marks]]
    every = np.vstack([result.F, marked, *([] if true is None else [true])])
    low, high = every.min(axis=0), every.max(axis=0)
    span, across = np.where(high > low, high - low, 1), np.arange(len(low))

    def scaled(F: Floats) -> Floats:
        return (F - low) / span

    if true is not None:
        ends = scaled(true.min(axis=0)), scaled(true.max(axis=0))
        axes.fill_between(across, *ends, color="0.95", label="true front's range")
    lines = axes.plot(across, scaled(result.F).T, color=Group.FRONT.colour, lw=0.7, alpha=0.25)
    lines[0].set_label("front")
    for F, (_, style) in zip(marked, marks, strict=True):
        width = 2.5 if style["marker"] == "*" else 1.3
        axes.plot(across, scaled(F), linewidth=width, **{**style, "marker": ""})
    named = evenly(across, MOST_AXES_WITH_TICKS * 2)
    for j in named.tolist():
        _upright_axis(axes, j, low[j], high[j], is_crowded=len(named) > MOST_AXES_WITH_TICKS)
    arrows = {"min": "↓", "max": "↑"}
    labels = [f"{_short(spec.objectives[j], 30)} ({spec.directions[j]})" for j in named]
    if len(named) <= 6:
        labels = [
            f"{textwrap.fill(text, 14)}\n{arrows[way]} better"
            for text, way in zip(labels, spec.directions, strict=True)
        ]
    axes.set_xticks(named, labels, rotation=90 * (len(named) > 6))
    axes.set(yticks=[], ylim=(-0.05, 1.25), xlim=(-0.4, len(low) - 0.8))
    axes.spines[:].set_visible(False)


def _upright_axis(axes: Any, place: int, low: float, high: float, *, is_crowded: bool) -> None:
    axes.plot([place, place], [0, 1], color="0.2", linewidth=0.8, zorder=7)
    shares = [0] if low == high else [0, 1] if is_crowded else [0, 0.25, 0.5, 0.75, 1]
    values = low + np.multiply(shares, high - low)
    # As many digits as it takes to tell them apart.
    texts = ([f"{value:.{digits}g}" for value in values] for digits in range(3, 18))
    labels = next((each for each in texts if len(set(each)) == len(each)), [f"{low:g}"])
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6}
    style = {"ha": "right", "va": "center", "fontsize": 7.5, "bbox": box, "zorder": 8}
    for share, label in zip(shares, labels, strict=False):
        axes.annotate(
            label,
            (place, share),
            (-3, 0),
            "data",
            "offset points",
            rotation=90 * is_crowded,
            **style,
        )
