"""Optimise a problem, in one process or on every rank that a launcher starts.

Examples:
  vede run zdt1 --algorithm demo:CR=0.6 --evaluations 25000
  mpirun -n 5 python -m vede.run truss.py:problem --output truss.h5 --resume

Exit status: 0 finished, 1 failed, 2 wrong input, 75 stopped by a signal (--resume continues).
"""

import argparse
from typing import Any

from vede.cli.parsing import Parser, number
from vede.errors import InputError, flag
from vede.executors.mpi import launcher
from vede.session.optimize import solve
from vede.setup.keywords import DATA, PLAN, SETTING, START, STOP, TABLE, names_of

# What the help calls the values that are not numbers.
_WORDS = {
    "algorithm": "NAME",
    "topology": "NAME",
    "on_failure": "WHAT",
    "initial": "FILE",
    "output": "FILE",
    "pool": "FOLDER",
    "interface": "NAME",
}


def add_problem(parser: Parser) -> None:
    parser.add_argument(
        "problem",
        nargs="?",
        default="zdt1",
        help="a built-in (zdt1, dtlz2:objectives=5), file.py:name, module:name or a .toml file",
    )


def add_constants(parser: Parser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change one of the problem's constants; may be repeated",
    )


def add_search_flags(parser: Parser) -> list[str]:
    """Adds the flags that decide the result, and returns their keywords."""
    add_flags(parser.add_argument_group("search"), names_of(PLAN))
    return names_of(PLAN)


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    add_constants(parser)
    add_search_flags(parser)
    stopping = "stopping, at the first limit reached (250 generations); inf lifts one"
    add_flags(parser.add_argument_group(stopping), names_of(STOP))
    add_flags(parser.add_argument_group("results"), names_of(SETTING))
    start = parser.add_argument_group("this start")
    add_flags(start, names_of(DATA) + names_of(START))
    add_output(start)


def add_output(group: Any) -> None:
    group.add_argument("--no-output", action="store_true", help="write no run file")


def wants_output(arguments: argparse.Namespace) -> bool:
    if arguments.no_output and arguments.output:
        raise InputError("--output and --no-output exclude each other; give one")
    return not arguments.no_output


def add_flags(group: Any, names: list[str]) -> None:
    """A flag that is left out gives None."""
    for name in names:
        keyword, flags = TABLE[name], ["--" + name.replace("_", "-")]
        if name in ("resume", "overwrite"):
            form: dict[str, Any] = {"action": "store_const", "const": True}
        elif keyword.check is flag:
            form = {"action": argparse.BooleanOptionalAction}
        elif name in _WORDS:
            form = {"metavar": _WORDS[name]}
        else:
            form = {"type": number, "metavar": "N"}
        if keyword.help:
            group.add_argument(
                *(["-o"] if name == "output" else []), *flags, help=keyword.help, **form
            )


def execute(arguments: argparse.Namespace) -> None:
    keywords = {name: value for name, value in vars(arguments).items() if name in TABLE}
    how = {"command": True, "default_output": wants_output(arguments), "constants": arguments.set}
    result = solve(arguments.problem, keywords, **how)
    if launcher.is_first():
        print(result)
