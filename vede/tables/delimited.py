"""Tables whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from vede.tables.fields import BARS, LOOSE, NUMBER, WORD, kind_of, starts_with_number
from vede.tables.header import names_by_count, stacked, uncommented
from vede.tables.layout import Layout, Misfit, commonest, kinds_of_columns
from vede.tables.lines import Lines
from vede.tables.notation import is_number

SEPARATORS = "|;\t,"  # a cell may hold one that comes later here
LONGEST_CELL = 200  # lines
_ONE_BAR = str.maketrans(dict.fromkeys(BARS, "|"))


def split(line: str, separator: str, *, is_framed: bool = False) -> list[str]:
    """A quotation mark that is never closed is taken for text. A framed row begins with a bar."""
    if separator == "|":
        line = line.translate(_ONE_BAR)
        line = line.strip().removeprefix("|").removesuffix("|") if is_framed else line
    if '"' in line and not is_open(line, separator):
        with suppress(csv.Error):  # a cell may be longer than the module allows
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def is_open(line: str, separator: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    mark = re.escape(separator)
    closed = rf'(?: *"(?:[^"]|"")*+"[^{mark}]*+|(?! *")[^{mark}]*+){mark}'
    return bool(re.fullmatch(rf'(?:{closed})*+ *"(?:[^"]|"")*+', line))


def filled(cells: list[str]) -> int:
    """Returns how many there are without the empty ones at the end."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j]), 0)


class Delimited(Layout):
    def __init__(self, separator: str, rows: list[str], above: list[str]) -> None:
        self.separator, self.rows, self.padding = separator, rows, set[int]()
        framed = sum(row.lstrip()[:1] in BARS for row in rows) if separator == "|" else 0
        self.is_framed = 2 * framed > len(rows)
        if separator == "\t":  # tabs that only line the cells up make no columns
            every = [self.split(line) for line in (*rows, *above[:1])]
            widest = range(max(map(len, every)) - 1)
            self.padding = {j for j in widest if not any("".join(c[j : j + 1]) for c in every)}
        table = list(map(self.split, rows))
        usual, longest = commonest(map(len, table)), commonest(map(filled, table))
        headers = {
            k: names
            for k, line in enumerate(above)
            if len(names := self.split(uncommented(line).lstrip(" "))) > 1 or self.is_framed
            if len(names) >= longest or len(names) in map(len, table)
        }
        self.is_named_alike = bool(headers)  # whether a header has the same separator
        nearest = next(iter(headers.values()), [""] * usual)
        width = len(nearest)
        # Some programs leave out the empty cells at the end, but then most rows are short.
        is_cut = 2 * sum(len(cells) < width for cells in table) > len(table) > 2
        self.fewest = min(usual if is_cut else width, filled(nearest) or longest)
        self.kinds = kinds_of_columns(table, width)
        self.spare = width - max(map(filled, [nearest, *table]))  # after a last separator
        self.names = [(k, (names + [""] * width)[:width]) for k, names in headers.items()]
        self.names += [(0, names) for names in stacked([names for _, names in self.names])]
        typical = [*map(len, table), width].index(width) % len(table)
        cells = table[typical][: filled(table[typical])]
        for k, line in enumerate(() if headers else above):
            self.names += [(k, names) for names in names_by_count(line, cells, rows[typical])]
        self._find_header(above)

    def under(self, above: list[str]) -> "Delimited":
        return Delimited(self.separator, self.rows, above)

    def split(self, line: str) -> list[str]:
        cells = split(line, self.separator, is_framed=self.is_framed)
        if not self.padding:
            return cells
        if any(cells[j] for j in self.padding if j < len(cells)):
            return list(filter(None, cells))
        return [cell for j, cell in enumerate(cells) if j not in self.padding]

    def cells(self, line: str, wanted: Sequence[int] = ()) -> list[str]:
        if '"' in line and is_open(line, self.separator):
            raise Misfit("opens a quotation mark and does not close it")
        cells = self.split(line)
        if wanted and self.header is None and WORD not in self.kinds.rstrip(WORD):
            return cells[: max(filled(cells), 1)]  # there is nothing to check it against
        if filled(cells) > self.width:
            hint = "; decimal commas need semicolons between the cells"
            raise Misfit(f"{self.misfit(filled(cells))}{hint if self.separator == ',' else ''}")
        if len(cells) < self.fewest or (len(cells) > self.width and self._is_shifted(cells)):
            raise self.misfit(len(cells))
        return (cells + [""] * self.width)[: self.width]

    def _is_shifted(self, cells: list[str]) -> bool:
        """An empty cell too many is harmless, unless a text has moved to where a number belongs."""
        moved = zip(self.kinds, self.kinds[1:], cells[1:], strict=False)
        return any((left, own, kind_of(cell)) == (WORD, NUMBER, WORD) for left, own, cell in moved)

    def split_regular(self, lines: list[str], wanted: Sequence[int]) -> list[list[str]] | None:
        if self.separator == "|":
            lines = "\n".join(lines).translate(_ONE_BAR).split("\n")
        if self.is_framed:
            lines = [line.strip().removeprefix("|").removesuffix("|") for line in lines]
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=self.separator, skipinitialspace=True))
            if len(rows) == len(lines) and {*map(len, rows)} == {self.width} and not self.padding:
                return rows
        return None

    def regular_pattern(self) -> str:
        mark = BARS if self.separator == "|" else self.separator
        number = rf' *+(?:[-+]?+\.?+\d[^{mark} ]*+|"[-+]?+\d[^" ]*+") *+'
        cell = {NUMBER: number, WORD: rf'(?: *"[^"]*+" *|[^{mark}"]*+)'}
        cells = f"[{mark}]".join(cell[kind] for kind in self.kinds[: self.fewest])
        edge = f" *[{mark}]" if self.is_framed else ""
        return f'{edge}{cells}(?:[{mark}][^"]*+)?$'

    def record(self, lines: Lines, index: int) -> tuple[str, int]:
        """Returns a row whose quoted cell may go on over several lines, and the index after it.
        A stray quotation mark does not take in lines that are rows themselves."""
        text = lines[index]
        if '"' in text and is_open(text, self.separator):
            for end, line in enumerate(lines.between(index + 1, index + LONGEST_CELL), index + 2):
                cells = line.split(self.separator)
                numbers = {j for j, cell in enumerate(cells) if is_number(cell.strip())}
                columns = {j for j, kind in enumerate(self.kinds) if kind == NUMBER}
                if len(cells) == self.width and numbers and numbers >= columns:
                    break
                if not is_open(text := f"{text}\n{line}", self.separator):
                    if re.match(rf'(?:[^"]|"")*+" *(?:{re.escape(self.separator)}|$)', line):
                        return text, end
                    break
        return lines[index], index + 1


