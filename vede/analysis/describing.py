"""A run, and what vede offers, as text."""

import inspect
from collections.abc import Mapping, Sequence

from vede.algorithms.base import settings_of
from vede.algorithms.catalogue import CATALOGUE, DEFAULT, get_algorithm
from vede.analysis.choosing import best_rows, compromise
from vede.analysis.tables import Table
from vede.driver.columns import columns_of
from vede.driver.result import Designs, RunLike, as_result
from vede.driver.summary import heading, summary
from vede.problems.builtin import NAMES, get_problem

_SETTINGS = (
    *("evaluations", "generations", "time_limit", "patience"),
    *("topology", "migration_interval", "migrants", "lookahead", "history"),
)
CAUSES_SHOWN = 30
OBJECTIVES_SHOWN = 8


def show(
    run: RunLike, weights: Mapping[str, float] | None = None, limits: Sequence[str] = ()
) -> str:
    """A run's settings, state and failures, each objective's best design, and a `compromise`."""
    result = as_result(run)
    signature, settings, archive = result._signature, result.settings, result.archive
    shown = ", ".join(f"{key} {settings[key]}" for key in _SETTINGS if settings[key])
    text = [
        f"{heading(signature, settings)}\n{shown}",
        summary(signature, result._record, result.output, CAUSES_SHOWN),
    ]
    if len(archive):
        rows = [compromise(result, weights, limits), *best_rows(result)[:OBJECTIVES_SHOWN]]
        chosen = Designs(archive.X[rows], archive.F[rows], archive.G[rows], archive.island[rows])
        columns = sorted(columns_of(signature, chosen)[:-1], key=lambda c: c.kind != "objectives")
        header = ["", "compromise", *(f"best {name}" for name in signature.objectives)]
        by = "your weights" if weights else "the knee, or else the middle, of the front"
        title = f"The compromise goes by {by}{', within your limits' * bool(limits)}."
        cells = [[column.name, *column.values] for column in columns]
        text.append(str(Table(title, header[: 1 + len(rows)], cells, digits=6)))
    return "\n\n".join(text)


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
        for s in [get_problem(name).signature]
    ]
    title = "Problems (resize ZDT and DTLZ as in dtlz2:objectives=5:variables=20)"
    return "\n".join(
        [*lines, "", str(Table(title, ["name", "variables", "objectives", "constraints"], rows))]
    )
