"""Optimise a problem, in one process or on every rank that a launcher starts.

Examples:
  vede run zdt1 --algorithm demo:CR=0.6 --evaluations 25000
  mpirun -n 5 python -m vede.run truss.py:problem --output truss.h5 --resume

Exit status: 0 finished, 1 failed, 2 wrong input, 75 stopped by a signal (--resume continues).
"""

import argparse
from functools import partial
from typing import Any

from vede.algorithms.catalogue import DEFAULT
from vede.cli.parsing import Parser, number
from vede.errors import InputError
from vede.executors.mpi import launcher
from vede.master.optimize import solve


def add_problem(parser: Parser) -> None:
    parser.add_argument(
        "problem",
        nargs="?",
        default="zdt1",
        help="a built-in (zdt1, dtlz2:objectives=5), file.py:name, module:name or a .toml file",
    )


def add_search_flags(parser: Parser) -> list[str]:
    """The flags that decide the result. Returns their keywords."""
    group = parser.add_argument_group("search")
    flags = [
        group.add_argument(
            "--algorithm",
            metavar="NAME",
            help=f"NAME[:SETTING=VALUE...] or file.py:name, or several with commas ({DEFAULT})",
        ),
        _number(group, "--population", "the total over all islands (100; vede-surrogate picks)"),
        _number(group, "--islands", "(ranks - 1, at most population / 20)"),
        _number(group, "--seed", "(drawn, shown and stored)"),
        group.add_argument("--topology", help="ring, two-way-ring, full, random or none (ring)"),
        _number(group, "--migration-interval", "generations between migrations (1)"),
        _number(group, "--migrants", "how many leave an island each time (1)"),
        _number(group, "--lookahead", "evaluations in flight, for uneven evaluation times"),
        _switch(group, "--asynchronous", "never wait; the seed alone then does not fix the result"),
    ]
    return [flag.dest for flag in flags]


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    add_search_flags(parser)
    stop = parser.add_argument_group(
        "stopping, at the first limit reached (250 generations); inf lifts one"
    )
    _number(stop, "--evaluations", "the most points to evaluate")
    _number(stop, "--generations", "the first population included")
    _number(stop, "--time-limit", "start no evaluation after this many seconds")
    _number(stop, "--patience", "generations without an improvement of the front")
    _number(stop, "--improvement", "the share of the front's range that counts as one (0.001)")
    stop.add_argument("--on-failure", help="continue or stop when an evaluation fails (continue)")
    files = parser.add_argument_group("files")
    files.add_argument(
        "-o", "--output", metavar="FILE", help="the run file (NAME.h5, NAME-2.h5, ...)"
    )
    files.add_argument("--no-output", action="store_true", help="write no run file")
    add = partial(files.add_argument, action="store_const", const=True)  # None if left out
    add("--resume", help="continue the run file, or start it")
    add("--overwrite", help="replace the run file")
    _switch(files, "--recheck", "repeat one stored evaluation before relying on the rest (yes)")
    _switch(files, "--history", "store every evaluation (yes, if one takes 10 ms or more)")
    files.add_argument("--initial", metavar="FILE", help="starting points: a CSV or run file")
    _number(files, "--front-size", "the most points in the front (100)")
    _number(parser, "--workers", "local processes that evaluate, without MPI")
    _switch(parser, "--progress", "show progress on standard error (yes)")


def _number(group: Any, flag: str, text: str) -> Any:
    return group.add_argument(flag, type=number, metavar="N", help=text)


def _switch(group: Any, flag: str, text: str) -> Any:
    return group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)


def execute(arguments: argparse.Namespace) -> None:
    keywords = dict(vars(arguments))
    problem, no_output = keywords.pop("problem"), keywords.pop("no_output")
    if no_output and arguments.output:
        raise InputError("--output and --no-output exclude each other; give one")
    result = solve(problem, keywords, command=True, default_output=not no_output)
    if launcher.is_first():
        print(result)
