"""Finds named quantities in what an external program wrote."""

import json
import math
import re
from collections.abc import Callable

from vede.errors import brief, is_number
from vede.problems.returns import EvaluationFailed
from vede.textfiles import parse_number


def _token(text: str) -> float | None:
    return math.nan if text.startswith("***") else parse_number(text)  # Fortran's overflow


def _numbers(text: str, names: list[str]) -> list[float]:
    """From the lines that hold only numbers: all of them, or else the last."""
    lines = [[_token(word) for word in re.findall(r"[^\s,;]+", line)] for line in text.splitlines()]
    rows = [[v for v in line if v is not None] for line in lines if line and None not in line]
    everything = [value for row in rows for value in row]
    if len(everything) == len(names):
        return everything
    if rows and len(rows[-1]) == len(names):
        return rows[-1]
    raise EvaluationFailed(
        f"the output has {len(everything)} numbers on lines of their own, not {len(names)}"
    )


def _named(text: str, names: list[str]) -> list[float]:
    """From the last `name = value` or `name: value`; in the same letter case, if there is one."""
    values = []
    for name in names:
        pattern = rf"(?<![\w.-]){re.escape(name)}[ \t]*[=:][ \t]*(\S*)"
        found = re.findall(pattern, text) or re.findall(pattern, text, re.IGNORECASE)
        word = re.split(r";|,(?!\d)", found[-1])[0] if found else ""
        value = _token(word)
        if value is None:
            raise EvaluationFailed(f"the output has no number for {name}", word)
        values.append(value)
    return values


def _json(text: str, names: list[str]) -> list[float]:
    """From an object or a list, which is the whole text or its last line."""
    for candidate in (text, text.strip().rpartition("\n")[2]):
        try:
            data = json.loads(candidate, parse_int=float)
            break
        except (ValueError, RecursionError):
            continue
    else:
        raise EvaluationFailed("the output is not JSON")
    if isinstance(data, list) and len(data) == len(names):
        data = dict(zip(names, data, strict=True))
    for name in names:
        if not isinstance(data, dict) or not is_number(data.get(name)):
            raise EvaluationFailed(f"the output has no number for {name}", brief(data, 500))
    return [data[name] for name in names]


READERS: dict[str, Callable[[str, list[str]], list[float]]] = {
    "numbers": _numbers,
    "named": _named,
    "json": _json,
}
