"""List the built-in algorithms with their settings, and the built-in problems.

Example:
  vede list
"""

import argparse

from vede.analysis.catalogue import catalogue
from vede.cli.parsing import Parser


def add_arguments(parser: Parser) -> None:
    """It takes none."""


def execute(arguments: argparse.Namespace) -> None:
    print(catalogue())
