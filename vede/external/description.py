"""Reads the .toml file that describes an external program. See docs/external-programs.md."""

import json
import os
import re
import shlex
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vede.errors import InputError, brief, flag, one_of, positive, unknown, within
from vede.external import template
from vede.external.program import STDERR, STDOUT, Program
from vede.external.readers import READERS
from vede.problems.problem import Problem
from vede.problems.spec import Limit
from vede.problems.variables import Choice, Integer, Real, Variable, as_variable
from vede.textfiles import NOT_UTF_8, read_text

MOST_BYTES = 2**20
MOST_TEMPLATE_BYTES = 16 * 2**20
_KEYS = (
    *("command", "timeout", "tolerance", "folder", "copy"),
    *("variables", "objectives", "constraints", "equalities", "inputs", "outputs"),
)
_DIRECTIONS = {way + ending: way for way in ("min", "max") for ending in ("", "imise", "imize")}


def read_program(path: Path) -> Problem:
    text = read_text(path, MOST_BYTES, keep_bytes=True)
    try:
        return _Description(path, text).problem()
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = " Numbers take a decimal point." * bool(re.search(r"\d,\d", line))
        raise InputError(f"{path} is not valid TOML: {error}: {brief(line)}.{hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    """A legacy code page does no harm in a comment. Elsewhere its letters cannot be known."""
    data = tomllib.loads(text)
    if NOT_UTF_8.search(json.dumps(data, ensure_ascii=False, default=str)):
        lines = enumerate(text.split("\n"), 1)
        outside = (number for number, line in lines if NOT_UTF_8.search(line.partition("#")[0]))
        line = next(outside, NOT_UTF_8.split(text)[0].count("\n") + 1)
        raise InputError(f"line {line} is not UTF-8 or UTF-16 text; save it as UTF-8")
    return data


def _typed(value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind) or (kind is list and not all(isinstance(v, str) for v in value)):
        raise InputError(f"expected {wanted}, not {brief(value)}")
    return value


def _inside(name: Any) -> str:
    path = Path(_typed(name, str, "a file's name"))
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise InputError(f"{name!r} must be a file inside the evaluation's folder")
    return str(path)


class _Description:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.home, self.text = path, path.resolve().parent, text
        self.data = self._table(_parsed(text), _KEYS)
        for key in ("command", "variables", "objectives"):
            if key not in self.data:
                raise InputError(
                    f"{key} is missing. (Keys such as command go above every [table].)"
                )

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        """Adds to errors the line where these keys are, which the TOML parser does not keep."""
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

    def _table(self, given: Any, allowed: tuple[str, ...], *keys: str) -> dict[str, Any]:
        """A table whose keys are ours, and so may come in any letter case."""
        table: dict[str, Any] = {}
        for key, value in _typed(given, dict, f"a table with {', '.join(allowed)}").items():
            with self._at(*keys, key):
                if key.lower() not in allowed:
                    raise unknown("key", key, allowed)
                if key.lower() in table:
                    raise InputError("is given twice")
            table[key.lower()] = value
        return table

    def _entries(self, key: str, unnamed: Any = None) -> Iterator[tuple[str, Any]]:
        """A table of the user's own names; or a list of them, where `unnamed` is their value."""
        given = self.data.get(key, {})
        with self._at(key):
            if isinstance(given, list) and unnamed is not None:
                given = dict.fromkeys(_typed(given, list, "a list of names"), unnamed)
            _typed(given, dict, "a table")
        yield from given.items()

    def problem(self) -> Problem:
        variables = {name: self._variable(name, v) for name, v in self._entries("variables")}
        objectives = {}
        for name, way in self._entries("objectives", "min"):
            with self._at("objectives", name):
                if str(way).strip().lower() not in _DIRECTIONS:
                    raise unknown("direction", way, ("min", "max"))
                objectives[name] = _DIRECTIONS[way.strip().lower()]
        constraints, equalities = self._constraints(), {}
        for name, target in self._entries("equalities", 0):
            with self._at("equalities", name):
                limit = within("the target", target, -1e300, 1e300)
                equalities[f"{name} = {target}" if limit else name] = Limit(name, 1, limit)
        scores = [*map(Limit, objectives), *constraints.values(), *equalities.values()]
        with self._at("timeout"):
            timeout = positive("timeout", self.data["timeout"]) if "timeout" in self.data else None
        with self._at("tolerance"):
            tolerance = within("tolerance", self.data.get("tolerance", 1e-4), 0)
        program = self._program(variables, scores)
        problem = Problem(
            program,
            variables,
            objectives,
            list(constraints),
            list(equalities),
            timeout=timeout,
            tolerance=tolerance,
            name=self.path.stem,
        )
        problem.spec.set_limits(constraints | equalities)
        program.has_failed, problem.isolated = problem.spec.has_failed, True
        return problem

    def _variable(self, name: str, given: Any) -> Variable:
        with self._at("variables", name):
            if isinstance(given, list):
                return as_variable(given)
            entry = self._table(
                given, ("low", "high", "log", "integer", "choices"), "variables", name
            )
            if entry.keys() == {"choices"} and isinstance(entry["choices"], list):
                return Choice(entry["choices"])
            log, integer = (flag(key, entry.pop(key, False)) for key in ("log", "integer"))
            if entry.keys() != {"low", "high"} or (log and integer):
                raise InputError(
                    "expected low and high (with log or integer), or a list of choices"
                )
            return Integer(**entry) if integer else Real(**entry, log=log)

    def _constraints(self) -> dict[str, Limit]:
        constraints = {}
        for name, given in self._entries("constraints", {"max": 0}):
            with self._at("constraints", name):
                limits = self._table(given, ("min", "max"), "constraints", name)
                if not limits:
                    raise InputError("expected min, max or both")
                for side, limit in sorted(limits.items()):
                    sign, relation = (1, "<=") if side == "max" else (-1, ">=")
                    title = name if limits == {"max": 0} else f"{name} {relation} {limit}"
                    constraints[title] = Limit(name, sign, within(side, limit, -1e300, 1e300))
        return constraints

    def _program(self, variables: dict[str, Variable], scores: list[Limit]) -> Program:
        samples: dict[str, list[Any]] = {
            name: list(v.options) if isinstance(v, Choice) else [0 if type(v) is Integer else 0.0]
            for name, v in variables.items()
        }
        with self._at("outputs"):
            reading = self._table(self.data.get("outputs", {}), ("file", "format"), "outputs")
        with self._at("outputs", "format"):
            output_format = one_of("format", str(reading.get("format", "numbers")).lower(), READERS)
        with self._at("outputs", "file"):
            output_file = _inside(reading.get("file", STDOUT))
        inputs, used = self._inputs(samples)
        with self._at("copy"):
            copies = [
                self.home / n for n in _typed(self.data.get("copy", []), list, "a list of files")
            ]
            if missing := [copy for copy in copies if not copy.exists()]:
                raise InputError(f"there is no {missing[0]}")
        with self._at("command"):
            local = {*inputs, output_file, *(copy.name for copy in copies)}
            command = self._command(local)
            used.update(*(template.check(argument, samples) for argument in command))
        for name in variables:
            with self._at("variables", name):
                if name not in used:
                    raise InputError(f"no input file or argument has {{{{{name}}}}}")
        with self._at("folder"):
            folder = _typed(self.data.get("folder", f"vede-{self.path.stem}"), str, "a folder")
        return Program(
            command, inputs, copies, output_file, output_format, scores, Path(folder).resolve()
        )

    def _inputs(self, samples: dict[str, list[Any]]) -> tuple[dict[str, str], set[str]]:
        inputs, used = {}, set()
        for name, source in self._entries("inputs"):
            with self._at("inputs", name):
                path = self.home / _typed(source, str, 'a template, as in "in.txt" = "in.template"')
                if _inside(name) in (STDOUT, STDERR):
                    raise InputError(f"{name} is where the program's own output goes")
                text = inputs[_inside(name)] = read_text(path, MOST_TEMPLATE_BYTES, keep_bytes=True)
                try:
                    used |= template.check(text, samples)
                except InputError as error:
                    raise InputError(f"{source}: {error}") from None
        return inputs, used

    def _command(self, local: set[str]) -> list[str]:
        given = self.data["command"]
        try:
            words = shlex.split(given) if isinstance(given, str) else given
        except ValueError as error:
            raise InputError(str(error)) from None
        if not _typed(words, list, "a list of strings"):
            raise InputError("is empty")
        if isinstance(given, str) and (piping := {"|", "<", ">", "&&", ";"}.intersection(words)):
            raise InputError(
                f"no shell runs the command, so {min(piping)} cannot work; use a script"
            )
        # The program runs in another folder, so files beside the description need their full path.
        command = [
            str(self.home / word)
            if os.path.normpath(word) not in local and os.path.isfile(self.home / word)
            else word
            for word in words
        ]
        if os.path.normpath(command[0]) not in local:
            found = shutil.which(command[0])
            if found is None:
                raise InputError(f"{words[0]!r} is no executable, on PATH or beside this file")
            command[0] = os.path.abspath(found)
        return command
