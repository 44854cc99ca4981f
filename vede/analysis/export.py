"""A run's points as CSV or JSON, with every digit."""

import io
import json
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from vede.analysis.handover.folder import hand_over
from vede.analysis.selection import Selection
from vede.analysis.tables import write_csv, write_file
from vede.errors import InputError, flag, one_of, whole
from vede.results.columns import NUMERIC, OF_CASES, PARTS, Column, listed_numbers, table_of
from vede.results.result import RunLike, as_result


def export(
    run: RunLike,
    output: str | os.PathLike[str] | None = None,
    part: str = "front",
    format: str | None = None,
    *,
    outputs: bool = True,
    limits: Sequence[str] = (),
    problem: Any = None,
    evaluation: int | None = None,
) -> str:
    """The "front", "archive", "population", "history" or "failed" as text, also for `output`.

    The format, "csv" or "json", follows the output's ending unless it is given. A CSV file is
    valid as `initial`; without the `outputs`, its designs are then simulated anew.

    With `limits` or another `problem`, as for `show`, the front is all that is then non-dominated.
    With an `evaluation`'s number, `output` is a new folder, and gets all that it takes to run that
    design again elsewhere.
    """
    if evaluation is not None:
        if not output or limits or problem is not None or format or part != "front":
            raise InputError("with an evaluation, give a folder as the output, and nothing else")
        return hand_over(as_result(run), whole("evaluation", evaluation, 0), Path(output))
    ending = Path(output).suffix.lower()[1:] if output else "csv"
    as_json = one_of("format", format or ending, ("csv", "json")) == "json"
    selection = Selection(run, limits, problem)
    for note in selection.notes[1:]:
        warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
    result, columns = selection.run, _columns(selection, part, is_asked=problem is not None)
    if not flag("outputs", outputs):
        columns = [column for column in columns if column.kind == "variables"]
    if as_json:
        is_plain = result.spec.scores_are_outputs and not any(c.is_array for c in columns)
        designs = _objects(columns, [] if is_plain else result.spec.outputs)
        text = "[\n" + ",\n".join(map(json.dumps, designs)) + "\n]\n"
    else:
        buffer = io.StringIO()
        cells = [column.values for column in columns]
        for j, choice in result.spec.space.choices.items():
            if None in choice.labels:  # elsewhere, an empty cell is a variable that is off
                cells[j] = ["None" if value is None else value for value in cells[j]]
        names = [n for c in columns for n in (c.element_names if c.is_array else [c.name])]
        rows: Iterable[Any] = zip(*cells, strict=True)
        if len(names) > len(columns):
            rows = map(_spread_out, rows)
        write_csv(buffer, chain([names], rows))
        text = buffer.getvalue()
    if output:
        write_file(Path(output), text, source=result.output)
    return text


def _columns(selection: Selection, part: str, *, is_asked: bool) -> list[Column]:
    if not selection.conditions:
        return table_of(selection.run, part, numbered=is_asked)
    if one_of("part", part, PARTS) in ("front", "archive"):
        return table_of(selection.chosen, part, numbered=True)
    if part != "history":
        raise InputError(f"limits apply to the front, the archive or the history, not to {part!r}")
    every, columns = selection.everything, table_of(selection.run, part, numbered=True)
    numbers = next(column.values for column in columns if column.kind == "evaluation")
    rows = np.flatnonzero(np.isin(numbers, every.numbers[selection.within(every)])).tolist()
    return [
        each._replace(values=each.values[rows] if each.is_array else [each.values[i] for i in rows])
        for each in columns
    ]


def _spread_out(row: Iterable[Any]) -> list[Any]:
    cells = map(_plain, row)
    return [each for cell in cells for each in (cell if isinstance(cell, list) else [cell])]


def _plain(cell: Any) -> Any:
    return listed_numbers(cell) if isinstance(cell, np.ndarray) else cell


def _objects(columns: list[Column], outputs: list[str]) -> Iterator[dict[str, Any]]:
    numeric = {column.name: column for column in columns if column.kind in NUMERIC}
    kinds = ["variables"] + ["objectives", "constraints"] * bool(numeric)
    kinds += [kind for kind in OF_CASES if any(column.kind == kind for column in columns)]
    groups = {kind: [column for column in columns if column.kind == kind] for kind in kinds}
    if numeric and outputs:
        groups["outputs"] = [numeric[name] for name in outputs]
    facts = [column for column in columns if column.kind not in ("variables", *NUMERIC)]
    for i in range(len(columns[0].values)):
        grouped = {
            kind: {c.name: _plain(c.values[i]) for c in group} for kind, group in groups.items()
        }
        yield grouped | {column.kind: column.values[i] for column in facts}
