"""Says which lines are the rows of a table, given the first."""

import math
import re
from collections.abc import Iterator
from copy import copy
from functools import cached_property

from vede.tables import prose
from vede.tables.delimited import Delimited
from vede.tables.fields import (
    BARS,
    MISSING,
    NUMBER,
    NUMBERED,
    WORD,
    has_number,
    is_numbered,
    is_wordy,
    kind_of,
    kinds_in,
    shape_of,
    words_in,
)
from vede.tables.header import places_of
from vede.tables.layout import Layout, Misfit, commonest
from vede.tables.lines import Lines, Test
from vede.tables.notation import number_in

LONGEST_MESSAGE = 10  # lines
WIDEST_PATTERN = 500  # columns, beyond which it would take long to compile
_ONLY_NUMBERS = r"[ \t]*+[-+]?+\.?+\d[-+.\deEdD \t,;()]*+$"
_FIRST = re.compile(rf'[^\s,;"(\[{BARS}]+')  # finds the first field


class Table:
    """Rows of one layout, one after another but for warnings among them.

    Attributes:
        above: The lines that may be its header, the nearest first.
        is_numbered: Whether its rows begin with numbers, and not with names.
        rows: The ranges of their lines, with any that could be a row but does not fit.
        end: The line after the last row.
    """

    def __init__(self, lines: Lines, first: int, above: list[int], layout: Layout) -> None:
        self.lines, self.first, self.above, self.layout = lines, first, above, layout
        self.is_numbered = bool(is_numbered(lines[first]))
        self.has_header = layout.header is not None
        self.header_lines = sorted({above[place] for place, _ in layout.names if place < 3})
        self.is_of_summaries = bool(prose.is_summary(lines[first]))
        self.is_of_sentences = commonest(bool(prose.is_sentence(row)) for row in layout.rows)
        self.words = commonest(map(words_in, layout.rows))
        self.end, self.rows = first, list[range]()

    def __len__(self) -> int:
        return sum(map(len, self.rows))

    def columns_named(self, name: str) -> tuple[list[int], int]:
        """Returns their indices, and the line that names them."""
        for place, names in self.layout.names:
            if found := places_of(name, names):
                return found, self.above[place]
        return [], -1

    def fits(self, line: str) -> bool:
        """Whether it has a cell for each column, and no words where the table has numbers."""
        try:
            return WORD not in self._figures(line) and bool(has_number(line))
        except Misfit:
            return False

    def has_lost_its_numbers(self, line: str) -> bool:
        """Whether it fits but for that, and is no row of units."""
        try:
            is_empty = {*self._figures(line)} == {MISSING} and "-" not in self.layout.cells(line)
        except Misfit:
            return False
        is_parted = (
            self.layout.separator in line and len(kinds_in(line) + self.layout.separator) > 1
        )
        return is_empty and is_parted and bool(prose.has_words(line)) and not prose.is_comment(line)

    def _figures(self, line: str) -> str:
        """Returns the kinds of what stands where numbers belong, the first column aside."""
        pairs = list(zip(self.layout.cells(line), self.layout.kinds, strict=False))
        wanted = [cell for cell, kind in pairs[1:] if kind == NUMBER] or [pairs[0][0]]
        return "".join(kind_of(cell.partition(" ")[0]) for cell in wanted)

    def goes_on_with(self, line: str) -> bool:
        """Whether the line would be one more row."""
        is_alike = bool(is_numbered(line)) == self.is_numbered or bool(self.layout.separator)
        if not (is_alike and prose.may_be_row(line)) or prose.is_summary(line):
            return False
        is_prose = not is_numbered(line) and (prose.is_message(line) or self._is_sentence(line))
        return not is_prose and self.fits(line)

    def is_left_out(self, index: int) -> bool:
        """Whether a line beside the rows fits as well as they do, but for the name that it has."""
        line = self.lines[index]
        is_other = prose.is_summary(line) or self._is_sentence(line) or index in self.header_lines
        return self.has_header and not is_other and prose.may_be_row(line) and self.fits(line)

    def records(self) -> Iterator[range]:
        """Yields the lines with which rows begin, since a quoted cell may have several."""
        for rows in self.rows:
            start = rows.start
            while isinstance(self.layout, Delimited) and (
                (index := self.lines.first(_has_open_quote, start, rows.stop)) < rows.stop
            ):
                yield range(start, index + 1)
                start = self.layout.record(self.lines, index)[1]
            if start < rows.stop:
                yield range(start, rows.stop)

    def part_from(self, first: int) -> "Table":
        """Returns the table with this layout and these names whose rows begin at a line."""
        part = copy(self)
        part.find_rows(first)
        return part

    def find_rows(self, first: int) -> None:
        self.first, self.rows, index = first, [], first
        while True:
            start, after = index, max(self._after_row(index), index + 1)
            while after > index:
                index = self.lines.first(self._regular, after, fails=True)
                after = self._after_row(index)
            self.rows.append(range(start, index))
            self.end = index
            if (index := self._after_interruption(index)) == self.end:
                return

    @cached_property
    def _regular(self) -> Test:
        pattern = self.layout.regular_pattern() if self.layout.width <= WIDEST_PATTERN else "(?!)"
        if self.is_numbered:
            pattern = rf"{_ONLY_NUMBERS}|{pattern}"
        else:
            summary = "" if self.is_of_summaries else f"|{prose.SUMMARY}"
            pattern = rf"(?!(?i:{NUMBERED}|\s*[#%!]|\W*(?:page|warning)\W{summary})){pattern}"
        return re.compile(pattern).match

    def _after_row(self, index: int) -> int:
        """Returns the line after the row that begins here, or the same one if none does."""
        line, after = self.lines[index], index + 1
        if prose.is_blank(line) or prose.is_page_header(line) or prose.is_count(line):
            return index
        if prose.is_rule(line):
            return after if _is_overflow(line, self.lines[index - 1]) else index
        if prose.is_summary(line) and not self.is_of_summaries:
            is_among_names = not self.is_numbered and self.goes_on_with(self.lines[after])
            if prose.is_total(line) or not is_among_names:
                return index
        if isinstance(self.layout, Delimited):
            line, after = self.layout.record(self.lines, index)
        is_row = self._belongs if self.fits(line) else self._could_be_row
        return after if is_row(line, index) else index

    def _belongs(self, line: str, index: int) -> bool:
        """The line fits, but so may a footer or a remark."""
        is_placed, numbered = self.layout.is_placed(line), bool(is_numbered(line))
        is_other = prose.is_comment(line) or prose.is_message(line) or self._is_sentence(line)
        if numbered == self.is_numbered:
            return numbered or is_placed or not is_other
        if not self.has_header or self.layout.separator:
            return self.has_header
        if numbered:
            return is_placed or kinds_in(line)[1:] == kinds_in(self.lines[self.first])[1:]
        is_between = self.goes_on_with(self.lines[index + 1])
        return is_between and not is_other and not self.starts_again(index - 1, index + 1)

    def _could_be_row(self, line: str, index: int) -> bool:
        """The line does not fit. If it is a row all the same, reading it will say so."""
        layout, kinds, numbered = self.layout, kinds_in(line), bool(is_numbered(line))
        if prose.is_comment(line) or (prose.is_message(line) and (not numbered or is_wordy(line))):
            return False
        marks = BARS if layout.separator == "|" else layout.separator
        if sum(map(line.count, marks)) >= max(1, layout.width // 2):
            return numbered or not self._is_header(line) or self._is_cut_off(line, index)
        if numbered != self.is_numbered or (self._is_sentence(line) and not numbered):
            return False
        if not numbered and NUMBER not in kinds and self._is_cut_off(line, index):
            return True
        if not numbered:
            return kinds.count(NUMBER) + kinds.count(MISSING) >= max(1, words_in(line))
        is_tally = re.fullmatch(r"\s*\d+ [a-z]{3,}s\W*", line)  # such as "5 iterations"
        if (words_in(line) < self.words + 2 and not is_tally) or self.counts_on(index - 1, index):
            return True
        ending = layout.kinds[len(layout.kinds.rstrip(NUMBER)) :] if WORD in layout.kinds else ""
        return (bool(ending) and kinds.endswith(ending)) or self.goes_on_with(self.lines[index + 1])

    def _is_cut_off(self, line: str, index: int) -> bool:
        """Whether a line without numbers is a row that has lost them, or has only blanks."""
        own, above = (_FIRST.findall(shape_of(each))[:1] for each in (line, self.lines[index - 1]))
        if own == above and "1" in "".join(own):
            return True
        if isinstance(self.layout, Delimited):
            is_short = 1 < len(self.layout.split(line)) < self.layout.fewest
            return is_short and not self.is_numbered and self.goes_on_with(self.lines[index + 1])
        if not self.layout.is_placed(line) or WORD in self._figures(line):
            return False
        return "  " in line.strip() or self.goes_on_with(self.lines[index + 1])

    def _is_sentence(self, line: str) -> bool:
        return not self.is_of_sentences and bool(prose.is_sentence(line))

    def _is_header(self, line: str) -> bool:
        """Whether words stand where most of the numbers belong, or nothing does."""
        try:
            kinds = self._figures(line)
        except Misfit:
            kinds = kinds_in(line)
            return (NUMBER not in kinds and kinds.count(WORD) > 1) or self._is_sentence(line)
        return 2 * kinds.count(WORD) > len(kinds) or (self.is_numbered and NUMBER not in kinds)

    def _after_interruption(self, end: int) -> int:
        """Returns the row with which the table goes on after warnings or a rule, or else `end`."""
        after = self.lines.first(self.goes_on_with, end + 1, end + LONGEST_MESSAGE)
        if not self.goes_on_with(self.lines[after]):
            return end
        gap = list(self.lines.between(end, after))
        if not (worded := list(filter(prose.has_words, gap))):
            is_grid = self.layout.separator == "|" and len(gap) == 1 and prose.is_rule(gap[0])
            # Descriptions rely on a blank line to end a table, but only one of numbered rows.
            is_sheet = self.layout.separator and self.has_header and all(map(prose.is_blank, gap))
            return after if is_grid or (is_sheet and not self.is_numbered and len(gap) < 3) else end
        if not self.is_numbered and all(map(prose.is_summary, gap)):
            return after  # a subtotal
        indent = prose.indent_of(worded[0])
        is_message = all(
            prose.is_message(line) or prose.indent_of(line) > indent for line in worded
        )
        if not is_message or self.starts_again(end - 1, after):
            return end
        return after if len(worded) == len(gap) or self.counts_on(end - 1, after) else end

    def first_field(self, index: int) -> str:
        found = _FIRST.search(self.lines[index][:200])
        return found[0] if found else ""

    def _key(self, index: int) -> float:
        """Returns the number with which a line begins, or NaN."""
        number = number_in(self.first_field(index))
        return math.nan if number is None else number

    def counts_on(self, last: int, following: int) -> bool:
        """Whether the first field takes the same step to a following line as it took last."""
        before, now, then = map(self._key, (last - 1, last, following))
        step = 1 if math.isnan(before) else now - before
        return step > 0 and abs(then - now - step) <= 1e-3 * step

    def starts_again(self, last: int, following: int) -> bool:
        """Whether the first field has risen, and a following line begins as the table did."""
        return self._key(following) == self._key(self.first) < self._key(last)


def _has_open_quote(line: str) -> int:
    return line.count('"') % 2


def _is_overflow(line: str, above: str) -> bool:
    """Stars alone are a rule, unless they take the place of the numbers in the row above."""
    fields = line.split()
    is_alike = len(line.rstrip()) == len(above.rstrip()) and len(fields) == len(above.split())
    return is_alike and all(field.startswith("***") and not field.strip("*") for field in fields)
