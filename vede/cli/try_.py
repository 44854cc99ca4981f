"""Evaluate one design, keep its folder, and show each output with the line that it came from.

Examples:
  vede try beam.toml root=40 tip=20
  vede try beam.toml --from beam.h5
  vede try beam.toml --from beam.h5 --evaluation 17 tip=25
  vede try beam.toml --from beam.h5 --repeat 10

Variables that are left out are at their middle, or as in the run's design.
Exit status: 0 if the evaluation succeeded, feasible or not; 1 if it failed.
"""

import argparse
import json
import math
import os
import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from vede.analysis.compromise import compromise
from vede.analysis.handover.folder import is_handed_over, read_handed_over
from vede.analysis.tables import Table
from vede.cli.parsing import Parser
from vede.cli.run import add_constants, add_problem
from vede.cli.try_cases import of_cases
from vede.cli.trying import Try, design_in, run_tries
from vede.errors import EXIT_FAILED, InputError, whole
from vede.executors.mpi import launcher
from vede.formatting import aligned, duration, plain
from vede.loading import as_run
from vede.problems.array_outputs import Value, entries_of, in_words
from vede.problems.spec import ProblemSpec
from vede.results.columns import listed_numbers
from vede.results.folders import shortest
from vede.results.result import load
from vede.setup.search_table import check_search
from vede.setup.typed_designs import allowed_middle, middle_of, require_allowed, with_settings

MOST_REPEATS = 10_000
_FIGURES = ("mean", "deviation", "min", "max")


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    add_constants(parser)
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE", help="a variable's value")
    parser.add_argument("--from", dest="run", metavar="RUN.h5", help="take that run's compromise")
    parser.add_argument("--evaluation", type=int, metavar="N", help="or the design of that number")
    parser.add_argument("--checksum", metavar="HEX", help="refuse it unless it has this checksum")
    parser.add_argument("--repeat", type=int, metavar="N", help="N times, to measure the noise")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(arguments: argparse.Namespace) -> int:
    if not launcher.is_first():
        return 0
    if arguments.evaluation is not None and not arguments.run:
        raise InputError("--evaluation needs --from RUN.h5")
    if arguments.checksum is not None and arguments.evaluation is None:
        raise InputError("--checksum needs --evaluation")
    count = 1 if arguments.repeat is None else whole("--repeat", arguments.repeat, 1, MOST_REPEATS)
    with _prints_to_stderr():
        handed = read_handed_over(arguments.run) if is_handed_over(arguments.run) else None
        earlier = load(arguments.run) if arguments.run and not handed else None
        settings = earlier.settings if earlier else handed.settings if handed else {}
        problem = as_run(arguments.problem, settings, arguments.set)
        check_search(problem)
        spec, values, stored = problem.spec, middle_of(problem.spec.space), None
        if earlier:
            number = arguments.evaluation
            row = compromise(earlier) if number is None else None
            values, stored = design_in(earlier, problem, row, number, arguments.checksum)
        elif handed:
            values, stored = handed.values_in(spec.space), handed.outputs
        elif not arguments.settings:
            values = allowed_middle(spec)
        chosen = with_settings(spec.space, values, arguments.settings)
        require_allowed(spec, chosen)
        tries = run_tries(problem, chosen, count, settings.get("draws", 0))
    tried = next((each for each in tries if not each.failure), tries[0])
    spread = _spread(spec, tries) if count > 1 else None
    several = of_cases(spec, tried, tries)
    for text in (tried.outcome.remarks or {}).values():
        print(plain(text), file=sys.stderr)
    if arguments.json:
        repeats = {"repeats": spread} if spread else {}
        print(json.dumps(_as_object(spec, tried) | several.as_object | repeats))
    else:
        is_same = np.array_equal(values, chosen, equal_nan=True)
        print(_as_text(spec, tried, stored if is_same else None))
        for table in several.tables:
            print(f"\n{table}")
        if spread:
            print(f"\n{_spread_as_text(spread)}")
    return EXIT_FAILED if any(each.failure for each in tries) else 0


def _spread(spec: ProblemSpec, tries: list[Try]) -> dict[str, Any]:
    rows, outputs = np.vstack([spec.worst_elements(tried.outcome.outputs) for tried in tries]), {}
    for name, column in zip(spec.outputs, rows.T, strict=True):
        if len(known := column[np.isfinite(column)].tolist()) > 1:
            figures = statistics.mean(known), statistics.stdev(known), min(known), max(known)
            outputs[name] = dict(zip(_FIGURES, figures, strict=True))
    failures = [tried.failure.cause for tried in tries if tried.failure]
    return {"count": len(tries), "failures": failures, "outputs": outputs}


