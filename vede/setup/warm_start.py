"""Starting points from an array, labelled data, a CSV file, an earlier run's file or its result."""

import os
import zlib
from collections.abc import Callable, Mapping, Sized
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError
from vede.formatting import counted
from vede.islands.seeding import Initial
from vede.problems.array_outputs import widened
from vede.problems.labels import as_labelled
from vede.problems.points import NOT_GIVEN, as_table
from vede.problems.problem import Problem
from vede.problems.replicates import by_design, means
from vede.problems.spec import ProblemSpec
from vede.results.result import Result, as_result
from vede.setup.columns import as_columns, column_of
from vede.setup.earlier_run import EarlierRun
from vede.setup.offer import OUTSIDE, Offer, Rows, check_count, table_offer
from vede.setup.outputs import compute_formulas

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


class Swept(NamedTuple):
    """A sweep's designs, which are all to be evaluated, in this order."""

    values: Floats


def read_initial(
    given: Any, problem: Problem, note: Callable[[str], None] | None, *, rechecks: bool
) -> Initial:
    """Without `note`, only the checksums are wanted."""
    spec = problem.spec
    if given is None:
        return Initial(spec.no_points(), np.empty((0, len(spec.space))))
    if isinstance(given, Swept):
        return Initial(spec.no_points(), given.values, zlib.crc32(given.values.tobytes()))
    try:
        earlier = None
        if isinstance(given, str | os.PathLike) and not is_run_file(Path(given)):
            from vede.setup.point_file import read_points

            offer = read_points(Path(given), spec)
        elif isinstance(given, str | os.PathLike | Result):
            earlier = EarlierRun(as_result(given), problem, rechecks=rechecks)
            offer = earlier.offer(with_folders=note is not None)
        else:
            offer = from_data(given, spec)
        check_count(max(len(offer.values), bool(earlier)))
    except InputError as error:
        raise InputError(f"initial: {error}") from None
    allowed = offer.fits.copy()
    allowed[allowed] = spec.allows(offer.values[allowed])
    checksum = _checksum(
        spec, *(earlier.first_part(offer, allowed) if earlier else (offer, allowed))
    )
    if not earlier:
        compute_formulas(offer, problem, allowed)
    is_whole = allowed & offer.is_whole(spec)
    initial = _initial(spec, offer, allowed & ~offer.is_repeat, is_whole & ~offer.is_repeat)
    initial.checksum = checksum
    if earlier:
        earlier.complete(initial, offer, allowed)
    took_all = len(initial.known) + len(initial.unknown) == len(allowed)
    if note and (offer.source or offer.notes or not took_all):
        account = _account(spec, offer, allowed, is_whole, initial, is_run=bool(earlier))
        note(" ".join([offer.account or account, *offer.notes]))
    return initial


def _checksum(spec: ProblemSpec, offer: Offer, rows: Mask) -> int:
    """Run files hold it, so it goes by one row of each design: the first that has outputs."""
    values, columns, is_whole = offer.values[rows], offer.columns[rows], offer.is_whole(spec)[rows]
    order = np.argsort(~is_whole, kind="stable")
    first = np.sort(order[by_design(values[order]).first])
    known, unknown = first[is_whole[first]], first[~is_whole[first]]
    points = spec.points(values[known], spec.completed(columns[known])[0])
    return zlib.crc32(points.rows.tobytes() + values[unknown].tobytes())


