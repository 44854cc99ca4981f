"""Reads a CSV file of points, however a spreadsheet or a person saved it."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.labels import find_columns, folded
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice
from vede.textfiles import parse_number, read_text

MOST_BYTES = 128 * 2**20
HEADER_WITHIN = 50  # rows
_BLANK = ("", "na", "n/a", "#n/a", "null", "none", "-")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Groups: the whole part, its separator of thousands, the decimal mark and the decimals.
_GROUPED = re.compile(
    r"([+\u2212-]?[1-9]\d{0,2}([,.'\u2019 \u00a0\u202f\u2009])\d{3}(?:\2\d{3})*)"
    r"(?:(?!\2)([.,])(\d+))?"
)
_LIKE_NUMBER = re.compile(r"[\W_]*\d[\d\W]*(?:[ed][+-]?\d+)?|#[A-Z/0-9]+[!?]?|#+", re.IGNORECASE)

Row = tuple[int, list[str]]  # a line's number and cells


def read_table(path: Path, spec: ProblemSpec) -> tuple[Floats, Floats]:
    """The points' values, and the problem's `columns`: NaN where none are given."""
    text = read_text(path, MOST_BYTES)
    try:
        table = _Table(text, spec)
        rows = [table.point(row) for row in table.rows]
    except (InputError, csv.Error) as error:
        hint = " (The file is not UTF-8; save it as CSV UTF-8.)" * ("\ufffd" in str(error))
        raise InputError(f"{path}: {error}{hint}") from None
    if not rows:
        raise InputError(f"{path} holds no points")
    points = np.array(rows)
    return points[:, : len(spec.space)], points[:, len(spec.space) :]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    source = io.StringIO(text.replace("\t", " ") if delimiter == " " else text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _shown_mark(cell: str) -> str:
    """The decimal mark that a number implies, if any. 1.200.000 implies a comma."""
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[3] or {".": ",", ",": "."}.get(grouped[2], "")
    is_number = parse_number(cell.replace(",", ".")) is not None
    return ("," if "," in cell else ".") * is_number


class _Table:
    def __init__(self, text: str, spec: ProblemSpec) -> None:
        self.spec, self.space = spec, spec.space
        self.names = spec.space.names + spec.columns
        self.columns: list[int | None] = []  # of each variable and output
        self.width = 0
        heads = {d: list(itertools.islice(_rows(text, d), HEADER_WITHIN)) for d in ";\t,| "}
        self.delimiter, first_line = self._find_header(heads) or self._find_bare_rows(heads)
        self.rows = [
            (line, cells)
            for line, cells in _rows(text, self.delimiter)
            if line >= first_line and not self._is_comment(cells)
        ]
        read = [
            cell.strip() for _, row in self.rows for j, cell in enumerate(row) if j in self.columns
        ]
        read = [c for c in read if ("," in c or "." in c) and not _MAY_BE_THOUSANDS.fullmatch(c)]
        # What the file's own numbers show to mark decimals, and to separate thousands.
        self.marks = {mark for cell in read for mark in _shown_mark(cell)}
        self.separators = {found[2] for cell in read if (found := _GROUPED.fullmatch(cell))}
        if len(self.rows) > 1 and self._holds_units(self.rows[0][1]):
            del self.rows[0]

    def _holds_units(self, cells: list[str]) -> bool:
        """Whether no cell that is read has a value. A mistyped point still has some."""
        read = [
            (j, cells[k].strip())
            for j, k in enumerate(self.columns)
            if k is not None and k < len(cells)
        ]
        choices = self.space.choices
        is_value = [
            self._option(choices[j], cell) is not None
            if j in choices
            else _LIKE_NUMBER.fullmatch(cell)
            for j, cell in read
            if cell not in ("1", "%")  # the unit of a pure number
        ]
        has_text = any(cell not in ("", "1") and j not in choices for j, cell in read)
        return has_text and not any(is_value)

    def _is_comment(self, cells: list[str]) -> bool:
        choices = (v for v in self.space.variables if isinstance(v, Choice))
        # A spreadsheet's errors, such as #DIV/0!, begin like comments.
        is_error = re.fullmatch(r"#[A-Z/0-9]+[!?]?|#+", cells[0]) and len(cells) >= len(self.space)
        is_option = any(cells[0] in choice.labels for choice in choices)
        return cells[0].startswith("#") and not is_error and not is_option

    def _find_header(self, heads: dict[str, list[Row]]) -> tuple[str, int] | None:
        d, wanted = len(self.space), {folded(name) for name in self.names}
        matches, delimiter, line, cells = max(
            (
                (len(wanted.intersection(map(folded, cells))), delimiter, line, cells)
                for delimiter, rows in heads.items()
                for line, cells in rows
            ),
            # Of delimiters that fit, spaces come last, as they would also split the data.
            key=lambda found: (found[0], found[1] != " ", len(found[3]), -found[2]),
            default=(0, "", 0, []),
        )
        if not matches:
            return None
        self.width = len(cells)
        try:
            self.columns = list(find_columns(tuple(cells), tuple(self.names)))
        except InputError as error:
            raise InputError(f"line {line} has {error}") from None
        missing = [n for n, j in zip(self.names, self.columns, strict=True) if j is None]
        if None not in self.columns[:d]:
            present = {
                n for n, j in zip(self.names[d:], self.columns[d:], strict=True) if j is not None
            }
            missing = self.spec.lacking(present) if present - {*self.spec.extras} else []
        if missing:
            raise InputError(
                f"line {line} has no column {missing[0]!r}; it has {brief(cells, 200)}. Every "
                "variable needs a column, and either all outputs or none."
            )
        return delimiter, line + 1

    def _find_bare_rows(self, heads: dict[str, list[Row]]) -> tuple[str, int]:
        """Without a header, the columns are the variables and perhaps the outputs, in order."""
        d = len(self.space)
        whole = d + len(self.spec.scores)
        for delimiter, rows in heads.items():
            for line, cells in rows:
                if len(cells) in (d, whole) and self._reads_as_point(cells):
                    self.width = len(cells)
                    self.columns = [j if j < len(cells) else None for j in range(len(self.names))]
                    return delimiter, line
                # A title may come first; a row with numbers, or a header of other names, may not.
                data = any(parse_number(cell.replace(",", ".")) is not None for cell in cells)
                if delimiter == " ":
                    data = parse_number(cells[0].replace(",", ".")) is not None
                elif len(cells) >= max(d, 2):
                    data = True
                if data and not cells[0].startswith("#"):
                    break
        line, cells = (heads[","] or [(1, [])])[0]
        raise InputError(
            f"line {line} is {brief(cells, 200)}; expected a header with the columns "
            f"{brief(self.space.names, 200)}, or rows of {d} (with outputs, {whole})"
        )

    def _reads_as_point(self, cells: list[str]) -> bool:
        return all(
            self._option(variable, cell) is not None
            if isinstance(variable, Choice)
            else parse_number(cell.replace(",", ".")) is not None
            or _GROUPED.fullmatch(cell.strip())
            for variable, cell in zip(self.space.variables, cells, strict=False)
            if not variable.when
        )

    def _number(self, j: int, cell: str) -> float:
        name, cell = self.names[j], cell.strip().removeprefix("'")
        if _MAY_BE_THOUSANDS.fullmatch(cell):
            return self._either(j, cell)
        if grouped := _GROUPED.fullmatch(cell):
            cell = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
        number = parse_number(cell.replace(",", "."))
        if number is None:
            raise InputError(f"{name} is {brief(cell)}, which is not a plain number")
        return number

    def _either(self, j: int, cell: str) -> float:
        """A number such as 1,200. The file's other numbers say which it is, or the bounds do."""
        mark = cell[-4]
        small, large = float(cell.replace(",", ".")), float(cell.replace(mark, ""))
        if (self.marks or {"," if self.delimiter == ";" else "."}) == {mark}:
            return small
        if len(allowed := [number for number in (small, large) if self._allows(j, number)]) == 1:
            return allowed[0]
        if len(self.marks) == 1 and mark in self.separators:
            return large
        raise InputError(
            f"{self.names[j]} is {cell!r}, where {mark!r} may mark decimals or thousands; "
            "save the file with decimal points and no thousands separators"
        )

    def _allows(self, j: int, number: float) -> bool:
        with suppress(InputError):
            return j >= len(self.space) or self.space.value(j, number) is not None
        return False

    def _option(self, choice: Choice, cell: str) -> int | None:
        texts = [str(text) for text in choice.labels]
        for exact in (cell, cell.strip(), cell.removeprefix("'")):
            if exact in texts:  # twice, if one option is 1 and another "1"
                return texts.index(exact) if texts.count(exact) == 1 else None
        alike = [i for i, text in enumerate(texts) if folded(text) == folded(cell)]
        number = parse_number(cell.replace(",", "."))
        if not alike and number is not None:
            alike = [i for i, text in enumerate(choice.labels) if text == number]
        return alike[0] if len(alike) == 1 else None

    def _value(self, j: int, cell: str) -> float:
        name, variable = self.space.names[j], self.space.variables[j]
        if not isinstance(variable, Choice) or variable.numeric:
            return self.space.value(j, self._number(j, cell))
        option = self._option(variable, cell)
        if option is None:
            raise InputError(f"{name} is {brief(cell)}; allowed: {brief(variable.labels, 200)}")
        return option

    def point(self, row: Row) -> list[float]:
        line, cells = row
        d = len(self.space)
        try:
            if len(cells) > self.width:
                raise InputError(
                    f"{len(cells)} cells where {self.width} are expected; "
                    "decimal commas need semicolons between the cells"
                )
            given = ["" if j is None or j >= len(cells) else cells[j] for j in self.columns]
            return [*self.space.point(self._value, given[:d]).tolist()] + [
                math.nan if cell.strip().casefold() in _BLANK else self._number(j, cell)
                for j, cell in enumerate(given[d:], d)
            ]
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
