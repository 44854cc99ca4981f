"""What expressions do with whole arrays, under NumPy's names and with NumPy's meanings.

Every array here has a first axis of designs, which is of length 1 if all designs share it. The
`axis` that a user gives counts the others.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError

MOST_NUMBERS = 5_000_000  # in any value that is computed for one design
MOST_AXES = 4

Shape = tuple[int, ...]
Index = int | slice | list[int]


class ShapeError(InputError):
    """Arrays do not fit what an expression does with them."""


def described(shape: Shape) -> str:
    if len(shape) > 1:
        return f"a table of {' by '.join(map(str, shape))}"
    return f"an array of {shape[0]:,}" if shape else "a number"


def bounded(shape: Shape) -> Shape:
    if math.prod(shape) > MOST_NUMBERS:
        raise ShapeError(f"{described(shape)} is past the limit of {MOST_NUMBERS:,} numbers")
    if len(shape) > MOST_AXES:
        raise ShapeError(f"a table may have {MOST_AXES} axes")
    if 0 in shape:
        raise ShapeError("an array would have no elements")
    return shape


def common_shape(shapes: Sequence[Shape]) -> Shape:
    distinct = [shape for shape in dict.fromkeys(shapes) if shape]
    try:
        return bounded(np.broadcast_shapes(*distinct))
    except ShapeError:
        raise
    except ValueError:
        raise _mismatch(distinct) from None


def _mismatch(shapes: Sequence[Shape]) -> ShapeError:
    return ShapeError(f"{' and '.join(map(described, dict.fromkeys(shapes)))} do not fit together")


def _axis(a: Floats, axis: Any) -> int:
    """Returns the user's axis as one of `a`."""
    if a.ndim == 1:
        raise ShapeError("an array is needed where there is a number")
    if not isinstance(axis, int) or not 1 - a.ndim <= axis < a.ndim - 1:
        raise ShapeError(f"{described(a.shape[1:])} has no axis {axis}")
    return axis % (a.ndim - 1) + 1


def _for_all_designs(arrays: Sequence[Floats]) -> list[Floats]:
    (count,) = np.broadcast_shapes(*{a.shape[:1] for a in arrays})
    return [a if len(a) == count else np.broadcast_to(a, (count, *a.shape[1:])) for a in arrays]


def _along(a: Floats, axis: int | None) -> Floats:
    """Puts the axis last and makes it contiguous, so that a sum rounds alike in any batch."""
    return np.ascontiguousarray(ravel(a) if axis is None else np.moveaxis(a, _axis(a, axis), -1))


def _reduction(function: Callable[..., Any]) -> Callable[..., Floats]:
    def operation(a: Floats, axis: int | None = None) -> Floats:
        return np.asarray(function(_along(a, axis), axis=-1), float)

    return operation


def _place(function: Callable[..., Any]) -> Callable[..., Floats]:
    """NumPy would give the place of a NaN, which would then look like a result."""
    return _reduction(lambda a, axis: np.where(np.isnan(a).any(axis), math.nan, function(a, axis)))


def norm(a: Floats, *, axis: int | None = None) -> Floats:
    return np.asarray(np.sqrt(np.square(_along(a, axis)).sum(axis=-1)))


def var(a: Floats, axis: int | None = None, *, ddof: int = 0) -> Floats:
    a = _along(a, axis)
    if not isinstance(ddof, int) or not 0 <= ddof < a.shape[-1]:
        raise ShapeError(f"ddof cannot be {ddof} for {described(a.shape[-1:])}")
    return np.asarray(a.var(axis=-1, ddof=ddof))


def std(a: Floats, axis: int | None = None, *, ddof: int = 0) -> Floats:
    return np.sqrt(var(a, axis, ddof=ddof))


def percentile(a: Floats, q: float, axis: int | None = None) -> Floats:
    if isinstance(q, list) or not 0 <= q <= 100:
        raise ShapeError(f"a percentile must be from 0 to 100, not {q}")
    return np.asarray(np.percentile(_along(a, axis), q, axis=-1))


def length(a: Floats) -> Floats:
    return np.full(len(a), float(a.shape[_axis(a, 0)]))


def diff(a: Floats, n: int = 1, axis: int | list[int] = -1) -> Floats:
    """With several axes, it gives the differences along each of them, joined in one array."""
    if isinstance(axis, list):
        if len({_axis(a, each) for each in axis}) < len(axis):
            raise ShapeError("diff has an axis twice")
        return concatenate(*(ravel(diff(a, n, each)) for each in axis))
    if not isinstance(n, int) or not 1 <= n <= 10:
        raise ShapeError(f"the order of diff must be from 1 to 10, not {n}; an axis is axis={n}")
    if a.shape[_axis(a, axis)] <= n:
        raise ShapeError(f"{described(a.shape[1:])} is too short for diff")
    return np.diff(a, n, _axis(a, axis))


def cumsum(a: Floats, axis: int | None = None) -> Floats:
    return np.cumsum(ravel(a), 1) if axis is None else np.cumsum(a, _axis(a, axis))


def sort(a: Floats, axis: int = -1) -> Floats:
    """One NaN leaves the order unknown, where NumPy would hide it at the end."""
    axis = _axis(a, axis)
    return np.where(np.isnan(a).any(axis, keepdims=True), math.nan, np.sort(a, axis))


def ravel(a: Floats) -> Floats:
    return a.reshape(len(a), math.prod(a.shape[1:]))


