"""Finds the problem that a user names."""

import importlib
import importlib.util
import inspect
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from vede.errors import InputError, RunError, brief, unknown
from vede.problems.adapters import adapt
from vede.problems.builtin import NAMES, get_problem, parse_settings
from vede.problems.evaluation import users_traceback
from vede.problems.problem import Problem


def as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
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
        from vede.problems.program_file import read_program

        return read_program(Path(text))
    if text.endswith(".py"):
        text += ":problem"
    place, colon, name = text.rpartition(":")
    if not colon or (text.partition(":")[0].lower() in NAMES and "=" in name):
        builtin, sizes = parse_settings(text)
        if builtin.lower() not in NAMES:
            error = unknown("problem", builtin, NAMES)
            raise InputError(f"{error} Or give file.py:name, module:name or a .toml file.")
        return get_problem(builtin, **sizes)
    problem = as_problem(load_object(place, name))
    problem.origin = f"{Path(place).resolve() if place.endswith('.py') else place}:{name}"
    return problem


def load_object(place: str, name: str) -> Any:
    """The object in a file or module. A class or function that needs no argument is called."""
    try:
        module = _import_file(Path(place)) if place.endswith(".py") else _import_module(place)
        if not hasattr(module, name):
            names = [
                key
                for key, value in vars(module).items()
                if not key.startswith("_") and not isinstance(value, ModuleType)
            ]
            raise unknown(f"name in {place}:", name, names)
        found = getattr(module, name)
        return found() if _is_factory(found) else found
    except InputError as error:
        raise InputError(str(error) if place in str(error) else f"{place}: {error}") from None
    except (Exception, SystemExit) as error:
        raise RunError(f"could not load {place}:\n{users_traceback(error)}") from None


def _is_factory(found: Any) -> bool:
    if not (inspect.isclass(found) or inspect.isfunction(found)):
        return False
    try:
        inspect.signature(found).bind()
    except (TypeError, ValueError):
        return False
    return True


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    path = path.resolve()
    for name in (path.stem, f"_vede_user_{path.stem}"):  # the second, if a module has the first
        loaded = sys.modules.get(name)
        if loaded is None:
            break
        if getattr(loaded, "__file__", None) == str(path):
            return loaded
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification is not None
    assert specification.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    # At the end, so that files beside it, which may be called anything, hide no library.
    _extend_path(str(path.parent))
    try:
        specification.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _import_module(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is neither a .py file nor the name of a module")
    _extend_path(os.getcwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {name}") from None
        raise


def _extend_path(folder: str) -> None:
    if folder not in sys.path:
        sys.path.append(folder)
