"""Notices that a problem's code was edited between a run and its continuation."""

import inspect
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any


def fingerprint(*functions: Any, with_file: bool) -> int:
    """A checksum of each function's name, code and bound constants, and perhaps its source file.

    A change is only a suspicion, since the edit may be a comment; an evaluation settles it.
    """
    return _checksum(part for function in functions for part in _parts(function, with_file))


def of_simulator(problem: Any) -> int:
    """Unlike a fingerprint, it stays when only formulas and limits are edited."""
    return _checksum(
        problem.program.simulator() if problem.program else _parts(problem.function, False)
    )


def _checksum(parts: Iterable[Any]) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part if isinstance(part, bytes) else ascii(part).encode(), checksum)
    return checksum


def _parts(function: Any, with_file: bool) -> list[Any]:
    if isinstance(function, str):  # a formula's text
        return [function]
    if hasattr(function, "vede_sources"):
        return list(function.vede_sources())
    if isinstance(function, partial):
        return _parts(function.func, with_file) + _floats(
            [*function.args, *function.keywords.values()]
        )
    function = inspect.unwrap(function)
    routine = function if inspect.isroutine(function) else type(function)
    parts: list[Any] = [getattr(routine, "__qualname__", "")]
    with suppress(OSError, TypeError):
        parts += [Path(inspect.getfile(routine)).read_bytes()] if with_file else []
    if inspect.isfunction(function):
        code = function.__code__
        parts += [code.co_code, code.co_names, *_floats(function.__defaults__ or ())]
        parts += [constant for constant in code.co_consts if isinstance(constant, int | float)]
        with suppress(ValueError):  # a cell that is still empty
            parts += _floats([cell.cell_contents for cell in function.__closure__ or ()])
    else:
        parts += _floats(getattr(getattr(function, "__self__", function), "__dict__", {}).values())
    return parts


def _floats(values: Any) -> list[Any]:
    """Whole numbers are left out, since they are mostly counters."""
    return [value for value in values if isinstance(value, float)]