def _initial(spec: ProblemSpec, offer: Offer, allowed: Mask, is_whole: Mask) -> Initial:
    rows = np.r_[np.flatnonzero(is_whole), np.flatnonzero(allowed & ~is_whole)]
    values, (scores, outputs) = offer.values[rows], spec.completed(offer.columns[rows])
    groups, count = by_design(values), int(is_whole.sum())
    known = groups.first[groups.first < count]
    mean = means(by_design(values[:count]), outputs[:count], len(spec.outputs))
    is_same = ((mean == widened(outputs[known], mean.shape[1])) | np.isnan(mean)).all(axis=1)
    points = spec.points(
        values[known], np.where(is_same[:, None], scores[known], spec.apply_limits(mean))
    )
    is_wanted = np.bincount(groups.of_row, offer.wanted[rows], len(groups.first)) > 0
    initial = Initial(points, values[groups.first[is_wanted & (groups.first >= count)]])
    initial.outputs = mean
    # A mean is no evaluation's result, so it cannot answer for one.
    is_exact = offer.evaluated[rows[:count]] & is_same[groups.of_row[:count]]
    initial.rows = np.column_stack([is_exact, values[:count], outputs[:count]])
    lacking = groups.first[groups.first >= count]
    lacking = lacking[np.isfinite(scores[lacking]).any(axis=1)]
    initial.partial = np.column_stack([values[lacking], scores[lacking]])
    initial.folders = {
        k: offer.folders[row] for k, row in enumerate(rows[:count].tolist()) if row in offer.folders
    }
    return initial


def _account(
    spec: ProblemSpec,
    offer: Offer,
    allowed: Mask,
    is_whole: Mask,
    initial: Initial,
    *,
    is_run: bool,
) -> str:
    measured, lacking = len(initial.rows), allowed & ~is_whole & ~offer.has_failed
    example = f" (as in {offer.example})" if offer.example else ""
    reasons = {
        OUTSIDE + example: int((~offer.fits).sum()),
        "are not allowed" if is_run else "of the initial points are not allowed": int(
            (offer.fits & ~allowed).sum()
        ),
        f"lack {'a simulation' if spec.has_cases else 'an output'} that is now needed": int(
            lacking.sum()
        )
        if is_run
        else 0,
        "are repeats": int(
            is_whole.sum() - measured if is_run else lacking.sum() - len(initial.unknown)
        ),
        "failed": int(offer.has_failed.sum()),
    } | offer.left_out
    taken = measured if is_run else measured + len(initial.unknown)
    total = counted(taken + sum(reasons.values()), "evaluation" if is_run else "row")
    sentences = [f"Took {taken:,} of {total} from {offer.source or 'the initial points'}."]
    if left := "; ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count):
        sentences.append(f"The rest are left out: {left}.")
    if repeats := measured - len(initial.known):
        sentences.append(
            f"{repeats:,} repeat the design of another, which gets the mean of its outputs."
        )
    if len(initial.unknown) and not is_run and offer.present:
        absent = spec.lacking(offer.present)
        what = f"there is no {', '.join(absent[:5])}" if absent else "they lack outputs"
        sentences.append(f"{len(initial.unknown):,} are evaluated first, as {what}.")
    return " ".join(sentences)


def is_run_file(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(len(_HDF5_MARK)) == _HDF5_MARK


def from_data(given: Any, spec: ProblemSpec) -> Offer:
    """Rows without names must fit, since only that would show columns in the wrong order."""
    parts = given.values() if isinstance(given, Mapping) else [given]
    check_count(
        max([1, *(len(part) for part in parts if isinstance(part, Sized) and np.iterable(part))])
    )
    space, table = spec.space, as_table(given, spec.space, spec)
    d, k = len(space), len(spec.scores)
    if table.ndim != 2 or table.shape[1] not in (d, d + k, d + len(spec.columns)):
        raise InputError(
            f"expected rows of {d} variables, or of {d + k} values with the outputs, "
            f"not shape {table.shape}"
        )
    check_count(len(table))
    try:
        found = dict(zip(spec.columns, map(column_of, table[:, d:].T), strict=False))
    except (TypeError, ValueError) as error:
        raise InputError(f"outputs must be numbers: {error}") from None
    columns = as_columns(spec, found, len(table))
    present = {n for n, c in found.items() if c.dtype == object or not np.isnan(c).all()}
    is_rows = isinstance(given, list | tuple) and bool(given)
    if not as_labelled(given[0] if is_rows else given):
        return table_offer("", space.read(table[:, :d], bounded=True), columns, present)

    def value(j: int, entry: Any) -> float:
        return space.former_value(j) if entry is NOT_GIVEN else space.value(j, entry)

    rows = Rows(space, "row")
    for number, entries in enumerate(table[:, :d].tolist(), 1):
        try:
            rows.add(value, entries, number)
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return rows.offer("", spec, columns, present)
