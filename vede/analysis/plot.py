"""Pictures of a run."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vede.analysis.convergence import convergence_curves, known_front
from vede.analysis.figures import FORMATS, TIMING_COLOURS, figure, island_colour, island_name
from vede.analysis.page import page
from vede.analysis.tables import write_file
from vede.arrays import Floats
from vede.errors import InputError, one_of
from vede.formatting import plain
from vede.results.result import Result, RunLike, as_result
from vede.results.summary import heading
from vede.storage.record import TIMING_COLUMNS

KINDS = ("all", "front", "convergence", "ranks")
MOST_IN_LEGEND = 10
GREY = "0.75"


def plot(run: RunLike, output: str | os.PathLike[str], kind: str = "all") -> Path:
    """Draws a run to a .png, .svg or .pdf file, or to a self-contained, interactive .html page.

    A picture shows the "front", the "convergence", how busy the "ranks" were, or "all" of them.
    """
    path, kind = Path(output), one_of("kind", kind, KINDS)
    one_of("ending of the output:", path.suffix.lower(), (*FORMATS, ".html"))
    result = as_result(run)
    if not len(result.F):
        raise InputError("this run has no successful evaluation yet, so there is nothing to draw")
    if np.isnan(result.F).any():
        raise InputError("no design has been simulated yet, so there is no front to draw")
    if path.suffix.lower() == ".html":
        write_file(path, page(result), source=result.output)
        return path
    width, height = {"all": (12, 7), "front": (6.5, 5)}.get(kind, (7, 4.5))
    with figure(path, width, height, heading(result.spec, result.settings)) as drawing:
        if kind == "all":
            grid = drawing.add_gridspec(3, 2, width_ratios=(3, 2))
            places = {"front": grid[:, 0], "convergence": grid[:2, 1], "ranks": grid[2, 1]}
        else:
            places = {kind: drawing.add_gridspec(1, 1)[0]}
        painters = {"front": _front, "convergence": _convergence, "ranks": _ranks}
        for name, place in places.items():
            painters[name](drawing, place, result)
    return path


def _by_island(result: Result, values: Floats) -> Iterator[tuple[Floats, dict[str, Any]]]:
    islands = result.front.island
    for place, island in enumerate(np.unique(islands).tolist()):
        name = island_name(island) if place < MOST_IN_LEGEND else None
        yield values[islands == island], {"color": island_colour(island), "label": name}


def _front(drawing: Any, place: Any, result: Result) -> None:
    spec, true, F = result.spec, known_front(result), result.F
    labels = [
        f"{plain(name)} ({way})" for name, way in zip(spec.objectives, spec.directions, strict=True)
    ]
    if F.shape[1] == 1:
        record = result.record
        F = np.c_[record.archive.X[record.front, 0], F]
        labels.insert(0, plain(spec.space.names[0]))
    axes = drawing.add_subplot(place, projection="3d" if F.shape[1] == 3 else None)
    if F.shape[1] > 3:
        _parallel_coordinates(axes, result, labels, true)
    else:
        if true is not None:
            axes.plot(*true.T, ".", color=GREY, markersize=2, label="true front")
        for points, style in _by_island(result, F):
            axes.plot(*points.T, "o", markersize=4.5, **style)
        axes.set(**{f"{axis}label": label for axis, label in zip("xyz", labels, strict=False)})
        if F.shape[1] == 3:
            axes.view_init(25, 40)
            axes.set_box_aspect(None, zoom=0.88)
    state = "" if result.feasible else ", none of them feasible"
    state += "\nThe outputs seem noisy, which flatters a front" * bool(result.record.noise)
    axes.set_title(f"{len(F)} designs after {result.evaluations:,} evaluations{state}", fontsize=10)
    axes.legend(fontsize=9, **({"ncols": 6, "loc": "upper center"} if F.shape[1] > 3 else {}))


def _parallel_coordinates(
    axes: Any, result: Result, labels: list[str], true: Floats | None
) -> None:
    every = result.F if true is None else np.vstack([result.F, true])
    low, high = every.min(axis=0), every.max(axis=0)
    span, across = np.where(high > low, high - low, 1), np.arange(len(labels))
    if true is not None:
        ends = ((end - low) / span for end in (true.min(axis=0), true.max(axis=0)))
        axes.fill_between(across, *ends, color="0.93", label="true front's range")
    for points, style in _by_island(result, (result.F - low) / span):
        lines = axes.plot(across, points.T, color=style["color"], linewidth=0.8, alpha=0.6)
        lines[0].set_label(style["label"])
    for j in across:
        axes.plot([j, j], [0, 1], color="0.2", linewidth=0.8)
        axes.text(j, 1.01, f"{high[j]:.4g}", ha="center", va="bottom", fontsize=8)
        axes.text(j, -0.01, f"{low[j]:.4g}", ha="center", va="top", fontsize=8)
    axes.set_xticks(across, labels, rotation=45 * (len(labels) > 6))
    axes.set(yticks=[], ylim=(-0.07, 1.17))
    axes.spines[:].set_visible(False)


def _convergence(drawing: Any, place: Any, result: Result) -> None:
    counts, curves = convergence_curves(result)
    for row, (label, values) in zip(place.subgridspec(2, 1), curves.items(), strict=True):
        axes = drawing.add_subplot(row, xlabel="evaluations", ylabel=plain(label))
        if label.startswith(("IGD+", "distance")) and (values > 0).any():
            values = np.where(values > 0, values, np.nan)
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")  # the usual labels are formulas
            axes.yaxis.set_minor_formatter("")
        axes.plot(counts, values, ".-" if len(counts) < 50 else "-")
        axes.set_xlim(0, 1.03 * result.evaluations)


def _ranks(drawing: Any, place: Any, result: Result) -> None:
    timing = result.record.timing
    shares = timing / np.maximum(timing.sum(axis=1, keepdims=True), 1e-12)
    label = "rank (0 is the master)" if len(timing) > 1 else "one process"
    axes = drawing.add_subplot(place, xlabel=label, ylabel="share of time", ylim=(0, 1))
    bottoms = np.cumsum(shares, axis=1) - shares
    for j, name in enumerate(TIMING_COLUMNS):
        colour = TIMING_COLOURS[name]
        axes.bar(range(len(timing)), shares[:, j], bottom=bottoms[:, j], label=name, color=colour)
    axes.set_xticks(range(0, len(timing), 1 + len(timing) // 17))
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
