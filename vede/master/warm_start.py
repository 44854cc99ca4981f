"""Starting points from an array, a CSV file, an earlier run's file or its result."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.seeding import Initial
from vede.problems.spec import ProblemSpec
from vede.results.result import Result, as_result

MOST_POINTS = 1_000_000
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def read_initial(given: Any, spec: ProblemSpec, code: int, note: Callable[[str], None]) -> Initial:
    if given is None:
        return Initial(spec.no_points(), np.empty((0, len(spec.space))))
    try:
        if isinstance(given, str | os.PathLike) and not _is_run_file(Path(given)):
            from vede.storage.table import read_table

            values, outputs = read_table(Path(given), spec)
        elif isinstance(given, str | os.PathLike | Result):
            values, outputs = _from_run(as_result(given), spec, code, note)
        else:
            values, outputs = _from_array(given, spec)
        _check_count(len(values))
    except InputError as error:
        raise InputError(f"initial: {error}") from None
    known = np.isfinite(outputs.sum(axis=1))
    first: dict[bytes, int] = {}  # of repeats, one with outputs
    for row in np.argsort(~known, kind="stable").tolist():
        first.setdefault((values[row] + 0.0).tobytes(), row)
    rows = np.sort(list(first.values()))
    values, outputs, known = values[rows], outputs[rows], known[rows]
    return Initial(spec.points(values[known], outputs[known]), values[~known])


def checksum(initial: Initial) -> int:
    return zlib.crc32(initial.known.rows.tobytes() + initial.unknown.tobytes())


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST_POINTS:
        raise InputError(f"there must be 1 to {MOST_POINTS:,} points, not {count:,}")


def _is_run_file(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(len(_HDF5_MARK)) == _HDF5_MARK


def _from_array(given: Any, spec: ProblemSpec) -> tuple[Floats, Floats]:
    d, k = len(spec.space), len(spec.scores)
    names = spec.space.names + spec.scores
    if hasattr(given, "columns") and all(name in given.columns for name in names[:d]):
        given = given[names if all(name in given.columns for name in names) else names[:d]]
    numeric = isinstance(given, np.ndarray) and given.dtype.kind in "iuf"
    table = np.atleast_2d(given) if numeric else np.array(given, dtype=object, ndmin=2)
    if table.ndim != 2 or table.shape[1] not in (d, d + k):
        raise InputError(
            f"expected rows of {d} variables, or of {d + k} values with the outputs, "
            f"not shape {table.shape}"
        )
    _check_count(len(table))
    try:
        outputs = table[:, d:].astype(float) if table.shape[1] > d else _no_outputs(table, k)
    except (TypeError, ValueError) as error:
        raise InputError(f"outputs must be numbers: {error}") from None
    return spec.space.read(table[:, :d], bounded=True), outputs


def _from_run(
    earlier: Result, spec: ProblemSpec, code: int, note: Callable[[str], None]
) -> tuple[Floats, Floats]:
    theirs, space = earlier.spec, spec.space
    if theirs.space.names != space.names and (space.named or len(theirs.space) != len(space)):
        raise InputError(f"that run's variables are {theirs.space.names}, not {space.names}")
    other_builtin = theirs.builtin and spec.builtin and theirs.name != spec.name
    same_outputs = theirs.scores == spec.scores and not other_builtin
    if not same_outputs:
        note("The initial run had other outputs, so the points of its front are evaluated anew.")
    elif earlier.settings["code"] != code:
        note("The problem's code differs from the initial run's, whose outputs are trusted.")
    source = earlier.archive if same_outputs else earlier
    rows, values = [], []
    for row, design in enumerate(source.X.tolist()):
        try:
            values.append([space.value(j, entry) for j, entry in enumerate(design)])
            rows.append(row)
        except InputError:
            continue
    if len(rows) < len(source.X):
        note(
            f"{len(source.X) - len(rows)} initial points lie outside the bounds, and are left out."
        )
    outputs = np.hstack([source.F, source.G])[rows]
    return np.array(values), outputs if same_outputs else _no_outputs(rows, len(spec.scores))


def _no_outputs(rows: Any, outputs: int) -> Floats:
    return np.full((len(rows), outputs), np.nan)
