"""A run as text."""

from collections.abc import Mapping, Sequence

import numpy as np

from vede.analysis.compromise import best_rows, compromise
from vede.analysis.tables import Table
from vede.formatting import aligned
from vede.results.columns import readable_columns
from vede.results.folders import folders_of, shortest
from vede.results.result import RunLike, archived, as_result
from vede.results.summary import heading, summary
from vede.storage.record import GIVEN, Record

_SETTINGS = (
    *("evaluations", "generations", "time_limit", "patience"),
    *("topology", "migration_interval", "migrants", "lookahead", "asynchronous", "history"),
)
CAUSES_SHOWN = 30
FAILURES_SHOWN = 20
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
    folders = {number: shortest(path) for number, path in folders_of(result.record).items()}
    if len(archive):
        rows = [compromise(result, weights, limits), *best_rows(result)[:OBJECTIVES_SHOWN]]
        titles = ["compromise", *(f"best {name}" for name in spec.objectives)][: len(rows)]
        columns = readable_columns(spec, archived(result, np.array(rows)))[:-1]
        numbers = result.record.numbers[rows].tolist()
        cells = [[column.name, *column.values] for column in columns]
        cells.append(["evaluation", *("given" if n == GIVEN else n for n in numbers)])
        by = "your weights" if weights else "the knee, or else the middle, of the front"
        title = f"The compromise goes by {by}{', within your limits' * bool(limits)}."
        text.append(str(Table(title, ["", *titles], cells, digits=6)))
        kept = zip(titles, numbers, strict=True)
        if places := [(f"  {name}", folders[n]) for name, n in kept if n in folders]:
            text.append(f"Folders\n{aligned(places)}")
    if result.record.folders and result.record.failed:
        text.append(_failures(result.record, folders))
    return "\n\n".join(text)


def _failures(record: Record, folders: dict[int, str]) -> str:
    rows = []
    for failed in record.failed[:FAILURES_SHOWN]:
        rows.append((f"  {failed.number}", failed.cause))
        rows += [("", f"last words: {failed.last_words}")] * bool(failed.last_words)
        rows += [("", folders[failed.number])] if failed.number in folders else []
    more = "; `vede export --part failed` lists them all" * (len(record.failed) > FAILURES_SHOWN)
    return f"Failed evaluations{more}\n{aligned(rows)}"
