"""Goes through a file that a program wrote, in bounded memory however long it is."""

import difflib
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vede.errors import brief
from vede.problems.returns import EvaluationFailed
from vede.textfiles import encoding_of

BLOCK = 2**18  # characters
LONGEST_LINE = 2**24
LINES_COMPARED = 2000  # the last that hold a word, in the search for the nearest


class Reading(NamedTuple):
    value: float
    source: str  # such as "polar.txt, line 13"


class NotFound(EvaluationFailed):
    """What was sought is absent, and not just unfit."""


def blocks(path: Path) -> Iterator[tuple[int, str]]:
    """Whole lines, each with its end, and the number of the first."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(200)).replace("utf-8", "utf-8-sig")
    # Lines end at "\n" alone, since a carriage return comes doubled as often as it comes alone.
    with path.open(encoding=encoding, errors="replace", newline="\n") as file:
        number = 1
        while text := file.read(BLOCK):
            if not text.endswith("\n"):
                rest = file.readline(LONGEST_LINE)
                if len(rest) == LONGEST_LINE and "\r" not in rest:
                    raise EvaluationFailed(f"{path.name} has a line of over 16 million characters")
                text += rest.removesuffix("\n") + "\n"
            text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
            yield number, text
            number += text.count("\n")


def last_line_with(path: Path, sought: str) -> int | None:
    """The number of the line in which the text last ends."""
    found, before = None, ""
    for number, text in blocks(path):
        if (place := (before + text).rfind(sought)) >= 0:
            found = number + text.count("\n", 0, place + len(sought) - 1 - len(before))
        before = text[len(text) - len(sought) + 1 :] if "\n" in sought else ""
    return found


def lines_between(path: Path, first: int, last: int) -> list[str]:
    lines: list[str] = []
    for number, text in blocks(path):
        if number > last:
            break
        if number + text.count("\n") > first:
            lines += text.split("\n")[:-1][max(0, first - number) : last + 1 - number]
    return lines


def quoted(number: int, line: str) -> str:
    return f"line {number}: {brief(' '.join(line[:1000].split()), 200)}"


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
