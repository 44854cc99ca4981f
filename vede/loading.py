"""Finds the problem that a user names."""

import os
from pathlib import Path
from typing import Any

from vede.errors import InputError, brief, unknown
from vede.problems.adapters import adapt
from vede.problems.importing import load_object, parse_settings
from vede.problems.problem import Problem
from vede.problems.source import Source, source_of
from vede.testproblems.functions import NAMES, get_problem


def as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
        given.spec.source = given.spec.source or source_of(given)
        return given
    if isinstance(given, str | os.PathLike):
        return _from_text(os.fspath(given))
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
