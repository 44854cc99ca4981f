"""Chooses the table that an entry of `[read]` means, among those of a file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vede.errors import brief
from vede.external import scanning
from vede.external.cells import place_of_name
from vede.external.scanning import NotFound
from vede.tables import prose
from vede.tables.fields import NUMBER, is_numbered, numbers_in, starts_with_number
from vede.tables.finding import HEADER_WITHIN, table_around, tables_from
from vede.tables.lines import Lines, Test
from vede.tables.parts import page_of, parts_from
from vede.tables.sections import ALIKE, Section
from vede.tables.table import Table

NEAR = 300  # lines; further off, rows that begin with names are found only by a name
MOST_FOOTERS = 6  # lines
MOST_PARTS = 200  # that are passed on the way back to a header


class Sought(NamedTuple):
    row: int | str | None
    columns: list[int | str]
    is_optional: bool  # whether the program may leave the table out

    @property
    def name(self) -> str | None:
        """The row's, or else a column's."""
        return next((each for each in (self.row, *self.columns) if isinstance(each, str)), None)

    @property
    def is_mentioned(self) -> Test:
        """Tests whether a line has the name's first word."""
        first = re.search(r"\w+", self.name or "")
        return re.compile(rf"(?i){first[0]}(?<!\w{first[0]})(?!\w)" if first else r"\S").search

    def rows_in(self, table: Table) -> list[int]:
        """Returns the lines that have the row's name. Footers, such as totals, count too."""
        lines, index, found = table.lines, table.first, dict[int, list[int]]()
        end = lines.first(str.strip, table.end, table.end + MOST_FOOTERS, fails=True)
        while (index := lines.first(self.is_mentioned, index, end)) < end:
            is_row = any(index in rows for rows in table.rows) or table.fits(lines[index])
            if is_row and (place := place_of_name(table, lines[index], str(self.row))) is not None:
                found.setdefault(place, []).append(index)
            index += 1
        return found[min(found)] if found else []

    def is_in(self, table: Table, section: Section | None = None) -> bool:
        if isinstance(self.row, str):
            return any(map(self.rows_in, parts_from(table, section)))
        kinds = table.layout.kinds
        return all(
            table.columns_named(column)[0]
            if isinstance(column, str)
            else abs(column) <= len(kinds) and kinds[column - (column > 0)] == NUMBER
            for column in self.columns
        )


