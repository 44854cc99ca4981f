"""Show a run's state, what shapes its front, its best designs and a compromise.

Examples:
  vede show truss.h5
  vede show truss.h5 --weight volume=3 --limit "stress <= 60"
  vede show truss.h5 --problem dearer_steel.py
  vede show truss.h5 --watch
"""

import argparse

from vede.analysis.show import show
from vede.cli.parsing import Parser, add_selection
from vede.cli.watching import watch


def add_arguments(parser: Parser) -> None:
    parser.add_argument("run", help="a run file, finished or not")
    parser.add_argument(
        "--weight",
        type=weight,
        action="append",
        default=[],
        metavar="OBJECTIVE=N",
        help="how much an objective matters (1); may be repeated",
    )
    add_selection(parser)
    parser.add_argument("--watch", action="store_true", help="follow the run until it ends")


def weight(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    return name.strip(), float(value)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.watch:
        watch(arguments.run)
    print(show(arguments.run, dict(arguments.weight), arguments.limit, problem=arguments.problem))
