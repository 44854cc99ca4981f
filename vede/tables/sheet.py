"""Reads a file that holds one table, however a spreadsheet, a library or a person saved it."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from vede.errors import InputError
from vede.tables import prose
from vede.tables.delimited import Delimited
from vede.tables.fields import SPACED, kinds_in
from vede.tables.header import Names, uncommented
from vede.tables.layout import SAMPLE, Layout, Misfit
from vede.tables.lines import Lines
from vede.tables.notation import Notation
from vede.tables.spaced import Spaced
from vede.textfiles import read_text

MOST_BYTES = 128 * 2**20
HEADER_WITHIN = 50  # lines that are not blank
BLANK = ("", "-", "na", "n/a", "#n/a", "null", "none")  # cells without a value, in lower case
SEPARATORS = (";", "\t", ",", "|", "")  # spaces come last, as they would also split the others


def _has_content(line: str) -> bool:
    return not (prose.is_blank(line) or (prose.is_rule(line) and "#" not in line.lstrip("#")))


def _layout(separator: str, rows: list[str], above: list[str]) -> Layout:
    return Delimited(separator, rows, above) if separator else Spaced(SPACED, rows, above)


class Sheet:
    """Its reader says which line is the header, or the first row, and may then have the rows.

    Attributes:
        header: The names of the columns, if it has any.
        first: The index of the line after the header, or of the first row.
    """

    layout: Layout

    def __init__(self, path: Path, most_rows: int, *, has_colours: bool = False) -> None:
        """With `has_colours`, such codes are part of the names and options."""
        text = read_text(path, MOST_BYTES).encode()
        file = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="\n")
        self.lines = lines = Lines(file, keeps_colours=has_colours)
        self.header: Names | None = None
        self.first, most = 0, most_rows + 2 * HEADER_WITHIN
        rows = (line for line in filter(_has_content, lines.between(0)) if line[0] != "#")
        if len(lines) > most and next(islice(rows, most, None), None):
            raise InputError(f"{path} has more than the limit of {most_rows:,} rows")

    def beginnings(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        """Yields the index and the cells of each of the first lines, split by itself."""
        numbered = (pair for pair in enumerate(self.lines.between(0)) if _has_content(pair[1]))
        for index, line in islice(numbered, HEADER_WITHIN):
            if separator:
                cells = Delimited(separator, [line], []).split(line)
            else:
                cells = Spaced(SPACED, [line], []).cells(line)
            while cells and not cells[-1]:
                cells.pop()
            yield index, cells

    def find_header(self, merit: Callable[[Names], int]) -> bool:
        """Takes the line that has the most merit, if any has some."""
        best, _, _, negative, separator = max(
            (
                (merit(cells), bool(separator), len(cells), -index, separator)
                for separator in SEPARATORS
                for index, cells in self.beginnings(separator)
            ),
            key=lambda found: found[:4],
            default=(0, False, 0, 0, ""),
        )
        line = self.lines[-negative]
        # Only the rows show where the names end, if those have spaces and nothing else parts them.
        spaced = self._names(-negative, "", merit) if not separator or "  " in line else None
        if spaced and merit(spaced[1]) > best:
            (self.layout, self.header), best = spaced, merit(spaced[1])
        elif best:
            self.layout, self.header = self._names(-negative, separator, merit)
        self.first = 1 - negative if best else 0
        return best > 0

    def _names(
        self, index: int, separator: str, merit: Callable[[Names], int]
    ) -> tuple[Layout, Names]:
        header = self.lines[index]
        layout = _layout(separator, self._sample(index + 1) or [uncommented(header)], [header])
        if not layout.names:  # then no row fits it, and reading one will say so
            layout = _layout(separator, [uncommented(header).lstrip()], [header])
        ways = [names for _, names in layout.names] or [layout.cells(header)]
        layout.header = 0
        return layout, max(ways, key=merit)

    def begin_at(self, index: int, separator: str) -> None:
        """The table has no header."""
        self.first, self.layout = index, _layout(separator, [self.lines[index]], [])

    def _sample(self, start: int) -> list[str]:
        lines = filter(_has_content, self.lines.between(start, start + 5 * SAMPLE))
        rows = [line for line in lines if not (prose.is_comment(line) or is_remark(line))]
        return ([row for row in rows if prose.may_be_row(row)] or rows)[:SAMPLE]

    def records(self) -> Iterator[tuple[int, str]]:
        """Yields each line that may be a row, with its index. A quoted cell may take in more."""
        layout, lines, after = self.layout, self.lines, 0
        header = lines[self.first - 1] if self.header else None
        for index, line in enumerate(lines.between(self.first), self.first):
            if index >= after and line != header and _has_content(line):
                if '"' in line and isinstance(layout, Delimited):
                    line, after = layout.record(lines, index)
                yield index, line

    def notation(self, columns: list[int]) -> Notation:
        """Returns the way in which all the rows write the numbers of these columns."""
        found = Notation((), "," if self.layout.separator == ";" else ".")
        for _, line in self.records():
            with suppress(Misfit):
                cells = self.layout.cells(line)
                found.learn(cells[j] for j in columns if not cells[0].startswith("# "))
        return found


def is_remark(line: str) -> bool:
    """Whether a line among the rows is plainly a warning, a page's header or their count."""
    is_message = prose.is_message(line) and kinds_in(line).count("w") > 2
    return bool(is_message or prose.is_page_header(line) or prose.is_count(line))
