"""Evaluate a grid of designs, a table of them, or a run's front, on any workers.

Examples:
  vede sweep beam.toml root=20:60:9 metal=steel,brass
  vede sweep beam.toml tip=10:30:5 --from beam.h5
  vede sweep beam.toml --from designs.csv --workers 4
  mpirun -n 5 vede sweep beam.toml --set mesh=80 --from beam.h5 --front

Variables that are left out are at their middle, or as in the run's compromise.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from vede.analysis.compromise import compromise
from vede.analysis.tables import Table
from vede.arrays import Floats, Indices
from vede.cli.parsing import Parser
from vede.cli.run import add_constants, add_flags, add_output, add_problem, wants_output
from vede.cli.trying import design_in
from vede.errors import InputError
from vede.executors.mpi import launcher
from vede.loading import as_run
from vede.problems.problem import Problem
from vede.results.columns import listed_numbers
from vede.results.result import Result, history_of, load
from vede.session.sweep import KEYWORDS, note, run_sweep
from vede.setup.keywords import TABLE
from vede.setup.swept import crossed, front_of, swept, typed_axis
from vede.setup.typed_designs import middle_of
from vede.setup.warm_start import is_run_file

MOST_ROWS, MOST_VARIABLES, MOST_OUTPUTS = 200, 6, 8  # that are printed


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    add_constants(parser)
    parser.add_argument("axes", nargs="*", metavar="NAME=LOW:HIGH:N", help="or NAME=a,b,c")
    parser.add_argument("--from", dest="source", metavar="FILE", help="a run, or a CSV table")
    parser.add_argument("--front", action="store_true", help="take that run's whole front")
    add_flags(group := parser.add_argument_group("as for vede run"), KEYWORDS)
    add_output(group)


def execute(arguments: argparse.Namespace) -> None:
    source = arguments.source
    earlier = load(source) if source and is_run_file(Path(source)) else None
    if arguments.front and not earlier:
        raise InputError("--front needs --from RUN.h5")
    if not (arguments.axes or arguments.front or (source and not earlier)):
        raise InputError("give what to sweep: NAME=LOW:HIGH:N, a table with --from, or --front")
    if earlier and arguments.output and Path(arguments.output).resolve() == earlier.record.path:
        raise InputError(f"{source} is the run that the designs come from; choose another output")
    problem = as_run(arguments.problem, earlier.settings if earlier else {}, arguments.set)
    axes = [typed_axis(problem.spec.space, setting) for setting in arguments.axes]
    bases, rows = _bases(problem, earlier, source, is_front=arguments.front)
    values, owners = crossed(problem, bases, axes, note)
    keywords = {name: getattr(arguments, name) for name in KEYWORDS if TABLE[name].help}
    result = run_sweep(
        problem, values, keywords, command=True, default_output=wants_output(arguments)
    )
    if launcher.is_first():
        print(f"{_table(result, earlier if arguments.front else None, rows[owners])}\n\n{result}")


def _bases(
    problem: Problem, earlier: Result | None, source: str | None, *, is_front: bool
) -> tuple[Floats, Indices]:
    """Returns designs, and for a front their rows of it."""
    if earlier and is_front:
        return front_of(earlier, problem, note)
    if earlier:
        bases = design_in(earlier, problem, compromise(earlier), None)[0][None]
    else:
        bases = swept(source, problem, note) if source else middle_of(problem.spec.space)[None]
    return bases, np.arange(len(bases))


def _table(result: Result, earlier: Result | None, rows: Indices) -> Table:
    """With an earlier run, each output is beside what that row of its front had."""
    spec, history = result.spec, history_of(result)
    values = np.nan_to_num(history.values, nan=np.inf)
    varied = (values != values[:1]).any(axis=0)
    shown, outputs = history[:MOST_ROWS], spec.worst_elements(history.outputs)
    labels = list(map(spec.space.labels, shown.values))
    columns: list[tuple[str, list[Any]]] = [("evaluation", shown.numbers.tolist())]
    for j in np.flatnonzero(varied)[:MOST_VARIABLES].tolist():
        columns.append((spec.space.names[j], [each[j] for each in labels]))
    for j, name in enumerate(spec.outputs[:MOST_OUTPUTS]):
        if earlier and name in earlier.spec.outputs:
            old = earlier.spec.worst_elements(earlier.record.outputs[earlier.record.front])
            old = old[rows[shown.numbers], earlier.spec.outputs.index(name)]
            columns.append((f"{name} before", listed_numbers(old)))
        columns.append((name, listed_numbers(outputs[:MOST_ROWS, j])))
    violations = history.points(spec).V
    states = np.select([np.isinf(violations), violations > 0], ["failed", "infeasible"], "")
    columns.append(("", states[:MOST_ROWS].tolist()))
    title = (
        f"{(violations == 0).sum():,} of {len(history):,} designs succeeded and meet the limits."
    )
    if (
        len(history) > MOST_ROWS
        or varied.sum() > MOST_VARIABLES
        or len(spec.outputs) > MOST_OUTPUTS
    ):
        title += " This is a part of them; `vede export --part history` gives all."
    header, cells = zip(*columns, strict=True)
    return Table(title, list(header), [list(row) for row in zip(*cells, strict=True)], digits=6)
