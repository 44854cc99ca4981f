"""Reads the checkpoints and journals of format version 1.

That version kept the failures and a discrete space's points in the checkpoint, and stored scores
where the log has outputs.
"""

import json
from typing import Any

import numpy as np

from vede.kernels import keys_of
from vede.problems.evaluation import Failure
from vede.problems.spec import ProblemSpec
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.packing import CLASSES, unpack

_CLASSES = {**CLASSES, "Checkpoint": dict, "Evaluation": dict, "Failed": dict, "Failure": Failure}


def checkpoint(spec: ProblemSpec, file: Any) -> dict[str, Any]:
    """The dataset `checkpoint`, with the entries that it has in the present version."""
    stored = unpack(file["checkpoint"][()].tobytes(), _CLASSES)
    master = stored["master"]
    del master["failed"]
    failures, space = master.pop("failures"), spec.space
    visited = space.genes(master.pop("visited"))
    master["keys"] = [keys_of(space.coding, visited)] * space.discrete
    kept_from = None
    if "history" in file:
        closed = master["generation"] * json.loads(file.attrs["settings"])["population"]
        kept_from = min([closed, *file["history/evaluation"][:1].tolist()])
    return {
        "master": Checkpoint(**master),
        "archive_in_file": stored["archive_in_file"],
        "unclosed": _evaluations(spec, stored["finished"]),
        "log": {"token": stored["token"], "failures": failures, "kept_from": kept_from},
    }


def journal_entry(spec: ProblemSpec, packed: bytes) -> Evaluations:
    return _evaluations(spec, unpack(packed, _CLASSES))


def _evaluations(spec: ProblemSpec, stored: list[dict[str, Any]]) -> Evaluations:
    scores = np.reshape([each["outputs"] for each in stored], (-1, len(spec.scores)))
    return Evaluations.stored(
        spec,
        np.array([each["number"] for each in stored], np.intp),
        np.reshape([each["values"] for each in stored], (-1, len(spec.space))),
        spec.outputs_from(scores),
        np.array([each["seconds"] for each in stored], float),
        {each["number"]: each["failure"] for each in stored if each["failure"]},
    )
