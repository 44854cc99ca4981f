"""Options of a `Choice` that are objects: tells them apart, and undoes changes to them."""

import dataclasses
import inspect
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from vede.problems.fingerprint import fingerprint
from vede.problems.space import Space

_IMMUTABLE = frozenset({type(None), bool, int, float, complex, str, bytes})
MOST_PARTS = 10_000  # of one option that are looked at, so that a huge one costs little


def _attributes(thing: Any) -> dict[str, Any]:
    slots = [name for kind in type(thing).__mro__ for name in getattr(kind, "__slots__", ())]
    found = {
        name: getattr(thing, name) for name in slots if name[0] != "_" and hasattr(thing, name)
    }
    return found | getattr(thing, "__dict__", {})


def _parts(option: Any) -> list[Any]:
    """The option and the data inside it. Other objects that it refers to, such as a logger or a
    solver, may be shared with the whole program, and so are not entered."""
    parts, seen = [option], {id(option)}
    for part in parts:
        inner: Iterable[Any] = ()
        if isinstance(part, Mapping):
            inner = [entry for pair in part.items() for entry in pair]
        elif isinstance(part, list | tuple):
            inner = part
        elif _is_record(part, option):
            inner = _attributes(part).values()
        for entry in inner:
            if len(parts) < MOST_PARTS and (type(entry) in _IMMUTABLE or id(entry) not in seen):
                seen.add(id(entry))
                parts.append(entry)
    return parts


def _is_record(part: Any, option: Any) -> bool:
    if inspect.isclass(part) or inspect.ismodule(part) or inspect.isroutine(part):
        return False
    is_data = dataclasses.is_dataclass(part) or isinstance(part, SimpleNamespace)
    return (part is option or is_data) and not hasattr(part, "iloc")


def marks_of(space: Space) -> dict[str, list[int]]:
    """A checksum of each option's contents, for the variables whose labels may not show them."""
    return {
        space.names[j]: [_mark(option) for option in choice.options]
        for j, choice in space.choices.items()
        if not choice.plain
    }


def changed_options(space: Space, settings: Mapping[str, Any]) -> dict[int, list[int]]:
    """By variable, the places of the options whose contents a run's settings do not know."""
    stored = settings.get("options", {})
    return {
        space.names.index(name): [i for i, mark in enumerate(marks) if mark not in stored[name]]
        for name, marks in marks_of(space).items()
        if name in stored
    }


def _mark(option: Any) -> int:
    mark = 0
    for part in _parts(option):
        content: Any = getattr(part, "__qualname__", type(part).__name__)
        if type(part) in _IMMUTABLE or isinstance(part, np.generic):
            content = part
        elif isinstance(part, np.ndarray) or hasattr(part, "iloc"):
            content = "" if np.asarray(part).dtype.hasobject else np.asarray(part).tobytes()
        elif inspect.isroutine(part) or isinstance(part, partial):
            content = fingerprint(part, with_file=False)
        mark = zlib.crc32(content if type(content) is bytes else ascii(content).encode(), mark)
    return mark


def restorers(options: Iterable[Any]) -> list[Callable[[], object]]:
    """Calls that put these options back as they are now. Handing out copies would not do, since
    functions look options up by identity."""
    undoing: list[Callable[[], object]] = []
    for option in options:
        for part in _parts(option) if type(option) not in _IMMUTABLE else ():
            if isinstance(part, list | bytearray):
                undoing.append(partial(_refill_slice, part, slice(None), part.copy()))
            elif isinstance(part, np.ndarray) and part.flags.writeable:
                undoing.append(partial(_refill_slice, part, ..., part.copy()))
            elif isinstance(part, dict | set):
                undoing.append(partial(_refill, part, part.copy()))
            elif hasattr(part, "iloc"):
                undoing.append(partial(_refill, vars(part), vars(part.copy())))
            elif type(part) not in _IMMUTABLE and _is_record(part, option):
                undoing.append(partial(_reset, part, _attributes(part)))
    return undoing


def _refill_slice(container: Any, where: Any, contents: Any) -> None:
    container[where] = contents


def _refill(container: Any, contents: Any) -> None:
    container.clear()
    container.update(contents)


def _reset(thing: Any, before: dict[str, Any]) -> None:
    now = _attributes(thing)
    for name in now.keys() - before.keys():
        object.__delattr__(thing, name)
    for name, value in before.items():
        if name not in now or now[name] is not value:
            object.__setattr__(thing, name, value)
