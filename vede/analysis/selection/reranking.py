"""Ranks what a run has simulated by another problem's objectives, limits and formulas."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from vede.analysis.evaluated import Evaluated, Group, evaluated_of
from vede.arrays import Floats, Indices
from vede.errors import InputError, listed
from vede.formatting import counted
from vede.kernels import Points
from vede.loading import as_problem
from vede.problems.array_outputs import table_of
from vede.problems.calling import wanted_by
from vede.problems.fingerprint import of_simulator
from vede.problems.problem import Problem
from vede.results.front import choose_front
from vede.results.later import merged
from vede.results.result import Result
from vede.setup.earlier_cases import EarlierCases
from vede.setup.outputs import with_formulas
from vede.setup.translation import Translation
from vede.storage.evaluations import Evaluations, status_of
from vede.storage.record import Failed
from vede.storage.simulations import FIRST_GIVEN, Simulations
from vede.storage.verdict import evaluation_of

TRACED = 12  # moments of the run
_ANEW = "`vede sweep --from RUN.h5 --front` simulates its front anew"


def reranked(run: Result, given: Any) -> tuple[Result, list[str]]:
    """Returns a result that has no file, and what its reader must know."""
    problem = _like_the_run(given, run)
    spec, every = problem.spec, evaluated_of(run, in_full=True)
    try:
        translation = Translation(run, problem, unsimulated=_only_in_formulas(problem))
        _refuse_unfit(run, problem, translation)
    except InputError as error:
        raise InputError(f"problem: {error}") from None
    # Under another problem, the run's checks with fresh seeds no longer tell who was lucky.
    every = every[every.may_win | (every.groups == Group.UNCHECKED)]
    values, fits = translation.values(every.points.X)
    fits[fits] = spec.allows(values[fits])
    if spec.has_cases:
        outputs, table = _by_cases(run, problem, translation, every)
    else:
        columns = with_formulas(problem, values, fits, translation.by_name(every.elements))
        outputs, table = spec.completed(columns)[1], Simulations(spec)
    kept = fits & ~spec.has_failed(outputs)
    if not kept.any():
        raise InputError(f"problem: no design of the run fits {spec.name} and has all its outputs")
    rows = np.flatnonzero(kept)[np.argsort(every.numbers[kept], kind="stable")]
    outputs = outputs[rows]
    seconds, status = np.full(len(rows), np.nan), status_of(spec, outputs)
    whole = Evaluations(every.numbers[rows], values[rows], outputs, seconds, status, {})
    notes = [
        f"Ranked by the objectives, limits and formulas of {spec.name}, on the stored outputs of "
        f"{counted(len(rows), 'design')}. Nothing was simulated, and no search aimed at these.",
        f"{(~fits).sum():,} more lie outside its bounds or checks." if not fits.all() else "",
        f"{(fits & ~kept).sum():,} more lack an output or a case." if (fits & ~kept).any() else "",
        every.lack,
    ]
    notes = [" ".join(filter(None, notes))]
    if problem.function and run.settings.get("simulator") not in (None, of_simulator(problem)):
        notes.append(
            "Warning: its function or program is not the run's, and that change is in none of "
            f"these figures. Put the change in a formula; or {_ANEW}."
        )
    return _result_of(run, problem, translation, whole, table), notes


def _like_the_run(given: Any, run: Result) -> Problem:
    """Returns a copy with the run's --set. It has no fidelities, as only whole designs count."""
    problem = copy.copy(as_problem(given))
    spec = problem.spec = copy.copy(problem.spec)
    spec.constants, spec.cases = dict(spec.constants), copy.copy(spec.cases)
    ignored = _only_in_formulas(problem)
    changed = run.settings.get("set", {}).items()
    problem.changed = {k: v for k, v in changed if k in spec.constants and k not in ignored}
    spec.constants |= problem.changed
    if spec.cases:
        spec.cases.fidelities = []
        spec.set_cases(spec.cases)
    return problem


