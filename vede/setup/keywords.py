"""The one table of a run's keywords, which `optimize`, `Optimizer`, `vede run` and a description's
`[search]` table all go by."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from vede.algorithms import catalogue
from vede.algorithms.base import Algorithm
from vede.errors import InputError, brief, flag, is_number, one_of, positive, unknown, whole, within
from vede.islands.topology import TOPOLOGIES

MOST_POPULATION = 1_000_000
MOST_EVALUATIONS = 10**15
MOST_CHILDREN, MOST_IN_FLIGHT = 1024, 100_000

Check = Callable[[str, Any], Any]


class UnknownKeyword(InputError, TypeError):
    """It is a TypeError too, as Python's own would be."""


class Role(Enum):
    PLAN = auto()  # decides the result, so a resumed run cannot change it
    STOP = auto()  # a stop rule, which infinity lifts
    SETTING = auto()  # is stored, and a resumed run may change it
    DATA = auto()  # is known again by its checksum
    START = auto()  # holds for one start, and is not stored


class Keyword(NamedTuple):
    role: Role
    check: Check
    help: str | None = None  # for its flag, if it has one
    default: Any = None  # of one that is stored
    evaluates: bool = False  # whether it means something only where vede runs the evaluations


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{name} must be a path, not {brief(value)}")
    return Path(value).expanduser()


