"""The point from which a run starts: its beginning, or what its file and journal hold."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vede.algorithms import catalogue
from vede.arrays import Floats
from vede.driver.options import Options
from vede.errors import InputError
from vede.islands.master import Checkpoint
from vede.islands.record import Evaluation
from vede.problems.evaluation import Evaluator
from vede.problems.signature import Signature, first_difference


@dataclass
class Origin:
    checkpoint: Checkpoint
    finished: list[Evaluation]  # beyond the checkpoint's generation
    settings: dict[str, Any]
    seconds: float
    trace: Floats
    token: int  # ties a journal to its run


def beginning(checkpoint: Checkpoint, signature: Signature) -> Origin:
    trace = np.empty((0, 1 + len(signature.objectives)))
    return Origin(checkpoint, [], {}, 0.0, trace, int.from_bytes(os.urandom(4)))


def stored_form(origin: Origin, *, archive_in_file: bool) -> dict[str, Any]:
    """What the run file's checkpoint holds; the rest of the file is not repeated in it."""
    checkpoint = replace(origin.checkpoint, progress=np.empty(0))
    if archive_in_file:
        checkpoint.archive, checkpoint.numbers = checkpoint.archive[:0], checkpoint.numbers[:0]
    return {
        "master": checkpoint,
        "archive_in_file": archive_in_file,
        "finished": origin.finished,
        "token": origin.token,
    }


def read_origin(path: Path, signature: Signature, options: Options) -> Origin:
    from vede.store.journal import Journal
    from vede.store.reading import read_checkpoint, read_run

    theirs, record = read_run(path)
    if difference := _difference(signature, theirs, options, record.settings):
        what, now, before = difference
        raise InputError(
            f"cannot resume {path}, because {what} changed: {before} there, but {now} now. "
            "Undo that, or start a new run (which may take this file as `initial`)."
        )
    stored = read_checkpoint(path)
    checkpoint: Checkpoint = stored["master"]
    checkpoint.progress = record.progress.ravel()
    if stored["archive_in_file"]:
        checkpoint.archive, checkpoint.numbers = record.archive, record.numbers
    finished = stored["finished"] + Journal(path.resolve(), stored["token"]).read()
    return Origin(
        checkpoint, finished, record.settings, record.seconds, record.trace, stored["token"]
    )


def _difference(
    ours: Signature, theirs: Signature, options: Options, stored: dict[str, Any]
) -> tuple[str, str, str] | None:
    given = options.of_plan()
    before = {name: stored[name] for name in given}
    if given.get("algorithm") != before.get("algorithm"):
        for side in (given, before):
            side["algorithm"] = ",".join(map(catalogue.title, side["algorithm"]))
    return first_difference(ours.identity(), theirs.identity()) or first_difference(given, before)


def recheck(path: Path, origin: Origin, signature: Signature, evaluate: Evaluator) -> None:
    """After an edit to the problem's code, sees whether a stored point still gives its outputs."""
    archive = origin.checkpoint.archive
    stored = [(e.values, e.outputs) for e in origin.finished if not e.failure]
    if len(rows := np.flatnonzero(origin.checkpoint.numbers >= 0)):
        middle = archive[int(rows[len(rows) // 2])]
        stored = [(middle.X[0], signature.outputs_of(middle)[0])]
    for values, before in stored[:1]:
        now = evaluate(np.array([values])).outputs[0]
        for name, old, new in zip(signature.outputs, before, now, strict=True):
            if not np.isclose(old, new, rtol=1e-9, atol=0):
                raise InputError(
                    f"cannot resume {path}, because the problem's function changed: at "
                    f"{signature.space.show(values)}, {name} was {old} but is now {new}. If that "
                    "is only noise, add --no-recheck (recheck=False)."
                )
