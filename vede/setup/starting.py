"""Settles what a run starts from: its plan, its settings, and its beginning or its file."""

import itertools
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.plan import Plan
from vede.problems.choice_marks import marks_of
from vede.problems.fingerprint import fingerprint, of_simulator
from vede.problems.problem import Problem
from vede.problems.spec import ProblemSpec
from vede.results.finished import UNFINISHED
from vede.search.state import first_checkpoint
from vede.search.streaks import may_be_outage
from vede.setup.keywords import STOP
from vede.setup.resuming import refuse_if_changed, refuse_unless_allowed
from vede.setup.search_table import Request
from vede.setup.settings import all_settings, lift_spent_budget, new_plan, refuse_small_budget
from vede.setup.warm_start import read_initial
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations, Status
from vede.storage.files import saving
from vede.storage.journal import Entry, Journal
from vede.storage.log import EvaluationLog, LogState
from vede.storage.record import Record
from vede.storage.simulations import SEARCH, Simulated, Simulations
from vede.storage.unchecked import UncheckedJournal

MOST_BESIDE_BASELINE = 3  # with so few starting points, the reports compare with the first


@dataclass
class StartingState:
    plan: Plan
    settings: dict[str, Any]
    checkpoint: Checkpoint
    log: LogState
    stored: dict[str, Any]  # the settings that a resumed run had
    trace: Floats
    seconds: float = 0.0
    journal: Journal | None = None  # only a resumed run has one yet
    was_killed: bool = False
    was_edited: bool = False  # whether the problem's code is not what made the stored outputs
    carried: list[int] = field(default_factory=list)  # an earlier run's pending trials, now first
    earlier_file: Path | None = None  # that run's
    # What went with an outage's failures, and is to be kept.
    cut_off: list[Entry] = field(default_factory=list)
    journalled: list[Simulated] = field(default_factory=list)  # the simulations that the file lacks


def new_start(
    problem: Problem, request: Request, note: Callable[[str], None], ranks: int, workers: int
) -> StartingState:
    spec, keywords = problem.spec, request.keywords
    rechecks = request.evaluates if keywords.recheck is None else keywords.recheck
    initial = read_initial(keywords.initial, problem, note, rechecks=rechecks)
    plan = new_plan(keywords, spec, ranks, workers)
    settings = all_settings(plan, keywords, {}) | _identity(problem, request, initial.checksum)
    refuse_small_budget(settings, spec)
    starts = np.vstack([initial.known.X, initial.unknown])
    if 0 < len(starts) <= MOST_BESIDE_BASELINE and not (
        initial.earlier or initial.run_file or plan.is_sweep
    ):
        settings["baseline"] = [None if math.isnan(x) else x for x in starts[0].tolist()]
    if spec.cases:  # an earlier run's simulations count only with its seeds
        settings["draws"] = plan.seed if initial.draws is None else initial.draws
    log = LogState(int.from_bytes(os.urandom(4)), Evaluations.joined(spec, []))
    log.simulations = Simulations(spec, initial.simulated)
    checkpoint, trace = first_checkpoint(plan, spec, initial), np.empty((0, 1 + len(spec.signs)))
    # A new limit or bound is an edit to the problem's file too, so only the function counts here.
    was_edited = initial.function != settings["function"]
    start = StartingState(plan, settings, checkpoint, log, {}, trace, was_edited=was_edited)
    start.carried, start.earlier_file = initial.pending, initial.run_file
    return start


def resumed_start(problem: Problem, request: Request, path: Path) -> StartingState:
    """Reads the run file and its journal, and changes neither."""
    from vede.storage.reading import read_checkpoint, read_run

    spec, (their_spec, record) = problem.spec, read_run(path)
    stored, keywords = record.settings, request.on_resuming(record.settings)
    refuse_if_changed(path, spec, their_spec, keywords, stored)
    checkpoint, log = read_checkpoint(path, spec, record)
    journal, closed = Journal(path.resolve(), spec, log.token), record.closed_count
    since, cut_off, streak = journal.beyond(closed, log.unclosed), list[Entry](), list[int]()
    journalled = journal.simulations()
    # A failure that a user told is theirs to judge.
    if stored.get("evaluates", request.evaluates) and (streak := _outage_at_end(since, record)):
        journal.cut_at(set(streak))
        since = since[np.isin(since.status, (Status.DONE, Status.STOPPED))]
        journalled = [each for each in journalled if not (each.failure and each.number in streak)]
        cut_off = [*journalled, since]
        since = Evaluations.stacked(spec, [journal.beyond(closed, log.unclosed), since])
    log.unclosed = Evaluations.joined(spec, [log.unclosed, since])
    log.arrivals = since.numbers.tolist()
    log.simulations, journalled = _simulations(spec, record, log, journalled)
    plan = Plan.from_description(stored, keywords.algorithm)
    refuse_unless_allowed(path, spec, plan, checkpoint, log.unclosed)
    # The first start may have taken the designs alone, for want of a recheck.
    initials = (read_initial(keywords.initial, problem, None, rechecks=r) for r in (True, False))
    if keywords.initial is not None and all(stored["initial"] != i.checksum for i in initials):
        raise InputError(
            f"leave `initial` out to continue this run: cannot resume {path}, because the initial "
            "points changed"
        )
    settings = all_settings(plan, keywords, stored) | _identity(problem, request, stored["initial"])
    spent, given = closed + len(log.unclosed), keywords.given(STOP).keys()
    lift_spent_budget(settings, stored, spent, record.stop_reason, given)
    refuse_small_budget(settings, spec)
    settings |= {name: stored[name] for name in ("draws", "baseline") if name in stored}
    start = StartingState(plan, settings, checkpoint, log, stored, record.trace, record.seconds)
    start.journal, start.cut_off, start.journalled = journal, cut_off, journalled
    start.was_killed = record.stop_reason == "running"
    start.was_edited = stored.get("code") != settings["code"]
    return start


