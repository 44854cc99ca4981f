"""The kinds of variable."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Set
from dataclasses import dataclass
from functools import cached_property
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
        if len(set(map(_typed, plain))) < len(plain):
            raise InputError(f"Choice lists an option twice: {brief(listed)}")

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.options) - 1

    @cached_property
    def labels(self) -> list[Any]:
        """What files and tables show. Where several would be alike, each gets its place too."""
        labels = [label(option) for option in self.options]
        counts = Counter(map(_typed, labels))
        return [
            text if counts[_typed(text)] == 1 else f"{text} #{place + 1}"
            for place, text in enumerate(labels)
        ]

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {_typed(text): place for place, text in enumerate(self.labels)}

    def place_of(self, entry: Any) -> int | None:
        """Of an option, of the only one that equals the entry, or of the one with that label."""
        entry = entry.item() if isinstance(entry, np.generic) else entry
        if _is_plain(entry) and _typed(entry) in self._places:
            return self._places[_typed(entry)]
        found = [place for place, option in enumerate(self.options) if option is entry]
        equal = [] if found else [i for i, each in enumerate(self.options) if _equal(each, entry)]
        return next(iter(found or equal[: len(equal) == 1]), None)

    @cached_property
    def plain(self) -> bool:
        """Whether the options are their own labels: numbers, text, true, false or None."""
        return all(map(_is_plain, self.options))

    @cached_property
    def numeric(self) -> bool:
        return all(is_number(option) and float(option) == option for option in self.options)

    def describe(self) -> dict[str, Any]:
        return {"type": "choice", "options": list(self.labels)}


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
        # Format 1 let labels coincide, so this passes by the check for repeats.
        choice = Choice([0])
        object.__setattr__(choice, "options", tuple(description["options"]))
        return Choice(choice.labels)
    if description["type"] == "integer":
        return Integer(description["low"], description["high"])
    return Real(description["low"], description["high"], description["log"])


def _is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or type(value) in (str, int, bool)


def _typed(value: Any) -> tuple[Any, bool]:
    """Python takes True for 1."""
    return value, isinstance(value, bool)


def _equal(option: Any, entry: Any) -> bool:
    if isinstance(option, np.ndarray) or isinstance(entry, np.ndarray):
        return np.array_equal(option, entry)
    return (option == entry) is True


def _require_order(low: numbers.Real | float, high: numbers.Real | float) -> None:
    if float(low) > float(high):
        raise InputError(f"low ({low}) is above high ({high}); low must be at most high")
