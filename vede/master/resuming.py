"""The point from which a run starts: its beginning, or what its file and journal hold."""

import itertools
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from vede.algorithms import catalogue
from vede.arrays import Floats
from vede.errors import InputError
from vede.master.options import Options
from vede.master.search_table import on_resuming
from vede.problems.options import marks_of
from vede.problems.spec import ProblemSpec, first_difference
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.journal import Journal
from vede.storage.log import EvaluationLog, LogState
from vede.storage.quarantine import Quarantine


@dataclass
class Origin:
    checkpoint: Checkpoint
    log: LogState
    settings: dict[str, Any]
    seconds: float
    trace: Floats
    journal: Journal | None = None  # that of the earlier part of the run
    # What the outputs that the run builds on were made with: its own settings, or another run's.
    made_with: dict[str, Any] = field(default_factory=dict)
    was_killed: bool = False


def beginning(checkpoint: Checkpoint, spec: ProblemSpec) -> Origin:
    log = LogState(int.from_bytes(os.urandom(4)), Evaluations.joined(spec, []))
    return Origin(checkpoint, log, {}, 0.0, np.empty((0, 1 + len(spec.objectives))))


def read_origin(path: Path, spec: ProblemSpec, options: Options) -> tuple[Origin, Options]:
    """And the options as they apply to that run. It changes no file."""
    from vede.storage.reading import read_checkpoint, read_run

    theirs, record = read_run(path)
    options = on_resuming(options, record.settings)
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
    if spec.settler:
        _refuse_unless_allowed(path, spec, checkpoint, log.unclosed)
    settings = record.settings
    origin = Origin(checkpoint, log, settings, record.seconds, record.trace, journal, settings)
    origin.was_killed = record.stop_reason == "running"
    return origin, options


def _refuse_unless_allowed(
    path: Path, spec: ProblemSpec, checkpoint: Checkpoint, unclosed: Evaluations
) -> None:
    """The checks are code, so only what they say of the run's own designs shows a change."""
    space, central = spec.space, checkpoint.central
    genes = [np.reshape(rows, (-1, len(space))) for rows in (central.pending if central else ())]
    genes += [central.state["queue"]] if central and "queue" in central.state else []
    genes += [] if checkpoint.out is None else [checkpoint.out[:, 1:]]
    for snapshot in checkpoint.snapshots:
        genes += [snapshot.seeds, *snapshot.pending]
    held = [checkpoint.archive.X, (checkpoint.samples or spec.no_points()).X, unclosed.values]
    values = np.vstack([*held, space.values(np.vstack(genes))])
    if len(broken := values[~spec.allows(values)]):
        raise InputError(
            f"cannot resume {path}, because `allowed` changed: it now rules out that run's design "
            f"{space.show(broken[0])}. Undo that, or start a new run (which may take this file as "
            "`initial`)."
        )


def _difference(
    ours: ProblemSpec, theirs: ProblemSpec, options: Options, stored: dict[str, Any]
) -> tuple[str, str, str] | None:
    given = options.of_plan()
    before = {name: stored[name] for name in given}
    if given.get("algorithm") != before.get("algorithm"):
        for side in (given, before):
            side["algorithm"] = ",".join(map(catalogue.title, side["algorithm"]))
    return (
        first_difference(ours.identity(), theirs.identity())
        or first_difference(given, before)
        or _reordering(ours, stored.get("options", {}))
    )


def _reordering(spec: ProblemSpec, stored: dict[str, list[int]]) -> tuple[str, str, str] | None:
    """Of options that share a name, so that only their contents show it."""
    for name, marks in marks_of(spec.space).items():
        before = stored.get(name, marks)
        for place, mark in enumerate(marks):
            if mark != before[place] and before.count(mark) == 1 == marks.count(mark):
                old = f"option {before.index(mark) + 1}"
                return f"the order of the options of {name!r}", f"option {place + 1}", old
    return None


def open_log(origin: Origin, spec: ProblemSpec, path: Path | None) -> EvaluationLog:
    """The run's log, with a journal that holds all that it should if the run has a file."""
    saved, settings, generation = origin.log, origin.settings, origin.checkpoint.generation
    if path is None:
        return EvaluationLog(spec, settings["population"], generation, saved)
    from vede.storage.reading import missing_journal, read_log

    closed = generation * settings["population"]
    journal = origin.journal or Journal(path.resolve(), spec, saved.token)
    is_whole = journal.size >= saved.journal_bytes
    if origin.journal and origin.made_with["history"] and is_whole:  # it is never erased
        settings["history"] = True
    with saving(path):
        if origin.journal and settings["history"] is not False:
            if not is_whole:
                raise missing_journal(path)
            if not saved.journal_bytes:
                copied = read_log(path, spec) if saved.kept_from is not None else ()
                blocks = (block[block.numbers < closed] for block in copied)
                journal.replace(itertools.chain(blocks, [saved.unclosed]))
        quarantine = Quarantine(journal)
    unchecked = quarantine.earlier[quarantine.earlier.numbers >= closed]
    unclosed = Evaluations.joined(spec, [saved.unclosed, unchecked])
    log = EvaluationLog(spec, settings["population"], generation, replace(saved, unclosed=unclosed))
    log.journal, log.quarantine = journal, quarantine
    if settings["history"] is not False:
        log.kept_from = closed if saved.kept_from is None else saved.kept_from
    return log
