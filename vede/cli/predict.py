"""Estimate a design's outputs from what a run has simulated, each with a 90% interval.

Example:
  vede predict truss.h5 height=1.8

Variables that are left out are as in the run's compromise. Nothing is simulated.
"""

import argparse

import numpy as np

from vede.analysis.compromise import compromise
from vede.analysis.prediction import predicted
from vede.cli.parsing import Parser
from vede.formatting import aligned
from vede.problems.array_outputs import entries_of, in_words
from vede.results.result import load
from vede.setup.typed_designs import middle_of, with_settings


def add_arguments(parser: Parser) -> None:
    parser.add_argument("run", help="a run file, finished or not")
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE", help="a variable's value")


def execute(arguments: argparse.Namespace) -> None:
    result = load(arguments.run)
    spec, space, row = result.spec, result.spec.space, compromise(result)
    start = result.record.archive.X[row]
    unswitched = np.where(np.isnan(start), middle_of(space), start)
    values = with_settings(space, unswitched, arguments.settings, bounded=False)
    prediction, rows = predicted(result, values[None]), [("Design", "")]
    for name, new, old in zip(space.names, space.labels(values), space.labels(start), strict=True):
        new_text, old_text = (_in_words(each) for each in (new, old))
        rows.append(
            (f"  {name}", new_text + ("" if new == old else f"; the compromise has {old_text}"))
        )
    rows.append(("The compromise, as simulated", ""))
    outputs = zip(
        spec.outputs, entries_of(result.record.outputs[row], len(spec.outputs)), strict=True
    )
    rows += [(f"  {name}", in_words(value)) for name, value in outputs]
    print(f"{aligned(rows)}\n\n{prediction}")


def _in_words(label: object) -> str:
    return "off" if label is None else f"{label:.6g}" if isinstance(label, float) else str(label)
