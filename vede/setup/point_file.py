"""Reads starting points from a CSV file or another table of text."""

import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from vede.errors import InputError, brief
from vede.problems.labels import element_places, find_columns, folded
from vede.problems.layout import Outside
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice
from vede.setup.columns import as_columns, column_of
from vede.setup.offer import MOST_POINTS, Offer, Rows
from vede.tables import prose
from vede.tables.delimited import Delimited
from vede.tables.fields import NUMBER, SPACED
from vede.tables.header import Names, without_unit
from vede.tables.layout import Misfit
from vede.tables.notation import Ambiguous, Notation, is_number
from vede.tables.sheet import BLANK, SEPARATORS, Sheet, is_remark
from vede.textfiles import parse_number

_ERROR = r"#[A-Z/0-9]+[!?]?|#+"  # as a spreadsheet shows one
_LIKE_NUMBER = re.compile(rf"[\W_]*\d[\d\W]*(?:[ed][+-]?\d+)?|{_ERROR}", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:\d+|\d*\.(?!\d{3}$)\d+|0\.\d+)(?:e[-+]?\d+)?", re.I | re.A).fullmatch


def read_points(path: Path, spec: ProblemSpec) -> Offer:
    labels = (label for choice in spec.space.choices.values() for label in choice.labels)
    texts = [*spec.space.names, *spec.columns, *labels]
    sheet = Sheet(path, MOST_POINTS, has_colours=any("\x1b" in str(text) for text in texts))
    try:
        return _PointFile(sheet, spec).offer(str(path))
    except InputError as error:
        hint = " (The file is not UTF-8; save it as CSV UTF-8.)" if "\ufffd" in str(error) else ""
        raise InputError(f"{path}: {error}{hint}") from None


