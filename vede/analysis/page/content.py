"""What the page's scripts are given."""

import re
import shlex
import time
import zlib
from collections import defaultdict
from typing import Any

import numpy as np

from vede.algorithms.catalogue import is_study
from vede.analysis.convergence import convergence_curves, known_front
from vede.analysis.evaluated import (
    COPY,
    OBJECTIVES_MARKED,
    Evaluated,
    Group,
    among,
    baseline_in,
    thinned,
)
from vede.analysis.findings import findings_of
from vede.analysis.findings.effects import Effects
from vede.analysis.handover import command
from vede.analysis.page import details
from vede.analysis.page.details import packed
from vede.analysis.pictures.study import varied_in
from vede.analysis.selection import Selection, knee
from vede.analysis.selection.conditions import Condition, quantities_of
from vede.arrays import Indices
from vede.errors import InputError, is_number
from vede.formatting import counted, duration
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice, Real
from vede.results.columns import as_relation, readable_columns
from vede.results.designs import designs_of
from vede.results.finished import UNFINISHED, stopped_in
from vede.results.folders import archive_folders, folders_of
from vede.results.result import Result
from vede.results.summary import algorithm_title, doubts, heading, state_of
from vede.storage.record import TIMING_COLUMNS
from vede.storage.simulations import Simulations
from vede.textfiles import parse_number

MOST_NUMBERS = 5_000_000  # which make a page of about 60 MB
MOST_FIRST = 200  # designs that have their details whatever room those take


def content_of(selection: Selection) -> dict[str, Any]:
    """It is of the whole run. The page applies the selection's limits itself."""
    result, every = selection.run, selection.everything
    if not len(every):
        raise InputError("this run has no evaluation yet, so there is nothing to draw")
    spec, marks, start = result.spec, Selection(result).marks, baseline_in(result, every)
    first = [*marks, *([] if start is None else [start])]
    if selection.conditions:
        first += np.flatnonzero(among(every.points.X, selection.chosen.record.archive.X)).tolist()
    most = MOST_NUMBERS // (len(spec.space) + len(spec.columns) + 6)
    rows = thinned(every, most, [*first, *result.record.front.tolist()])
    rows = rows[every.groups[rows] != COPY]
    shown, true, effects = every[rows], known_front(result), Effects(result, every)
    first, numbers = rows.searchsorted(first)[:MOST_FIRST].tolist(), set(shown.numbers.tolist())
    counts, curves = convergence_curves(result)
    return {
        "name": spec.name,
        "title": heading(spec, result.settings),
        "facts": _facts(result),
        "notes": selection.notes + _notes(result, every, len(shown)),
        "summary": str(result),
        "findings": [each._asdict() for each in findings_of(result, every, effects)],
        "mark": f"{zlib.crc32(shown.points.rows.tobytes()):08x}",  # of these rows and columns
        "columns": _columns(selection, shown),
        "limits": [_as_the_page_reads(condition) for condition in selection.conditions],
        **_for_selecting(result, shown),
        "archiveRows": int((rows < len(result.record.archive)).sum()),
        "marks": [{"row": int(rows.searchsorted(row)), "titles": t} for row, t in marks.items()],
        "baseline": None if start is None else int(rows.searchsorted(start)),
        "checksums": packed(list(map(command.checksum_of, shown.points.X))),
        "command": _commands(result),
        "folders": _folders(result, rows, shown.numbers),
        "failures": {
            each.number: [each.cause, each.last_words]
            for each in result.record.failed
            if each.number in numbers
        },
        "cases": details.cases_of(result, shown, first),
        "fits": details.fits_of(spec, shown, first),
        "levels": details.levels_of(result),
        "models": details.models_of(effects.models),
        "trueFront": None if true is None else true.T.tolist(),
        "evaluations": counts.tolist(),
        "curves": {name: packed(values) for name, values in curves.items()},
        "timing": dict(zip(TIMING_COLUMNS, result.record.timing.T.tolist(), strict=True)),
    }


def _for_selecting(result: Result, shown: Evaluated) -> dict[str, Any]:
    varied = varied_in(shown) if is_study(result.settings) else []
    return {
        "groups": [{"label": group.label, "colour": group.colour} for group in Group],
        "groupOf": packed(shown.groups),
        "mayWin": packed(shown.may_win),
        "violation": packed(shown.points.V),
        "isFeasible": result.feasible,
        "isStudy": bool(varied),
        "varied": varied if len(varied) <= 2 else [],  # which then are the first plot's axes
        "knee": [knee.KNEE_DEPTH, knee.CORNER, knee.POOR],
        "objectivesMarked": OBJECTIVES_MARKED,
    }


def _as_the_page_reads(condition: Condition) -> str:
    """It knows fewer ways to write a number."""
    number = parse_number(condition.text) if condition.relation[0] in "<>" else None
    if number is None or re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", condition.text):
        return str(condition)
    return str(condition._replace(text=repr(float(np.clip(number, -1e308, 1e308)))))


