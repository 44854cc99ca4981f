"""Finds the problem that a user names."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vede.errors import InputError, brief, is_number, one_of, unknown
from vede.problems.adapters import adapt
from vede.problems.importing import load_object, parse_settings
from vede.problems.problem import Problem
from vede.problems.source import Source, source_of
from vede.testproblems.functions import NAMES, get_problem
from vede.textfiles import parse_number


def as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
        given.spec.source = given.spec.source or source_of(given)
        return given
    if isinstance(given, str | os.PathLike):
        return _from_text(os.fspath(given))
    if isinstance(given, Origin):
        (problem := _from_text(given.text)).change_constants(given.constants)
        return problem
    adapted = adapt(given)
    if adapted is None:
        hint = "; wrap it as vede.Problem(function, variables, objectives)" * callable(given)
        raise InputError(
            f"expected a vede.Problem, a problem's name, or a pymoo or pygmo problem, "
            f"not {brief(given)}{hint}"
        )
    return adapted


def _from_text(text: str) -> Problem:
    if text.lower().endswith(".toml"):
        from vede.external.description import read_program

        problem = read_program(Path(text))
        problem.spec.source = Source(os.path.abspath(text), "")
        return problem
    if text.endswith(".py"):
        text += ":problem"
    place, colon, name = text.rpartition(":")
    if not colon or (text.partition(":")[0].lower() in NAMES and "=" in name):
        builtin, sizes = parse_settings(text)
        if builtin.lower() not in NAMES:
            error = unknown("problem", builtin, NAMES)
            raise InputError(f"{error} Or give file.py:name, module:name or a .toml file.")
        return get_problem(builtin, **sizes)
    # First, as loading it may change the folder.
    is_file = place.endswith(".py")
    source = Source(str(Path(place).resolve()), f":{name}") if is_file else Source("", text)
    problem = as_problem(load_object(place, name))
    problem.origin, problem.spec.source = "".join(source), source
    return problem


class Origin(NamedTuple):
    """Another process loads the problem from this. It is pickled in the problem's place."""

    text: str
    constants: dict[str, Any]  # those that were changed


def with_constants(given: Any, settings: Sequence[str]) -> Problem:
    """Returns the problem, with its constants changed by texts such as "mesh=80"."""
    problem, changes = as_problem(given), {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        try:
            if not equals:
                raise InputError(f"expected NAME=VALUE, not {brief(setting)}")
            old = problem.spec.constants[one_of("constant", name.strip(), problem.spec.constants)]
            changes[name.strip()] = _like(old, text.strip())
        except InputError as error:
            raise InputError(f"--set: {error}") from None
    if changes:
        problem.change_constants(changes)
    return problem


def as_run(given: Any, stored: dict[str, Any], settings: Sequence[str]) -> Problem:
    """Returns the problem with the constants that a run changed, and then with these texts."""
    problem, changed = as_problem(given), stored.get("set", {}).items()
    theirs = [f"{name}={value}" for name, value in changed if name in problem.spec.constants]
    return with_constants(problem, [*theirs, *settings])


def _like(old: Any, text: str) -> Any:
    """Reads a value of the same kind as the old one."""
    if isinstance(old, bool):
        return one_of("truth value", text.lower(), ("true", "false")) == "true"
    if isinstance(old, str):
        return text
    if not is_number(old):
        raise InputError(f"only a number or text can be changed, not {brief(old)}")
    if (number := parse_number(text)) is None or not math.isfinite(number):
        raise InputError(f"expected a number, as {brief(old)} is, not {brief(text)}")
    return int(number) if isinstance(old, int) and number % 1 == 0 else number
