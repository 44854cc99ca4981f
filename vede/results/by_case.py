"""What the table of simulations says of designs: their outputs by case, and their fresh checks."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.array_outputs import stacked, with_rows
from vede.problems.combining import Combiner
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Status
from vede.storage.simulations import Simulations


def block_of(table: Simulations, rows: Mapping[int, int], indices: range) -> tuple[Floats, Floats]:
    """Returns the outputs of a design's simulations with these indices, and which gave any."""
    present = np.array([index for index in rows if index in indices], np.intp)
    found = np.array([rows[index] for index in present.tolist()], np.intp)
    gave = np.isin(table.statuses(found), (Status.DONE, Status.SKIPPED))
    outputs, has = np.full((len(indices), table.width), np.nan), np.zeros(len(indices), bool)
    has[present[gave] - indices.start] = True
    return with_rows(outputs, present[gave] - indices.start, table.outputs(found[gave])), has


def latest_block(
    spec: ProblemSpec, table: Simulations, rows: Mapping[int, int]
) -> tuple[Floats, Floats, bool]:
    """Returns `block_of` the fresh seeds if all of them have run, and says whether they have."""
    assert spec.cases is not None
    final = spec.cases.final
    if final.start and final[-1] in rows and (fresh := block_of(table, rows, final))[1].all():
        return *fresh, True
    return *block_of(table, rows, range(len(final))), False


class ByCase(NamedTuple):
    """Each entry has a row for each design."""

    outputs: dict[str, Floats]
    errors: dict[str, Floats]
    held: dict[str, Floats]


def by_case_of(spec: ProblemSpec, table: Simulations, numbers: Indices, values: Floats) -> ByCase:
    """A case counts as run once all its replications are."""
    assert spec.cases is not None
    combiner, width, count = Combiner(spec), spec.cases.width, spec.cases.count
    has_errors = spec.cases.replications > 1
    errors = {name: np.full(len(values), np.nan) for name in spec.outputs * has_errors}
    held = {title: np.full(len(values), np.nan) for title in spec.limit_titles * has_errors}
    blocks = [np.full((count, table.width), np.nan)]  # so that there is one even for no designs
    for k, (number, design) in enumerate(zip(numbers.tolist(), values, strict=True)):
        block, has, is_checked = latest_block(spec, table, table.known(number, design))
        block[np.tile(~has.reshape(-1, width).all(axis=0), count // width)] = np.nan
        blocks.append(block)
        for columns, found in (
            ((errors, combiner.errors), (held, combiner.held)) if is_checked else ()
        ):
            for name, figure in found(block).items():
                columns[name][k] = figure
    # The designs stand side by side, as if they were further cases.
    every = stacked(blocks)
    every = every.reshape(len(blocks), -1, width, every.shape[1]).swapaxes(0, 1)
    by_case = combiner.by_case(every.reshape(-1, every.shape[3]), len(blocks) * width)
    outputs = {name: y.reshape(len(blocks), width, *y.shape[1:])[1:] for name, y in by_case.items()}
    return ByCase(outputs if spec.cases.names else {}, errors, held)
