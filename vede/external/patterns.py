"""Takes numbers from a program's output with a regular expression."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import brief
from vede.external import scanning
from vede.external.scanning import NotFound, Reading
from vede.external.tally import Tally
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed
from vede.tables.lines import Lines
from vede.tables.notation import number_in
from vede.tables.sections import Section
from vede.textfiles import without_colours

LONGEST_MATCH = 2**16  # characters

Match = tuple[int, str]  # a line's number, and the text of the group


@dataclass
class Pattern:
    """The number is what its one group matches, or with no group the whole match. `row` counts
    the matches. By default the last is used, or with `after` the first under that heading."""

    pattern: re.Pattern[str]
    take: str | None = None
    after: str | None = field(default=None, repr=False)
    row: int | None = field(default=None, repr=False)

    def read(self, path: Path, file: str, known: Mapping[str, Any]) -> Reading:
        if self.after is None:
            return self._read(self._matches(text for _, text in scanning.blocks(path)), path, file)
        with scanning.lines_of(path) as lines:
            section = scanning.section_after(lines, self.after, path, file)
            return self._read(
                self._matches(_text_of(lines, section), section.start + 1), path, file
            )

    def _read(self, found: Iterable[list[Match]], path: Path, file: str) -> Reading:
        tally, sought = Tally(self.take, file), self.pattern.pattern
        # A match that is not used need not be a number.
        for matches in filter(None, found if self.take else [self._one(found, file)]):
            values = [number_in(without_colours(text).strip()) for _, text in matches]
            if None in values:
                line, text = matches[values.index(None)]
                raise EvaluationFailed(
                    f"{brief(sought)} matches no number in {file}",
                    f"It matches {brief(text)} in line {line}.",
                )
            tally.add(np.array(values), [line for line, _ in matches])
        if not tally.count:
            words = re.sub(r"\\[a-zA-Z]|\[.*?\]|[\\()^$*+?|]", " ", sought)
            where = "" if self.after is None else f" after {brief(self.after)}"
            raise NotFound(
                f"found no match of {brief(sought)}{where} in {file}", scanning.nearest(path, words)
            )
        return tally.reading()

    def _one(self, found: Iterable[list[Match]], file: str) -> list[Match]:
        matches, row = chain.from_iterable(found), self.row or (-1 if self.after is None else 1)
        seen = list(islice(matches, row) if row > 0 else deque(matches, maxlen=-row))
        if 0 < len(seen) < abs(row):
            sought = brief(self.pattern.pattern)
            raise EvaluationFailed(f"{sought} has no match {row} in {file}, but only {len(seen)}")
        if self.row is None and (second := next(matches, None)):
            remark(
                f"{self} {self.after}",
                f"Warning: in {file}, {brief(self.pattern.pattern)} matches in line {seen[0][0]}, "
                f"which is read, and again in line {second[0]}. Add row = 1 for the first match "
                f"after {brief(self.after)}, or row = -1 for the last.",
            )
        return seen[-1:] if row > 0 else seen[:1]

    def _matches(self, blocks: Iterable[str], line: int = 1) -> Iterator[list[Match]]:
        """A match may span lines, so the end of a block is held over."""
        held, start = "", 0
        for text in chain(blocks, [""]):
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


def _text_of(lines: Lines, section: Section) -> Iterator[str]:
    """Yields the section's text in blocks, from the words that begin it."""
    heading = lines[section.start]
    yield heading[max(0, heading.rfind(section.after)) :] + "\n"
    end = section.other_heading(section.start + 1, len(lines))
    for _, chunk in lines.chunks(section.start + 1, end):
        yield "\n".join(chunk) + "\n"
