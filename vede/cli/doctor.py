"""Check MPI, the launcher, the hosts and a problem; alone, or under the job's own launcher.

Example:
  mpirun -n 5 vede doctor truss.py:problem

Exit status: 0 if no fault was found, else 1.
"""

import argparse

from vede.cli.diagnosis import examine
from vede.cli.parsing import Parser
from vede.cli.run import add_problem
from vede.errors import EXIT_FAILED
from vede.executors.mpi import launcher
from vede.formatting import aligned


def add_arguments(parser: Parser) -> None:
    add_problem(parser)


def execute(arguments: argparse.Namespace) -> int:
    findings = examine(arguments.problem)
    if not launcher.is_first():
        return 0  # or the launcher might end the first rank before it has spoken
    rows = findings.facts
    for fault, remedy in findings.faults:
        rows += [("Fault", fault), ("  Remedy", remedy)]
    print(aligned(rows if findings.faults else [*rows, ("Faults", "none")]))
    return EXIT_FAILED if findings.faults else 0
