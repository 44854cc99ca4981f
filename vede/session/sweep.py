"""Evaluates given designs, as a run whose starting points are all that it does."""

import copy
import sys
from typing import Any

from vede.algorithms.sample import Sweep
from vede.arrays import Floats
from vede.errors import InputError
from vede.executors.mpi import launcher
from vede.formatting import plain
from vede.loading import as_problem
from vede.problems.problem import Problem
from vede.results.result import Result
from vede.session.optimize import as_exits, solve
from vede.setup.keywords import START, TABLE, names_of
from vede.setup.swept import swept
from vede.setup.warm_start import Swept

KEYWORDS = ["seed", "time_limit", "on_failure", "front_size", *names_of(START)]
GENERATION = 50  # designs; a run whose first generation has all failed gives up


def sweep(problem: Any, designs: Any, **keywords: Any) -> Result:
    """Evaluates given designs. The result's `history` has them in the order given.

    Args:
        problem: As for `optimize`.
        designs: A table (rows, a list of dicts, a DataFrame or a CSV file), a run for its front, or
            a dict of lists for their grid, in which other variables are at their middle. Outputs
            that come with them are ignored.
        keywords: Those of `optimize` that do not steer a search, such as `workers`, `pool`,
            `output`, `resume` and `time_limit`.
    """
    loaded, comm = as_problem(problem), keywords.pop("comm", None)
    try:
        values = swept(designs, loaded, note)
    except InputError as error:
        raise InputError(f"designs: {error}") from None
    with as_exits():
        return run_sweep(loaded, values, keywords, comm=comm)


def note(text: str) -> None:
    if launcher.is_first():
        print(plain(text), file=sys.stderr)


def run_sweep(problem: Problem, values: Floats, keywords: dict[str, Any], **how: Any) -> Result:
    """`how` is for `solve`."""
    keywords = {name: value for name, value in keywords.items() if name != "asynchronous"}
    if keywords.get("history") is True:  # a sweep never waits, and always keeps its history
        del keywords["history"]
    for name in keywords.keys() & TABLE.keys() - {*KEYWORDS}:
        raise InputError(f"a sweep evaluates the designs that it is given, and takes no {name}")
    problem = copy.copy(problem)  # whose [search] is for a search, and may name that one's file
    problem.search = {k: v for k, v in problem.search.items() if k == "workers"}
    plan = {"algorithm": Sweep(), "islands": 1, "population": max(2, min(len(values), GENERATION))}
    plan |= {"evaluations": len(values), "lookahead": len(values), "initial": Swept(values)}
    return solve(problem, plan | keywords, **how)
