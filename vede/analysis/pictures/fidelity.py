"""Draws what designs gave at the coarse fidelities against what they gave at the full one."""

import math
import textwrap
from typing import Any

from vede.analysis.selection import Selection
from vede.errors import InputError
from vede.formatting import plain
from vede.results.levels import pairs_of

MOST_PANELS = 12


def draw_fidelities(drawing: Any, place: Any, selection: Selection) -> None:
    """Each output that counts gets a panel, with its limits on both axes."""
    spec, table = selection.run.spec, selection.run.record.simulations
    pairs = {str(f): pairs_of(spec, table, level) for level, f in enumerate(spec.fidelities, 1)}
    if not any(len(each.full) for each in pairs.values()):
        raise InputError("no design of this run has run at two fidelities, so none can be compared")
    count = min(spec.needed, MOST_PANELS)
    across = count if count <= 3 else math.ceil(count**0.5)
    grid = place.subgridspec(-(-count // across), across)
    for j, name in enumerate(spec.outputs[:count]):
        axes = drawing.add_subplot(grid[j], xlabel="full", ylabel="coarse", box_aspect=1)
        axes.set_title(plain(name), fontsize=10)
        for title, each in pairs.items():
            x, y = (spec.worst_elements(outputs)[:, j] for outputs in (each.full, each.coarse))
            axes.plot(x, y, "o", ms=4, alpha=0.7, label=" " + textwrap.shorten(plain(title), 50))
        for limit in (spec.limit_of(title) for title in spec.limit_titles):
            for line in (axes.axvline, axes.axhline) if limit.output == name else ():
                line(limit.bound, color="#c0392b", lw=0.8, ls="--")
        ends = min(axes.get_xlim() + axes.get_ylim()), max(axes.get_xlim() + axes.get_ylim())
        axes.plot(ends, ends, color="0.6", lw=0.8, zorder=0)
        axes.set(xlim=ends, ylim=ends)
        if not j:
            axes.legend(fontsize=8)
    if count < spec.needed:
        drawing.supxlabel(f"The first {count} of {spec.needed:,} outputs.", fontsize=9)
