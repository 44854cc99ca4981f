"""Run a paper's experiment, and write its tables and figures.

The runs are shared over MPI ranks or local workers. If it is stopped, the same command continues.

Examples:
  vede reproduce demo
  mpirun -n 9 vede reproduce all --output papers
"""

import argparse
from pathlib import Path

from vede.cli.parsing import Parser, number
from vede.experiments.reproduce import reproduce


def add_arguments(parser: Parser) -> None:
    parser.add_argument("paper", help="vede, demo, gde-eda or all")
    parser.add_argument(
        "-o", "--output", type=Path, default="vede-papers", metavar="FOLDER", help="(vede-papers)"
    )
    parser.add_argument("--runs", type=number, metavar="N", help="runs a case (the paper's)")
    parser.add_argument("--workers", type=number, metavar="N", help="without MPI (one a core)")


def execute(arguments: argparse.Namespace) -> None:
    for folder in reproduce(arguments.paper, arguments.output, arguments.runs, arguments.workers):
        print(f"{folder}: {', '.join(sorted(path.name for path in folder.iterdir()))}")
