"""Reads `[read]` and `[outputs]`, the parts of a description that say where the outputs are."""

import graphlib
import re
from collections.abc import Mapping
from typing import Any

from vede.errors import InputError, brief, one_of, unknown, whole
from vede.external.document import Document, inside, typed
from vede.external.expressions import Expression
from vede.external.folders import STDOUT
from vede.external.formats import FORMATS
from vede.external.patterns import Pattern
from vede.external.reading import InFile, Reader
from vede.external.tables import COLUMN, Table
from vede.external.tally import TAKES

_KEYS = ("file", "after", "row", "column", "value", "take", "pattern")
_EXCLUSIVE = [("row", "take"), ("column", "value")]
_EXCLUSIVE += [("pattern", key) for key in ("after", "row", "column", "value")]


def reader_of(document: Document, kinds: Mapping[str, type], needed: dict[str, str]) -> Reader:
    """`kinds` are the variables'. `needed` are the outputs, each with the table that names it."""
    with document.at("outputs"):
        whole_file = document.table(document.data.get("outputs", {}), ("file", "format"), "outputs")
    with document.at("outputs", "format"):
        form = one_of("format", str(whole_file.get("format", "numbers")).lower(), FORMATS)
    with document.at("outputs", "file"):
        file = inside(whole_file.get("file", STDOUT))
    given = dict(document.entries("read"))
    variables = [name for name in needed if kinds.get(name, str) is not str]
    names = [name for name in needed if name not in given and not (given and name in variables)]
    if given and names and "outputs" not in document.data:
        with document.at(needed[names[0]], names[0]):
            raise unknown("output", names[0], [*given, *(n for n in kinds if kinds[n] is not str)])
    known = {**kinds, **dict.fromkeys([*names, *given], float)}
    entries = {}
    for name, entry in given.items():
        with document.at("read", name):
            if name in kinds:
                raise InputError("a variable has this name; choose another")
            entries[name] = _entry(document, name, entry, known)
    try:
        needs = {name: sorted(entry.names & entries.keys()) for name, entry in entries.items()}
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        with document.at("read", error.args[1][0]):
            raise InputError(f"is computed from itself: {', '.join(error.args[1])}") from None
    return Reader(file, form, names, {name: entries[name] for name in order}, variables)


def _entry(
    document: Document, name: str, given: Any, known: dict[str, type]
) -> InFile | Expression:
    if isinstance(given, str):
        return Expression(given, known)
    entry = document.table(typed(given, dict, "a table or an expression"), _KEYS, "read", name)
    for pair in _EXCLUSIVE:
        if entry.keys() >= set(pair):
            raise InputError(f"{pair[0]} and {pair[1]} exclude each other; give one")
    file = inside(entry["file"]) if "file" in entry else None
    take = one_of("take", str(entry["take"]).lower(), TAKES) if "take" in entry else None
    if "pattern" in entry:
        return InFile(file, Pattern(_pattern(entry["pattern"]), take))
    table = Table(entry.get("after"), take=take)
    if table.after is not None and not typed(table.after, str, "text for after"):
        raise InputError("after must not be empty")
    table.row = _place("row", entry["row"]) if "row" in entry else None
    column = entry.get("column")
    table.column = column if column is None or isinstance(column, str) else _place("column", column)
    if "value" in entry:
        text = typed(entry["value"], str, "an expression for value")
        columns = {word: float for word in re.findall(r"\w+", text) if COLUMN.fullmatch(word)}
        if clash := columns.keys() & known.keys():
            raise InputError(f"in value, {min(clash)} could be the column or the name; rename that")
        table.value = Expression(text, known | columns)
    return InFile(file, table)


def _place(kind: str, given: Any) -> int:
    if given == 0:
        raise InputError(f"{kind} counts from 1, or from -1 at the end")
    return whole(kind, given, -(10**9), 10**9)


def _pattern(given: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(typed(given, str, "a regular expression"), re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"{brief(given)} is no regular expression: {error}") from None
    if pattern.groups > 1:
        raise InputError("the pattern may have one group, for the number; write others as (?:...)")
    return pattern