class _PointFile:
    def __init__(self, sheet: Sheet, spec: ProblemSpec) -> None:
        self.sheet, self.spec, self.space = sheet, spec, spec.space
        self.names = spec.space.names + spec.columns
        self.wanted = {folded(name) for name in self.names}
        self.arrays: dict[str, list[int]] = {}  # for each, the places of its elements
        # For each variable and output, its place in a row.
        self.places = self._by_header() if sheet.find_header(self._merit) else self._by_order()
        for places in self.arrays.values():  # their elements follow the other columns
            self.names += [(sheet.header or [])[place] for place in places]
            self.places += places
        self.layout = sheet.layout
        if isinstance(self.layout, Delimited):
            self.fewest, self.layout.fewest = self.layout.fewest, 0

    def _label(self, name: str) -> str:
        return name if folded(name) in self.wanted else without_unit(name)

    def _merit(self, names: Names) -> int:
        return len(self.wanted.intersection(folded(self._label(name)) for name in names))

    def _by_header(self) -> list[int | None]:
        header, line = self.sheet.header or [], self.sheet.first
        exact = {folded(name) for name in header}
        labels = [
            name if folded(self._label(name)) in exact else self._label(name) for name in header
        ]
        self.arrays = element_places(header, self.spec.outputs, self.space.names)
        for element in chain(*self.arrays.values()):  # whose index is no unit
            labels[element] = header[element]
        try:
            places = list(find_columns(tuple(labels), tuple(self.names)))
        except InputError as error:
            raise InputError(f"line {line} has {error}") from None
        for name, place, was in zip(self.space.names, places, self.space.former, strict=False):
            if place is None and was is None:
                raise InputError(
                    f"add a column for each variable, or give a new one its earlier value with "
                    f"`was`: line {line} has no column {name!r}, but {brief(header, 200)}"
                )
        return places

    def _by_order(self) -> list[int | None]:
        """Without a header, the columns are the variables and perhaps the outputs, in order."""
        d, whole = len(self.space), len(self.space) + len(self.spec.scores)
        for separator in SEPARATORS:
            for index, cells in self.sheet.beginnings(separator):
                if len(cells) in (d, whole) and self._reads_as_point(cells):
                    self.sheet.begin_at(index, separator)
                    return [j if j < len(cells) else None for j in range(len(self.names))]
                # A title may come first; a row with numbers, or a header of other names, may not.
                is_data = any(map(is_number, cells if separator else cells[:1]))
                is_data |= bool(separator) and len(cells) >= max(d, 2)
                if is_data and not cells[0].startswith("#"):
                    break
        index, cells = next(self.sheet.beginnings(","), (0, []))
        raise InputError(
            f"line {index + 1} is {brief(cells, 200)}; expected a header with the columns "
            f"{brief(self.space.names, 200)}, or rows of {d} (with outputs, {whole})"
        )

    def _reads_as_point(self, cells: list[str]) -> bool:
        return all(
            self._option(variable, cell) is not None
            if isinstance(variable, Choice)
            else is_number(cell)
            for variable, cell in zip(self.space.variables, cells, strict=False)
            if not variable.when
        )

    def offer(self, source: str) -> Offer:
        d, rows, outputs = len(self.space), Rows(self.space, "line"), array("d")
        for index, given in self._rows(rows):
            try:
                rows.add(self._value, given[:d], index + 1)
                outputs.extend(self._output(j, cell) for j, cell in enumerate(given[d:], d))
            except InputError as error:
                raise InputError(f"line {index + 1}: {error}") from None
        if not len(rows):
            raise InputError("it holds no points")
        spec, table = self.spec, np.reshape(outputs, (len(rows), -1))
        columns = zip(spec.columns, self.places[d:], table.T, strict=False)
        found = {name: column for name, place, column in columns if place is not None}
        ends = np.cumsum([len(spec.columns), *map(len, self.arrays.values())])
        for name, elements in zip(self.arrays, np.hsplit(table, ends)[1:], strict=False):
            found[name] = column_of(map(spec.array_from, elements))
        return rows.offer(source, spec, as_columns(spec, found, len(rows)), set(found))

    def _rows(self, rows: Rows) -> Iterator[tuple[int, list[str | None]]]:
        """Yields each row's cells in the order of `names`, and notes the lines that are no rows."""
        is_first = True
        for index, line in self.sheet.records():
            try:
                cells, misfit = self.layout.cells(line), None
            except Misfit as error:
                cells, misfit = [], error
            given = [None if j is None or not cells else cells[j] for j in self.places]
            if line.lstrip(' "').startswith("#") and not self._is_point(cells, given):
                continue
            if is_first and self.sheet.header and self._holds_units(line, given):
                is_first = False
                continue
            is_first = False
            if self._is_no_row(line, cells, given):
                rows.pass_over(index + 1)
            elif misfit or (misfit := self._shortage(line, given)):
                raise InputError(f"line {index + 1} {misfit}")
            else:
                yield index, given

    def _is_point(self, cells: list[str], given: list[str | None]) -> bool:
        """Whether a line that begins as a comment does is one all the same."""
        if not cells or sum(map(bool, cells)) < min(2, len(self.space)):
            return False
        if any(cells[0] in choice.labels for choice in self.space.choices.values()):
            return True
        if 0 in self.places:
            return bool(re.fullmatch(_ERROR, cells[0])) and sum(map(bool, cells)) >= len(self.space)
        return self._reads_as_point([cell or "0" if cell is None else cell for cell in given])

    def _is_no_row(self, line: str, cells: list[str], given: list[str | None]) -> bool:
        """Whether it is a total, a warning or a line of text."""
        is_point = bool(cells) and self._reads_as_point(["0" if c is None else c for c in given])
        if is_point:
            is_labelled = 0 not in self.places and not prose.is_summary(self._first_row)
            return is_labelled and bool(prose.is_summary(line)) and line != self._first_row
        if prose.is_summary(line) or is_remark(line):
            return True
        separator = self.layout.separator
        if separator:  # one cell of text
            return (
                sum(map(bool, cells)) == 1 < len(self.space)
                and " " in cells[0]
                and not is_number(cells[0])
            )
        return not cells and not any(map(is_number, SPACED.findall(line)[:2]))

    @cached_property
    def _first_row(self) -> str:
        return next(self.sheet.records())[1]

    def _shortage(self, line: str, given: list[str | None]) -> Misfit | None:
        """People leave out the last cells. But if a row that lacks a number has all its outputs,
        the gap may be further left, and those would be another column's."""
        if (
            not isinstance(self.layout, Delimited)
            or line.count(self.layout.separator) >= self.fewest + 1
        ):
            return None
        count, d = len(self.layout.split(line)), len(self.space)
        outputs = [cell for cell in given[d:] if cell is not None]
        if outputs and all(outputs) and NUMBER in self.layout.kinds[count : self.fewest]:
            return self.layout.misfit(count)
        return None

    def _holds_units(self, line: str, given: list[str | None]) -> bool:
        """Whether no cell that is read has a value. A mistyped point still has some."""
        read = [(j, cell) for j, cell in enumerate(given) if cell is not None]
        read = read or [(-1, cell) for cell in re.split(r"[\s,;|]+", line)]
        choices = self.space.choices
        is_value = [
            self._option(choices[j], cell) is not None
            if j in choices
            else _LIKE_NUMBER.fullmatch(cell)
            for j, cell in read
            if cell not in ("1", "%")  # the unit of a pure number
        ]
        has_text = any(cell not in ("", "1") and j not in choices for j, cell in read)
        return has_text and not any(is_value) and len(list(islice(self.sheet.records(), 2))) > 1

    @cached_property
    def _notation(self) -> Notation:
        return self.sheet.notation([j for j in self.places if j is not None])

    def _number(self, j: int, cell: str) -> float:
        if _PLAIN(cell):  # which spares most files a second pass
            return float(cell)
        try:
            number = self._notation.number(cell.removeprefix("'"), partial(self._allows, j))
        except Ambiguous as error:
            raise InputError(
                f"{self.names[j]} is {error}; save the file with decimal points and no thousands "
                "separators"
            ) from None
        if number is None or cell.startswith("*"):
            raise InputError(f"{self.names[j]} is {brief(cell)}, which is not a plain number")
        return number

    def _output(self, j: int, cell: str | None) -> float:
        return math.nan if cell is None or cell.casefold() in BLANK else self._number(j, cell)

    def _allows(self, j: int, number: float) -> bool:
        with suppress(InputError):
            return j >= len(self.space) or self.space.value(j, number) is not None
        return False

    def _option(self, choice: Choice, cell: str) -> int | None:
        texts = [str(text) for text in choice.labels]
        for exact in (cell, cell.removeprefix("'")):
            if exact in texts:  # twice, if one option is 1 and another "1"
                return texts.index(exact) if texts.count(exact) == 1 else None
        alike = [i for i, text in enumerate(texts) if folded(text) == folded(cell)]
        number = parse_number(cell.replace(",", "."))
        if not alike and number is not None:
            alike = [i for i, text in enumerate(choice.labels) if text == number]
        return alike[0] if len(alike) == 1 else None

    def _value(self, j: int, cell: str | None) -> float:
        name, variable = self.space.names[j], self.space.variables[j]
        if cell is None:
            return self.space.former_value(j)
        if not isinstance(variable, Choice) or variable.numeric:
            return self.space.value(j, self._number(j, cell))
        if (option := self._option(variable, cell)) is None:
            fault = Outside if cell else InputError
            raise fault(f"{name} is {brief(cell)}; allowed: {brief(variable.labels, 200)}")
        return option
