"""Starting points from an array, labelled data, a CSV file, an earlier run's file or its result."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError
from vede.formatting import counted
from vede.islands.seeding import Initial
from vede.problems.choice_marks import changed_options
from vede.problems.points import as_table
from vede.problems.problem import Problem
from vede.problems.spec import ProblemSpec
from vede.results.result import Result, as_result
from vede.search.state import SAMPLES
from vede.setup.earlier_run import Translation, stored_points
from vede.setup.samples import most_telling

MOST_POINTS = 1_000_000
LOOSEST_LIMIT = 1e5  # times its output, for a score that keeps eleven of the output's digits
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def read_initial(given: Any, problem: Problem, note: Callable[[str], None]) -> Initial:
    spec = problem.spec
    if given is None:
        return Initial(spec.no_points(), np.empty((0, len(spec.space))))
    try:
        if isinstance(given, str | os.PathLike) and not _is_run_file(Path(given)):
            from vede.storage.table import read_table

            values, columns = read_table(Path(given), spec)
        elif isinstance(given, str | os.PathLike | Result):
            return _from_run(as_result(given), problem, note)
        else:
            values, columns = _from_data(given, spec)
        _check_count(len(values))
    except InputError as error:
        raise InputError(f"initial: {error}") from None
    allowed = _allowed(spec, values, np.ones(len(values), bool))
    if not allowed.all():
        note(f"{(~allowed).sum():,} of the initial points are not allowed, and are left out.")
    return _initial(spec, values[allowed], columns[allowed])


def _allowed(spec: ProblemSpec, values: Floats, rows: Mask) -> Mask:
    """Returns which of these rows are allowed."""
    allowed = rows.copy()
    allowed[rows] = spec.allows(values[rows])
    return allowed


def _initial(
    spec: ProblemSpec, values: Floats, columns: Floats, evaluated: Mask | None = None
) -> Initial:
    scores, outputs = spec.completed(columns)
    is_known = np.isfinite(spec.points(values, scores).V)
    first: dict[bytes, int] = {}  # of repeats, one with scores
    for row in np.argsort(~is_known, kind="stable").tolist():
        first.setdefault((values[row] + 0.0).tobytes(), row)
    rows = np.sort(np.array(list(first.values()), np.intp))
    known, unknown = rows[is_known[rows]], values[rows[~is_known[rows]]]
    points = spec.points(values[known], scores[known])
    initial = Initial(points, unknown, zlib.crc32(points.rows.tobytes() + unknown.tobytes()))
    initial.outputs = outputs[known]
    initial.evaluated = np.zeros(len(known), bool) if evaluated is None else evaluated[known]
    return initial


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
    d, k, table = len(spec.space), len(spec.scores), as_table(given, spec.space, spec)
    if table.ndim != 2 or table.shape[1] not in (d, d + k, d + len(spec.columns)):
        raise InputError(
            f"expected rows of {d} variables, or of {d + k} values with the outputs, "
            f"not shape {table.shape}"
        )
    _check_count(len(table))
    columns = _unknown(table, spec)
    try:
        columns[:, : table.shape[1] - d] = table[:, d:].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"outputs must be numbers: {error}") from None
    return spec.space.read(table[:, :d], bounded=True), columns


def _from_run(earlier: Result, problem: Problem, note: Callable[[str], None]) -> Initial:
    spec, record = problem.spec, earlier.record
    translation = Translation(earlier, problem)
    if translation.lacking:
        values, fits = translation.values(record.archive.X[record.front])
        fits = _allowed(spec, values, fits)
        note(
            f"The initial run had other outputs, and no {', '.join(translation.lacking[:5])}, so "
            f"none of its evaluations can be taken. The {fits.sum():,} points of its front that "
            "fit this problem are evaluated anew."
        )
        return _initial(spec, values[fits], _unknown(values[fits], spec))
    stored = stored_points(earlier, MOST_POINTS)
    values, fits = translation.values(stored.values)
    columns = translation.columns(values, fits, stored.outputs)
    scores = spec.completed(columns)[0]
    allowed = _allowed(spec, values, fits)
    taken = allowed & np.isfinite(spec.points(values, scores).V)
    initial = _initial(spec, values[taken], columns[taken], stored.evaluated[taken])
    reasons = {
        "lie outside the bounds, or use an option that this problem lacks or cannot tell from "
        "another": int((~fits).sum()),
        "are not allowed": int((fits & ~allowed).sum()),
        "lack an output that is now needed": int((allowed & ~taken).sum()),
        "are repeats": int(taken.sum()) - len(initial.known),
    }
    note(_account(earlier, len(initial.known), reasons | stored.left_out))
    on_front = taken & (np.arange(len(values)) < len(record.archive))
    # Of the archive alone, as format 1 stored it.
    initial.checksum = _initial(spec, values[on_front], columns[on_front]).checksum
    # Outputs that were given to the earlier run may have been rounded, or measured elsewhere.
    front, others = (
        spec.points(values[rows & stored.evaluated], scores[rows & stored.evaluated])
        for rows in (on_front, taken & ~on_front)
    )
    early, outputs = _exact_samples(earlier)
    early, still_fit = translation.values(early)
    columns = translation.columns(early, still_fit, outputs)
    others += spec.points(early, spec.completed(columns)[0])[_allowed(spec, early, still_fit)]
    suspects = changed_options(spec.space, earlier.settings)
    if len(initial.known):
        initial.samples = most_telling(spec, front, others, suspects)[:SAMPLES]
    initial.function = earlier.settings.get("function")
    failures, successes = record.earlier or (0, 0)
    initial.earlier = [failures + record.failures, successes + record.evaluations - record.failures]
    return initial


def _exact_samples(earlier: Result) -> tuple[Floats, Floats]:
    """Returns the values and outputs of a run's samples. It keeps their scores, and a score has
    lost an output's digits if the limit was far larger. Those samples are left out."""
    spec, samples = earlier.spec, earlier.record.samples
    outputs = spec.outputs_from(spec.scores_of(samples))
    bounds: dict[str, float] = {}
    for limit in map(spec.limit_of, spec.scores):
        bounds[limit.output] = min(abs(limit.bound), bounds.get(limit.output, np.inf))
    is_rounded = np.abs(outputs[:, : spec.needed]) < np.array([*bounds.values()]) / LOOSEST_LIMIT
    exact = ~is_rounded.any(axis=1)
    return samples.X[exact], outputs[exact]


def _account(earlier: Result, taken: int, reasons: dict[str, int]) -> str:
    total, source = taken + sum(reasons.values()), earlier.output or "the initial run"
    left = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
    took = f"Took {taken:,} of {counted(total, 'evaluation')} from {source}."
    return f"{took} The rest are left out: {left}." if left else took


def _unknown(rows: Any, spec: ProblemSpec) -> Floats:
    return np.full((len(rows), len(spec.columns)), np.nan)
