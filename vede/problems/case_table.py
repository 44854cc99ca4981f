"""Reads the keywords `cases` and `constants`: dicts, a DataFrame, or a file from a spreadsheet."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.errors import InputError, brief, is_number, listed
from vede.tables import notation, prose
from vede.tables.delimited import Delimited
from vede.tables.header import Names, without_unit
from vede.tables.layout import Misfit
from vede.tables.sheet import BLANK, SEPARATORS, Sheet

MOST_CASES = 10_000
OF_NAMES = ("", "case", "name", "label", "id", "load case", "load_case", "scenario")
_TRUTHS = {"true": True, "false": False}
_is_sum = re.compile(r"(?:(?:sub-?|grand )?totals?|sum):?", re.IGNORECASE).fullmatch


class CaseTable(NamedTuple):
    names: list[str]
    values: list[dict[str, Any]]  # of each case, with the same keys
    label: str | None = None  # the column that gave the names, which nothing has to use


def named_values(given: Any, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be values by name, as in a dict, not {brief(given)}")
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the names in {what} must be text, not {brief(name)}")
    return {
        n: value.item() if isinstance(value, np.generic) else value for n, value in given.items()
    }


def read_cases(given: Any) -> CaseTable:
    if isinstance(given, CaseTable):
        return given
    try:
        if isinstance(given, str | os.PathLike):
            return _checked(None, _rows_in(Path(given)))
        if hasattr(given, "to_dict") and hasattr(given, "columns"):
            _check_count(len(given))
            is_named = given.index.name or any(isinstance(each, str) for each in given.index)
            return _checked([*given.index] if is_named else None, given.to_dict("records"))
        if isinstance(given, Mapping):
            return _checked(list(given), list(given.values()))
        if isinstance(given, list | tuple):
            return _checked(None, list(given))
        raise InputError(
            f"expected a dict of named cases, a list of dicts, a DataFrame or a CSV file, not "
            f"{brief(given)}"
        )
    except InputError as error:
        raise InputError(f"cases: {error}") from None


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST_CASES:
        raise InputError(f"there must be 1 to {MOST_CASES:,}, not {count:,}")


def _checked(names: list[Any] | None, rows: list[Any]) -> CaseTable:
    """Cases without names take them from a column of the table, or else count from 1."""
    _check_count(len(rows))
    titles = [str(name) for name in names or range(1, len(rows) + 1)]
    rows = [named_values(row, f"case {name!r}") for name, row in zip(titles, rows, strict=True)]
    keys = list({key: None for row in rows for key in row})
    label = None if names else _label_among(keys, rows)
    if label is not None:
        titles = [str(row[label]) for row in rows]
    for name, row in zip(titles, rows, strict=True):
        for key in keys:
            if key not in row or _is_blank(row[key]):
                raise InputError(f"case {name!r} lacks a value for {key!r}")
    for name, count in Counter(titles).items():
        if count > 1 or not name.strip():
            raise InputError(f"{count} are named {name!r}; each needs a name of its own")
    return CaseTable(titles, [{key: row[key] for key in keys} for row in rows], label)


def _is_blank(value: Any) -> bool:
    is_nan = isinstance(value, float) and math.isnan(value)
    return is_nan or type(value).__name__ in ("NAType", "NaTType")


def _label_among(keys: list[str], rows: list[dict[str, Any]]) -> str | None:
    whole = [key for key in keys if not any(_is_blank(row.get(key, math.nan)) for row in rows)]
    if titled := [key for key in whole if key.casefold() in OF_NAMES]:
        return titled[0]
    if not keys or keys[0] not in whole:
        return None
    first = [row[keys[0]] for row in rows]
    are_texts = all(isinstance(each, str) for each in first)
    return keys[0] if are_texts and len(set(first)) == len(first) else None


def _rows_in(path: Path) -> list[dict[str, Any]]:
    sheet = Sheet(path, MOST_CASES)
    try:
        header, lines, rows = _cells_in(sheet)
        is_used = [bool(name) or any(row[j] for row in rows) for j, name in enumerate(header)]
        if not header[0] and [row[0] for row in rows] == list(map(str, range(len(rows)))):
            is_used[0] = False  # pandas's count of the rows
        keys = {j: without_unit(name) or "case" * (not j) for j, name in enumerate(header)}
        keys = {j: key for j, key in keys.items() if is_used[j]}
        for j, key in keys.items():
            if not key or list(keys.values()).count(key) > 1:
                raise InputError(f"column {j + 1} needs a name of its own, in {listed(header)}")
        numeric = [j for j, key in keys.items() if key.casefold() not in OF_NAMES]
        written = sheet.notation(numeric)
        columns = {
            key: _column([row[j] for row in rows], lines, written if j in numeric else None)
            for j, key in keys.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _cells_in(sheet: Sheet) -> tuple[Names, list[int], list[list[str]]]:
    """Returns the header, and the rows with the numbers of their lines."""
    # The header is the first line that is as wide as the rows, which a title is not.
    for separator in SEPARATORS:
        split = [(k, cells) for k, cells in sheet.beginnings(separator) if cells]
        split = [(k, cells) for k, cells in split if not sheet.lines[k].startswith(("# ", "sep="))]
        if 2 * sum(len(cells) > 1 for _, cells in split) >= max(1, len(split)):
            break
    widest = max((len(cells) for _, cells in split[len(split) // 2 :]), default=0)
    wide = (
        cells for _, cells in split if len(cells) >= widest - 1 and len(cells) >= min(2, widest)
    )
    names = next(wide, [])
    if any(map(notation.is_number, names)) or not sheet.find_header(
        lambda cells: _same(cells, names)
    ):
        raise InputError("it has no header that names the values")
    header, lines, rows = list(sheet.header or ()), [], []
    if isinstance(sheet.layout, Delimited):
        sheet.layout.fewest = 0  # spreadsheets leave out the empty cells at a row's end
    for index, line in sheet.records():
        if prose.is_comment(line) and line.lstrip(' "').startswith("# "):
            continue
        try:
            cells = sheet.layout.cells(line)
        except Misfit as misfit:
            raise InputError(f"line {index + 1} {misfit}") from None
        if any(cells[len(header) :]):
            raise InputError(f"line {index + 1} has more cells than the header has names")
        if cells and _is_sum(cells[0]):
            raise InputError(
                f"line {index + 1} looks like a sum; delete it, or give that case another name"
            )
        if any(cells):
            lines.append(index + 1)
            rows.append([*cells, *[""] * len(header)][: len(header)])
    return header, lines, rows


def _same(cells: Names, names: Names) -> int:
    return int(bool(names) and [*filter(None, cells)] == [*filter(None, names)])


def _column(cells: list[str], lines: list[int], written: notation.Notation | None) -> list[Any]:
    """Whole numbers stay whole. Text among numbers is taken for a slip."""
    if written is None:
        return [cell or math.nan for cell in cells]
    if all(cell.casefold() in _TRUTHS for cell in cells):
        return [_TRUTHS[cell.casefold()] for cell in cells]
    if 2 * sum(map(notation.is_number, cells)) < sum(
        cell.casefold() not in BLANK for cell in cells
    ):
        return [cell or math.nan for cell in cells]
    if all(re.fullmatch(r"[+-]?\d{1,18}", cell) for cell in cells):
        return list(map(int, cells))
    numbers = []
    for cell, line in zip(cells, lines, strict=True):
        try:
            numbers.append(math.nan if cell.casefold() in BLANK else written.number(cell))
        except notation.Ambiguous as error:
            raise InputError(
                f"line {line} has {error}; save the file with decimal points and no thousands "
                "separators"
            ) from None
        if not is_number(numbers[-1]):
            raise InputError(f"line {line} has {brief(cell)} in a column of numbers")
    return numbers
