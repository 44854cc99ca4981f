"""Show a run's state, what shapes its front, its best designs and a compromise.

Examples:
  vede show truss.h5
  vede show truss.h5 --weight volume=3 --limit "stress <= 60"
"""

import argparse

from vede.analysis.show import show
from vede.cli.parsing import Parser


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
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="CONDITION",
        help='such as "mass <= 5" or "metal = steel"; may be repeated',
    )


def weight(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    return name.strip(), float(value)


def execute(arguments: argparse.Namespace) -> None:
    print(show(arguments.run, dict(arguments.weight), arguments.limit))
