"""What the page's scripts are given."""

import shlex
from base64 import b64encode
from collections import defaultdict
from typing import Any

import numpy as np

from vede.analysis import rerun
from vede.analysis.convergence import convergence_curves, known_front
from vede.analysis.evaluated import COPY, Evaluated, Group, evaluated_of, marked_rows, thinned
from vede.analysis.findings import findings_of
from vede.arrays import AnyArray, Indices
from vede.errors import InputError
from vede.formatting import counted, duration
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice, Real
from vede.results.columns import as_relation, readable_columns
from vede.results.designs import designs_of
from vede.results.finished import stopped_in
from vede.results.folders import archive_folders, folders_of
from vede.results.result import Result
from vede.results.summary import algorithm_title, doubts, heading
from vede.storage.record import TIMING_COLUMNS
from vede.storage.simulations import Simulations

MOST_NUMBERS = 5_000_000  # which make a page of about 60 MB


def content_of(result: Result) -> dict[str, Any]:
    spec, every, marks = result.spec, evaluated_of(result), marked_rows(result)
    if not len(every):
        raise InputError("this run has no evaluation yet, so there is nothing to draw")
    most = MOST_NUMBERS // (len(spec.space) + len(spec.columns) + 3)
    rows = thinned(every, most, [*marks, *result.record.front.tolist()])
    shown, true = every[rows], known_front(result)
    numbers = set(shown.numbers.tolist())
    counts, curves = convergence_curves(result)
    return {
        "name": spec.name,
        "title": heading(spec, result.settings),
        "facts": _facts(result),
        "notes": _notes(result, every, len(shown)),
        "summary": str(result),
        "findings": [each._asdict() for each in findings_of(result, every)],
        "columns": _columns(spec, shown),
        "groups": [{"label": group.label, "colour": group.colour} for group in Group],
        "groupOf": _packed(shown.groups),
        "archiveRows": int((rows < len(result.record.archive)).sum()),
        "marks": [{"row": int(rows.searchsorted(row)), "titles": t} for row, t in marks.items()],
        "command": {
            "start": rerun.first_words(result),
            "byNumber": rerun.by_number(result),
            "note": "" if rerun.problem_text(spec) else rerun.NO_SOURCE,
        },
        "folders": _folders(result, rows, shown.numbers),
        "failures": {
            each.number: [each.cause, each.last_words]
            for each in result.record.failed
            if each.number in numbers
        },
        "trueFront": None if true is None else true.T.tolist(),
        "evaluations": counts.tolist(),
        "curves": {name: _packed(values) for name, values in curves.items()},
        "timing": dict(zip(TIMING_COLUMNS, result.record.timing.T.tolist(), strict=True)),
    }


def _packed(values: AnyArray | list[Any]) -> str:
    """Every digit, in half the room of text. None becomes NaN."""
    return b64encode(np.array(values, "<f8").tobytes()).decode()


def _folders(result: Result, rows: Indices, numbers: Indices) -> dict[int, str]:
    """Returns them by the row that is shown. The archive's rows come first."""
    if not result.record.folders:
        return {}
    first, by_number = archive_folders(result.record), folders_of(result.record)
    pairs = zip(rows.tolist(), numbers.tolist(), strict=True)
    paths = (first[row] if row < len(first) else by_number.get(number) for row, number in pairs)
    return {shown: path for shown, path in enumerate(paths) if path}


def _facts(result: Result) -> str:
    failed = f", {result.failures:,} failed" * bool(result.failures)
    facts = [counted(result.evaluations, "evaluation") + failed, duration(result.seconds)]
    return " · ".join([*facts, algorithm_title(result.settings), f"seed {result.seed}"])


def _notes(result: Result, evaluated: Evaluated, shown: int) -> list[str]:
    stopped = {
        "running": "This run is still going, or was killed. The page shows its last checkpoint.",
        "interrupted": "This run was interrupted; --resume continues it.",
        "failed": "This run ended with an error; --resume continues it.",
    }
    has_success = bool(len(result.record.archive))
    known = int((evaluated.groups != COPY).sum())
    unfinished = sum(number >= 0 for number in stopped_in(result.spec, result.record))
    notes = [
        "No evaluation has succeeded." * (not has_success),
        "No design is feasible, so there is no front." * (has_success and not result.feasible),
        stopped.get(result.stop_reason, ""),
        "The outputs seem noisy, which flatters a front."
        * bool(result.record.noise and not result.errors),
        "; ".join(doubts(result.spec, result.record)).join(["Warning: ", "."])
        * bool(len(result.record.doubted)),
        evaluated.lack,
        f"{counted(unfinished, 'design')} that were stopped early have no outputs to show."
        if unfinished
        else "",
        "Outputs that are arrays show their worst element under a limit, or else their largest."
        * (result.record.outputs.shape[1] > len(result.spec.outputs)),
        f"To stay light, the page holds {shown:,} of {known:,} evaluations, evenly chosen."
        * (shown < known),
    ]
    return list(filter(None, notes))


def _columns(spec: ProblemSpec, shown: Evaluated) -> list[dict[str, Any]]:
    designs = designs_of(spec, shown.points, shown.outputs, shown.islands, Simulations(spec))
    places = {name: j for j, name in enumerate(spec.space.names)}
    directions = dict(zip(spec.objectives, spec.directions, strict=True))
    prefixes, limits = rerun.setting_prefixes(spec), defaultdict(list)
    for title in spec.limit_titles:
        limit = spec.limit_of(title)
        limits[limit.output].append({"value": limit.bound, "label": as_relation(spec, title)})
    *readable, islands = readable_columns(spec, designs)
    outputs = {column.name for column in readable if column.kind != "variables"}
    columns = []
    for name, kind, values in readable:
        column: dict[str, Any] = {"name": name, "kind": kind, "limits": limits[name]}
        if kind == "variables":
            j = places[name]
            column |= {"data": _packed(shown.points.X[:, j]), "prefix": prefixes[j]}
            column |= _variable(spec, j) | ({"limits": []} if name in outputs else {})
        else:
            column["data"] = _packed(values)
            if kind == "objectives":
                column["direction"] = directions[name]
            elif kind == "constraints":
                column["limits"] = [{"value": 0, "label": "limit"}]
                column["isMargin"] = name.startswith("margin")  # or else an equality's miss
        columns.append(column)
    numbers = np.where(shown.numbers < 0, np.nan, shown.numbers)
    found_by = np.where(shown.islands < 0, np.nan, shown.islands)
    for name, data in (("evaluation", numbers), (islands.name, found_by)):
        columns.append({"name": name, "kind": "facts", "limits": [], "data": _packed(data)})
    return columns


def _variable(spec: ProblemSpec, j: int) -> dict[str, Any]:
    variable = spec.space.variables[j]
    if isinstance(variable, Choice):
        labels = list(map(str, variable.labels))
        return {"labels": labels, "quoted": list(map(shlex.quote, labels)), "limits": []}
    is_log = isinstance(variable, Real) and variable.log
    return {"bounds": spec.space.limits[:, j].tolist(), "log": is_log}
