"""Takes one number from a table in a program's output."""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import brief
from vede.external import rows, scanning
from vede.external.expressions import Expression
from vede.external.scanning import NotFound, Reading, quoted
from vede.external.tally import Tally
from vede.formatting import counted
from vede.problems.returns import EvaluationFailed

HEADER_WITHIN = 8  # lines above the first row
COLUMN = re.compile(r"c([1-9]\d{0,5})")  # its name in an expression

Part = tuple[int, list[str]]  # consecutive rows, and the line number of the first


@dataclass
class Table:
    """`row` and `column` count from 1, or from the end if they are negative."""

    after: str | None = None
    row: int | None = None
    column: int | str | None = None
    value: Expression | None = None
    take: str | None = None

    def read(self, path: Path, file: str, known: Mapping[str, Any]) -> Reading:
        """`file` is what the description calls the path."""
        first, count, parts = self._find(path, file)
        column = self.column
        if isinstance(column, str):
            column = _column_named(column, path, file, first)
        if not self.take:
            parts = iter([self._one_row(path, file, first, count)])
        tally = Tally(self.take, file)
        for number, lines in parts:
            values = self._values(_Rows(file, number, lines), column, known)
            tally.add(values, range(number, number + len(lines)))
        return tally.reading()

    def _find(self, path: Path, file: str) -> tuple[int, int, Iterator[Part]]:
        """The table's first line, its length and its rows."""
        marker = 0
        if self.after is not None:
            marker = scanning.last_line_with(path, self.after) or 0
            if not marker:
                raise NotFound(
                    f"found no {brief(self.after)} in {file}",
                    scanning.nearest(path, self.after),
                )
        first, count = _run_of_rows(path, marker)
        if not count:
            if self.after is None:
                raise NotFound(f"found no row of numbers in {file}", scanning.nearest(path, ""))
            lines = enumerate(scanning.lines_between(path, marker, marker + 5), marker)
            raise NotFound(
                f"found no row of numbers after {brief(self.after)} in {file}",
                "The nearest is " + "; ".join(quoted(n, line) for n, line in lines if line.strip()),
            )
        return first, count, _parts(path, first, count)

    def _one_row(self, path: Path, file: str, first: int, count: int) -> Part:
        row = self.row or 1
        if count < abs(row) or (self.row is None and count > 1):
            fault = f"no row {row}" if self.row else "several rows; give row or take"
            raise EvaluationFailed(
                f"the table in {file} has {fault}",
                f"It has {counted(count, 'row')}, from "
                + quoted(first, scanning.lines_between(path, first, first)[0]),
            )
        number = first + (row - 1 if row > 0 else count + row)
        return number, scanning.lines_between(path, number, number)

    def _values(self, part: "_Rows", column: int | None, known: Mapping[str, Any]) -> Floats:
        if self.value is None:
            return part.columns([column or part.only_column()])[0]
        used = {name: int(m[1]) for name in self.value.names if (m := COLUMN.fullmatch(name))}
        columns = dict(zip(used, part.columns(list(used.values())), strict=True))
        return np.broadcast_to(self.value({**known, **columns}), len(part.lines))


def _run_of_rows(path: Path, marker: int) -> tuple[int, int]:
    """The first line and the length of the first run after the marker; with none, of the last."""
    first = end = 0
    last_row = ""
    for number, text in scanning.blocks(path):
        if number + text.count("\n") <= marker + 1:
            continue
        skipped = max(0, marker + 1 - number)
        for place, line in enumerate(text.split("\n")[skipped:-1], number + skipped):
            if rows.is_row(line):
                first = first if place == end else place
                end, last_row = place + 1, line
            elif place == end and _is_overflow(line, last_row):
                end += 1
            elif marker and first:
                return first, end - first
    return first, end - first


def _is_overflow(line: str, above: str) -> bool:
    """Stars alone are a rule, unless they take the place of the numbers in the row above."""
    fields = line.split()
    is_alike = len(line.rstrip()) == len(above.rstrip()) and len(fields) == len(above.split())
    return is_alike and all(field.startswith("***") and not field.strip("*") for field in fields)


def _parts(path: Path, first: int, count: int) -> Iterator[Part]:
    for number, text in scanning.blocks(path):
        if number >= first + count:
            return
        if number + text.count("\n") > first:
            start = max(first, number)
            yield start, text.split("\n")[:-1][start - number : first + count - number]


def _column_named(name: str, path: Path, file: str, first: int) -> int:
    start = max(1, first - HEADER_WITHIN)
    *above, row = scanning.lines_between(path, start, first)
    header: deque[tuple[int, str]] = deque()  # nearest first, and not beyond an earlier table
    for number, line in enumerate(above, start):
        if rows.is_row(line):
            header.clear()
        elif re.search(r"[^\W_]", line):
            header.appendleft((number, line[:100_000]))
    for number, line in header:
        ways = (rows.places_of(name, names) for names in rows.header_names(line, row[:100_000]))
        places: list[int] = next(filter(None, ways), [])
        if len(places) == 1:
            return places[0] + 1
        if places:
            raise EvaluationFailed(
                f"{brief(name)} names columns {', '.join(str(j + 1) for j in places[:9])} in "
                f"{file}; give one by its number",
                quoted(number, line),
            )
    holding = [entry for entry in header if name.casefold() in entry[1].casefold()]
    raise EvaluationFailed(
        f"found no column {brief(name)} in {file}",
        f"A header needs a name for each field of {quoted(first, row)}. "
        + (f"The nearest is {quoted(*(holding or header)[0])}" if header else "There is none."),
    )


class _Rows:
    def __init__(self, file: str, first: int, lines: list[str]) -> None:
        self.file, self.first, self.lines = file, first, lines
        self.spaced = rows.spaced("\n".join(lines)).split("\n")

    def _unfit(self, row: int, fault: str) -> EvaluationFailed:
        return EvaluationFailed(
            f"the table in {self.file} {fault}", f"In {quoted(self.first + row, self.lines[row])}"
        )

    def only_column(self) -> int:
        for row, line in enumerate(self.spaced):
            if len(line.split(maxsplit=1)) > 1:
                raise self._unfit(row, "has several columns; give column or value")
        return 1

    def columns(self, columns: list[int]) -> Floats:
        places = [column - (column > 0) for column in columns]
        if places and len(self.lines) > 20:
            with suppress(ValueError):  # NumPy is quick, but knows neither Fortran nor our errors
                return np.loadtxt(self.spaced, comments=None, usecols=places, ndmin=2).T
        table = np.full((len(columns), len(self.lines)), math.nan)
        for row, fields in enumerate(map(str.split, self.spaced)):
            for j, (column, place) in enumerate(zip(columns, places, strict=True)):
                if abs(column) > len(fields):
                    raise self._unfit(row, f"has no column {column}")
                if (number := rows.number_in(fields[place])) is None:
                    raise self._unfit(row, f"has a word in column {column}")
                table[j, row] = number
        return table
