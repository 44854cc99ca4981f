"""Gives starting points the outputs that can be found without a simulation."""

from collections import Counter
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats, Mask
from vede.formatting import counted
from vede.problems.array_outputs import from_cells
from vede.problems.faults import EvaluationFailed
from vede.problems.problem import Problem
from vede.setup.columns import as_columns, by_name, column_of
from vede.setup.offer import Offer

NOTABLE = 1e-4  # the share by which a formula must differ from a table's figure, to be worth a word


def derivable(problem: Problem, present: Set[str]) -> Set[str]:
    """Returns the outputs that follow from these and the variables."""
    if (formulas := problem.spec.formulas) is None:
        return set()
    # Where a design has several simulations, a formula of their outputs is computed for each.
    return problem.spec.exact if problem.spec.has_cases else set(formulas.derivable(present))


def _written(problem: Problem, values: Floats) -> dict[str, Any]:
    space = problem.spec.space
    return dict(problem.program.variables.written(space.keywords(space.arguments(values[None])[0])))


def _computed(
    problem: Problem, values: Floats, rows: Mask, found: dict[str, AnyArray]
) -> dict[str, AnyArray]:
    """Returns the formulas that follow from the outputs that are found. Other rows get NaN."""
    formulas, names = problem.spec.formulas, derivable(problem, found.keys())
    if not (formulas and names):
        return {}
    designs: list[Mapping[str, Any]] = [{}] * len(values)
    for row in np.flatnonzero(rows).tolist():
        known = {name: column[row] for name, column in found.items()}
        designs[row] = formulas.of_one(values[row], known, problem.spec.given(), is_strict=False)
    return {name: column_of(design.get(name) for design in designs) for name in sorted(names)}


def with_formulas(
    problem: Problem, values: Floats, rows: Mask, found: dict[str, AnyArray]
) -> Floats:
    """Returns the problem's `columns` from the outputs that are found, by name. Formulas are
    computed anew in these rows, so that a changed or a new one costs no evaluation."""
    fresh = _computed(problem, values, rows, found)
    kept = {name: np.where(rows, new, found.get(name, np.nan)) for name, new in fresh.items()}
    return as_columns(problem.spec, found | kept, len(values))


def compute_formulas(offer: Offer, problem: Problem, rows: Mask) -> None:
    """A table's own figure stays only where the table lacks what the formula needs."""
    spec = problem.spec
    if spec.formulas is None or not offer.present:
        return
    outputs = spec.completed(offer.columns)[1]
    found = by_name(spec, outputs)
    given = dict(zip(spec.columns, offer.columns.T, strict=False))
    given |= {name: column for name, column in found.items() if column.dtype == object}
    fresh = _computed(problem, offer.values, rows & ~np.isnan(outputs).all(axis=1), found)
    for name, column in fresh.items():
        old, new = (from_cells([each])[:, 0] for each in (found[name], column))
        if not np.isnan(new).all():
            offer.present = {*offer.present, name}
        given[name] = np.where(np.isnan(new), given[name], column)
        if count := int((np.abs(new - old) > NOTABLE * np.abs(new)).sum()):
            offer.notes.append(
                f"{name} is computed from its formula, which differs in {counted(count, 'row')}."
            )
    offer.columns = as_columns(spec, given, len(rows))


def read_folders(
    problem: Problem, offer: Offer, found: dict[str, AnyArray], changed: Set[str]
) -> None:
    """Adds to `found` what an earlier run's folders give for the outputs that are new, or that are
    now sought elsewhere. Where those give the stored numbers, the stored ones hold for all rows."""
    reader = problem.program.reader
    names = sorted(reader.from_files() - (found.keys() - changed))
    rows = [row for row in offer.folders if offer.fits[row]] if names else []
    read = {name: list[Any]([np.nan] * len(offer.values)) for name in names}
    causes = Counter[str]()
    for row in rows:
        stored = {name: column[row] for name, column in found.items() if name not in read}
        values = {"slot": 0, "number": 0, **_written(problem, offer.values[row])}
        try:
            readings = reader.read(Path(offer.folders[row]), values, stored)
        except (EvaluationFailed, OSError) as failure:
            causes[getattr(failure, "cause", str(failure))] += 1
            continue
        for name in names:
            read[name][row] = readings[name].value
    for name, entries in read.items():
        known = ~np.isnan(from_cells([column := column_of(entries)])).all(axis=1)
        if known.any() and not (name in found and _agree(found[name][known], column[known])):
            found[name] = column
            offer.gappy.append(name)
            offer.notes.append(f"Read {name} from {counted(known.sum(), 'folder')} that it kept.")
    for cause, failed in causes.most_common(1):
        offer.notes.append(f"In {counted(failed, 'folder')}, {cause}.")


def _agree(first: AnyArray, second: AnyArray) -> bool:
    old, new = from_cells([first]), from_cells([second])
    return old.shape == new.shape and np.allclose(old, new, 1e-9, 0, equal_nan=True)
