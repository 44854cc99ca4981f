"""Evaluate one design, keep its folder, and show each output with the line that it came from.

Examples:
  vede try beam.toml root=40 tip=20
  vede try beam.toml --from beam.h5
  vede try beam.toml --from beam.h5 --evaluation 17 tip=25

Variables that are left out are at their middle, or as in the run's design.
Exit status: 0 if the evaluation succeeded, feasible or not; 1 if it failed.
"""

import argparse
import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from vede.analysis.compromise import compromise
from vede.cli.parsing import Parser
from vede.cli.run import add_problem
from vede.errors import EXIT_FAILED, InputError
from vede.executors.mpi import launcher
from vede.formatting import aligned, duration, plain
from vede.loading import as_problem
from vede.master.search_table import check_search
from vede.master.trial import Trial, design_in, middle_of, run_trial, with_settings
from vede.problems.spec import ProblemSpec
from vede.results.folders import shortest
from vede.results.result import load


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE", help="a variable's value")
    parser.add_argument("--from", dest="run", metavar="RUN.h5", help="take that run's compromise")
    parser.add_argument("--evaluation", type=int, metavar="N", help="or the design of that number")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(arguments: argparse.Namespace) -> int:
    if not launcher.is_first():
        return 0
    if arguments.evaluation is not None and not arguments.run:
        raise InputError("--evaluation needs --from RUN.h5")
    with _prints_to_stderr():
        problem = as_problem(arguments.problem)
        check_search(problem)
        spec, values, stored = problem.spec, middle_of(problem.spec.space), None
        if arguments.run:
            earlier, number = load(arguments.run), arguments.evaluation
            row = compromise(earlier) if number is None else None
            values, stored = design_in(earlier, problem, row, number)
        chosen = with_settings(spec.space, values, arguments.settings)
        trial = run_trial(problem, chosen)
    for text in (trial.outcome.remarks or {}).values():
        print(plain(text), file=sys.stderr)
    if arguments.json:
        print(json.dumps(_as_object(spec, trial)))
    else:
        print(_as_text(spec, trial, stored if np.array_equal(values, chosen) else None))
    return EXIT_FAILED if trial.failure else 0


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


def _design(spec: ProblemSpec, trial: Trial) -> dict[str, Any]:
    space = spec.space
    design = dict(zip(space.names, space.arguments(trial.values[None])[0].tolist(), strict=True))
    labels = {space.names[j]: c.labels[int(trial.values[j])] for j, c in space.choices.items()}
    return design | labels


def _limits(spec: ProblemSpec, trial: Trial) -> Iterator[tuple[str, bool | None, float]]:
    """Each one's title, whether it is met if that is known, and its score."""
    scores = spec.apply_limits(trial.outcome.outputs)[0, len(spec.objectives) :].tolist()
    titles = spec.constraints + spec.equalities
    is_equality = np.arange(len(titles)) >= len(spec.constraints)
    tolerances = np.multiply(spec.tolerance, 1 if np.ndim(spec.tolerance) else is_equality)
    for j, (title, score) in enumerate(zip(titles, scores, strict=True)):
        is_met = bool((abs(score) if is_equality[j] else score) <= tolerances[j])
        yield title, None if math.isnan(score) else is_met, score


def _as_object(spec: ProblemSpec, trial: Trial) -> dict[str, Any]:
    outputs = zip(spec.outputs, trial.outcome.outputs[0].tolist(), strict=True)
    return {
        "x": _design(spec, trial),
        "outputs": {name: value if math.isfinite(value) else None for name, value in outputs},
        "folder": trial.folder and str(trial.folder),
        "sources": trial.outcome.sources or {},
        "limits": {title: is_met for title, is_met, _ in _limits(spec, trial)},
        "failure": trial.failure and f"{trial.failure.cause}\n{trial.failure.detail}".strip(),
    }


def _as_text(spec: ProblemSpec, trial: Trial, stored: dict[str, float] | None) -> str:
    rows = [("Design", ""), *((f"  {n}", str(v)) for n, v in _design(spec, trial).items())]
    if not trial.failure:
        rows.append(("Outputs", ""))
        for name, value in zip(spec.outputs, trial.outcome.outputs[0].tolist(), strict=True):
            text = f"{value:.10g}"
            if source := (trial.outcome.sources or {}).get(name):
                text = f"{text:<16}  from {source}"
            if stored and math.isfinite(before := stored.get(name, math.nan)):
                is_same = math.isclose(before, value, rel_tol=1e-10)
                text += "; as in the run" if is_same else f"; the run had {before:.10g}"
            rows.append((f"  {name}", text))
        rows += [("Limits", "")] * (len(spec.scores) > len(spec.objectives))
        for title, is_met, score in _limits(spec, trial):
            if title in spec.equalities:
                title, by = title + " = 0" * (title in spec.outputs), f"off by {abs(score):.6g}"
            else:
                title += " <= 0" * (title in spec.outputs)
                by = f"margin {0 - score:.6g}" if is_met else f"by {score:.6g}"
            verdict = f"met, {by}" if is_met else f"NOT met, {by}"
            rows.append((f"  {title}", "not given" if is_met is None else verdict))
    rows.append(("Time", duration(trial.outcome.seconds)))
    rows += [("Folder", shortest(trial.folder))] if trial.folder else []
    if trial.failure:
        failure = plain(f"{trial.failure.cause}\n{trial.failure.detail}".strip())
        return f"{aligned(rows)}\n\nThe evaluation failed: {failure}"
    return aligned(rows)
