"""Tables as Markdown, which also reads well on a terminal, and as CSV."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vede.errors import InputError
from vede.formatting import plain
from vede.storage.files import replacing

MOST_DIGITS = 12


def as_text(cell: Any) -> Any:
    """A cell that a spreadsheet will not take for a formula."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("'", "\t", "\r"))
    )
    return f"'{cell}" if risky else cell


def write_csv(file: io.TextIOBase, rows: Iterable[Sequence[Any]]) -> None:
    # Quoted text stays one cell even where a spreadsheet splits at semicolons.
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([as_text(cell) for cell in row] for row in rows)


def write_file(path: Path, content: str | bytes, source: Path | None = None) -> None:
    """Writes what was made from a run file, though never over it. If it cannot be written whole,
    the old file stays as it was."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"{path} is the run file itself; choose another output")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            path.write_bytes(data)  # a pipe or a device, or else the system's own refusal
            return
        with replacing(path.resolve(), f"{os.getpid()}.tmp") as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[Any]]
    digits: int = 4
    tells_apart: bool = False  # whether a row gets more digits, where its numbers would read alike

    def __str__(self) -> str:
        cells = [
            _shown_row(row, self.digits, self.tells_apart) for row in (self.header, *self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
        return "\n".join([plain(self.title), "", *lines])

    def save(self, stem: Path) -> None:
        stem.with_suffix(".md").write_text(f"{self}\n", encoding="utf-8")
        with stem.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
            write_csv(file, [self.header, *self.rows])


def _shown_row(row: list[Any], digits: int, tells_apart: bool) -> list[str]:
    numbers = {cell for cell in row if isinstance(cell, float)} if tells_apart else set()
    while digits < MOST_DIGITS and len(numbers) > 1 == len({_shown(x, digits) for x in numbers}):
        digits += 2
    return [_shown(cell, digits) for cell in row]


def _shown(cell: Any, digits: int) -> str:
    if isinstance(cell, float):
        return f"{cell:.{digits}g}"
    return "" if cell is None else plain(cell).replace("\n", " ").replace("|", "\\|")
