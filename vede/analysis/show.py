"""A run as text."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from vede.analysis.cases import case_table, check_table
from vede.analysis.compromise import best_rows, compromise
from vede.analysis.evaluated import OBJECTIVES_MARKED, evaluated_of
from vede.analysis.findings import findings_of
from vede.analysis.rerun import command_for, problem_text
from vede.analysis.tables import Table
from vede.formatting import aligned, one_line, plain
from vede.results.columns import readable_columns
from vede.results.folders import archive_folders, folders_of, shortest
from vede.results.result import Result, RunLike, archived, as_result
from vede.results.summary import heading, summary
from vede.storage.record import GIVEN, Record

_SETTINGS = (
    *("evaluations", "simulations", "generations", "time_limit", "patience"),
    *("topology", "migration_interval", "migrants", "lookahead", "asynchronous", "history"),
)
CAUSES_SHOWN = 30
FAILURES_SHOWN = 20


def show(
    run: RunLike, weights: Mapping[str, float] | None = None, limits: Sequence[str] = ()
) -> str:
    """A run's settings, state and failures, what shapes its front, each objective's best design,
    and a `compromise`."""
    result = as_result(run)
    spec, settings, record = result.spec, result.settings, result.record
    rows = []
    if len(record.archive):
        rows = [compromise(result, weights, limits), *best_rows(result)[:OBJECTIVES_MARKED]]
    shown = ", ".join(f"{key} {settings[key]}" for key in _SETTINGS if settings.get(key))
    text = [
        f"{heading(spec, settings)}\n{shown}",
        summary(spec, record, result.output, CAUSES_SHOWN),
        _findings(result),
    ]
    folders = {number: shortest(path) for number, path in folders_of(record).items()}
    if rows:
        titles = ["compromise", *(f"best {name}" for name in spec.objectives)][: len(rows)]
        by = "your weights" if weights else "the knee, or else the middle, of the front"
        title = f"The compromise goes by {by}{', within your limits' * bool(limits)}."
        text.append(str(Table(title, ["", *titles], side_by_side(result, rows), digits=6)))
        text += _of_cases(result, rows, titles)
        numbers = record.numbers[rows].tolist()
        if problem_text(spec):
            command = command_for(result, numbers[0], record.archive.X[rows[0]])
            text.append(f"To run the compromise again\n  {plain(command)}")
        kept = zip(titles, map(archive_folders(record).__getitem__, rows), strict=True)
        if places := [(f"  {name}", shortest(path)) for name, path in kept if path]:
            text.append(f"Folders\n{aligned(places)}")
    if record.folders and record.failed:
        text.append(_failures(record, folders))
    return _Text("\n\n".join(filter(None, text)))


def _of_cases(result: Result, rows: list[int], titles: list[str]) -> list[str]:
    """Returns tables of the first design by case, and of all the designs' checks."""
    spec, designs, tables = result.spec, archived(result, np.array(rows)), []
    if designs.by_case:
        by_case = {name: values[0] for name, values in designs.by_case.items()}
        tables.append(case_table(spec, by_case, "The compromise, by case."))
    count = spec.cases.replications if spec.cases else 0
    checks = check_table(spec, titles, count, designs.outputs, designs.errors, designs.held)
    if checks.rows:
        tables.append(str(checks))
    return tables


class _Text(str):
    """A notebook would show a plain string in quotes, on one line."""

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(str(self))


def side_by_side(result: Result, rows: list[int]) -> list[list[Any]]:
    """A line for each variable and output: its name, then its value in these archive rows."""
    columns = readable_columns(result.spec, archived(result, np.array(rows)))[:-1]
    numbers = ("given" if n == GIVEN else n for n in result.record.numbers[rows].tolist())
    return [*([column.name, *column.values] for column in columns), ["evaluation", *numbers]]


def _findings(result: Result) -> str:
    evaluated, rows = evaluated_of(result), []
    for topic, found in groupby(findings_of(result, evaluated), key=lambda each: each.topic):
        rows += [(topic * (i == 0), one_line(each.text)) for i, each in enumerate(found)]
    rows += [("Note", evaluated.lack)] * bool(evaluated.lack)
    return aligned(rows) if rows else ""


def _failures(record: Record, folders: dict[int, str]) -> str:
    rows = []
    for failed in record.failed[:FAILURES_SHOWN]:
        rows.append((f"  {failed.number}", failed.cause))
        rows += [("", f"last words: {failed.last_words}")] * bool(failed.last_words)
        rows += [("", folders[failed.number])] if failed.number in folders else []
    more = "; `vede export --part failed` lists them all" * (len(record.failed) > FAILURES_SHOWN)
    return f"Failed evaluations{more}\n{aligned(rows)}"
