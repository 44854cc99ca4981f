"""Compare runs of one problem, grouped by algorithm, with indicators and rank tests.

Example:
  vede compare *.h5 -o boxes.png
"""

import argparse

from vede.analysis.compare import compare
from vede.cli.parsing import Parser


def add_arguments(parser: Parser) -> None:
    parser.add_argument("runs", nargs="+", help="run files")
    parser.add_argument("-o", "--output", metavar="FILE", help="box plots: .png, .svg or .pdf")
    parser.add_argument(
        "--same-problem", action="store_true", help="accept functions that differ in name or code"
    )


def execute(arguments: argparse.Namespace) -> None:
    print(compare(arguments.runs, arguments.output, same_problem=arguments.same_problem))
    if arguments.output:
        print(f"\nBox plots written to {arguments.output}")
