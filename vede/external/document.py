"""A TOML file whose errors name the line, which the TOML parser does not keep."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vede.errors import InputError, brief, unknown
from vede.textfiles import NOT_UTF_8


class NotToml(InputError):
    pass


def typed(value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind) or (kind is list and not all(isinstance(v, str) for v in value)):
        raise InputError(f"expected {wanted}, not {brief(value)}")
    return value


def inside(name: Any) -> str:
    path = Path(typed(name, str, "a file's name"))
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise InputError(f"{name!r} must be a file inside the evaluation's folder")
    return str(path)


def _parsed(text: str) -> dict[str, Any]:
    """A legacy code page does no harm in a comment. Elsewhere its letters cannot be known."""
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = " Numbers take a decimal point." * bool(re.search(r"\d,\d", line))
        hint += " Put text with a backslash in single quotes." * ("\\" in line)
        raise NotToml(f"is not valid TOML: {error}: {brief(line)}.{hint}") from None
    written = json.dumps(data, ensure_ascii=False, default=str)
    if NOT_UTF_8.search(written):
        lines = enumerate(text.split("\n"), 1)
        outside = (number for number, line in lines if NOT_UTF_8.search(line.partition("#")[0]))
        number = next(outside, NOT_UTF_8.split(text)[0].count("\n") + 1)
        raise InputError(f"line {number} is not UTF-8 or UTF-16 text; save it as UTF-8")
    if re.search(r"(?<!\\)\\u0000", written):
        raise InputError("no text may hold the character \\u0000")
    return data


class Document:
    def __init__(self, text: str, keys: tuple[str, ...]) -> None:
        self.text = text
        self.data = self.table(_parsed(text), keys)

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Adds to errors the line where these keys are."""
        try:
            yield
        except InputError as error:
            if str(error).startswith("line "):
                raise
            place = 0
            for key in keys:
                pattern = rf"""^[^#\n]*?(?<![\w-])({re.escape(key)})["']?[ \t]*[=.\]]"""
                match = re.compile(pattern, re.MULTILINE | re.IGNORECASE).search(self.text, place)
                place = match.start() if match else place
            line = self.text.count("\n", 0, place) + 1
            raise InputError(f"line {line}, {'.'.join(keys)}: {error}") from None

    def table(self, given: Any, allowed: tuple[str, ...], *keys: str) -> dict[str, Any]:
        """A table whose keys are ours, and so may come in any letter case."""
        table: dict[str, Any] = {}
        for key, value in typed(given, dict, f"a table with {', '.join(allowed)}").items():
            with self.at(*keys, key):
                if key.lower() not in allowed:
                    raise unknown("key", key, allowed)
                if key.lower() in table:
                    raise InputError("is given twice")
            table[key.lower()] = value
        return table

    def entries(self, key: str, unnamed: Any = None) -> Iterator[tuple[str, Any]]:
        """A table of the user's own names; or a list of them, where `unnamed` is their value."""
        given = self.data.get(key, {})
        with self.at(key):
            if isinstance(given, list) and unnamed is not None:
                given = dict.fromkeys(typed(given, list, "a list of names"), unnamed)
            typed(given, dict, "a table")
        yield from given.items()

    def texts(self, key: str) -> list[str]:
        """From one text or a list of them."""
        given = self.data.get(key, [])
        with self.at(key):
            texts = typed([given] if isinstance(given, str) else given, list, "text or a list")
            if "" in texts:
                raise InputError("must not be empty")
        return list(texts)
