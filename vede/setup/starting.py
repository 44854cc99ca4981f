"""Settles what a run starts from: its plan, its settings, and its beginning or its file."""

import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.plan import Plan
from vede.problems.choice_marks import marks_of
from vede.problems.fingerprint import fingerprint
from vede.problems.problem import Problem
from vede.problems.spec import ProblemSpec
from vede.search.state import first_checkpoint
from vede.setup.resuming import refuse_if_changed, refuse_unless_allowed
from vede.setup.search_table import Request
from vede.setup.settings import all_settings, lift_spent_budget, new_plan
from vede.setup.warm_start import read_initial
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.journal import Journal
from vede.storage.log import EvaluationLog, LogState
from vede.storage.unchecked import UncheckedJournal


@dataclass
class StartingState:
    plan: Plan
    settings: dict[str, Any]
    checkpoint: Checkpoint
    log: LogState
    # The settings that the stored outputs were made with: this run's own, or an earlier run's.
    made_with: dict[str, Any]
    trace: Floats
    seconds: float = 0.0
    journal: Journal | None = None  # only a resumed run has one yet
    was_killed: bool = False


def new_start(
    problem: Problem, request: Request, note: Callable[[str], None], ranks: int, workers: int
) -> StartingState:
    spec, keywords = problem.spec, request.keywords
    initial = read_initial(keywords.initial, problem, note)
    plan = new_plan(keywords, spec, ranks, workers)
    settings = all_settings(plan, keywords, {}) | _identity(problem, request, initial.checksum)
    log = LogState(int.from_bytes(os.urandom(4)), Evaluations.joined(spec, []))
    checkpoint, trace = first_checkpoint(plan, spec, initial), np.empty((0, 1 + len(spec.signs)))
    return StartingState(plan, settings, checkpoint, log, {"code": initial.code}, trace)


def resumed_start(problem: Problem, request: Request, path: Path) -> StartingState:
    """Reads the run file and its journal, and changes neither."""
    from vede.storage.reading import read_checkpoint, read_run

    spec, (their_spec, record) = problem.spec, read_run(path)
    stored, keywords = record.settings, request.on_resuming(record.settings)
    refuse_if_changed(path, spec, their_spec, keywords, stored)
    checkpoint, log = read_checkpoint(path, spec, record)
    journal, closed = Journal(path.resolve(), spec, log.token), record.closed_count
    since = [block[block.numbers >= closed] for block in journal.read()]
    log.unclosed = Evaluations.joined(spec, [log.unclosed, *since])
    log.arrivals = [number for block in since for number in block.numbers.tolist()]
    plan = Plan.from_description(stored, keywords.algorithm)
    refuse_unless_allowed(path, spec, plan, checkpoint, log.unclosed)
    initial = read_initial(keywords.initial, problem, lambda _: None)
    if keywords.initial is not None and stored["initial"] != initial.checksum:
        raise InputError(
            f"cannot resume {path}, because the initial points changed; leave them out to "
            "continue it"
        )
    settings = all_settings(plan, keywords, stored) | _identity(problem, request, stored["initial"])
    lift_spent_budget(settings, stored, closed + len(log.unclosed))
    was_killed = record.stop_reason == "running"
    return StartingState(
        plan, settings, checkpoint, log, stored, record.trace, record.seconds, journal, was_killed
    )


def _identity(problem: Problem, request: Request, initial: int) -> dict[str, Any]:
    """Returns the settings by which a later start notices what has changed."""
    code, function = (
        0 if problem.spec.builtin else fingerprint(problem.function, with_file=with_file)
        for with_file in (True, False)
    )
    options = marks_of(problem.spec.space)
    found = {"initial": initial, "code": code, "function": function, "options": options}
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
    if start.journal and start.made_with["history"] and is_whole:  # it is never erased
        settings["history"] = True
    with saving(path):
        if start.journal and settings["history"] is not False:
            if not is_whole:
                raise missing_journal(path)
            if not saved.journal_bytes:
                copied = read_log(path, spec) if saved.kept_from is not None else ()
                blocks = (block[block.numbers < closed] for block in copied)
                journal.replace(itertools.chain(blocks, [saved.unclosed]))
        unchecked = UncheckedJournal(journal)
    earlier = unchecked.earlier[unchecked.earlier.numbers >= closed]
    unclosed = Evaluations.joined(spec, [saved.unclosed, earlier])
    log = EvaluationLog(spec, settings["population"], generation, replace(saved, unclosed=unclosed))
    log.journal, log.unchecked = journal, unchecked
    if settings["history"] is not False:
        log.kept_from = closed if saved.kept_from is None else saved.kept_from
    return log