def reshape(a: Floats, shape: int | list[int]) -> Floats:
    wanted, size = shape if isinstance(shape, list) else [shape], math.prod(a.shape[1:])
    rest = math.prod(n for n in wanted if n != -1)
    sizes = tuple(size // rest if n == -1 and rest else n for n in wanted)
    is_whole = all(isinstance(n, int) and n > 0 for n in sizes)
    if not is_whole or math.prod(sizes) != size or wanted.count(-1) > 1:
        sought = " by ".join(map(str, wanted))
        raise ShapeError(f"{described(a.shape[1:])} cannot be reshaped to {sought}")
    return a.reshape(len(a), *bounded(sizes))


def transpose(a: Floats) -> Floats:
    return a.transpose(0, *range(a.ndim - 1, 0, -1))


def stack(*arrays: Floats) -> Floats:
    if len(shapes := list(dict.fromkeys(a.shape[1:] for a in arrays))) > 1:
        raise _mismatch(shapes)
    bounded((len(arrays), *shapes[0]))
    return np.stack(_for_all_designs(arrays), axis=1)


def concatenate(*arrays: Floats, axis: int | None = 0) -> Floats:
    """A number counts as an array of one."""
    parts = [ravel(a) if axis is None or a.ndim == 1 else a for a in arrays]
    along = _axis(parts[0], axis or 0)
    if len({(a.ndim, a.shape[1:along], a.shape[along + 1 :]) for a in parts}) > 1:
        raise _mismatch([a.shape[1:] for a in parts])
    bounded((sum(math.prod(a.shape[1:]) for a in parts),))
    return np.concatenate(_for_all_designs(parts), axis=along)


def _curve(name: str, x: Floats, y: Floats) -> None:
    if x.ndim != 2 or x.shape[1:] != y.shape[1:]:
        given = f"{described(x.shape[1:])} and {described(y.shape[1:])}"
        raise ShapeError(f"{name} needs two arrays of one length, not {given}")


def dot(a: Floats, b: Floats) -> Floats:
    _curve("dot", a, b)
    return np.asarray(_along(a * b, None).sum(axis=-1))


def interp(x: Floats, xp: Floats, fp: Floats) -> Floats:
    """It gives NaN unless `xp` rises, where NumPy would give a wrong number."""
    _curve("interp", xp, fp)
    x, xp, fp = _for_all_designs([x, xp, fp])
    found = np.full(x.shape, math.nan)
    for row in np.flatnonzero((xp[:, 1:] >= xp[:, :-1]).all(axis=1) & ~np.isnan(xp[:, 0])):
        found[row] = np.interp(x[row], xp[row], fp[row])
    return np.where(np.isnan(x), math.nan, found)


def trapezoid(y: Floats, x: Floats | None = None, dx: float = 1.0, axis: int = -1) -> Floats:
    y = _along(y, axis)
    if isinstance(dx, list):
        raise ShapeError("dx must be a number")
    widths: Any = dx
    if x is not None:
        _curve("trapezoid", x, np.empty((0, y.shape[-1])))
        widths = np.expand_dims(np.diff(x), tuple(range(1, y.ndim - 1)))
    return np.asarray(_along(widths * (y[..., 1:] + y[..., :-1]) / 2.0, -1).sum(axis=-1))


def linspace(start: Floats, stop: Floats, num: int = 50) -> Floats:
    if start.ndim > 1 or stop.ndim > 1 or not isinstance(num, int) or num < 2:
        raise ShapeError("linspace takes two numbers, and a count of at least 2")
    points = start[:, None] + np.arange(*bounded((num,))) * ((stop - start) / (num - 1))[:, None]
    points[:, -1] = stop
    return np.asarray(points)


def subscript(a: Floats, indices: Sequence[Index]) -> Floats:
    shape = a.shape[1:]
    if len(indices) > len(shape):
        fault = f"takes {len(shape)}, not {len(indices)} indices" if shape else "has no elements"
        raise ShapeError(f"{described(shape)} {fault}")
    for index, size in zip(indices, shape, strict=False):
        if isinstance(index, slice):
            if not range(size)[index]:
                raise ShapeError(f"a slice takes nothing from {described(shape)}")
            continue
        for place in index if isinstance(index, list) else [index]:
            if not -size <= place < size:
                raise ShapeError(f"{described(shape)} has no [{place}]; they count from 0")
        if isinstance(index, list):
            bounded((len(index), *shape[1:]))
    everything: Any = (slice(None), *indices)
    return np.asarray(a[everything])


def element(a: Floats, place: Floats) -> Floats:
    """Takes an element whose place is computed, as in `time[argmax(head)]`."""
    if place.ndim > 1:
        raise ShapeError("an index must be a number; to select, write where(test, a, 0)")
    size = a.shape[_axis(a, 0)]
    a, place = _for_all_designs([a, place])
    exists = (place % 1 == 0) & (-size <= place) & (place < size)
    found = a[np.arange(len(a)), np.where(exists, place, 0).astype(int)]
    found[~exists] = math.nan
    return found


OPERATIONS: dict[str, Callable[..., Floats]] = {
    **{name: _reduction(getattr(np, name)) for name in ("sum", "prod", "mean", "median")},
    **{name: _reduction(getattr(np, name)) for name in ("min", "max", "ptp")},
    "rms": _reduction(lambda a, axis: np.sqrt(np.square(a).mean(axis))),
    **{"hypot": norm, "argmin": _place(np.argmin), "argmax": _place(np.argmax), "len": length},
    **{each.__name__: each for each in (norm, std, var, percentile, dot, interp, trapezoid)},
    **{each.__name__: each for each in (diff, cumsum, sort, linspace)},
    **{each.__name__: each for each in (reshape, ravel, transpose, concatenate)},
}
# These arguments are the same for every design, and are given as plain numbers or lists.
SETTINGS = ("axis", "n", "ddof", "q", "shape", "dx", "num")
