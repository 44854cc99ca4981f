"""Reads a CSV file of points, however a spreadsheet or a person saved it."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice, label
from vede.textfiles import parse_number, read_text

MOST_BYTES = 128 * 2**20
HEADER_WITHIN = 50  # rows
_BLANK = ("", "na", "n/a", "#n/a", "null", "none", "-")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]  # a line's number and cells


def read_table(path: Path, spec: ProblemSpec) -> tuple[Floats, Floats]:
    """The points' values, and their scores: NaN where none are given."""
    text = read_text(path, MOST_BYTES, strict=False)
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


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).strip(" \t\u200b\ufeff").lstrip("#'")
    return re.sub(r"[\s_]+", " ", plain).strip().casefold()


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    source = io.StringIO(text.replace("\t", " ") if delimiter == " " else text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield reader.line_num, cells


class _Table:
    def __init__(self, text: str, spec: ProblemSpec) -> None:
        self.space, self.names = spec.space, spec.space.names + spec.scores
        self.columns: list[int | None] = []  # of each variable and output
        self.width = 0
        heads = {d: list(itertools.islice(_rows(text, d), HEADER_WITHIN)) for d in ";\t,| "}
        self.delimiter, first_line = self._find_header(heads) or self._find_bare_rows(heads)
        self.rows = [
            (line, cells)
            for line, cells in _rows(text, self.delimiter)
            if line >= first_line and not self._is_comment(cells)
        ]
        self.marks = self._decimal_marks()

    def _is_comment(self, cells: list[str]) -> bool:
        choices = (v for v in self.space.variables if isinstance(v, Choice))
        # A spreadsheet's errors, such as #DIV/0!, begin like comments.
        is_error = re.fullmatch(r"#[A-Z/0-9]+[!?]?|#+", cells[0]) and len(cells) >= len(self.space)
        is_option = any(cells[0] in choice.options for choice in choices)
        return cells[0].startswith("#") and not is_error and not is_option

    def _find_header(self, heads: dict[str, list[Row]]) -> tuple[str, int] | None:
        d, wanted = len(self.space), {_folded(name) for name in self.names}
        matches, delimiter, line, cells = max(
            (
                (len(wanted.intersection(map(_folded, cells))), delimiter, line, cells)
                for delimiter, rows in heads.items()
                for line, cells in rows
            ),
            # Of delimiters that fit, spaces come last, as they would also split the data.
            key=lambda found: (found[0], found[1] != " ", len(found[3]), -found[2]),
            default=(0, "", 0, []),
        )
        if not matches:
            return None
        self.width, taken = len(cells), set()
        for name in self.names:
            found = [j for j, cell in enumerate(cells) if cell.strip() == name]
            found = found or [j for j, cell in enumerate(cells) if _folded(cell) == _folded(name)]
            if len(found) > self.names.count(name):
                raise InputError(f"line {line} has {len(found)} columns named {name!r}")
            self.columns.append(next((j for j in found if j not in taken), None))
            taken.add(self.columns[-1])
        missing = [n for n, j in zip(self.names, self.columns, strict=True) if j is None]
        if None in self.columns[:d] or 0 < len(missing) < len(self.names) - d:
            raise InputError(
                f"line {line} has no column {missing[0]!r}; it has {brief(cells, 200)}. Every "
                "variable needs a column, and either all outputs or none."
            )
        return delimiter, line + 1

    def _find_bare_rows(self, heads: dict[str, list[Row]]) -> tuple[str, int]:
        """Without a header, the columns are the variables and perhaps the outputs, in order."""
        d = len(self.space)
        for delimiter, rows in heads.items():
            for line, cells in rows:
                if len(cells) in (d, len(self.names)) and self._reads_as_point(cells):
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
            f"{brief(self.space.names, 200)}, or rows of {d} (with outputs, {len(self.names)})"
        )

    def _reads_as_point(self, cells: list[str]) -> bool:
        return all(
            self._option(variable, cell) is not None
            if isinstance(variable, Choice)
            else parse_number(cell.replace(",", ".")) is not None
            for variable, cell in zip(self.space.variables, cells, strict=False)
        )

    def _decimal_marks(self) -> set[str]:
        """Those that the file shows to be decimal marks, or else its delimiter's usual one."""
        numbers = (
            cell.strip()
            for _, cells in self.rows
            for j, cell in enumerate(cells)
            if ("," in cell or "." in cell) and j in self.columns
        )
        marks: set[str] = set()
        for cell in numbers:
            mark = "," if "," in cell else "."
            if mark not in marks and not _MAY_BE_THOUSANDS.fullmatch(cell):
                marks.update(mark * (parse_number(cell.replace(",", ".")) is not None))
        return marks or {"," if self.delimiter == ";" else "."}

    def _number(self, name: str, cell: str) -> float:
        cell = cell.strip().removeprefix("'")
        mark = "," if "," in cell else "."
        if _MAY_BE_THOUSANDS.fullmatch(cell) and self.marks != {mark}:
            raise InputError(
                f"{name} is {cell!r}, where {mark!r} may mark decimals or thousands; "
                "save the file with decimal points and no thousands separators"
            )
        number = parse_number(cell.replace(",", "."))
        if number is None:
            raise InputError(f"{name} is {brief(cell)}, which is not a plain number")
        return number

    def _option(self, choice: Choice, cell: str) -> int | None:
        texts = [str(label(option)) for option in choice.options]
        for exact in (cell, cell.strip(), cell.removeprefix("'")):
            if exact in texts:
                return texts.index(exact)
        alike = [i for i, text in enumerate(texts) if _folded(text) == _folded(cell)]
        number = parse_number(cell.replace(",", "."))
        if not alike and number is not None:
            alike = [i for i, option in enumerate(choice.options) if label(option) == number]
        return alike[0] if len(alike) == 1 else None

    def _value(self, j: int, cell: str) -> float:
        name, variable = self.space.names[j], self.space.variables[j]
        if not isinstance(variable, Choice) or variable.numeric:
            return self.space.value(j, self._number(name, cell))
        option = self._option(variable, cell)
        if option is None:
            raise InputError(f"{name} is {brief(cell)}; allowed: {brief(variable.options, 200)}")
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
            return [self._value(j, cell) for j, cell in enumerate(given[:d])] + [
                math.nan if cell.strip().casefold() in _BLANK else self._number(name, cell)
                for name, cell in zip(self.names[d:], given[d:], strict=True)
            ]
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