def _name(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be a name, not {brief(value)}")
    return value


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise InputError(f"{name} must be a function, not {brief(value)}")
    return value


def _executor(name: str, value: Any) -> Any:
    if isinstance(value, type) or not callable(getattr(value, "submit", None)):
        raise InputError(
            f"{name} must be a concurrent.futures.Executor or a Dask Client, not {brief(value)}"
        )
    return value


def _whole(least: int, most: int | None = None) -> Check:
    return partial(whole, least=least, most=most)


def _entry(*columns: Any, **more: Any) -> Any:
    return field(default=None, metadata={"keyword": Keyword(*columns, **more)})


PLAN, STOP, SETTING, DATA, START = Role


@dataclass(frozen=True)
class Keywords:
    """The keywords that were given, checked. None stands for one that was left out."""

    algorithm: list[Algorithm] | None = _entry(
        PLAN,
        lambda _, value: catalogue.as_algorithms(value),
        f"NAME[:SETTING=VALUE...] or file.py:name, or several with commas ({catalogue.DEFAULT})",
    )
    population: int | None = _entry(
        PLAN,
        _whole(2, MOST_POPULATION),
        "the total over all islands (100; vede-surrogate picks)",
        100,
    )
    islands: int | None = _entry(
        PLAN, _whole(1, MOST_POPULATION), "(ranks - 1, at most population / 20)"
    )
    seed: int | None = _entry(PLAN, _whole(0, 2**64 - 1), "(drawn, shown and stored)")
    topology: str | None = _entry(
        PLAN,
        partial(one_of, allowed=TOPOLOGIES),
        "ring, two-way-ring, full, random or none (ring)",
        "ring",
    )
    migration_interval: int | None = _entry(
        PLAN, _whole(1), "generations between migrations (1)", 1
    )
    migrants: int | None = _entry(PLAN, _whole(1), "how many leave an island each time (1)", 1)
    lookahead: int | None = _entry(
        PLAN,
        _whole(0, MOST_POPULATION),
        "evaluations in flight, for uneven evaluation times",
        0,
        evaluates=True,
    )
    asynchronous: bool | None = _entry(
        PLAN, flag, "never wait; the seed alone then does not fix the result", False
    )
    evaluations: int | None = _entry(STOP, _whole(1, MOST_EVALUATIONS), "the most to evaluate")
    simulations: int | None = _entry(
        STOP, _whole(1, MOST_EVALUATIONS), "the most to run, where a design has several"
    )
    generations: int | None = _entry(
        STOP, _whole(1, MOST_EVALUATIONS), "the first population included"
    )
    time_limit: float | None = _entry(
        STOP, positive, "start no evaluation after this many seconds", evaluates=True
    )
    patience: int | None = _entry(STOP, _whole(1), "generations without a better front")
    improvement: float | None = _entry(
        SETTING,
        partial(within, least=0, most=1),
        "the share of the front's range that counts as better, for --patience (0.001)",
        1e-3,
    )
    front_size: int | None = _entry(SETTING, _whole(1), "the most points in the front (100)", 100)
    on_failure: str | None = _entry(
        SETTING,
        partial(one_of, allowed=("continue", "stop")),
        "continue or stop when an evaluation fails (continue)",
        "continue",
        evaluates=True,
    )
    history: bool | None = _entry(
        SETTING, flag, "store every evaluation (yes, if one takes 10 ms or more)"
    )
    initial: Any = _entry(DATA, lambda _, value: value, "starting points: a CSV or run file")
    workers: int | None = _entry(
        START,
        _whole(1, MOST_IN_FLIGHT),
        "local processes that evaluate, without MPI; for a pool, the most to use",
        evaluates=True,
    )
    executor: Any = _entry(START, _executor, evaluates=True)
    pool: Path | None = _entry(
        START, _path, "evaluate on the workers that `vede worker FOLDER` starts", evaluates=True
    )
    interface: str | None = _entry(
        START, _name, "the network on which those reach the master, such as ib0", evaluates=True
    )
    output: Path | None = _entry(START, _path, "the run file (NAME.h5, NAME-2.h5, ...)")
    resume: bool | None = _entry(START, flag, "continue the run file, or start it")
    overwrite: bool | None = _entry(START, flag, "replace the run file")
    recheck: bool | None = _entry(
        START, flag, "repeat one stored evaluation before relying on the rest (yes)"
    )
    callback: Callable[[Any], Any] | None = _entry(START, _function, evaluates=True)
    progress: bool | None = _entry(START, flag, "show progress on standard error (yes)")

    @classmethod
    def checked(cls, given: dict[str, Any], *, default_output: bool) -> Self:
        """With `default_output`, a run that is given no output has a file all the same."""
        for name in given:
            if name not in TABLE:
                raise UnknownKeyword(str(unknown("keyword", name, [*TABLE, "comm"])))
        keywords = cls(**{name: _checked(name, value) for name, value in given.items()})
        if keywords.pool and keywords.executor is not None:
            raise InputError("pool and executor exclude each other; give one")
        if keywords.interface and not keywords.pool:
            raise InputError("interface is for a pool; give pool too")
        if keywords.workers and keywords.executor is None and not keywords.pool:
            whole("workers", keywords.workers, 1, MOST_CHILDREN)
        if keywords.resume and keywords.overwrite:
            raise InputError("resume and overwrite exclude each other; give one")
        for name in ("resume", "history"):
            if getattr(keywords, name) and not (keywords.output or default_output):
                raise InputError(f"{name} needs a run file; give output too")
        return keywords

    def given(self, role: Role) -> dict[str, Any]:
        """Returns those of one role that were not left out, in the form that a run file stores."""
        found = {
            name: value for name in names_of(role) if (value := getattr(self, name)) is not None
        }
        if "algorithm" in found:
            found["algorithm"] = [catalogue.describe(each) for each in found["algorithm"]]
        return found


TABLE: dict[str, Keyword] = {each.name: each.metadata["keyword"] for each in fields(Keywords)}


def names_of(role: Role) -> list[str]:
    return [name for name, keyword in TABLE.items() if keyword.role is role]


def defaults_of(role: Role) -> dict[str, Any]:
    return {name: TABLE[name].default for name in names_of(role)}


def _checked(name: str, value: Any) -> Any:
    if value is None:
        return None
    if TABLE[name].role is STOP and is_number(value) and value == math.inf:
        return math.inf
    return TABLE[name].check(name, value)
