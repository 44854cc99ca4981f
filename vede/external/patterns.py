"""Takes one number from a program's output with a regular expression."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import brief
from vede.external import rows, scanning
from vede.external.scanning import NotFound, Reading
from vede.external.tally import Tally
from vede.problems.returns import EvaluationFailed

LONGEST_MATCH = 2**16  # characters


@dataclass
class Pattern:
    """The number is what its one group matches, or with no group the whole match."""

    pattern: re.Pattern[str]
    take: str | None = None

    def read(self, path: Path, file: str, known: Mapping[str, Any]) -> Reading:
        tally, sought = Tally(self.take, file), self.pattern.pattern
        found: Any = filter(None, self._matches(path))
        if not self.take:  # an earlier match need not be a number
            found = [matches[-1:] for matches in found][-1:]
        for matches in found:
            values = [rows.number_in(text.strip()) for _, text in matches]
            if None in values:
                line, text = matches[values.index(None)]
                raise EvaluationFailed(
                    f"{brief(sought)} matches no number in {file}",
                    f"It matches {brief(text)} in line {line}.",
                )
            tally.add(np.array(values), [line for line, _ in matches])
        if not tally.count:
            words = re.sub(r"\\[a-zA-Z]|\[.*?\]|[\\()^$*+?|]", " ", sought)
            raise NotFound(
                f"found no match of {brief(sought)} in {file}", scanning.nearest(path, words)
            )
        return tally.reading()

    def _matches(self, path: Path) -> Iterator[list[tuple[int, str]]]:
        """Line numbers and texts. A match may span lines, so the end of a block is held over."""
        held, line, start = "", 1, 0
        for _, text in chain(scanning.blocks(path), [(0, "")]):
            held += text
            cut = held.rfind("\n", 0, max(0, len(held) - LONGEST_MATCH)) + 1 if text else len(held)
            matches, place = [], 0
            for match in self.pattern.finditer(held, start):
                if match.start() >= cut:
                    break
                where = max(match.start(self.pattern.groups), match.start())
                line, place, start = line + held.count("\n", place, where), where, match.end()
                matches.append((line, match[self.pattern.groups] or ""))
            line += held.count("\n", place, cut) - held.count("\n", cut, place)
            held, start = held[cut:], max(0, start - cut)
            yield matches
