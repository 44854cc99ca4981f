"""Reads what users type to name a problem or an algorithm: `file.py:name`, `name:setting=value`."""

import importlib
import importlib.util
import inspect
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from vede.errors import InputError, RunError, unknown
from vede.problems.evaluation import users_traceback


def parse_settings(text: str) -> tuple[str, dict[str, Any]]:
    """Splits `name:setting=value:setting=value`, the form that problems and algorithms share."""
    name, *parts = (part.strip() for part in text.split(":"))
    settings: dict[str, Any] = {}
    for part in parts:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or key in settings:
            raise InputError(f"in {text!r}, write each setting once, as {name}:setting=value")
        settings[key] = _number_or_text(value)
    return name, settings


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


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
