"""The point from which a run starts: its beginning, or what its file and journal hold."""

import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vede.algorithms import catalogue
from vede.arrays import Floats
from vede.errors import InputError
from vede.master.options import Options
from vede.master.settings import keeps_whole_log
from vede.problems.evaluation import Outcome
from vede.problems.spec import ProblemSpec, first_difference
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.journal import Journal
from vede.storage.log import EvaluationLog, LogState


@dataclass
class Origin:
    checkpoint: Checkpoint
    log: LogState
    settings: dict[str, Any]
    seconds: float
    trace: Floats
    journal: Journal | None = None  # that of the earlier part of the run


def beginning(checkpoint: Checkpoint, spec: ProblemSpec) -> Origin:
    log = LogState(int.from_bytes(os.urandom(4)), Evaluations.joined(spec, []))
    return Origin(checkpoint, log, {}, 0.0, np.empty((0, 1 + len(spec.objectives))))


def read_origin(path: Path, spec: ProblemSpec, options: Options) -> Origin:
    """Changes no file."""
    from vede.storage.reading import read_checkpoint, read_run

    theirs, record = read_run(path)
    if difference := _difference(spec, theirs, options, record.settings):
        what, now, before = difference
        raise InputError(
            f"cannot resume {path}, because {what} changed: {before} there, but {now} now. "
            "Undo that, or start a new run (which may take this file as `initial`)."
        )
    checkpoint, log = read_checkpoint(path, spec, record)
    journal = Journal(path.resolve(), spec, log.token)
    closed = checkpoint.generation * record.settings["population"]
    since = [block[block.numbers >= closed] for block in journal.read()]
    log.unclosed = Evaluations.joined(spec, [log.unclosed, *since])
    return Origin(checkpoint, log, record.settings, record.seconds, record.trace, journal)


def _difference(
    ours: ProblemSpec, theirs: ProblemSpec, options: Options, stored: dict[str, Any]
) -> tuple[str, str, str] | None:
    given = options.of_plan()
    before = {name: stored[name] for name in given}
    if given.get("algorithm") != before.get("algorithm"):
        for side in (given, before):
            side["algorithm"] = ",".join(map(catalogue.title, side["algorithm"]))
    return first_difference(ours.identity(), theirs.identity()) or first_difference(given, before)


def open_log(origin: Origin, spec: ProblemSpec, path: Path | None) -> EvaluationLog:
    """The run's log, with a journal that holds all that it should if the run has a file."""
    saved, settings = origin.log, origin.settings
    log = EvaluationLog(spec, settings["population"], origin.checkpoint.generation, saved)
    if path is None:
        return log
    from vede.storage.reading import missing_journal, read_log

    log.journal = journal = origin.journal or Journal(path.resolve(), spec, saved.token)
    if keeps_whole_log(spec, settings):
        log.kept_from = log.closed_count if saved.kept_from is None else saved.kept_from
    with saving(path):
        if origin.journal is None:
            journal.remove()
        elif log.kept_from is not None and saved.journal_bytes:
            if journal.size < saved.journal_bytes:
                raise missing_journal(path)
        elif log.kept_from is not None:
            copied = read_log(path, spec) if saved.kept_from is not None else ()
            closed = (block[block.numbers < log.closed_count] for block in copied)
            journal.replace(itertools.chain(closed, [saved.unclosed]))
    return log


def recheck(
    path: Path, origin: Origin, spec: ProblemSpec, evaluate: Callable[[Floats], Outcome]
) -> None:
    """After an edit to the problem's code, sees whether a stored point still gives its scores."""
    stored = origin.log.unclosed.points(spec).without_failures()[:1]
    if len(rows := np.flatnonzero(origin.checkpoint.numbers >= 0)):
        stored = origin.checkpoint.archive[int(rows[len(rows) // 2])]
    if not stored:
        return
    now = spec.apply_limits(evaluate(stored.X.copy()).outputs)
    for name, old, new in zip(spec.scores, spec.scores_of(stored)[0], now[0], strict=True):
        if not np.isclose(old, new, rtol=1e-9, atol=0):
            raise InputError(
                f"cannot resume {path}, because the problem's function changed: at "
                f"{spec.space.show(stored.X[0])}, {name} was {old} but is now {new}. If that "
                "is only noise, add --no-recheck (recheck=False)."
            )
