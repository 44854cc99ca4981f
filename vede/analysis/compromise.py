"""Suggests one design of a run's archive."""

from collections.abc import Mapping, Sequence

import numpy as np

from vede.analysis.evaluated import among
from vede.analysis.selection import Selection
from vede.errors import InputError
from vede.results.result import RunLike


def compromise(
    run: RunLike, weights: Mapping[str, float] | None = None, limits: Sequence[str] = ()
) -> int:
    """The row of `result.archive` to look at first.

    It is the design that `show` suggests. But limits can bring designs forward that the archive
    lacks, and if `show` suggests one of those, this is the best that the archive has.

    Args:
        run: A result, or the path of a run file.
        weights: How much each objective matters; 1 if left out. The design whose largest weighted
            shortfall is least is chosen. With none, the knee is, or the middle if there is none.
        limits: Conditions on variables or outputs, such as "mass <= 5" or "metal = steel".
    """
    selection = Selection(run, limits)
    row = selection.compromise(weights)
    if not selection.conditions:
        return row
    archive, chosen = selection.run.record.archive, selection.chosen.record.archive
    if len(rows := np.flatnonzero(among(archive.X, chosen.X[[row]]))):
        return int(rows[0])
    if not len(rows := np.flatnonzero(among(archive.X, chosen.X))):
        raise InputError(
            f"no design of the archive meets all of {list(map(str, selection.conditions))}, so "
            "there is no row to return. Other designs do; `vede.show` and `vede.export` give them."
        )
    return int(rows[selection.compromise_among(archive.F[rows], weights)])
