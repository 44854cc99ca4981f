"""Makes a design's evaluation from its simulations."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from vede.arrays import Floats
from vede.problems.combining import Combiner
from vede.problems.evaluation import LONGEST_CAUSE, Failure
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Evaluations, Status, status_of
from vede.storage.simulations import Simulations

_combiner_of = lru_cache(4)(Combiner)


def evaluation_of(
    spec: ProblemSpec, table: Simulations, number: int, values: Floats, rows: Mapping[int, int]
) -> Evaluations:
    """`rows` are by index. Unless they have all its simulations at the full fidelity, it has failed
    or was stopped. A coarse failure counts only where there are none of those."""
    cases, indices = spec.cases, sorted(rows)
    assert cases is not None
    seconds = np.array([table.seconds([rows[index] for index in indices]) or 1e-12])
    if indices and indices[0] < table.first_coarse <= indices[-1]:
        indices = [index for index in indices if index < table.first_coarse]
    in_order = [rows[index] for index in indices]
    outputs, failure, status = np.full((1, table.width), np.nan), None, Status.STOPPED
    is_complete = len(indices) == cases.count and indices[-1] < table.first_coarse
    if failed := table.failures and [index for index in indices if rows[index] in table.failures]:
        failure = table.failures[rows[failed[0]]]
        where = f"case {cases.name_of(failed[0])}: " if cases.names else ""
        if level := cases.level_of(failed[0]):
            where = f"with {cases.fidelities[level - 1]}: {where}"
        detail = f"In {cases.title(failed[0])}.\n" if cases.replications > 1 else ""
        cause, detail = (where + failure.cause)[:LONGEST_CAUSE], detail + failure.detail
        failure, status = failure._replace(cause=cause, detail=detail.strip()), Status.FAILED
    elif is_complete and table.statuses(in_order).max() < Status.STOPPED:
        combined = _combiner_of(spec).combined(table.outputs(in_order))[None]
        if (status := status_of(spec, combined)[0]) == Status.FAILED:
            lacking = spec.outputs[int(np.isfinite(combined[0, : spec.needed]).argmin())]
            failure = Failure(
                f"a case left out {lacking}, but the cases together break no limit"[:LONGEST_CAUSE],
                "A simulation may leave out outputs only if the design is then infeasible.",
            )
        else:
            outputs = combined
    failures = {number: failure} if failure else {}
    return Evaluations(
        np.array([number]), values[None], outputs, seconds, np.array([status], np.int8), failures
    )
