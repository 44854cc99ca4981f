"""A run as text."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from vede.analysis.cases import case_table, check_table
from vede.analysis.evaluated import OBJECTIVES_MARKED, UNNUMBERED, Evaluated, baseline_in
from vede.analysis.findings import findings_of
from vede.analysis.handover.command import command_for, problem_text
from vede.analysis.selection import Selection
from vede.analysis.tables import Table
from vede.formatting import aligned, counted, one_line, plain
from vede.problems.spec import ProblemSpec
from vede.results.columns import readable_columns
from vede.results.designs import designs_of
from vede.results.folders import archive_folders, folders_of, shortest
from vede.results.result import Result, RunLike, archived
from vede.results.summary import heading, summary
from vede.storage.record import GIVEN, Record
from vede.storage.simulations import Simulations

_SETTINGS = (
    *("evaluations", "simulations", "generations", "time_limit", "patience"),
    *("topology", "migration_interval", "migrants", "lookahead", "asynchronous", "history"),
)
CAUSES_SHOWN = 30
FAILURES_SHOWN = 20


def show(
    run: RunLike,
    weights: Mapping[str, float] | None = None,
    limits: Sequence[str] = (),
    *,
    problem: Any = None,
) -> str:
    """A run's settings, state and failures, what shapes its front, each objective's best design,
    and a `compromise`.

    The designs are chosen among all that were simulated and meet the `limits`. With another
    `problem`, the stored outputs are ranked by its objectives, limits and formulas.
    """
    selection = Selection(run, limits, problem)
    result = selection.run
    spec, settings, record = result.spec, result.settings, result.record
    shown = ", ".join(f"{key} {settings[key]}" for key in _SETTINGS if settings.get(key))
    text = [
        "\n".join([heading(spec, settings), shown, *map(plain, selection.notes)]),
        summary(spec, record, result.output, CAUSES_SHOWN),
        _findings(selection),
        *(_designs(selection, weights) if len(record.archive) else ()),
    ]
    if record.folders and record.failed:
        folders = {number: shortest(path) for number, path in folders_of(record).items()}
        text.append(_failures(record, folders))
    return _Text("\n\n".join(filter(None, text)))


def _designs(selection: Selection, weights: Mapping[str, float] | None) -> list[str]:
    result, spec, record = selection.chosen, selection.run.spec, selection.chosen.record
    rows = [selection.compromise(weights), *selection.bests[:OBJECTIVES_MARKED]]
    titles = ["compromise", *(f"best {name}" for name in spec.objectives)][: len(rows)]
    by = "your weights" if weights else "the knee, or else the middle, of the front"
    title, name = f"The compromise goes by {by}.", "compromise"
    if len(spec.objectives) == 1:
        rows, titles, title, name = rows[1:], titles[1:], "The best design.", "best design"
    if selection.conditions:
        title = (
            f"Within your limits, {' and '.join(map(str, selection.conditions))}, there are "
            f"{counted(selection.candidates, 'design')}, and {len(record.archive):,} of them form "
            f"the front. {title}"
        )
    evaluated = selection.evaluated
    start = [] if (row := baseline_in(result, evaluated)) is None else [row]
    lines = side_by_side(spec, evaluated[np.array(rows + start)])
    header = ["", *titles, *(["baseline"] if start else [])]
    text = [str(Table(title, header, lines, 6, tells_apart=True))]
    text += _of_cases(result, rows, titles, name)
    if problem_text(spec):
        command = command_for(result, int(record.numbers[rows[0]]), record.archive.X[rows[0]])
        text.append(f"To run the {name} again\n  {plain(command)}")
    kept = zip(titles, map(archive_folders(record).__getitem__, rows), strict=True)
    if places := [(f"  {each}", shortest(path)) for each, path in kept if path]:
        text.append(f"Folders\n{aligned(places)}")
    return text


def _of_cases(result: Result, rows: list[int], titles: list[str], name: str) -> list[str]:
    """Returns tables of the first design by case, and of all the designs' checks."""
    spec, designs, tables = result.spec, archived(result, np.array(rows)), []
    if designs.by_case:
        by_case = {output: values[0] for output, values in designs.by_case.items()}
        tables.append(case_table(spec, by_case, f"The {name}, by case."))
    count = spec.cases.replications if spec.cases else 0
    checks = check_table(spec, titles, count, designs.outputs, designs.errors, designs.held)
    if checks.rows:
        tables.append(str(checks))
    errors = np.array([*designs.errors.values()]).T  # there are none without replications
    if unchecked := [title for title, e in zip(titles, errors, strict=False) if np.isnan(e).all()]:
        tables.append(
            f"No fresh replications, and so perhaps lucky: {plain(', '.join(unchecked))}."
        )
    return tables


class _Text(str):
    """A notebook would show a plain string in quotes, on one line."""

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(str(self))


def side_by_side(spec: ProblemSpec, shown: Evaluated) -> list[list[Any]]:
    """A line for each variable and output: its name, then its value in these designs."""
    designs = designs_of(spec, shown.points, shown.elements, shown.islands, Simulations(spec))
    words = {GIVEN: "given", UNNUMBERED: "not known"}
    numbers = (words.get(number, number) for number in shown.numbers.tolist())
    columns = readable_columns(spec, designs)[:-1]
    return [*([column.name, *column.values] for column in columns), ["evaluation", *numbers]]


def _findings(selection: Selection) -> str:
    """They are of the whole run, whatever the limits."""
    result, evaluated, rows = selection.run, selection.everything, []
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