def _spread_as_text(spread: dict[str, Any]) -> str:
    title = f"The spread of {spread['count']} evaluations, with its standard deviation."
    if failures := spread["failures"]:
        title += f" {len(failures)} failed, the first because: {failures[0]}"
    rows = [[name, *figures.values()] for name, figures in spread["outputs"].items()]
    return str(Table(title, ["", *_FIGURES], rows, digits=6))


@contextmanager
def _prints_to_stderr() -> Iterator[None]:
    """So that what the function prints stays out of the report."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def _design(spec: ProblemSpec, tried: Try) -> dict[str, Any]:
    labels = spec.space.labels(tried.values)
    return {
        name: labels[columns]
        if variable.size and not np.isnan(tried.values[columns.start])
        else labels[columns.start]
        for name, variable, columns in spec.space.parameters
    }


def _limits(spec: ProblemSpec, tried: Try) -> Iterator[tuple[str, bool | None, float]]:
    """Each one's title, whether it is met if that is known, and its score."""
    scores = spec.apply_limits(tried.outcome.outputs)[0, len(spec.objectives) :].tolist()
    titles = spec.limit_titles
    for title, score, tolerance in zip(titles, scores, spec.tolerances, strict=True):
        is_met = bool((abs(score) if title in spec.equalities else score) <= tolerance)
        yield title, None if math.isnan(score) else is_met, score


def _outputs(spec: ProblemSpec, tried: Try) -> dict[str, Value]:
    entries = entries_of(tried.outcome.outputs[0], len(spec.outputs))
    return dict(zip(spec.outputs, entries, strict=True))


def _as_json(value: Value) -> Any:
    return (
        listed_numbers(value)
        if isinstance(value, np.ndarray)
        else listed_numbers(np.array([value]))[0]
    )


def _as_object(spec: ProblemSpec, tried: Try) -> dict[str, Any]:
    return {
        "x": _design(spec, tried),
        "outputs": {name: _as_json(value) for name, value in _outputs(spec, tried).items()},
        "folder": tried.folder and str(tried.folder),
        "sources": tried.outcome.sources or {},
        "limits": {title: is_met for title, is_met, _ in _limits(spec, tried)},
        "failure": tried.failure and f"{tried.failure.cause}\n{tried.failure.detail}".strip(),
    }


def _as_text(spec: ProblemSpec, tried: Try, stored: dict[str, Value] | None) -> str:
    rows, design = [("Design", "")], _design(spec, tried)
    for name, _, columns in spec.space.parameters:
        is_off = np.isnan(tried.values[columns.start])
        rows.append((f"  {name}", "off" if is_off else str(design[name])))
    if not tried.failure:
        rows.append(("Outputs", ""))
        sources = {**spec.formula_texts, **(tried.outcome.sources or {})}
        for name, value in _outputs(spec, tried).items():
            text = in_words(value, 10)
            if source := sources.get(name):
                text = f"{text:<16}  from {source}"
            if stored and np.isfinite(before := stored.get(name, math.nan)).any():
                is_same = np.shape(before) == np.shape(value) and np.allclose(
                    before, value, 1e-10, 0, True
                )
                text += "; as in the run" if is_same else f"; the run had {in_words(before, 10)}"
            rows.append((f"  {name}", text))
        rows += [("Limits", "")] * (len(spec.scores) > len(spec.objectives))
        for title, is_met, score in _limits(spec, tried):
            if title in spec.equalities:
                title, by = title + " = 0" * (title in spec.outputs), f"off by {abs(score):.6g}"
            else:
                title += " <= 0" * (title in spec.outputs)
                by = f"margin {0 - score:.6g}" if is_met else f"by {score:.6g}"
            verdict = f"met, {by}" if is_met else f"NOT met, {by}"
            rows.append((f"  {title}", "not given" if is_met is None else verdict))
    rows.append(("Time", duration(tried.outcome.seconds)))
    if tried.folder:
        others = "" if tried.simulations is None else ", with the other simulations' beside it"
        rows.append(("Folder", shortest(tried.folder) + others))
    if tried.failure:
        failure = plain(f"{tried.failure.cause}\n{tried.failure.detail}".strip())
        return f"{aligned(rows)}\n\nThe evaluation failed: {failure}"
    return aligned(rows)
