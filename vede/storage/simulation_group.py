"""The table of simulations as the run file's group `simulations`."""

from typing import Any

import numpy as np

from vede.problems.array_outputs import trimmed
from vede.problems.evaluation import Failure
from vede.problems.spec import ProblemSpec
from vede.storage.datasets import put, texts
from vede.storage.output_tables import read_outputs, write_arrays
from vede.storage.simulations import FACTS, Simulated, Simulations

_ROWS_AT_ONCE = 256


def write_simulations(file: Any, table: Simulations) -> None:
    for fact in FACTS:
        column = table.column(fact)
        put(file, f"simulations/{fact}", column.astype(float if fact == "seconds" else np.int64))
    group, rows = file["simulations"], np.arange(len(table))
    put(group, "outputs", table.heads)
    for start in range(0, len(table) if table.arrays else 0, _ROWS_AT_ONCE):
        write_arrays(group, table.outputs(rows[start : start + _ROWS_AT_ONCE]), table.width, start)
    put(group, "designs/evaluation", np.array(list(table.designs), np.int64))
    put(group, "designs/X", np.array(list(table.designs.values())))
    put(group, "failed/row", np.array(list(table.failures), np.int64))
    put(group, "failed/cause", texts([each.cause for each in table.failures.values()]))
    put(group, "failed/last_words", texts([each.last_words for each in table.failures.values()]))


def read_simulations(file: Any, spec: ProblemSpec) -> Simulations:
    table = Simulations(spec)
    if "simulations" not in file:
        return table
    group = file["simulations"]
    designs = dict(
        zip(group["designs/evaluation"][()].tolist(), group["designs/X"][()], strict=True)
    )
    failed = (group["failed"][name][()].tolist() for name in ("row", "cause", "last_words"))
    failures = {
        row: Failure(cause.decode(), last_words=words.decode())
        for row, cause, words in zip(*failed, strict=True)
    }
    columns = [group[fact][()].tolist() for fact in FACTS]
    for row, (*facts, outputs) in enumerate(zip(*columns, read_outputs(group), strict=True)):
        outputs = trimmed(outputs, table.width)
        table.add(Simulated._make([*facts, designs[facts[0]], outputs, failures.get(row)]))
    return table
