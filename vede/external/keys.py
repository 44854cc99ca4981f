"""Takes numbers from JSON that a program wrote, by the path of keys that leads to them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import InputError, brief, is_number, unknown
from vede.external.formats import MOST_WHOLE_BYTES, json_in
from vede.external.scanning import NotFound, Reading
from vede.external.tally import Tally
from vede.problems.faults import EvaluationFailed
from vede.textfiles import read_text


@dataclass
class Key:
    """`key` is such as "results.forces[0].drag". With `take`, it may lead through lists."""

    key: str
    take: str | None = None

    def read(self, path: Path, file: str, known: Mapping[str, Any]) -> Reading:
        try:
            data = json_in(read_text(path, MOST_WHOLE_BYTES))[0]
        except InputError as error:
            raise EvaluationFailed(f"{file} cannot be read", str(error)) from None
        except EvaluationFailed:
            raise EvaluationFailed(f"{file} is not JSON") from None
        found = self._at(data, self.key, file)
        for value in found:
            if not is_number(value):
                hint = " Give take, or a place such as [0]." if isinstance(value, list) else ""
                raise EvaluationFailed(
                    f"{brief(self.key)} in {file} is no number",
                    f"It is {json.dumps(value)[:200]}.{hint}",
                )
        if not found:
            raise NotFound(f"{brief(self.key)} in {file} is an empty list")
        tally = Tally(self.take, file)
        tally.add(np.array(found, float), [0] * len(found))
        what = self.key if self.take in (None, "all") else f"the {self.take} of {self.key}"
        return Reading(tally.reading().value, f"{file}, {what}")

    def _at(self, data: Any, rest: str, file: str) -> list[Any]:
        if isinstance(data, list):
            if match := re.match(r"(?:\[(-?\d+)\]|(-?\d+))(?:\.|(?=\[)|$)", rest):
                if not -len(data) <= (place := int(match[1] or match[2])) < len(data):
                    raise self._absent(file, f"The list has {len(data)} entries, from 0.")
                return self._at(data[place], rest[match.end() :], file)
            if self.take:
                return [value for entry in data for value in self._each(entry, rest, file)]
        if not rest:
            return [data]
        if not isinstance(data, dict):
            detail = f"Before {brief(rest)} comes {json.dumps(data)[:200]}."
            raise EvaluationFailed(f"found no key {brief(self.key)} in {file}", detail)
        # A key may hold dots itself, so the longest one that is there counts.
        for end in reversed([match.start() for match in re.finditer(r"[.\[]|$", rest)]):
            if rest[:end] in data:
                return self._at(data[rest[:end]], rest[end:].removeprefix("."), file)
        error = str(unknown("key", re.split(r"[.\[]", rest)[0], data))
        raise self._absent(file, f"There is an {error}")

    def _each(self, entry: Any, rest: str, file: str) -> list[Any]:
        """One entry that lacks the key is a fault, for which no default may stand."""
        try:
            return self._at(entry, rest, file)
        except NotFound as absent:
            raise EvaluationFailed(absent.cause, absent.detail) from None

    def _absent(self, file: str, detail: str) -> NotFound:
        return NotFound(f"found no key {brief(self.key)} in {file}", detail)
