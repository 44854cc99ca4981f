"""The signs and functions that work on numbers, and on each element of an array."""

import math
from functools import reduce
from typing import Any

import numpy as np

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
COMPARISONS: dict[str, Any] = {
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"==": np.equal, "!=": np.not_equal},
}


def folded(signs: list[str], total: Any, *others: Any) -> Any:
    for sign, other in zip(signs, others, strict=True):
        total = _ARITHMETIC[sign](total, other)
    return total


def compared(signs: list[str], *sides: Any) -> Any:
    """Gives 1 if every link of a chain such as a < b < c holds, else 0."""
    links = (COMPARISONS[sign](a, b) for sign, a, b in zip(signs, sides, sides[1:], strict=False))
    return reduce(np.multiply, links, 1.0)


def compared_numbers(signs: list[str], *sides: Any) -> Any:
    undefined = reduce(np.logical_or, map(np.isnan, sides))
    return np.where(undefined, math.nan, compared(signs, *sides))


def _where(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), math.nan, np.where(test, yes, no))


_OF_ONE = "abs sqrt cbrt exp log log2 log10 sin cos tan asin acos atan sinh cosh tanh".split()  # noqa: SIM905
_OF_ONE += "asinh acosh atanh degrees radians sign floor ceil round".split()  # noqa: SIM905
_OF_ONE += "square log1p expm1 arcsin arccos arctan arcsinh arccosh arctanh".split()  # noqa: SIM905
# Each with how many arguments it takes; 0 stands for two or more.
ELEMENTWISE: dict[str, tuple[Any, int]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE},
    **{name: (getattr(np, name), 2) for name in ("atan2", "pow", "minimum", "maximum")},
    **{"arctan2": (np.atan2, 2), "power": (np.power, 2)},
    **{"int": (np.trunc, 1), "where": (_where, 3), "clip": (np.clip, 3)},
    **{"min": (np.minimum, 0), "max": (np.maximum, 0), "hypot": (np.hypot, 0), "sum": (np.add, 0)},
}
# Which functions, of these and of the operations on arrays, give whole numbers for a template.
GIVE_WHOLE = ("floor", "ceil", "round", "int", "sign", "len", "argmin", "argmax")
KEEP_WHOLE = (
    *("abs", "min", "max", "sum", "minimum", "maximum", "where", "clip", "square", "prod", "ptp"),
    *("diff", "cumsum", "sort", "reshape", "ravel", "transpose", "concatenate"),
)
