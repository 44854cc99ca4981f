"""Draws the simulated curves of a run's best fit over the measurements."""

import math
from typing import Any

import numpy as np

from vede.analysis.selection import Selection
from vede.errors import InputError
from vede.formatting import plain
from vede.problems.array_outputs import entries_of

MOST_PANELS = 16
MOST_MARKED = 400  # measurements in a panel, above which they are small and have no error bars


def draw_fit(drawing: Any, place: Any, selection: Selection) -> None:
    """Each curve of each `Match` gets a panel."""
    matches = selection.run.spec.matches
    if not matches:
        raise InputError("this run's problem has no Match, so there is no fit to draw")
    curves = [(name, k) for name, match in matches.items() for k in range(match.measured.shape[1])]
    count = min(len(curves), MOST_PANELS)
    across = math.ceil(count**0.5)
    grid = place.subgridspec(-(-count // across), across)
    for index, (name, k) in enumerate(curves[:count]):
        axes = drawing.add_subplot(grid[index])
        _draw_curve(axes, selection, name, k)
        if not index:
            axes.legend(fontsize=8)
    if count < len(curves):
        drawing.supxlabel(f"The first {count} of {len(curves):,} curves.", fontsize=9)


def _draw_curve(axes: Any, selection: Selection, name: str, k: int) -> None:
    result, spec = selection.chosen, selection.run.spec
    match, measured = spec.matches[name], spec.matches[name].measured
    at = np.arange(len(measured)) if match.at is None else match.at
    is_few = len(at) <= MOST_MARKED
    has_errors = is_few and (match.sigma[match.is_known] != 1).any()
    errors = np.where(match.is_known, match.sigma, np.nan)[:, k] if has_errors else None
    style = {"fmt": "o", "ms": 3.5 if is_few else 1, "color": "#444444", "elinewidth": 0.6}
    axes.errorbar(at, measured[:, k], errors, label="measured", zorder=2, **style)
    rows = {selection.compromise(): ("compromise", "#e08a1e")}
    if name in spec.objectives:
        rows[selection.bests[spec.objectives.index(name)]] = f"best {name}", "#0b62a4"
    for row, (title, colour) in rows.items():
        entries = entries_of(result.record.outputs[row], len(spec.outputs))
        outputs = dict(zip(spec.outputs, entries, strict=True))
        if np.isfinite(outputs[match.output]).any():  # a starting point may have come without it
            label = plain(f"{title}: {name} {outputs[name]:.4g}")
            x = at if match.x is None else outputs[match.x]
            axes.plot(x, match.curves(outputs)[:, k], color=colour, label=label, zorder=3)
    which = f", curve {k + 1}" * (measured.shape[1] > 1)
    axes.set_xlabel(plain(match.x or "element"), fontsize=9)
    axes.set_ylabel(plain(match.output + which), fontsize=9)
