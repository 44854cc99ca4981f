"""Rows of outputs as datasets of a run file's group, with each array in a table of its own."""

from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.problems.array_outputs import by_output, lengths_in, row_of, table_of
from vede.storage.evaluations import rows_a_block


def write_arrays(group: Any, outputs: Floats, count: int, start: int = 0) -> None:
    """Writes the arrays of the group's rows from `start` on. `outputs` has the other numbers."""
    if outputs.shape[1] == count or not (lengths := lengths_in(outputs, count)).any():
        return
    total, rows = len(group["outputs"]), slice(start, start + len(outputs))
    _table(group, "lengths", total, count, 0)[rows] = lengths
    for j, column in enumerate(by_output(outputs, count)):
        if column.ndim == 2:
            width = column.shape[1]
            _table(group, f"arrays/{j}", total, width, np.nan)[rows, :width] = column


def _table(group: Any, name: str, rows: int, width: int, blank: float) -> Any:
    """Returns the dataset, made or widened as needed."""
    if name not in group:
        chunk = min(rows, rows_a_block(width)), width
        options = {"maxshape": (rows, None), "chunks": chunk, "fillvalue": blank}
        group.create_dataset(name, (rows, width), type(blank), fletcher32=True, **options)
    if group[name].shape[1] < width:
        group[name].resize(width, axis=1)
    return group[name]


def array_widths(group: Any) -> int:
    return sum(table.shape[1] for table in group.get("arrays", {}).values())


def read_outputs(group: Any, rows: slice = slice(None)) -> Floats:
    numbers: Floats = group["outputs"][rows]
    if "arrays" not in group:
        return numbers
    lengths, entries = group["lengths"][rows], numbers.tolist()
    for name, table in group["arrays"].items():
        for row, array, length in zip(entries, table[rows], lengths[:, int(name)], strict=True):
            row[int(name)] = array[:length] if length else row[int(name)]
    return table_of(list(map(row_of, entries)), numbers.shape[1])
