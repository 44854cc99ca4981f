"""Starting points from an array, labelled data, a CSV file, an earlier run's file or its result."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.seeding import Initial
from vede.master.earlier_run import Translation
from vede.master.state import SAMPLES
from vede.master.witness import Witnesses
from vede.problems.options import changed_options
from vede.problems.points import as_table
from vede.problems.spec import ProblemSpec
from vede.results.result import Result, as_result, history_of

MOST_POINTS = 1_000_000
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def read_initial(given: Any, spec: ProblemSpec, note: Callable[[str], None]) -> Initial:
    if given is None:
        return Initial(spec.no_points(), np.empty((0, len(spec.space))))
    try:
        if isinstance(given, str | os.PathLike) and not _is_run_file(Path(given)):
            from vede.storage.table import read_table

            values, scores = read_table(Path(given), spec)
        elif isinstance(given, str | os.PathLike | Result):
            return _from_run(as_result(given), spec, note)
        else:
            values, scores = _from_data(given, spec)
        _check_count(len(values))
    except InputError as error:
        raise InputError(f"initial: {error}") from None
    return _initial(spec, values, scores)


def _initial(spec: ProblemSpec, values: Floats, scores: Floats) -> Initial:
    known = np.isfinite(spec.points(values, scores).V)
    first: dict[bytes, int] = {}  # of repeats, one with scores
    for row in np.argsort(~known, kind="stable").tolist():
        first.setdefault((values[row] + 0.0).tobytes(), row)
    rows = np.sort(np.array(list(first.values()), np.intp))
    values, scores, known = values[rows], scores[rows], known[rows]
    points, unknown = spec.points(values[known], scores[known]), values[~known]
    return Initial(points, unknown, zlib.crc32(points.rows.tobytes() + unknown.tobytes()))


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


def _from_data(given: Any, spec: ProblemSpec) -> tuple[Floats, Floats]:
    d, k, table = len(spec.space), len(spec.scores), as_table(given, spec.space, spec.scores)
    if table.ndim != 2 or table.shape[1] not in (d, d + k):
        raise InputError(
            f"expected rows of {d} variables, or of {d + k} values with the outputs, "
            f"not shape {table.shape}"
        )
    _check_count(len(table))
    try:
        scores = table[:, d:].astype(float) if table.shape[1] > d else _no_scores(table, spec)
    except (TypeError, ValueError) as error:
        raise InputError(f"outputs must be numbers: {error}") from None
    return spec.space.read(table[:, :d], bounded=True), scores


def _from_run(earlier: Result, spec: ProblemSpec, note: Callable[[str], None]) -> Initial:
    theirs, record = earlier.spec, earlier.record
    translation = Translation(earlier, spec.space)
    other_builtin = theirs.builtin and spec.builtin and theirs.name != spec.name
    if theirs.scores != spec.scores or other_builtin:
        note("The initial run had other outputs, so the points of its front are evaluated anew.")
        values, fits = translation.values(record.archive.X[record.front])
        _note_left_out(int((~fits).sum()), note)
        return _initial(spec, values[fits], _no_scores(values[fits], spec))
    points, evaluated = record.archive, record.numbers >= 0
    if record.kept_from is not None and record.path:
        try:
            history = history_of(earlier)
        except InputError as error:
            note(f"Only the initial run's archive is taken, as {error}")
        else:
            history = history[~np.isin(history.numbers, record.numbers)]
            points += history.points(theirs).without_failures()[len(points) - MOST_POINTS :]
            evaluated = np.r_[evaluated, np.ones(len(points) - len(evaluated), bool)]
    (values, fits), scores = translation.values(points.X), theirs.scores_of(points)
    _note_left_out(int((~fits).sum()), note)
    initial = _initial(spec, values[fits], scores[fits])
    on_front = fits & (np.arange(len(points)) < len(record.archive))
    # Of the archive alone, as format 1 stored it.
    initial.checksum = _initial(spec, values[on_front], scores[on_front]).checksum
    # Outputs that were given to the earlier run may have been rounded, or measured elsewhere.
    front, others = (
        spec.points(values[rows & evaluated], scores[rows & evaluated])
        for rows in (on_front, fits & ~on_front)
    )
    early, still_fit = translation.values(record.samples.X)
    others += spec.points(early, theirs.scores_of(record.samples))[still_fit]
    suspects = changed_options(spec.space, earlier.settings)
    if len(initial.known):
        initial.samples = Witnesses(spec, front, others, suspects).points[:SAMPLES]
    initial.code = earlier.settings["code"]
    return initial


def _note_left_out(count: int, note: Callable[[str], None]) -> None:
    if count:
        note(
            f"{count:,} initial points lie outside the bounds, or use an option that this problem "
            "lacks or cannot tell from another, and are left out."
        )


def _no_scores(rows: Any, spec: ProblemSpec) -> Floats:
    return np.full((len(rows), len(spec.scores)), np.nan)
