"""The kinds of variable."""

import math
import numbers
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from vede.errors import InputError, brief, flag, is_number, whole

LARGEST_BOUND = 1e300  # so that differences of variables cannot overflow
LARGEST_INTEGER = 2**51  # so that a float holds every whole number and the halves between
MOST_OPTIONS = 100_000


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. With `log=True` every decade is searched alike."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        for bound in (self.low, self.high):
            if not is_number(bound) or not abs(bound) <= LARGEST_BOUND:
                raise InputError(
                    f"bounds must be finite numbers within ±{LARGEST_BOUND:g}, "
                    f"not ({brief(self.low)}, {brief(self.high)})"
                )
        _require_order(self.low, self.high)
        if flag("log", self.log) and self.low <= 0:
            raise InputError(f"a log-scaled variable needs low above 0, not {self.low}")

    def describe(self) -> dict[str, Any]:
        return {"type": "real", "low": float(self.low), "high": float(self.high), "log": self.log}


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        for bound in (self.low, self.high):
            whole("an Integer's bound", bound, -LARGEST_INTEGER, LARGEST_INTEGER)
        _require_order(self.low, self.high)

    def describe(self) -> dict[str, Any]:
        return {"type": "integer", "low": int(self.low), "high": int(self.high)}


@dataclass(frozen=True, init=False)
class Choice:
    """One of some options. The search takes neighbours in the list to be alike."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        # A set's order differs from one process to the next.
        unordered = isinstance(options, Set) and not isinstance(options, type({}.keys()))
        if isinstance(options, str | bytes) or unordered or not isinstance(options, Iterable):
            raise InputError(f"Choice takes a list of options, not {brief(options)}")
        listed = tuple(
            option.item() if isinstance(option, np.generic) else option
            for option, _ in zip(options, range(MOST_OPTIONS + 1), strict=False)
        )
        if not 1 <= len(listed) <= MOST_OPTIONS:
            raise InputError(f"Choice takes 1 to {MOST_OPTIONS:,} options, not {brief(options)}")
        object.__setattr__(self, "options", listed)
        plain = [option for option in listed if _is_plain(option)]
        if len({(option, isinstance(option, bool)) for option in plain}) < len(plain):
            raise InputError(f"Choice lists an option twice: {brief(listed)}")

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.options) - 1

    @property
    def numeric(self) -> bool:
        return all(is_number(option) and float(option) == option for option in self.options)

    def describe(self) -> dict[str, Any]:
        return {"type": "choice", "options": [label(option) for option in self.options]}


Variable = Real | Integer | Choice


def label(option: Any) -> Any:
    """What a run file holds of a value: itself if JSON can, else a name free of addresses."""
    if _is_plain(option):
        return option
    if isinstance(option, np.generic | np.ndarray):
        return label(option.tolist())
    name = getattr(option, "__name__", None)
    if not isinstance(name, str):
        name = type(option).__name__ if " at 0x" in str(option) else str(option)
    return name


def as_variable(given: Any) -> Variable:
    if isinstance(given, Variable):
        return given
    if isinstance(given, tuple | list | np.ndarray) and np.iterable(given) and len(given) == 2:
        low, high = (end.item() if isinstance(end, np.generic) else end for end in given)
        if not isinstance(low, str):
            return Real(low, high)
    raise InputError(
        "expected (low, high) as finite numbers, vede.Real, vede.Integer or vede.Choice([...]), "
        f"not {brief(given)}"
    )


def from_description(description: dict[str, Any]) -> Variable:
    if description["type"] == "choice":
        # Labels of different objects may coincide, so this passes by the check for repeats.
        choice = Choice([0])
        object.__setattr__(choice, "options", tuple(description["options"]))
        return choice
    if description["type"] == "integer":
        return Integer(description["low"], description["high"])
    return Real(description["low"], description["high"], description["log"])


def _is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or type(value) in (str, int, bool)


def _require_order(low: numbers.Real | float, high: numbers.Real | float) -> None:
    if float(low) > float(high):
        raise InputError(f"low ({low}) is above high ({high}); low must be at most high")
