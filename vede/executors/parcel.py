"""Sends a problem to another process, and makes sure that the same one arrives."""

import inspect
import os
import pickle
import sys
import zlib
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from vede.errors import InputError, RunError
from vede.loading import Origin, as_problem
from vede.problems.evaluation import users_traceback
from vede.problems.problem import Problem
from vede.problems.spec import first_difference
from vede.version import VERSION

_VEDE = Path(__file__).resolve().parents[1]


class CannotLoad(RunError):
    """A process does not have the run's problem."""


class Parcel(NamedTuple):
    pickled: bytes  # the problem, or where to load it from
    # What a sandbox must know of it without loading it:
    ranks: int  # that it starts; a program's steps start their own
    timeout: float | None
    outputs: int
    # For a process that may load it long after the master did:
    is_checked: bool
    checksums: dict[str, int]  # of its files, by path
    identity: dict[str, Any] | None

    @classmethod
    def of(cls, problem: Problem, checksums: dict[str, int] | None = None) -> "Parcel":
        """With `checksums`, it is checked when it is opened."""
        origin = Origin(problem.origin, problem.changed) if problem.origin else None
        try:
            pickled = bytes(cloudpickle.dumps(origin or problem))
        except Exception as error:
            raise InputError(
                f"`timeout`, `isolate`, `ranks`, `workers` and `pool` evaluate in other processes, "
                f"but the problem cannot be sent to one ({error}). Put it in a file and give it as "
                "'file.py:name'."
            ) from None
        facts = 1 if problem.program else problem.ranks, problem.timeout, len(problem.spec.outputs)
        identity = None if checksums is None or origin is None else problem.spec.identity()
        return cls(pickled, *facts, checksums is not None, checksums or {}, identity)

    def opened(self, by: str) -> Problem:
        """`by` names this process in errors."""
        for path, checksum in self.checksums.items():
            if _checksum(path) not in (checksum, None):  # a host may keep it elsewhere
                raise CannotLoad(
                    f"{path} is not as it was when the master started, so this may be another "
                    "problem. Undo the edit, or stop the run and resume it."
                )
        try:
            problem = as_problem(pickle.loads(self.pickled))
        except Exception as error:
            reason = users_traceback(error)
            raise CannotLoad(f"{by} could not load the problem:\n{reason}") from None
        if self.is_checked and problem.program and (missing := problem.program.missing()):
            raise CannotLoad(f"{by} cannot find {missing}, which the master can")
        if self.identity and (found := first_difference(self.identity, problem.spec.identity())):
            raise CannotLoad(
                "{} loaded another problem, which differs in {}: {} on the master, but {} "
                "there".format(by, *found)
            )
        return problem


def _checksum(path: str | Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32(Path(path).read_bytes())
    return None


def checksums_of(problem: Problem) -> dict[str, int]:
    """Returns those of the user's files that another process reads to evaluate the problem."""
    if program := problem.program:
        files = [path for path in program.files() if path.is_relative_to(program.staging.home)]
    else:
        files = _modules_beside(problem)
    return {str(path): found for path in files if (found := _checksum(path)) is not None}


def _modules_beside(problem: Problem) -> list[Path]:
    """The running script is left out, as its functions are sent whole."""
    function = problem.function.func if isinstance(problem.function, partial) else problem.function
    own = [getattr(inspect.getmodule(function), "__file__", None)]
    own += [problem.spec.source.file] if problem.spec.source else []
    homes = tuple(os.path.dirname(os.path.abspath(file)) + os.sep for file in own if file)
    others = tuple(f"{place}{os.sep}" for place in (sys.prefix, sys.base_prefix, _VEDE))
    script = getattr(sys.modules["__main__"], "__file__", None)
    files = {getattr(m, "__dict__", {}).get("__file__") for m in list(sys.modules.values())}
    return [
        Path(file)
        for file in sorted(filter(None, files - {script}))
        if file.startswith(homes) and not file.startswith(others)
    ]


@cache
def build() -> str:
    """Returns what must agree between a master and its workers. The checksum tells apart the
    sources that have one version number."""
    checksum = 0
    for path in sorted(_VEDE.rglob("*.py")):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"vede {VERSION} ({checksum:08x}) on Python {sys.version_info[0]}.{sys.version_info[1]}"


def other_version(masters: str, workers: str) -> str:
    return f"another version: the master has {masters}, but the worker has {workers}"
