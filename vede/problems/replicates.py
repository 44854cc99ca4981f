"""Gives a design that was measured several times the mean of its outputs."""

import math
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.array_outputs import Value, entries_of, row_of, with_rows


class Groups(NamedTuple):
    """The rows of each design."""

    first: Indices  # for each design, its first row; they rise
    of_row: Indices  # for each row, its design


def by_design(values: Floats) -> Groups:
    keys = np.ascontiguousarray(np.where(np.isnan(values), np.nan, values + 0.0))
    whole_rows = keys.view(f"V{8 * keys.shape[1]}").ravel()
    _, first, of_row = np.unique(whole_rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return Groups(first[order], np.argsort(order)[of_row])


def differing(groups: Groups, outputs: Floats) -> Indices:
    """Returns the designs whose rows do not all have the same outputs."""
    theirs = outputs[groups.first[groups.of_row]]
    differs = ((outputs != theirs) & ~(np.isnan(outputs) & np.isnan(theirs))).any(axis=1)
    return np.unique(groups.of_row[differs])


def means(groups: Groups, outputs: Floats, count: int) -> Floats:
    """Returns a row for each design. Each output's mean is of the rows that have it, and has the
    same bits in whatever order they come."""
    found = outputs[groups.first]
    if len(designs := differing(groups, outputs)):
        rows = np.argsort(groups.of_row, kind="stable")
        ends = np.searchsorted(groups.of_row[rows], np.arange(len(found) + 1))
        for design in designs.tolist():
            theirs = [
                entries_of(row, count) for row in outputs[rows[ends[design] : ends[design + 1]]]
            ]
            mean = row_of([_mean_of(entries) for entries in zip(*theirs, strict=True)])
            found = with_rows(found, slice(design, design + 1), mean[None])
    return found


def _mean_of(entries: tuple[Value, ...]) -> Value:
    """Of arrays that differ in length, the longest count."""
    longest = max(map(np.size, entries))
    table = np.array([entry for entry in entries if np.size(entry) == longest])
    return _mean(table) if table.ndim == 1 else np.array(list(map(_mean, table.T)))


def _mean(column: Floats) -> float:
    known = column[np.isfinite(column)].tolist()
    if len(set(known)) <= 1:
        return known[0] if known else float(np.fmax.reduce(column))
    try:
        return math.fsum(known) / len(known)
    except OverflowError:
        return math.fsum(value / len(known) for value in known)
