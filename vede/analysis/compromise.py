"""Suggests one design of a front."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError, is_number, one_of, within
from vede.results.columns import Column, columns_of
from vede.results.result import Result, RunLike, as_result
from vede.textfiles import parse_number

# A knee lies at least this share of the front's range beyond the plane through its ends.
KNEE_DEPTH = 0.02
CORNER = 0.8  # of an objective's range


def compromise(
    run: RunLike, weights: Mapping[str, float] | None = None, limits: Sequence[str] = ()
) -> int:
    """The row of `result.archive` to look at first.

    Args:
        run: A result, or the path of a run file.
        weights: How much each objective matters; 1 if left out. The design whose largest weighted
            shortfall is least is chosen. With none, the knee is, or the middle if there is none.
        limits: Conditions on variables or outputs, such as "mass <= 5" or "metal = steel".
    """
    result = as_result(run)
    spec, archive = result.spec, result.archive
    if not len(archive):
        raise InputError("this run has no successful evaluation yet")
    allowed = np.ones(len(archive), bool)
    columns = columns_of(spec, archive) if limits else []
    for limit in [limits] if isinstance(limits, str) else limits:
        allowed &= _meets(limit, columns)
    if not allowed.any():
        raise InputError(f"no design of the archive meets all of {list(limits)} at once")
    rows, front = np.flatnonzero(allowed), result.F * spec.signs
    if not np.isfinite(archive.F[rows]).all():  # infeasible points that were never simulated
        return int(rows[np.isnan(archive.F[rows]).sum(axis=1).argmin()])
    span = np.ptp(front, axis=0)
    Z = (archive.F[rows] * spec.signs - front.min(axis=0)) / np.where(span > 0, span, 1)
    if weights:
        return int(rows[_least_shortfall(Z * _weights(weights, spec.objectives))])
    span = np.ptp(Z, axis=0)
    Z = (Z - Z.min(axis=0)) / np.where(span > 0, span, 1) if limits else Z
    total = Z.sum(axis=1)
    has_knee = total.min() < total[Z.argmin(axis=0)].min() - KNEE_DEPTH
    # With more objectives, the best of each need not be the corners, and a corner is no knee.
    has_knee &= Z.shape[1] <= 2 or Z[total.argmin()].max() < CORNER
    return int(rows[total.argmin() if has_knee else _least_shortfall(Z)])


def _least_shortfall(Z: Floats) -> int:
    return int((Z.max(axis=1) + 1e-6 * Z.sum(axis=1)).argmin())


def _weights(given: Mapping[str, float], names: list[str]) -> list[float]:
    for name in given:
        one_of("objective", name, names)
    weights = [within(f"the weight of {name}", given.get(name, 1), 0) for name in names]
    if not any(weights):
        raise InputError("at least one weight must be above 0")
    return weights


def _meets(limit: str, columns: list[Column]) -> Mask:
    by_name = {column.name: column.values for column in columns}
    # Longest first, since a name may itself hold a relation, as a constraint's does.
    known = "|".join(map(re.escape, sorted(by_name, key=len, reverse=True)))
    match = re.fullmatch(rf"\s*({known}|.*?)\s*(<=|>=|==|<|>|=)\s*(.*?)\s*", limit)
    if match is None:
        raise InputError(f"a limit looks like 'mass <= 5' or 'metal = steel', not {limit!r}")
    name, relation, text = match.groups()
    values, number = by_name[one_of("name", name, by_name)], parse_number(text)
    if relation in ("=", "=="):
        meets = np.array([value == number or str(value) == text for value in values])
    elif number is None or not all(v is None or is_number(v) for v in values):
        raise InputError(f"in {limit!r}, {relation} needs numbers on both sides")
    else:
        order = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
        meets = order[relation](np.array(values, float), number)
    if not meets.any():
        values = [value for value in values if value is not None] or values
        numeric = all(map(is_number, values))
        has = (
            f"{min(values):.6g} to {max(values):.6g}" if numeric else sorted(set(map(str, values)))
        )
        raise InputError(f"no design meets {limit!r}; in the archive, {name} is {has}")
    return meets


def best_rows(result: Result) -> list[int]:
    """For each objective, the archive's best row."""
    return result.record.archive.F.argmin(axis=0).tolist()
