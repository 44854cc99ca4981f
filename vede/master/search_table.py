"""Lets a description's `[search]` table give the keywords that the caller leaves out."""

from dataclasses import fields, replace
from typing import Any

from vede.errors import InputError
from vede.master.options import Options
from vede.problems.problem import Problem

_ABOUT_FILE = ("output", "resume", "overwrite", "history")
_NOT_STORED = (
    "workers",
    "executor",
    "output",
    "resume",
    "overwrite",
    "recheck",
    "callback",
    "progress",
)


def check_search(problem: Problem) -> None:
    try:
        if "comm" in problem.search:
            raise InputError("comm can only be given in Python")
        Options.checked(problem.search, default_output=True)
    except InputError as error:
        raise InputError(f"{problem.spec.name}.toml, [search]: {error}") from None


def from_table(
    problem: Problem, keywords: dict[str, Any], *, without_file: bool, has_ranks: bool
) -> dict[str, Any]:
    """The entries that count. A keyword that is None was left out."""
    check_search(problem)
    overruled = {name for name, value in keywords.items() if value is not None}
    if keywords.get("resume") or keywords.get("overwrite"):
        overruled |= {"resume", "overwrite"}
    if keywords.get("lookahead") or keywords.get("asynchronous"):
        overruled |= {"lookahead", "asynchronous"}
    overruled.update(_ABOUT_FILE * without_file, ["workers"] * has_ranks)
    return {name: value for name, value in problem.search.items() if name not in overruled}


def on_resuming(options: Options, stored: dict[str, Any]) -> Options:
    """An entry that was not edited leaves the run's setting, which a flag may have given."""
    before = stored.get("search", {})
    unedited = {name for name, value in options.from_table.items() if before.get(name) == value}
    names = [f.name for f in fields(options) if f.name in unedited and f.name not in _NOT_STORED]
    lifted: dict[str, Any] = dict.fromkeys(names)
    if "algorithm" in lifted and options.of_plan()["algorithm"] == stored["algorithm"]:
        del lifted["algorithm"]  # a user's own cannot be made from its stored name
    return replace(options, **lifted)
