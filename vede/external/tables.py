"""Takes numbers from a table in a program's output."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import brief
from vede.expressions import Expression
from vede.external import scanning
from vede.external.cells import Cells
from vede.external.choosing import MOST_PARTS, Chooser, Sought
from vede.external.scanning import NotFound, Reading
from vede.external.tally import Tally
from vede.formatting import counted
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed
from vede.tables.finding import HEADER_WITHIN, table_around, tables_from
from vede.tables.parts import LONGEST_GAP, is_paged, next_part, page_before, page_of, parts_from
from vede.tables.sections import Section
from vede.tables.table import Table as Part

COLUMN = re.compile(r"c([1-9]\d{0,5})")  # its name in an expression


@dataclass
class Table:
    """`row` and `column` are names, or count from 1, or from the end if they are negative."""

    after: str | None = None
    row: int | str | None = None
    column: int | str | list[int | str] | None = None
    value: Expression | None = None
    take: str | None = None
    whole: bool | None = field(default=None, repr=False)  # whether to read all parts of the table
    is_optional: bool = field(default=False, repr=False)

    def read(self, path: Path, file: str, known: Mapping[str, Any]) -> Reading:
        """`file` is what the description calls the path."""
        take = self.take or ("all" if isinstance(self.column, list) else None)
        tally, columns = Tally(take, file), self._columns()
        with scanning.lines_of(path) as lines:
            chooser = Chooser(lines, path, file, Sought(self.row, columns, self.is_optional))
            cells = None
            for part, rows in self._rows(chooser):
                if not cells or cells.layout is not part.layout:
                    cells = Cells(part, file, self.row, columns, chooser.doubts)
                for numbers, found in cells.read(rows):
                    tally.add(self._values(found, known), numbers)
        for doubt in chooser.doubts:
            remark(f"{self} {re.sub(r'[0-9]+', '', doubt)[:20]}", f"Warning: in {file}, {doubt}")
        return tally.reading()

    def _columns(self) -> list[int | str]:
        if self.value:
            return [int(m[1]) for name in sorted(self.value.names) if (m := COLUMN.fullmatch(name))]
        if isinstance(self.column, list):
            return self.column
        return [] if self.column is None else [self.column]

    def _values(self, found: Floats, known: Mapping[str, Any]) -> Floats:
        if self.value is None:
            return found.T if isinstance(self.column, list) else np.asarray(found[0])
        columns = {f"c{column}": row for column, row in zip(self._columns(), found, strict=False)}
        shared = {name: known[name] for name in self.value.names - columns.keys()}
        shared = {name: [each] if np.ndim(each) else each for name, each in shared.items()}
        values = self.value.rows(shared | columns, found.shape[1])
        if values.ndim > 1:
            raise EvaluationFailed(f"{brief(self.value.text)} gives an array for each row")
        return values

    def _rows(self, chooser: Chooser) -> Iterable[tuple[Part, list[range]]]:
        section = None
        if self.after is not None:
            section = scanning.section_after(chooser.lines, self.after, chooser.path, chooser.file)
        if self.whole:
            parts = _all_under(chooser, section) if section else _all_of(chooser.last())
        else:
            table = chooser.first_in(section) if section else chooser.last()
            if isinstance(self.row, str):
                parts = parts_from(self._first_page(table, chooser.sought), section)
            else:
                parts = iter([table])
                if self.whole is None:
                    chooser.doubts += self._doubts(table, section)
        if self.take:
            return ((part, part.rows) for part in parts)
        find = self._named_row if isinstance(self.row, str) else self._counted_row
        part, index = find(parts, chooser)
        return [(part, [range(index, index + 1)])]

    def _counted_row(self, parts: Iterator[Part], chooser: Chooser) -> tuple[Part, int]:
        found = [(part, rows) for part in parts for rows in part.records()]
        count, row = sum(len(rows) for _, rows in found), int(self.row or 1)
        place = row - 1 if row > 0 else count + row
        for part, rows in found if self.row or count == 1 else ():
            if 0 <= place < len(rows):
                return part, rows[place]
            place -= len(rows)
        fault = f"no row {row}" if self.row else "several rows; give row or take"
        raise EvaluationFailed(
            f"the table in {chooser.file} has {fault}",
            f"It has {counted(count, 'row')}, from {chooser.lines.quoted(found[0][1].start)}",
        )

    def _named_row(self, parts: Iterator[Part], chooser: Chooser) -> tuple[Part, int]:
        """If it is in several parts, the last counts."""
        found = [(part, chooser.sought.rows_in(part)) for part in parts]
        part, rows = next((each for each in reversed(found) if each[1]), found[-1])
        if not rows:
            raise NotFound(
                f"found no row {brief(self.row)} in {chooser.file}",
                f"The table begins with {chooser.lines.quoted(found[0][0].first)}",
            )
        if len(rows) > 1:
            raise EvaluationFailed(
                f"{brief(self.row)} names several rows in {chooser.file}; give one by its number",
                "; ".join(map(chooser.lines.quoted, rows[:3])),
            )
        return part, rows[0]

    def _first_page(self, table: Part, sought: Sought) -> Part:
        """Goes back over the table's pages, to one that has the row."""
        while is_paged(table) and not sought.is_in(table) and (page := self._page_before(table)):
            table = page
        return table

    def _page_before(self, table: Part) -> Part | None:
        """That page must stand under `after` too."""
        if not (page := page_before(table, MOST_PARTS)) or self.after is None:
            return page
        above = table.lines.between(page.first - LONGEST_GAP, page.first)
        return page if self.after in "\n".join(above) else None

    def _doubts(self, table: Part, section: Section | None) -> Iterator[str]:
        """Yields what lies beyond the rows, and would count if it were among them."""
        lines, row = table.lines, int(self.row or 1)
        earlier, later = bool(self.take) or row > 0, bool(self.take) or row < 0
        other = next_part(table, section) if later else None
        if earlier and not other and (other := self._page_before(table)):
            # A table that is printed again for each step of a run is no further page.
            begins_alike = table.first_field(other.first) == table.first_field(table.first)
            other = None if begins_alike and not is_paged(table) else other
        if other:
            yield (
                f"only lines {table.first + 1} to {table.end} are read, but the table has another "
                f"part from line {other.first + 1}. Add whole = true to read all its parts, or "
                "whole = false to keep to this one."
            )
        for index, counts in ((table.first - 1, earlier), (table.end, later)):
            if counts and table.is_left_out(index) and not (section and index == section.start):
                yield (
                    f"{lines.quoted(index)} fits the table, but is not read, as the other rows "
                    "begin with numbers. Add whole = false if that is right."
                )


def _all_of(table: Part) -> Iterator[Part]:
    """Yields every part of the table that has this part."""
    lines, start, end = table.lines, page_of(table_around(table.lines, table.first) or table), 0
    header = start.layout.header
    headers = [] if header is None else list(lines.holding(lines[start.above[header]]))
    for index in reversed(headers):
        first = (
            next(tables_from(lines, index + 1, index + HEADER_WITHIN), None)
            if index >= end
            else None
        )
        parts = list(parts_from(first)) if first else []
        if parts and (end := parts[-1].end) > table.first:
            return iter(parts)
    return parts_from(start)


def _all_under(chooser: Chooser, last: Section) -> Iterator[Part]:
    """Yields every part of the table under each line that holds the text."""
    end, absent = 0, None
    for start in reversed(list(chooser.lines.holding(last.after))):
        if start >= end:
            try:
                table = chooser.first_in(section := Section(chooser.lines, start, last.after))
            except NotFound as error:
                absent = error
                continue
            for part in parts_from(table, section):
                end = part.end
                yield part
    if absent and not end:
        raise absent
