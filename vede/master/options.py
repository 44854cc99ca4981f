"""The keywords of `optimize`, checked. None stands for one that was left out."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

from vede.algorithms import catalogue
from vede.algorithms.base import Algorithm
from vede.errors import InputError, brief, flag, is_number, one_of, positive, unknown, whole, within
from vede.islands.plan import Plan
from vede.islands.topology import TOPOLOGIES

MOST_POPULATION = 1_000_000
MOST_EVALUATIONS = 10**15
MOST_CHILDREN, MOST_IN_FLIGHT = 1024, 100_000


class UnknownKeyword(InputError, TypeError):
    """A TypeError too, as Python's own would be."""


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{name} must be a file's path, not {brief(value)}")
    return Path(value).expanduser()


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


def _rule(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    """A stop rule, which infinity lifts."""
    return lambda name, value: (
        math.inf if is_number(value) and value == math.inf else check(name, value)
    )


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "algorithm": lambda _, value: catalogue.as_algorithms(value),
    "population": partial(whole, least=2, most=MOST_POPULATION),
    "islands": partial(whole, least=1, most=MOST_POPULATION),
    "seed": partial(whole, least=0, most=2**64 - 1),
    "topology": partial(one_of, allowed=TOPOLOGIES),
    "migration_interval": partial(whole, least=1),
    "migrants": partial(whole, least=1),
    "lookahead": partial(whole, least=0, most=MOST_POPULATION),
    "evaluations": _rule(partial(whole, least=1, most=MOST_EVALUATIONS)),
    "generations": _rule(partial(whole, least=1, most=MOST_EVALUATIONS)),
    "time_limit": _rule(positive),
    "patience": _rule(partial(whole, least=1)),
    "improvement": partial(within, least=0, most=1),
    "front_size": partial(whole, least=1),
    "on_failure": partial(one_of, allowed=("continue", "stop")),
    "workers": partial(whole, least=1, most=MOST_IN_FLIGHT),
    "executor": _executor,
    "output": _path,
    "callback": _function,
    **dict.fromkeys(
        ("asynchronous", "history", "resume", "overwrite", "recheck", "progress"), flag
    ),
}


@dataclass(frozen=True)
class Options:
    algorithm: list[Algorithm] | None = None
    population: int | None = None
    islands: int | None = None
    seed: int | None = None
    topology: str | None = None
    migration_interval: int | None = None
    migrants: int | None = None
    lookahead: int | None = None
    asynchronous: bool | None = None
    evaluations: int | None = None
    generations: int | None = None
    time_limit: float | None = None
    patience: int | None = None
    improvement: float | None = None
    front_size: int | None = None
    on_failure: str | None = None
    history: bool | None = None
    initial: Any = None
    workers: int | None = None
    executor: Any = None
    output: Path | None = None
    resume: bool = False
    overwrite: bool = False
    recheck: bool = True
    callback: Callable[[Any], Any] | None = None
    progress: bool = True
    from_table: dict[str, Any] = field(default_factory=dict)  # as a description gave them

    @classmethod
    def checked(cls, keywords: dict[str, Any], *, default_output: bool) -> "Options":
        names = [each.name for each in fields(cls)[:-1]]
        for name in keywords:
            if name not in names:
                raise UnknownKeyword(str(unknown("keyword", name, [*names, "comm"])))
        options = cls(
            **{
                name: _CHECKS[name](name, value) if name in _CHECKS else value
                for name, value in keywords.items()
                if value is not None
            }
        )
        if options.workers and options.executor is None:
            whole("workers", options.workers, 1, MOST_CHILDREN)
        if options.resume and options.overwrite:
            raise InputError("resume and overwrite exclude each other; give one")
        for name in ("resume", "history"):
            if getattr(options, name) and not (options.output or default_output):
                raise InputError(f"{name} needs a run file; give output too")
        return options

    def of_plan(self) -> dict[str, Any]:
        """Those given that decide the result, as a plan describes them."""
        given = {each.name: getattr(self, each.name) for each in fields(Plan)}
        given["algorithm"] = self.algorithm and [catalogue.describe(a) for a in self.algorithm]
        return {name: value for name, value in given.items() if value is not None}
