"""What counts as a row of a table, as a field of a row, and as the name of a column."""

import math
import re
from collections.abc import Iterator

from vede.textfiles import parse_number

_BRACKETS = r"()\[\]{}"
_SEPARATORS = str.maketrans(dict.fromkeys(',;()[]{}"', " "))
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[edq][+-]?\d+)?"
# Fixed columns leave no room between a number and the minus of the next.
_FUSED = rf"[+-]?{_DECIMAL}(?:-\d*\.\d+(?:[edq][+-]?\d+)?)+"
_NUMBER = rf"(?:[+\u2212-]?(?:{_DECIMAL}(?:(?<=\d{{3}})[+-]\d{{3}})?|nan|inf|infinity)|{_FUSED})"
_GAP = rf'[\s,;{_BRACKETS}"]'
_FLAGS = re.IGNORECASE | re.ASCII
# Fortran prints stars for a number that is too wide, but stars and words make a banner.
is_row = re.compile(
    rf"{_GAP}*+(?:(?>{_NUMBER}(?={_GAP}|$))|\*{{3,}}+{_GAP}[-+.*\d\s,;edq]*\d(?:{_GAP}|\*)*$)",
    _FLAGS,
).match
_MAY_BE_FUSED = re.compile(r"-(?<=\d-)\d*\.")
_EMPTY_CELL = re.compile(r"([,;])(?=[ \t]*\1)")
_INSIDE = r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}"


def spaced(text: str) -> str:
    """Lines in which only spaces separate the fields. An empty cell keeps its place as a word."""
    text = _EMPTY_CELL.sub(r"\1empty", text).translate(_SEPARATORS)
    if _MAY_BE_FUSED.search(text):
        text = re.sub(
            rf"(?<!\S)(?>{_FUSED})(?!\S)",
            lambda match: re.sub(r"(?<=\d)-", " -", match[0]),
            text,
            flags=_FLAGS,
        )
    return text


def number_in(field: str) -> float | None:
    return math.nan if field.startswith("***") else parse_number(field)


def header_names(line: str, row: str) -> Iterator[list[str]]:
    """Each way to split the line into a name for every field of the row. A vector in brackets
    may have one name, which its fields then share."""
    fields = spaced(row).split()
    line = line.strip().lstrip("#%!").strip()
    groups = [len(spaced(group).split()) for group in re.findall(rf"{_INSIDE}|[^\s,;]+", row)]
    for names in _splits(line):
        if len(names) == len(fields):
            yield names
        elif len(names) == len(groups):
            yield [name for name, size in zip(names, groups, strict=True) for _ in range(size)]
    is_number = [number_in(field) is not None for field in fields]
    if len(words := line.split()) == sum(is_number) and all(is_number[: len(words)]):
        yield words  # the row ends in a remark
    for group in re.findall(_INSIDE, line):  # as in "displacements (vx,vy,vz) for set TIP"
        names = [name.strip() for name in group[1:-1].split(",")]
        if len(names) == len(fields):
            yield names
        elif 1 < len(names) == len(fields) - 1 and fields[0].isdigit():
            yield ["", *names]


def _splits(line: str) -> list[list[str]]:
    """The surest way comes first."""
    ways = [
        re.findall(r'"[^"]*"', line),
        *(re.findall(rf"(?:{_INSIDE}|[^{marks}])+", line) for marks in (",;", "\t")),
        re.split(r"\s*[,;]\s*", line),  # where a name is empty, as that of pandas' index
        re.split(r"\s{2,}", line),
        re.findall(rf"(?:\s*(?:{_INSIDE})|\S)+", line),  # a unit belongs to the name before it
        line.split(),
    ]
    return [[name.strip().strip("\"'") for name in names] for names in ways]


def places_of(name: str, names: list[str]) -> list[int]:
    """As it is written; or else in any letter case; or else without what follows in brackets."""
    bare = [re.sub(_INSIDE, "", each).strip() for each in names]
    for candidates in (names, bare):
        for fold in (str, str.casefold):
            if found := [j for j, each in enumerate(candidates) if fold(each) == fold(name)]:
                return found
    return []
