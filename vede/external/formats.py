"""The formats of `[outputs]`, each of which reads all its names at once."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from vede.errors import brief, is_number
from vede.external.scanning import Reading
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed
from vede.tables.notation import number_in

MOST_WHOLE_BYTES = 64 * 2**20  # of a file that is read all at once

Readings = dict[str, Reading]


class Lacking(EvaluationFailed):
    def __init__(self, name: str, found: str) -> None:
        super().__init__(f"the output has no number for {name}", found)
        self.name = name


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _rows_from_end(text: str) -> Iterator[tuple[int, list[float]]]:
    """Where each line that holds only numbers begins, and its numbers."""
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, end) + 1
        for line in reversed(text[start:end].splitlines()):
            numbers = [number_in(word) for word in re.findall(r"[^\s,;]+", line)]
            if numbers and None not in numbers:
                yield start, [number for number in numbers if number is not None]
        end = start - 1


def _numbers(text: str, names: list[str], file: str) -> Readings:
    """From the lines that hold only numbers: all of them, or else the last."""
    found: list[tuple[float, int]] = []
    last: list[tuple[float, int]] = []
    for start, numbers in _rows_from_end(text):
        found = [(number, start) for number in numbers] + found
        last = last or found
        if len(found) > len(names):
            break
    if len(found) != len(names) != len(last):
        count = f"more than {len(names)}" if len(found) > len(names) else len(found)
        raise EvaluationFailed(
            f"the output has {count} numbers on lines of their own, not {len(names)}"
        )
    found = found if len(found) == len(names) else last
    lines = {start: _line_at(text, start) for start in {start for _, start in found}}
    readings = {
        name: Reading(number, f"{file}, line {lines[start]}")
        for name, (number, start) in zip(names, found, strict=True)
    }
    shown = [
        f"{name} = {number:.6g} from line {lines[start]} of {file}, "
        + brief(text[start : start + 200].partition("\n")[0].strip())
        for name, (number, start) in zip(names[:8], found, strict=False)
    ]
    title = 'The format "numbers" goes by position. Check that it read the right lines:'
    remark("numbers", "\n  ".join([title, *shown]))
    return readings


def _last_match(pattern: str, text: str) -> re.Match[str] | None:
    return next(iter(deque(re.finditer(pattern, text), maxlen=1)), None)


def _named(text: str, names: list[str], file: str) -> Readings:
    """From the last `name = value` or `name: value`; in the same letter case, if there is one."""
    readings = {}
    for name in names:
        pattern = rf"(?<![\w.-]){re.escape(name)}[ \t]*[=:][ \t]*(\S*)"
        last = _last_match(pattern, text) or _last_match(f"(?i){pattern}", text)
        word = re.split(r";|,(?!\d)", last[1])[0] if last else ""
        if last is None or (value := number_in(word)) is None:
            raise Lacking(name, word)
        readings[name] = Reading(value, f"{file}, line {_line_at(text, last.start())}")
    return readings


def json_in(text: str) -> tuple[Any, str]:
    """Returns the data that the whole text or its last line holds, and which text that is."""
    for candidate in (text, text.strip().rpartition("\n")[2]):
        with suppress(ValueError, RecursionError):
            return json.loads(candidate, parse_int=float), candidate
    raise EvaluationFailed("the output is not JSON")


def _json(text: str, names: list[str], file: str) -> Readings:
    """From an object or a list."""
    data, candidate = json_in(text)
    if isinstance(data, list) and len(data) == len(names):
        data = dict(zip(names, data, strict=True))
    readings, start = {}, text.rfind(candidate)
    for name in names:
        if not isinstance(data, dict) or not is_number(data.get(name)):
            raise Lacking(name, brief(data, 500))
        place = max(start, text.find(json.dumps(name), start))
        readings[name] = Reading(data[name], f"{file}, line {_line_at(text, place)}")
    return readings


FORMATS: dict[str, Callable[[str, list[str], str], Readings]] = {
    "numbers": _numbers,
    "named": _named,
    "json": _json,
}