def _simulations(
    spec: ProblemSpec, record: Record, log: LogState, journalled: list[Simulated]
) -> tuple[Simulations, list[Simulated]]:
    """Returns the table, and what the journal has added to it. Failures after the last success are
    tried again unless they have failed their design, as the run may have ended in an outage."""
    table = record.simulations
    added = [each for each in journalled if table.add(each)]
    is_last = np.logical_and.accumulate(table.column("status")[::-1] == Status.FAILED)[::-1]
    numbers = table.column("evaluation")
    is_settled = (numbers < record.closed_count) | np.isin(numbers, list(log.unclosed.failures))
    is_settled |= table.is_coarse & np.isin(numbers, log.unclosed.numbers)
    is_settled &= (table.column("stage") <= SEARCH) | (record.stop_reason not in UNFINISHED)
    table = table.without(spec, is_last & ~is_settled)
    return table, [each for each in added if each.place in table.rows.get(each.number, ())]


def _outage_at_end(journalled: Evaluations, record: Record) -> list[int]:
    """Returns the failures after the last success, if the run may have been killed in an outage."""
    streak = journalled.last_failures()
    failures = record.failures + len(journalled.failures)
    successes = record.evaluations + len(journalled) - failures
    return streak if may_be_outage(len(streak), failures - len(streak), successes) else []


def fingerprint_of(problem: Problem, *, with_file: bool) -> int:
    spec = problem.spec
    known = spec.formulas.by_name if spec.formulas else {}
    formulas = [getattr(known[name], "function", text) for name, text in spec.formula_texts.items()]
    return 0 if spec.builtin else fingerprint(problem.function, *formulas, with_file=with_file)


def _identity(problem: Problem, request: Request, initial: int) -> dict[str, Any]:
    """Returns the settings by which a later start knows this one, and what has changed."""
    code, function = (fingerprint_of(problem, with_file=with_file) for with_file in (True, False))
    options = marks_of(problem.spec.space)
    found = {"initial": initial, "code": code, "function": function, "options": options}
    found["evaluates"] = request.evaluates
    if problem.function is not None and not problem.spec.builtin:
        found["simulator"] = of_simulator(problem)
    if problem.changed:
        found["set"] = problem.changed
    if problem.program:
        found["read"] = problem.program.reader.marks()
    return found | ({"search": request.table} if request.table else {})


def open_log(start: StartingState, spec: ProblemSpec, path: Path | None) -> EvaluationLog:
    """Returns the run's log, with a journal that holds all that it should if there is a file."""
    saved, settings, generation = start.log, start.settings, start.checkpoint.generation
    if path is None:
        return EvaluationLog(spec, settings["population"], generation, saved)
    from vede.storage.reading import missing_journal, read_log

    closed = generation * settings["population"]
    journal = start.journal or Journal(path.resolve(), spec, saved.token)
    is_whole = journal.size >= saved.journal_bytes
    if start.journal and start.stored["history"] and is_whole:  # it is never erased
        settings["history"] = True
    with saving(path):
        if start.journal and settings["history"] is not False:
            if not is_whole:
                raise missing_journal(path)
            if not saved.journal_bytes:
                copied = read_log(path, spec) if saved.kept_from is not None else ()
                blocks = (block[block.numbers < closed] for block in copied)
                journal.replace(itertools.chain(blocks, start.journalled, [saved.unclosed]))
        unchecked = UncheckedJournal(journal, start.cut_off)
    earlier = unchecked.earlier[unchecked.earlier.numbers >= closed]
    unclosed = Evaluations.joined(spec, [saved.unclosed, earlier])
    log = EvaluationLog(spec, settings["population"], generation, replace(saved, unclosed=unclosed))
    log.journal, log.unchecked = journal, unchecked
    for simulated in unchecked.simulations:
        log.simulations.add(simulated)
    if settings["history"] is not False:
        log.kept_from = closed if saved.kept_from is None else saved.kept_from
    return log
