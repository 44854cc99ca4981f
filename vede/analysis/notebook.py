"""A result in a notebook. It has no script, so that it also shows where none may run."""

from base64 import b64encode
from contextlib import suppress
from html import escape
from typing import Any

import numpy as np

from vede.analysis.findings import findings_of
from vede.analysis.plot import plot
from vede.analysis.selection import Selection
from vede.analysis.show import side_by_side
from vede.errors import InputError
from vede.formatting import plain
from vede.results.result import Result
from vede.results.summary import heading

MOST_LINES = 40


def as_html(result: Result) -> str:
    selection, parts = Selection(result), []
    evaluated, marks = selection.everything, selection.marks
    with suppress(InputError):  # there is no front yet, as the summary says
        png = b64encode(plot(result, kind="front").png).decode()
        parts.append(f'<img src="data:image/png;base64,{png}" alt="The front" width="600">')
    found = [[each.topic, each.text] for each in findings_of(result, evaluated)]
    parts.append(_table(found + [["Note", evaluated.lack]] * bool(evaluated.lack)))
    if marks:
        lines = side_by_side(result.spec, evaluated[np.array([*marks])])
        cut = [["...", *[""] * len(marks)]] * (len(lines) > MOST_LINES)
        parts.append(_table([["", *map(", ".join, marks.values())], *lines[:MOST_LINES], *cut]))
    title = _text(heading(result.spec, result.settings))
    parts.append(f"<details><summary>{title}</summary><pre>{_text(result)}</pre></details>")
    # The classes keep a notebook from reading dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(cell: Any) -> str:
    return "" if cell is None else escape(f"{cell:.6g}" if isinstance(cell, float) else plain(cell))


def _table(lines: list[list[Any]]) -> str:
    left = 'style="text-align:left"'
    rows = (
        f"<tr><th {left}>{_text(name)}</th>"
        + "".join(f"<td {left}>{_text(cell)}</td>" for cell in cells)
        + "</tr>"
        for name, *cells in lines
    )
    return f"<table>{''.join(rows)}</table>"
