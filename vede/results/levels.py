"""What the table of simulations says of the coarse fidelities."""

from typing import Any, NamedTuple

import numpy as np

from vede.algorithms.catalogue import is_own_name
from vede.arrays import Floats
from vede.problems.array_outputs import table_of
from vede.problems.combining import Combiner
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Status
from vede.storage.record import island_of
from vede.storage.simulations import SEARCH, Simulations


class Pairs(NamedTuple):
    """The designs that have run at a level and at the full fidelity, with a row of outputs each."""

    coarse: Floats
    full: Floats
    failed: int  # others, that failed at that level
    rescued: int  # and how many of those succeeded at the full fidelity


def pairs_of(spec: ProblemSpec, table: Simulations, level: int) -> Pairs:
    assert spec.cases is not None
    combiner, found, failed, rescued = Combiner(spec), list[Floats](), 0, 0
    seen: set[int | None] = {None}  # an earlier run's design may have a second number
    for number in table.designs:
        rows = table.at_all_levels(number)
        if spec.cases.at(level)[0] not in rows or rows.get(0) in seen:
            continue
        seen.add(rows[0])
        both = [[rows.get(index, -1) for index in spec.cases.at(k)] for k in (level, 0)]
        gave = [min(each) >= 0 and _gave(table, each) for each in both]
        if all(gave):
            found += [combiner.combined(table.outputs(each)) for each in both]
        elif not table.failures.keys().isdisjoint(both[0]):
            failed, rescued = failed + 1, rescued + gave[1]
    outputs = table_of(found, table.width)
    return Pairs(outputs[::2], outputs[1::2], failed, rescued)


def _gave(table: Simulations, rows: list[int]) -> bool:
    return bool(np.isin(table.statuses(rows), (Status.DONE, Status.SKIPPED)).all())


def uses_fidelities(settings: dict[str, Any]) -> list[bool]:
    """Returns whether each of the run's algorithms does."""
    return [is_own_name(algorithm["name"]) for algorithm in settings["algorithm"]]


def given_up(
    spec: ProblemSpec, table: Simulations, settings: dict[str, Any], end: int
) -> list[int]:
    """Returns the levels that the latest design below the number `end` could have run beside the
    full fidelity, and did not."""
    uses, open_levels = uses_fidelities(settings), set(range(1, 1 + len(spec.fidelities)))
    for number in reversed(range(end if any(uses) else 0)):
        if number in table.rows and uses[island_of(np.array(number), settings) % len(uses)]:
            open_levels -= {*map(table.level_of, table.coarse(number))}
            if not open_levels or table.known(number, before=SEARCH + 1):
                return sorted(open_levels)
    return []
