"""The built-in algorithms and problems, as text."""

import inspect

from vede.algorithms.base import settings_of
from vede.algorithms.catalogue import CATALOGUE, DEFAULT, get_algorithm
from vede.analysis.tables import Table
from vede.testproblems.functions import NAMES, get_problem


def catalogue() -> str:
    """The built-in algorithms with their settings, and the built-in problems."""
    lines = ["Algorithms (change a setting as in demo:CR=0.6)", ""]
    for name in CATALOGUE:
        algorithm = get_algorithm(name)
        settings = " ".join(f"{key}={value}" for key, value in settings_of(algorithm).items())
        purpose = (inspect.getdoc(algorithm) or "").partition("\n")[0]
        lines += [f"{name}{' (the default)' * (name == DEFAULT)}: {purpose}", f"    {settings}"]
    rows = [
        [name, len(s.space), len(s.objectives), len(s.constraints)]
        for name in NAMES
        for s in [get_problem(name).spec]
    ]
    title = "Problems (resize ZDT and DTLZ as in dtlz2:objectives=5:variables=20)"
    return "\n".join(
        [*lines, "", str(Table(title, ["name", "variables", "objectives", "constraints"], rows))]
    )