def _commands(result: Result) -> dict[str, str | None]:
    words, path = ["vede", "export", str(result.record.path)], result.record.path
    if result.settings.get("reranked"):
        words += ["--problem", command.problem_text(result.spec) or command.PLACEHOLDER]
    return {
        "start": command.first_words(result),
        "byNumber": command.by_number(result),
        "note": "" if command.problem_text(result.spec) else command.NO_SOURCE,
        "export": shlex.join(words) if path else None,
    }


def _folders(result: Result, rows: Indices, numbers: Indices) -> dict[int, str]:
    """Returns them by the row that is shown. The archive's rows come first."""
    if not result.record.folders:
        return {}
    first, by_number = archive_folders(result.record), folders_of(result.record)
    pairs = zip(rows.tolist(), numbers.tolist(), strict=True)
    paths = (first[row] if row < len(first) else by_number.get(number) for row, number in pairs)
    return {shown: path for shown, path in enumerate(paths) if path}


def _facts(result: Result) -> str:
    budget = result.settings.get("evaluations") or 0
    done = counted(result.evaluations, "evaluation")
    done = (
        f"{result.evaluations:,} of {budget:,} evaluations" if budget > result.evaluations else done
    )
    if (budget := result.settings.get("simulations")) and result.stop_reason in UNFINISHED:
        done += f", {result.simulations:,.0f} of {budget:,} simulations"
    facts = [
        done + f", {result.failures:,} failed" * bool(result.failures),
        duration(result.seconds),
    ]
    return " · ".join([*facts, algorithm_title(result.settings), f"seed {result.seed}"])


def _notes(result: Result, evaluated: Evaluated, shown: int) -> list[str]:
    written = time.strftime("%Y-%m-%d %H:%M")
    stopped = (
        f"This run was unfinished at {written} ({result.stop_reason}): {state_of(result.record)}."
    )
    has_success = bool(len(result.record.archive))
    known = int((evaluated.groups != COPY).sum())
    unfinished = sum(number >= 0 for number in stopped_in(result.spec, result.record))
    notes = [
        "No evaluation has succeeded." * (not has_success),
        "No design is feasible, so there is no front." * (has_success and not result.feasible),
        stopped if result.stop_reason in UNFINISHED else "",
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
        f"To stay light, the page holds {shown:,} of {known:,} evaluations, evenly chosen. "
        "Within limits, `vede show` and `vede export` may find better ones." * (shown < known),
    ]
    return list(filter(None, notes))


def _columns(selection: Selection, shown: Evaluated) -> list[dict[str, Any]]:
    spec, quantities = selection.run.spec, quantities_of(selection.run.spec, shown)
    designs = designs_of(spec, shown.points, shown.outputs, shown.islands, Simulations(spec))
    places = {name: j for j, name in enumerate(spec.space.names)}
    directions = dict(zip(spec.objectives, spec.directions, strict=True))
    prefixes, limits = command.setting_prefixes(spec), defaultdict(list)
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
            column |= {"data": packed(shown.points.X[:, j]), "prefix": prefixes[j]}
            column |= _variable(spec, j) | ({"limits": []} if name in outputs else {})
        else:
            column["data"], (least, most, _) = packed(values), quantities[name]()
            if not np.array_equal(least, most, equal_nan=True):
                column |= {"least": packed(least), "most": packed(most)}
            if kind == "objectives":
                column["direction"] = directions[name]
            elif kind == "constraints":
                column["limits"] = [{"value": 0, "label": "limit"}]
                column["isMargin"] = name.startswith("margin")  # or else an equality's miss
        columns.append(column)
    numbers = np.where(shown.numbers < 0, np.nan, shown.numbers)
    found_by = np.where(shown.islands < 0, np.nan, shown.islands)
    named = {condition.name for condition in selection.conditions} - {c["name"] for c in columns}
    others = [(name, quantities[name]().most) for name in sorted(named - {"evaluation", "island"})]
    for name, data in (("evaluation", numbers), (islands.name, found_by), *others):
        columns.append({"name": name, "kind": "facts", "limits": [], "data": packed(data)})
    return columns


def _variable(spec: ProblemSpec, j: int) -> dict[str, Any]:
    variable = spec.space.variables[j]
    if isinstance(variable, Choice):
        labels = list(map(str, variable.labels))
        numbers = {"numbers": variable.labels} if all(map(is_number, variable.labels)) else {}
        return {"labels": labels, "quoted": list(map(shlex.quote, labels)), "limits": [], **numbers}
    is_log = isinstance(variable, Real) and variable.log
    step = grid.step if (grid := getattr(variable, "grid", None)) else int(spec.space.counted[j])
    return {"bounds": spec.space.limits[:, j].tolist(), "log": is_log, "step": step}
