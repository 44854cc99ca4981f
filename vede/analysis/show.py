"""A run as text."""

from collections.abc import Mapping, Sequence

from vede.analysis.compromise import best_rows, compromise
from vede.analysis.tables import Table
from vede.results.columns import columns_of
from vede.results.designs import Designs
from vede.results.result import RunLike, as_result
from vede.results.summary import heading, summary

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
    spec, settings, archive = result.spec, result.settings, result.archive
    shown = ", ".join(f"{key} {settings[key]}" for key in _SETTINGS if settings[key])
    text = [
        f"{heading(spec, settings)}\n{shown}",
        summary(spec, result.record, result.output, CAUSES_SHOWN),
    ]
    if len(archive):
        rows = [compromise(result, weights, limits), *best_rows(result)[:OBJECTIVES_SHOWN]]
        chosen = Designs(archive.X[rows], archive.F[rows], archive.G[rows], archive.island[rows])
        columns = sorted(columns_of(spec, chosen)[:-1], key=lambda c: c.kind != "objectives")
        header = ["", "compromise", *(f"best {name}" for name in spec.objectives)]
        by = "your weights" if weights else "the knee, or else the middle, of the front"
        title = f"The compromise goes by {by}{', within your limits' * bool(limits)}."
        cells = [[column.name, *column.values] for column in columns]
        text.append(str(Table(title, header[: 1 + len(rows)], cells, digits=6)))
    return "\n\n".join(text)
