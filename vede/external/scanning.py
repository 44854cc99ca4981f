"""Goes through a file that a program wrote, in bounded memory however long it is."""

import difflib
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from vede.errors import InputError, brief
from vede.problems.array_outputs import Value
from vede.problems.faults import EvaluationFailed
from vede.tables.lines import Lines, next_block, open_text, quoted
from vede.tables.sections import Section

LINES_COMPARED = 2000  # the last that hold a word, in the search for the nearest


class Reading(NamedTuple):
    value: Value
    source: str  # such as "polar.txt, line 13"


class NotFound(EvaluationFailed):
    """What was sought is absent, and not just unfit."""


def blocks(path: Path) -> Iterator[tuple[int, str]]:
    """Yields whole lines, each with its end, and the number of the first."""
    with _failing(), open_text(path) as file:
        number = 1
        while text := next_block(file):
            yield number, text
            number += text.count("\n")


@contextmanager
def lines_of(path: Path) -> Iterator[Lines]:
    with _failing(), open_text(path) as file:
        yield Lines(file)


def section_after(lines: Lines, after: str, path: Path, file: str) -> Section:
    """Returns what stands under the last line that holds the text."""
    if (start := next(lines.holding(after), None)) is None:
        raise NotFound(f"found no {brief(after)} in {file}", nearest(path, after))
    return Section(lines, start, after)


@contextmanager
def _failing() -> Iterator[None]:
    """What a program wrote fails its evaluation, and not the run."""
    try:
        yield
    except InputError as error:
        raise EvaluationFailed(str(error)) from None


def nearest(path: Path, sought: str) -> str:
    """A sentence on the line that is most like what was sought; with no likeness, the last."""
    worded: deque[tuple[int, str]] = deque(maxlen=LINES_COMPARED)
    for number, text in blocks(path):
        place = 0
        for match in re.finditer(r"[^\W\d_]{2}.*", text):
            start = text.rfind("\n", 0, match.start()) + 1
            number, place = number + text.count("\n", place, start), start
            worded.append((number, text[start : match.end()][:300]))
    if not worded:
        return f"{path.name} {'holds no words' if path.stat().st_size else 'is empty'}."
    matcher = difflib.SequenceMatcher(None, b=" ".join(sought.lower().split()), autojunk=False)

    def likeness(entry: tuple[int, str]) -> tuple[int, int]:
        matcher.set_seq1(" ".join(entry[1].lower().split()))
        return sum(run.size**2 for run in matcher.get_matching_blocks()), entry[0]

    return f"The nearest is {quoted(*max(worded, key=likeness))}"
