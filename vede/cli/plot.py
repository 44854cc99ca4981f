"""Draw a run's front, its convergence and how busy each rank was.

Examples:
  vede plot truss.h5 --kind front -o front.pdf
  vede plot truss.h5 -o report.html
"""

import argparse
from pathlib import Path

from vede.analysis.plot import plot
from vede.cli.parsing import Parser, add_selection


def add_arguments(parser: Parser) -> None:
    parser.add_argument("run", type=Path, help="a run file, finished or not")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=".png, .svg or .pdf; or .html, for a page to explore (RUN-plot.png)",
    )
    parser.add_argument(
        "--kind",
        default="all",
        help="front, convergence, ranks or all; or fit, fidelities or study (all)",
    )
    add_selection(parser)


def execute(arguments: argparse.Namespace) -> None:
    output = arguments.output or arguments.run.parent / f"{arguments.run.stem}-plot.png"
    selection = {"limits": arguments.limit, "problem": arguments.problem}
    print(f"Written to {plot(arguments.run, output, arguments.kind, **selection)}")
