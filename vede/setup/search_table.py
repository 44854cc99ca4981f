"""Lets a description's `[search]` table give the keywords that the caller leaves out."""

from dataclasses import replace
from typing import Any, NamedTuple

from vede.errors import InputError
from vede.problems.problem import Problem
from vede.setup.keywords import PLAN, START, TABLE, Keywords


class Request(NamedTuple):
    """What a start of a run was asked to do, by its caller and by the description."""

    keywords: Keywords
    from_table: dict[str, Any]  # those of the keywords that the table gave, as it has them
    table: dict[str, Any]  # the entries that were applied or overruled, which the run file stores
    default_output: bool
    evaluates: bool = True  # whether vede runs the evaluations, and not the caller

    def on_resuming(self, stored: dict[str, Any]) -> Keywords:
        """An entry that was not edited leaves the run's setting, which a flag may have given."""
        before = stored.get("search", {})
        unedited: dict[str, Any] = {
            name: None
            for name, value in self.from_table.items()
            if before.get(name) == value and TABLE[name].role is not START
        }
        if self.keywords.given(PLAN).get("algorithm") == stored["algorithm"]:
            unedited.pop("algorithm", None)  # a user's own cannot be made from its stored name
        return replace(self.keywords, **unedited)


def check_search(problem: Problem) -> None:
    try:
        if "comm" in problem.search:
            raise InputError("comm can only be given in Python")
        Keywords.checked(problem.search, default_output=True)
    except InputError as error:
        raise InputError(f"{problem.spec.name}.toml, [search]: {error}") from None


def request_of(
    problem: Problem,
    given: dict[str, Any],
    *,
    default_output: bool = False,
    unused: tuple[str, ...] = (),
) -> Request:
    """`unused` names the table's entries that do not apply to this kind of start."""
    if problem.search:
        check_search(problem)
    overruled = {*unused, *(name for name, value in given.items() if value is not None)}
    for alternatives in (("resume", "overwrite"), ("lookahead", "asynchronous")):
        if any(map(given.get, alternatives)):
            overruled.update(alternatives)
    added = {name: value for name, value in problem.search.items() if name not in overruled}
    # A later start must find that a setting which was not used is yet to be applied.
    table = {
        name: value
        for name, value in problem.search.items()
        if name not in unused or TABLE[name].role in (PLAN, START)
    }
    keywords = Keywords.checked(given | added, default_output=default_output)
    return Request(keywords, added, table, default_output)
