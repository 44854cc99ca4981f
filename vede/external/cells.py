"""Reads the numbers in some columns of a table, and refuses a row that does not fit it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from operator import itemgetter

import numpy as np

from vede.arrays import Floats
from vede.errors import brief
from vede.problems.faults import EvaluationFailed
from vede.tables.delimited import Delimited
from vede.tables.fields import LOOSE, NAMED, NUMBER, WORD, kind_of, starts_with_number
from vede.tables.layout import SAMPLE, Misfit
from vede.tables.notation import Ambiguous, Notation, number_in
from vede.tables.table import Table

MANY = 20  # rows or columns, from which reading them together is the quicker


class Cells:
    """`columns` are names, or count from 1 or from the end. With none, the table must have one."""

    def __init__(
        self,
        table: Table,
        file: str,
        row: int | str | None,
        columns: Sequence[int | str],
        doubts: list[str],
    ) -> None:
        self.table, self.lines, self.layout, self.file = table, table.lines, table.layout, file
        self.row, self.columns, self.doubts = row, list(columns), doubts
        self.places = [self._named(c) if isinstance(c, str) else self._counted(c) for c in columns]

    def _named(self, name: str) -> int:
        table, lines = self.table, self.lines
        places, line = table.columns_named(name)
        if len(places) == 1:
            return places[0]
        if places:
            raise EvaluationFailed(
                f"{brief(name)} names columns {', '.join(str(j + 1) for j in places[:9])} in "
                f"{self.file}; give one by its number",
                lines.quoted(line),
            )
        holding = [index for index in table.above if name.casefold() in lines[index].casefold()]
        nearest = [f"The nearest is {lines.quoted(index)}" for index in holding or table.above]
        raise EvaluationFailed(
            f"found no column {brief(name)} in {self.file}",
            f"A header needs a name for each field of {lines.quoted(table.first)}. "
            + next(iter(nearest), "There is none."),
        )

    def _counted(self, column: int) -> int:
        """Descriptions that count each word of a cell, and each bar, keep their meaning where they
        can have no other."""
        place, layout, row = column - (column > 0), self.layout, self.lines[self.table.first]
        if place >= layout.unsure_from:
            self.doubts.append(
                f"column {column} counts the fields of {self.lines.quoted(self.table.first)}, "
                "which are not the header's columns. Give the column's name to be sure."
            )
        if column < 0 and isinstance(layout, Delimited) and layout.header is not None:
            return place - layout.spare
        if not (isinstance(layout, Delimited) and starts_with_number(row) and column > 0):
            return place
        with suppress(Misfit):
            cells = layout.cells(row)
            fields = LOOSE.findall(row.replace('"', "" if layout.separator == "|" else " "))
            has_commas = any("," in cell for cell in cells)
            whole = [j for j, cell in enumerate(cells) if [cell] == fields[place : place + 1]]
            if whole and place not in whole and not has_commas and kind_of(fields[place]) == NUMBER:
                if layout.kinds[place : place + 1] != NUMBER and len(whole) == 1:
                    return whole[0]
                self.doubts.append(
                    f"column {column} counts whole cells, as a spreadsheet does, and not the words "
                    f"of {self.lines.quoted(self.table.first)}. Give the column's name to be sure."
                )
        return place

    def read(self, ranges: list[range]) -> Iterator[tuple[Sequence[int], Floats]]:
        """Yields line numbers, and for each column the numbers in those lines."""
        after = 0  # the line after a row that went on over several
        for rows in ranges:
            for first, chunk in self.lines.chunks(rows.start, rows.stop):
                if (
                    (len(chunk) > MANY or self.layout.width > MANY)
                    and first >= after
                    and (found := self._regular(chunk)) is not None
                ):
                    yield range(first + 1, first + 1 + len(chunk)), found
                    continue
                numbers, values = [], []
                for index, line in enumerate(chunk, first):
                    if index >= after:
                        if '"' in line and isinstance(self.layout, Delimited):
                            line, after = self.layout.record(self.lines, index)
                        numbers.append(index + 1)
                        values.append(self._row(index, line))
                if numbers:
                    yield numbers, np.array(values).reshape(len(numbers), -1).T

    def _regular(self, chunk: list[str]) -> Floats | None:
        width = self.layout.width
        places = self.places or ([0] if width == 1 else [])
        if not places or not all(-width <= place < width for place in places):
            return None
        if (rows := self.layout.split_regular(chunk, places)) is None:
            return None
        found = np.empty((len(places), len(rows)))
        for k, place in enumerate(places):
            text = "\n".join(map(itemgetter(place), rows))
            if "," in text and "." not in text and self.notation.marks == {","}:
                text = text.replace(",", ".")
            elif "," in text or "_" in text or self.notation.marks & {","}:
                return None
            try:
                found[k] = np.array(text.replace("D", "E").split("\n"), float)
            except ValueError:
                return None
        return found

    @cached_property
    def notation(self) -> Notation:
        rows = self.table.rows[0][:SAMPLE]
        found = Notation((), ".," if self.layout.separator == ";" else ".")
        for line in self.lines.between(rows.start, rows.stop):
            if "," not in line and "." in found.marks:
                continue  # it can teach nothing more
            with suppress(Misfit):
                pairs = zip(self.layout.cells(line), self.layout.kinds, strict=False)
                found.learn(cell for cell, kind in pairs if kind == NUMBER)
        return found

    def _row(self, index: int, line: str) -> list[float]:
        try:
            cells = self.layout.cells(line, self.places or [0])
        except Misfit as misfit:
            if not (cells := self._after_name(line)):
                raise self._unfit(
                    index, f"does not fit in line {index + 1}, which {misfit}"
                ) from None
        places, columns = self.places, self.columns
        if self.row:
            self._check_name(index, cells)
        elif not self.doubts:
            self._doubt_length(index, cells)
        if not columns:
            numbers = [j for j, cell in enumerate(cells) if kind_of(cell) == NUMBER]
            if len(cells) > 1 and (len(numbers) != 1 or numbers == [0]):
                raise self._unfit(index, "has several columns; give column or value")
            places = numbers or [0]
            columns = [places[0] + 1]
        pairs = zip(places, columns, strict=True)
        return [self._number(index, cells, place, column) for place, column in pairs]

    def _check_name(self, index: int, cells: list[str]) -> None:
        """The words of a row's name may be fields, and one of them a number."""
        words = NAMED.findall(self.row) if isinstance(self.row, str) else []
        if words[1:] and _bare(cells[0]) == _bare(words[0]) and not self.layout.separator:
            for place in self.places:
                if 0 < place < len(words):
                    raise self._unfit(index, f"has a part of the row's name in column {place + 1}")

    def _doubt_length(self, index: int, cells: list[str]) -> None:
        """With no header, a first or last line of another length may be a count or a list's end."""
        table, width = self.table, self.layout.width
        is_odd = len(cells) < width or NUMBER in map(kind_of, cells[width : width + 1])
        if is_odd and any(self.places) and table.first < index < table.end - 1:
            self.doubts.append(
                f"{self.lines.quoted(index)} has {len(cells)} fields where other rows have "
                f"{width}, and there is no header to say which is which."
            )

    def _after_name(self, line: str) -> list[str]:
        """With no header, each line may have a name and any number of results."""
        if not isinstance(self.row, str) or self.layout.header is not None or self.layout.separator:
            return []
        fields, count = NAMED.findall(line), len(NAMED.findall(self.row))
        return (
            [self.row, *fields[count:]]
            if _bare(" ".join(fields[:count])) == _bare(self.row)
            else []
        )

    def _number(self, index: int, cells: list[str], place: int, column: int | str) -> float:
        if not -len(cells) <= place < len(cells):
            raise self._unfit(index, f"has no column {column}")
        cell = cells[place]
        if (
            "," not in cell
            and "," not in self.notation.marks
            and (number := number_in(cell)) is not None
        ):
            return number
        if cell[:1] + cell[-1:] == "()" and not all("(" in row for row in self.layout.rows):
            raise self._unfit(index, f"has {brief(cell)}, where the brackets may mean a minus")
        fields = LOOSE.findall(cell)
        is_alone = fields and "," not in cell and NUMBER not in map(kind_of, fields[1:])
        try:  # a unit or a remark may follow it
            number = self.notation.number(fields[0] if is_alone else cell)
        except Ambiguous as error:
            raise self._unfit(index, f"has {error}") from None
        if number is None:
            raise self._unfit(
                index, f"has {'a word' if cell else 'nothing'} in column {brief(column)}"
            )
        return number

    def _unfit(self, index: int, fault: str) -> EvaluationFailed:
        return EvaluationFailed(
            f"the table in {self.file} {fault}", f"In {self.lines.quoted(index)}"
        )


def place_of_name(table: Table, line: str, name: str) -> int | None:
    """Returns in which of the row's cells the name begins. A number is sought only in the first."""
    try:
        cells = table.layout.cells(line)
    except Misfit:
        cells = LOOSE.findall(line)
    texts, wanted = [_bare(cell) for cell in cells if cell], _bare(name)
    for start in range(len(texts) if kind_of(name) == WORD else 1):
        # Cells may make a name together, as a date and a time do.
        for end in range(start + 1, start + 2 + wanted.count(" ")):
            if " ".join(texts[start:end]) == wanted:
                return start
    return None


def _bare(text: str) -> str:
    return " ".join(re.sub(r"[()\[\]]", " ", text).strip(" .:=*`").casefold().split())
