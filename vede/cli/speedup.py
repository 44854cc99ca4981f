"""Launch real jobs of several sizes, and measure their speedup over one process.

A node is a rank that evaluates; each job has a master besides. Times run from the first
generation to the last, and a column gives the speedup with the launch included.

Examples:
  vede speedup --algorithm vede1 --nodes 2,3,4,5 --cost 0.01 --sleep --generations 10
  vede speedup truss.py:problem --nodes 4,8,16 --islands 4 --hostfile hosts
"""

import argparse
import sys
from pathlib import Path

from vede.cli.parsing import Parser, number
from vede.cli.run import add_problem, add_search_flags
from vede.errors import InputError, whole
from vede.executors.mpi import launcher
from vede.experiments.speedup import Sweep
from vede.experiments.speedup_report import report


def add_arguments(parser: Parser) -> None:
    add_problem(parser)
    parser.set_defaults(keywords=[*add_search_flags(parser), "evaluations", "generations"])
    add = parser.add_argument
    add("--evaluations", type=number, metavar="N", help="of each job")
    add("--generations", type=number, metavar="N", help="of each job (250)")
    add("--nodes", type=counts, default="2,3,4,5", metavar="N,N,...", help="(2,3,4,5)")
    add("--cost", default="0", help="seconds added to each evaluation; uneven as in 0.05:90,2:10")
    add("--sleep", action="store_true", help="sleep for the cost, to emulate nodes; else burn CPU")
    add(
        "--scaling",
        choices=("strong", "weak"),
        default="strong",
        help="weak: population (20), evaluations and lookahead are for each node (strong)",
    )
    add("--repeats", type=number, default=3, metavar="N", help="each with the next seed (3)")
    add("--no-baseline", action="store_true", help="skip the runs in one process")
    add("--launcher", metavar="COMMAND", help="gets -n RANKS unless it has {ranks} (mpirun)")
    add("--hostfile", type=Path, metavar="FILE", help="for the launcher")
    add("-o", "--output", type=Path, metavar="FOLDER", help="(vede-speedup, vede-speedup-2, ...)")
    add("--overwrite", action="store_true", help="replace the results in that folder")


def counts(text: str) -> list[int]:
    return sorted({int(part) for part in text.split(",")})


def execute(arguments: argparse.Namespace) -> None:
    if launcher.detect():
        raise InputError("vede speedup launches its own jobs; start it without mpirun or srun")
    sweep = Sweep(
        problem=arguments.problem,
        nodes=[whole("nodes", nodes, 1) for nodes in arguments.nodes],
        keywords={name: getattr(arguments, name) for name in arguments.keywords},
        cost=arguments.cost,
        sleep=arguments.sleep,
        weak=arguments.scaling == "weak",
        repeats=whole("repeats", arguments.repeats, 1),
        baseline=not arguments.no_baseline,
        launcher=arguments.launcher,
        hostfile=arguments.hostfile,
    )
    sizes = sweep.sizes()
    folder = _make_folder(arguments.output, overwrite=arguments.overwrite)
    try:
        sweep.measure(sizes, folder, lambda text: print(text, file=sys.stderr))
    finally:  # what was measured before a failure is kept
        if any(size.jobs for size in sizes):
            print(f"{report(sweep, sizes, folder)}\n\nWritten to {folder}: speedup.md, .csv, .png")


def _make_folder(given: Path | None, *, overwrite: bool) -> Path:
    folder, number = given or Path("vede-speedup"), 1
    while (folder / "speedup.csv").exists() and not overwrite:
        if given:
            raise InputError(f"{given} holds results; add --overwrite, or choose another output")
        number += 1
        folder = Path(f"vede-speedup-{number}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    return folder
