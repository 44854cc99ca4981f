"""Draws a study's outputs against the variables that it varied."""

from typing import Any

import numpy as np

from vede.analysis.evaluated import Evaluated, Group, evenly
from vede.analysis.selection import Selection
from vede.arrays import Floats
from vede.formatting import one_line
from vede.problems.replicates import by_design
from vede.problems.space import Space
from vede.problems.variables import Real

MOST_VARIABLES, MOST_OUTPUTS = 6, 5
MOST_LINES, MOST_DRAWN, MOST_TICKS = 12, 3000, 10
PANEL = 3.2, 2.3  # inches
LEGEND_LETTERS = 48  # that fit across a panel


def varied_in(evaluated: Evaluated) -> list[int]:
    """Returns the variables that take several values, those with the most first."""
    counts = np.array([len(np.unique(column)) for column in evaluated.points.X.T])
    return [j for j in np.argsort(-counts, kind="stable").tolist() if counts[j] > 1] or [0]


def size_of_study(selection: Selection) -> tuple[float, float]:
    across = min(len(varied_in(selection.evaluated)), MOST_VARIABLES)
    down = min(len(selection.run.spec.outputs), MOST_OUTPUTS)
    return max(6.5, PANEL[0] * across), 1 + PANEL[1] * down


def draw_study(drawing: Any, place: Any, selection: Selection) -> None:
    spec, evaluated = selection.run.spec, selection.evaluated
    varied, names = varied_in(evaluated), spec.outputs[:MOST_OUTPUTS]
    grid = place.subgridspec(len(names), len(varied[:MOST_VARIABLES]))
    for row, name in enumerate(names):
        for column, j in enumerate(varied[:MOST_VARIABLES]):
            axes, y = drawing.add_subplot(grid[row, column]), evaluated.outputs[:, row]
            _lines(axes, spec.space, evaluated, y, j, [k for k in varied if k != j])
            _points(axes, evaluated, evaluated.points.X[:, j], y)
            for limit in map(spec.limit_of, spec.limit_titles):
                if limit.output == name:
                    axes.axhline(limit.bound, color=Group.FAILED.colour, ls="--", lw=0.8)
            _name_across(axes, spec.space, j, is_last=row == len(names) - 1)
            axes.set_ylabel("" if column else one_line(name)[:30])
            if not row:
                _legend_above(axes)
    if len(varied) > MOST_VARIABLES or len(spec.outputs) > MOST_OUTPUTS:
        drawing.supxlabel(
            "These are the first; the .html page has every variable and output.", fontsize=9
        )


def _lines(
    axes: Any, space: Space, evaluated: Evaluated, y: Floats, j: int, others: list[int]
) -> None:
    """On a grid, a line joins the designs that differ in this variable alone."""
    X = evaluated.points.X
    groups = by_design(np.c_[X[:, others], np.zeros(len(X))])
    if len(groups.first) > min(MOST_LINES, len(X) // 2):
        return
    for line, first in enumerate(
        groups.first[np.lexsort([groups.first, *X[groups.first][:, others].T])]
    ):
        rows = np.flatnonzero(groups.of_row == groups.of_row[first])
        rows, labels = rows[np.argsort(X[rows, j])], space.labels(X[first])
        pairs = ((space.names[k], labels[k]) for k in others)
        label = ", ".join(f"{n}={v:.4g}" if isinstance(v, float) else f"{n}={v}" for n, v in pairs)
        axes.plot(
            X[rows, j],
            y[rows],
            lw=1,
            color=f"C{line % 10}",
            label=label and f" {one_line(label)[:36]}",
        )


def _points(axes: Any, evaluated: Evaluated, x: Floats, y: Floats) -> None:
    for group in Group:
        if not len(rows := evenly(np.flatnonzero(evaluated.groups == group), MOST_DRAWN)):
            continue
        style = {"color": group.colour, "ms": 4 if len(x) < 500 else 1.5, "label": group.label}
        if group is Group.FAILED:  # which has no outputs, and so sits at the foot
            axes.plot(
                x[rows],
                np.full(len(rows), 0.03),
                "x",
                transform=axes.get_xaxis_transform(),
                **style,
            )
        else:
            axes.plot(x[rows], y[rows], "o", rasterized=len(rows) > 500, **style)


def _legend_above(axes: Any) -> None:
    """Inside the panel, its markers would pass for designs."""
    longest = max(map(len, axes.get_legend_handles_labels()[1]), default=0)
    columns = max(1, LEGEND_LETTERS // (longest + 6))
    axes.legend(fontsize=7, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def _name_across(axes: Any, space: Space, j: int, *, is_last: bool) -> None:
    if choice := space.choices.get(j):
        ticks = evenly(np.arange(len(choice.labels)), MOST_TICKS).tolist()
        axes.set_xticks(ticks, [one_line(str(choice.labels[k]))[:12] for k in ticks])
    elif isinstance(variable := space.variables[j], Real) and variable.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    axes.set_xlabel(one_line(space.names[j])[:30] if is_last else "")
