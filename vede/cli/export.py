"""Write a run's points as CSV or JSON, with their names and every digit.

Examples:
  vede export truss.h5 -o front.csv
  vede export truss.h5 --part history --format json
  vede export truss.h5 --limit "stress <= 60"
  vede export truss.h5 --evaluation 37 -o for-the-workshop/
"""

import argparse

from vede.analysis.export import export
from vede.cli.parsing import Parser, add_selection


def add_arguments(parser: Parser) -> None:
    parser.add_argument("run", help="a run file, finished or not")
    parser.add_argument("-o", "--output", metavar="FILE", help="(standard output)")
    parser.add_argument(
        "--part", default="front", help="front, archive, population, history or failed (front)"
    )
    parser.add_argument("--format", help="csv or json (the output's ending, or csv)")
    parser.add_argument(
        "--no-outputs", action="store_true", help="the designs alone, for a changed simulator"
    )
    add_selection(parser)
    parser.add_argument(
        "--evaluation", type=int, metavar="N", help="write a folder from which that design can run"
    )


def execute(arguments: argparse.Namespace) -> None:
    chosen = arguments.run, arguments.output, arguments.part, arguments.format
    selection = {"limits": arguments.limit, "problem": arguments.problem}
    text = export(
        *chosen, outputs=not arguments.no_outputs, evaluation=arguments.evaluation, **selection
    )
    if arguments.evaluation is not None:
        print(text)
    print(f"Written to {arguments.output}\n" if arguments.output else text, end="")