def delimited(rows: list[str], above: list[str]) -> Delimited | None:
    """Returns the layout, if one separator alone parts the cells of most rows."""
    for separator in SEPARATORS:
        marks = BARS if separator == "|" else separator
        having = [row for row in rows if any(mark in row.strip(" \t") for mark in marks)]
        if 2 * len(having) < len(rows):
            continue
        layout = Delimited(separator, having, above)
        if NUMBER in layout.kinds and not _has_others(layout, having):
            return layout
    return None


def _has_others(layout: Delimited, rows: list[str]) -> bool:
    """Whether spaces or brackets separate cells too."""
    separator = layout.separator
    table = [layout.split(re.sub(r'"[^"]*"', "text", row)) for row in rows]
    if separator == "\t" and len({*map(filled, table)}) > 1 == len({len(r.split()) for r in rows}):
        return True  # the tabs only line the fields up
    if separator == "," and not layout.is_named_alike and commas_are_in_numbers(rows):
        return True
    mixed = 0
    for cells in table:
        vectors = [cell for cell in cells if starts_with_number(cell) and not is_number(cell)]
        vectors = [c for c in vectors if sum(kind_of(f) == NUMBER for f in LOOSE.findall(c)) > 1]
        is_cut = any(sum(map(c.count, "([{")) != sum(map(c.count, ")]}")) for c in cells)
        mixed += is_cut or any(cell[0] in "([{" or not layout.is_named_alike for cell in vectors)
    return 2 * mixed > len(rows)


def commas_are_in_numbers(rows: list[str]) -> bool:
    """Whether spaces separate the fields, and every comma marks decimals or thousands."""
    fields = list(map(str.split, rows))
    with_comma = [field for field in chain(*fields) if "," in field]
    return bool(with_comma) and min(map(len, fields)) > 1 and all(map(is_number, with_comma))
