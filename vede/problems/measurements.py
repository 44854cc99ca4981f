"""Reads the measurements of a `Match` from a CSV file or another table of text."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.array_outputs import MOST_NUMBERS
from vede.problems.labels import find_columns, folded
from vede.tables import prose
from vede.tables.delimited import Delimited
from vede.tables.header import Names, without_unit
from vede.tables.layout import Misfit
from vede.tables.notation import Ambiguous, is_number
from vede.tables.sheet import BLANK, SEPARATORS, Sheet, is_remark

Column = int | str  # a name, or a count from 1 or from -1 at the end


def read_measurements(
    path: Path, columns: Sequence[Column] | None, at: Any, sigma: Any, usual: Sequence[str]
) -> tuple[Floats, Any, Any]:
    """Returns `measured`, `at` and `sigma`, of which the last two may be columns or come as they
    are. Without `columns`, it takes the `usual` ones if the file has any of them, or else all."""
    sheet = Sheet(path, MOST_NUMBERS)
    ats = [at] if isinstance(at, Column) else []
    sigmas = [sigma] if isinstance(sigma, str) else []
    if isinstance(sigma, list) and all(isinstance(each, str) for each in sigma):
        sigmas = sigma
    try:
        table = _Columns(sheet, [*(columns or usual), *ats, *sigmas])
        others = [table.place(column) for column in (*ats, *sigmas)]
        if columns or any(table.find(name) is not None for name in usual):
            places = [table.place(column) for column in columns or usual]
        elif not (places := [j for j in table.all_places() if j not in others]):
            raise InputError("it has no column of measurements")
        numbers = table.read([*places, *others])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    measured, read_at, read_sigma = np.hsplit(numbers, [len(places), len(places) + len(ats)])
    return measured, read_at[:, 0] if ats else at, read_sigma if sigmas else sigma


class _Columns:
    def __init__(self, sheet: Sheet, sought: list[Column]) -> None:
        self.sheet, names = sheet, {folded(name) for name in sought if isinstance(name, str)}

        def merit(header: Names) -> int:
            return len(names & {folded(n) for name in header for n in (name, without_unit(name))})

        if not (sheet.find_header(merit) or self._begin_at_numbers()):
            raise InputError("it has no row of numbers")
        if isinstance(sheet.layout, Delimited):
            sheet.layout.fewest = 0  # spreadsheets leave out the empty cells at a row's end
        first = next(sheet.records(), (0, ""))[1]
        self.header = sheet.header or [""] * len(sheet.layout.cells(first))

    def _begin_at_numbers(self) -> bool:
        for separator in SEPARATORS:
            for index, cells in self.sheet.beginnings(separator):
                is_row = all(is_number(cell) or cell.casefold() in BLANK for cell in cells)
                if is_row and any(map(is_number, cells)) and (len(cells) > 1 or not separator):
                    self.sheet.begin_at(index, separator)
                    return True
        return False

    def all_places(self) -> list[int]:
        """A column without a name, beside some that have one, is an index or empty."""
        return [j for j, name in enumerate(self.header) if name or not self.sheet.header]

    def find(self, name: str) -> int | None:
        for labels in (self.header, map(without_unit, self.header)):
            if (place := find_columns(tuple(labels), (name,))[0]) is not None:
                return place
        return None

    def place(self, column: Column) -> int:
        width = len(self.header)
        if isinstance(column, int):
            if not 0 < abs(column) <= width:
                raise InputError(f"it has no column {column}, but {width}, which count from 1")
            return column - 1 if column > 0 else width + column
        if (place := self.find(column)) is None:
            found = self.sheet.header or self.sheet.lines[0].strip()
            raise InputError(f"it has no column {column!r}, but {brief(found, 200)}")
        return place

    def read(self, places: list[int]) -> Floats:
        notation, rows = self.sheet.notation(places), []
        for index, cells in self._rows(places):
            rows.append([math.nan] * len(places))
            for k, cell in enumerate(cells):
                try:
                    number = math.nan if cell.casefold() in BLANK else notation.number(cell)
                except Ambiguous as error:
                    raise InputError(
                        f"line {index + 1} has {error}; save the file with decimal points and no "
                        "thousands separators"
                    ) from None
                if number is None:
                    raise InputError(
                        f"line {index + 1} has {brief(cell)}, which is not a plain number; leave "
                        "the cell empty for a gap"
                    )
                rows[-1][k] = number
        if not rows:
            raise InputError("it has no row of numbers")
        return np.array(rows)

    def _rows(self, places: list[int]) -> Iterator[tuple[int, list[str]]]:
        """Passes over comments, totals, and a row of units under the header."""
        is_first = True
        for index, line in self.sheet.records():
            if line.lstrip(' "').startswith("# ") or is_remark(line) or prose.is_summary(line):
                continue
            try:
                cells = self.sheet.layout.cells(line)
            except Misfit as misfit:
                raise InputError(f"line {index + 1} {misfit}") from None
            is_text = not any(is_number(cell) or cell.casefold() in BLANK[2:] for cell in cells)
            if not (is_text and (is_first or line.startswith("#"))):
                yield index, [cells[j] for j in places]
            is_first = False