class Chooser:
    """`doubts` gathers sentences on what the user may have meant instead."""

    def __init__(self, lines: Lines, path: Path, file: str, sought: Sought) -> None:
        self.lines, self.path, self.file, self.sought = lines, path, file, sought
        self.doubts: list[str] = []

    def first_in(self, section: Section) -> Table:
        """Lines that begin with names and have no header may be only a preamble to the table."""
        sought, lists, unfit, other = self.sought, list[Table](), None, None
        checked = section.start + 1
        for table in self._candidates(section.start + 1):
            is_plain = table.is_numbered or _is_set_out(table)
            is_sought = sought.is_in(table, section)
            if not (is_plain or is_sought or _is_figures(table)):
                continue
            if (
                other := self._heading_over(table, section, checked, is_strict=bool(lists))
            ) is not None:
                break
            checked = table.end
            if is_sought and not (is_plain or sought.name):
                lists.append(table)
            elif is_sought or (is_plain and not sought.name):
                return lists[0] if lists and _stands_apart(lists[0], table) else table
            else:
                unfit = unfit or (table if is_plain or isinstance(sought.row, str) else None)
                # Only the name of a column shows that a table further down is the one.
                is_final = _is_set_out(table) or _is_figures(table)
                if is_final and (isinstance(sought.row, str) or table.is_numbered):
                    break
        if found := max(lists[:3], key=len, default=unfit):
            return found
        raise self._none_in(section, other)

    def _candidates(self, start: int) -> Iterator[Table]:
        lines, stop = self.lines, start + NEAR
        while start < len(lines):
            for table in tables_from(lines, start, stop):
                start = table.end
                yield table
            start = max(start, stop)
            found = lines.first(is_numbered, start)
            found = (
                lines.first(self.sought.is_mentioned, start, found) if self.sought.name else found
            )
            start, stop = max(start, found - HEADER_WITHIN), found + HEADER_WITHIN + 1

    def _heading_over(
        self, table: Table, section: Section, start: int, *, is_strict: bool
    ) -> int | None:
        """Returns the line of another heading between `start` and the table. One that only may be
        of the section's rank counts if more speaks for that, and otherwise gives a doubt."""
        lines = self.lines
        top = max(
            start,
            table.first if table.layout.header is None else table.above[table.layout.header],
        )
        if (found := section.other_heading(start, top)) is not None:
            return found
        # A heading may have as many words as the table has columns.
        found = section.other_heading(top, table.first + (not table.has_header))
        if found is not None and (section.is_empty or not prose.is_rule(lines[found + 1])):
            return found
        if section.heading.case == "plain" or not (
            found := section.other_heading(start, top, ALIKE)
        ):
            return None
        has_content = section.content < found and self.sought.name is None
        if is_strict or has_content or self.sought.is_optional:
            return found
        self.doubts.append(
            f"the first table after {brief(section.after)} stands under {lines.quoted(found)}. "
            "If you mean that table, give that heading as `after`."
        )
        return None

    def _none_in(self, section: Section, other: int | None) -> NotFound:
        lines, start, row = self.lines, section.start, self.sought.row
        near = range(start + 1, min(start + 6, other or len(lines)))
        shown = [start, *(index for index in near if prose.has_words(lines[index]))]
        detail = "The nearest is " + "; ".join(map(lines.quoted, shown))
        if other is not None:
            detail += f". Another heading follows, in {lines.quoted(other)}"
        what = f"row {brief(row)}" if isinstance(row, str) else "row of numbers"
        return NotFound(f"found no {what} after {brief(section.after)} in {self.file}", detail)

    def last(self) -> Table:
        """Returns the last table whose rows begin with numbers, unless only another will do."""
        lines, sought = self.lines, self.sought
        if isinstance(sought.row, str) and (table := self._last_with_row()):
            return table
        table = self._last_numbered()
        start = max(table.end if table else 0, len(lines) - NEAR)
        others = list(tables_from(lines, start, len(lines)))
        if others and start == len(lines) - NEAR:  # the first may have begun long before
            others[0] = table_around(lines, others[0].first) or others[0]
        later = [each for each in others if _is_set_out(each) and sought.is_in(each)]
        if table and sought.is_in(table):
            if later:
                self.doubts.append(
                    f"the table from line {table.first + 1} is read, but another follows in "
                    f"{lines.quoted(later[-1].first)}. Give `after` to choose one."
                )
            return table
        if found := (later[-1] if later else self._last_with_column()):
            return self._last_part(found)
        if table := table or max(reversed(others), key=len, default=None):
            return table
        raise NotFound(f"found no row of numbers in {self.file}", scanning.nearest(self.path, ""))

    def _last_numbered(self) -> Table | None:
        lines, last = self.lines, len(self.lines)
        while (last := lines.last(starts_with_number, last)) >= 0:
            table = table_around(lines, last) if prose.may_be_row(lines[last]) else None
            if table and (table.is_numbered or table.end > last):
                return _with_header(table)
        return None

    def _mentions(self) -> Iterator[int]:
        """Yields the last lines that hold the name which is sought, backwards."""
        index = len(self.lines)
        for _ in range(NEAR if self.sought.name else 0):
            if (index := self.lines.last(self.sought.is_mentioned, index)) < 0:
                return
            yield index

    def _last_with_row(self) -> Table | None:
        lines = self.lines
        for index in self._mentions():
            above = lines.last(prose.may_be_row, index, index - MOST_FOOTERS)  # if it is a footer
            for row in (above, index) if prose.may_be_row(lines[index]) else ():
                table = table_around(lines, row) if prose.may_be_row(lines[row]) else None
                if table and index in self.sought.rows_in(table := _with_header(table)):
                    return table
        return None

    def _last_with_column(self) -> Table | None:
        for index in self._mentions():
            table = next(tables_from(self.lines, index + 1, index + 1 + HEADER_WITHIN), None)
            if table and self.sought.is_in(table):
                return table
        return None

    def _last_part(self, table: Table) -> Table:
        *_, last = parts_from(table)
        return last


def _with_header(table: Table) -> Table:
    """A later part of a table has the names of the first."""
    start = page_of(table, MOST_PARTS)
    return start.part_from(table.first) if start.has_header and start is not table else table


def _is_set_out(table: Table) -> bool:
    """Whether it plainly is a table, and not a list of settings under a title."""
    layout = table.layout
    if layout.header is None or layout.header > 1 or prose.is_sentence(table.lines[table.first]):
        return False
    is_ruled = prose.is_rule(table.lines[table.above[layout.header] + 1])
    return len(table) > 1 or bool(is_ruled) or layout.is_placed(table.lines[table.first])


def _is_figures(table: Table) -> bool:
    """Whether it has several rows of several numbers."""
    return len(table) > 1 and numbers_in(table.lines[table.first]) > 1


def _stands_apart(named: Table, table: Table) -> bool:
    """Whether rows without a header are a table of their own, and not a preamble to a later one."""
    between = filter(prose.has_words, named.lines.between(named.end, table.first))
    return _is_figures(named) and len(list(between)) > 1
