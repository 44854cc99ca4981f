"""What `vede try` says of a design's cases, replications and fidelities."""

from typing import Any, NamedTuple

import numpy as np

from vede.analysis.cases import case_table, check_table, governing_cases
from vede.analysis.tables import Table
from vede.cli.trying import Try
from vede.formatting import plain
from vede.problems.array_outputs import entries_of, stacked
from vede.problems.combining import Combiner
from vede.problems.spec import ProblemSpec
from vede.results.columns import listed_numbers


class Report(NamedTuple):
    tables: list[str]
    as_object: dict[str, Any]  # for JSON


def of_cases(spec: ProblemSpec, shown: Try, tries: list[Try]) -> Report:
    """The replications of all the tries count together."""
    report = Report([], {})
    if spec.fidelities:
        _add_fidelities(report, spec, tries[0])
    if spec.cases is None or shown.simulations is None:
        return report
    combiner, names = Combiner(spec), spec.cases.names
    if names:
        by_case = combiner.by_case(shown.simulations)
        report.tables.append(case_table(spec, by_case, "The outputs by case."))
        report.as_object["governing"] = governing_cases(spec, by_case)
        report.as_object["by_case"] = {
            name: dict(
                zip(
                    names, listed_numbers(y) if y.ndim == 1 else map(listed_numbers, y), strict=True
                )
            )
            for name, y in by_case.items()
        }
    if spec.cases.replications > 1:
        rows = stacked([each.simulations for each in tries if each.simulations is not None])
        count, held = len(rows) // spec.cases.width, combiner.held(rows)
        means = dict(
            zip(spec.outputs, entries_of(combiner.combined(rows), len(spec.outputs)), strict=True)
        )
        errors = {
            name: error for name, error in combiner.errors(rows).items() if not np.isnan(error)
        }
        means = {name: means[name] for name in errors}
        columns = ({name: [y] for name, y in each.items()} for each in (means, errors, held))
        report.tables.append(str(check_table(spec, ["result"], count, *columns)))
        report.as_object.update(replications=count, means=means, errors=errors, held=held)
    return report


def _add_fidelities(report: Report, spec: ProblemSpec, full: Try) -> None:
    """An array shows its worst element."""
    tries, titles = [full, *full.coarse], ["full", *map(str, spec.fidelities)]
    columns = [listed_numbers(spec.worst_elements(each.outcome.outputs)[0]) for each in tries]
    seconds = [each.outcome.seconds for each in tries]
    rows = [*map(list, zip(spec.outputs, *columns, strict=True)), ["seconds", *seconds]]
    report.tables.append(str(Table("The outputs by fidelity.", ["", *titles], rows, digits=6)))
    report.as_object["fidelities"] = found = list[dict[str, Any]]()
    for title, each, column in zip(titles[1:], full.coarse, columns[1:], strict=True):
        failure = each.failure and f"{each.failure.cause}\n{each.failure.detail}".strip()
        outputs = dict(zip(spec.outputs, column, strict=True))
        found.append({"outputs": outputs, "seconds": each.outcome.seconds, "failure": failure})
        if failure:
            report.tables.append(plain(f"With {title}, it failed: {failure}"))