def _only_in_formulas(problem: Problem) -> set[str]:
    """Returns the constants that no simulation is given, such as a price."""
    program, spec = problem.program, problem.spec
    return {*spec.constants} - {*(program.names if program else wanted_by(problem.function, spec))}


def _refuse_unfit(run: Result, problem: Problem, translation: Translation) -> None:
    if translation.obstacle:
        raise InputError(f"the run had {translation.obstacle}, so its outputs do not hold; {_ANEW}")
    present = {*translation.by_name(np.empty((0, len(run.spec.outputs))))} - translation.changed
    formulas = problem.spec.formulas
    present -= {*formulas.by_name} if formulas else set()
    present |= {*formulas.derivable(present)} if formulas else set()
    if lacking := problem.spec.lacking(present):
        raise InputError(f"the run did not store {listed(lacking, 5)}, or what that needs; {_ANEW}")


def _by_cases(
    run: Result, problem: Problem, translation: Translation, every: Evaluated
) -> tuple[Floats, Simulations]:
    """Returns the outputs, combined anew from each design's simulations, and those simulations."""
    spec, theirs = problem.spec, run.record.simulations
    assert spec.cases is not None
    earlier = EarlierCases(run, theirs, problem, translation)
    table, rows = Simulations(spec, earlier.simulated), {}
    for number in table.rows:
        if len(known := table.known(number)) == spec.cases.count:
            whole = evaluation_of(spec, table, number, table.designs[number], known)
            rows[earlier.rows[FIRST_GIVEN - number][0].tobytes()] = whole.outputs[0]
    nothing = np.full(len(spec.outputs), np.nan)
    return table_of([rows.get(x.tobytes(), nothing) for x in every.points.X], len(nothing)), table


def _result_of(
    run: Result, problem: Problem, translation: Translation, whole: Evaluations, table: Simulations
) -> Result:
    spec, old, points = problem.spec, run.record, whole.points(problem.spec)
    archive, rows = merged(points, whole.numbers)
    values, fits = translation.values(
        np.reshape([f.values for f in old.failed], (-1, len(run.spec.space)))
    )
    failed = [
        Failed(f.number, x, *f[2:]) for f, x, ok in zip(old.failed, values, fits, strict=True) if ok
    ]
    progress = np.full((len(old.progress), 5 + 2 * len(spec.objectives)), np.nan)
    progress[:, :2] = old.progress[:, :2]
    record = replace(
        old,
        settings={
            **old.settings,
            "reranked": True,
            "set": problem.changed,
            "baseline": _baseline(run, translation),
        },
        archive=archive,
        numbers=whole.numbers[rows],
        outputs=whole.outputs[rows],
        front=choose_front(archive.F, old.settings["front_size"]),
        population=archive,
        population_outputs=whole.outputs[rows],
        islands=np.zeros(len(rows), np.intp),
        failed=failed,
        progress=progress,
        trace=_trace(points, whole.numbers, old.evaluations),
        samples=archive,
        given=None,
        given_folders=None,
        means=None,
        noise={},
        suspects=archive.F[:0],
        simulations=table,
        kept_from=0,
        history=whole,
    )
    return Result(spec, record, run.output)


def _trace(points: Points, numbers: Indices, evaluations: int) -> Floats:
    parts = [np.empty((0, 1 + points.objectives))]
    for count in np.unique(np.geomspace(1, max(evaluations, 1), TRACED).round()).tolist():
        if (rows := (numbers < count) & (points.V == 0)).any():
            F = merged(points[rows], numbers[rows])[0].F
            F = F[choose_front(F, 100)]
            parts.append(np.c_[np.full(len(F), count), F])
    return np.vstack(parts)


def _baseline(run: Result, translation: Translation) -> list[float] | None:
    start = run.settings.get("baseline")
    return translation.values(np.array([start], float))[0][0].tolist() if start else None
