"""Writes a folder from which a colleague can run one of a run's designs again."""

import json
import math
import os
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.analysis.evaluated import Group, evaluated_of
from vede.analysis.handover.command import problem_text
from vede.analysis.handover.problem_files import Needs, needs_of
from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.formatting import aligned, plain
from vede.problems.array_outputs import Value, entries_of, in_words
from vede.problems.space import Space
from vede.results.folders import folders_of
from vede.results.result import Result
from vede.version import VERSION

DESIGN = "design.json"


class HandedOver(NamedTuple):
    design: dict[str, Any]  # by column
    outputs: dict[str, Value]
    settings: dict[str, Any]  # those of the run that a simulation depends on

    def values_in(self, space: Space) -> Floats:
        if self.design.keys() != {*space.names}:
            raise InputError(
                f"that design has the variables {brief([*self.design], 200)}, but this problem has "
                f"{brief(space.names, 200)}"
            )
        return space.point(space.value, [self.design[name] for name in space.names])


def is_handed_over(path: str | None) -> bool:
    return bool(path and path.lower().endswith(".json"))


def read_handed_over(path: str) -> HandedOver:
    try:
        found = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        outputs: dict[str, Any] = {
            name: np.array(y, float)[()] for name, y in found["outputs"].items()
        }
        settings = {"set": dict(found["set"]), "draws": int(found["draws"])}
        return HandedOver(dict(found["design"]), outputs, settings)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is no design from `vede export --evaluation`: {error}") from None


def hand_over(result: Result, number: int, folder: Path) -> str:
    """Returns the text of its README. The folder appears whole, or not at all."""
    if problem_text(result.spec) is None:
        raise InputError(
            "the run does not say where its problem is defined, so that cannot be handed on. Put "
            "the problem in a file, and give it to the run as 'file.py:name'."
        )
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already; name a new folder")
    every = evaluated_of(result, in_full=True)
    if not len(rows := np.flatnonzero(every.numbers == number)):
        raise InputError(f"the run has no whole evaluation {number}. {every.lack}".strip())
    spec, row = result.spec, int(rows[0])
    design = dict(zip(spec.space.names, spec.space.labels(every.points.X[row]), strict=True))
    entries = entries_of(every.elements[row], len(spec.outputs))
    outputs = dict(zip(spec.outputs, entries, strict=True))
    facts = {"set": result.settings.get("set", {}), "draws": result.settings.get("draws", 0)}
    stored = {"design": design, "outputs": {name: _listed(y) for name, y in outputs.items()}}
    try:
        with tempfile.TemporaryDirectory(prefix=".vede-", dir=folder.resolve().parent) as scratch:
            (draft := Path(scratch, "design")).mkdir()
            text, needs = _copy_problem(result, draft)
            (draft / DESIGN).write_text(json.dumps(stored | facts, indent=1) + "\n")
            command = shlex.join(["vede", "try", text, "--from", DESIGN])
            (draft / "run.sh").write_text(
                f'#!/bin/sh\ncd "$(dirname "$0")" && exec {command} "$@"\n'
            )
            (draft / "run.sh").chmod(0o755)
            if kept := folders_of(result.record).get(number):
                shutil.copytree(kept, draft / "as-simulated", symlinks=True)
            state = {Group.FAILED: "which failed", Group.INFEASIBLE: "which is infeasible"}.get(
                every.groups[row], ""
            )
            readme = _readme(result, number, state, design, outputs, needs, has_folder=bool(kept))
            (draft / "README.txt").write_text(f"{readme}\n", encoding="utf-8")
            draft.replace(folder.resolve())
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from None
    return readme


def _listed(value: Value) -> Any:
    if isinstance(value, np.ndarray):
        return list(map(_listed, value.tolist()))
    return value if math.isfinite(value) else None


def _copy_problem(result: Result, draft: Path) -> tuple[str, Needs | None]:
    """Returns how to name the copy, and what that still needs from elsewhere."""
    source = result.spec.source
    if result.spec.builtin or source is None or not source.file:
        return str(problem_text(result.spec)), None
    original, changed = Path(source.file), result.settings.get("set", {})
    needs = needs_of("".join(source), changed, original.parent)
    if needs.error:
        raise InputError(f"cannot load the run's problem: {needs.error}")
    if needs.function != result.settings.get("function", needs.function):
        raise InputError(
            f"{original} or a file that it names has changed since the run, so it may not give "
            "that design's outputs. Undo the change; or resume the run with it, to recheck them."
        )
    home, files = original.parent, [original, *map(Path, needs.files)]
    # Files beyond its own folder are copied only if it reaches them by relative paths.
    for root in dict.fromkeys([home, Path(os.path.commonpath([home, *files]))]):
        shutil.rmtree(draft / "problem", ignore_errors=True)
        for file in (file for file in files if file.is_relative_to(root)):
            (copy := draft / "problem" / file.relative_to(root)).parent.mkdir(
                parents=True, exist_ok=True
            )
            (shutil.copy if file.is_file() else _copy_folder)(file, copy)
        text = f"{Path('problem', original.relative_to(root))}{source.rest}"
        if not (left := needs_of(text, changed, draft)).error:
            return text, left._replace(
                files=[f for f in left.files if not Path(f).is_relative_to(draft)]
            )
    raise InputError(f"a copy of the problem does not load: {left.error}")


def _copy_folder(source: Path, copy: Path) -> None:
    shutil.copytree(source, copy, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".vede-*"))


def _readme(
    result: Result,
    number: int,
    state: str,
    design: dict[str, Any],
    outputs: dict[str, Value],
    needs: Needs | None,
    *,
    has_folder: bool,
) -> str:
    rows = [
        ("Design", ""),
        *((f"  {n}", "off" if x is None else str(x)) for n, x in design.items()),
    ]
    rows += [("Constants", "")] if result.spec.constants else []
    rows += [(f"  {name}", str(value)) for name, value in result.spec.constants.items()]
    rows += [("Outputs", ""), *((f"  {name}", in_words(y, 10)) for name, y in outputs.items())]
    parts = [
        plain(f"Evaluation {number} of {result.spec.name}{state and f', {state}'}."),
        aligned(rows),
        f"To run it again, install vede {VERSION} or later, and run `sh run.sh`. It compares each "
        "output with the run's.",
    ]
    parts += ["as-simulated/ is the folder in which the run simulated it."] if has_folder else []
    if needs is None:
        parts += [] if result.spec.builtin else ["The problem's package must be installed too."]
    else:
        if others := [*needs.programs, *needs.files, *needs.packages]:
            parts.append("It also needs:\n" + "\n".join(f"  {plain(each)}" for each in others))
        parts.append(
            "Files that the simulator opens by itself while it runs are not in this folder."
        )
    return "\n\n".join(parts)
