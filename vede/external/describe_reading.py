"""Reads `[read]` and `[outputs]`, the parts of a description that say where the outputs are."""

import graphlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vede.errors import InputError, brief, flag, one_of, unknown, whole
from vede.expressions import Expression
from vede.external.document import Document, inside, typed
from vede.external.folders import STDOUT
from vede.external.formats import FORMATS
from vede.external.keys import Key
from vede.external.patterns import Pattern
from vede.external.reading import InFile, Reader
from vede.external.tables import COLUMN, Table
from vede.external.tally import TAKES
from vede.problems.formulas import in_order
from vede.problems.match import Match
from vede.problems.measurements import read_measurements
from vede.problems.spec import ProblemSpec

_KEYS = (
    "file",
    "after",
    "row",
    "column",
    "value",
    "take",
    "whole",
    "default",
    "pattern",
    "key",
    "watch",
)
_OF_MATCH = ("match", "measured", "x", "at", "column", "sigma")
_EXCLUSIVE = [("row", "take"), ("column", "value")]
_EXCLUSIVE += [("pattern", key) for key in ("column", "value", "whole")]
_EXCLUSIVE += [("key", key) for key in ("after", "row", "column", "value", "whole", "pattern")]


def reader_of(
    document: Document, kinds: Mapping[str, type], needed: dict[str, str], home: Path
) -> Reader:
    """`kinds` are the variables'. `needed` are the outputs, each with the table that names it.
    Files of measurements are sought from `home`."""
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
    known = {**kinds, **dict.fromkeys(names, float), **dict.fromkeys(given, np.ndarray)}
    entries: dict[str, InFile | Expression | Match] = {}
    watched = []
    for name, entry in given.items():
        with document.at("read", name):
            if name in kinds:
                raise InputError(
                    "a variable has this name, or a constant or a case's value does; choose another"
                )
            if isinstance(entry, dict) and {"match", "measured"} & {key.lower() for key in entry}:
                entries[name] = _match(
                    document.table(entry, _OF_MATCH, "read", name),
                    dict.fromkeys(names) | given,
                    home,
                )
            else:
                entries[name] = _entry(document, name, entry, known)
                keys = entry.items() if isinstance(entry, dict) else ()
                watched += [name for key, on in keys if key.lower() == "watch" and flag(key, on)]
    try:
        order = in_order({name: entry.names for name, entry in entries.items()})
    except graphlib.CycleError as error:
        with document.at("read", error.args[1][0]):
            raise InputError(f"is computed from itself: {', '.join(error.args[1])}") from None
    return Reader(file, form, names, {name: entries[name] for name in order}, variables, watched)


def check_watched(document: Document, reader: Reader, spec: ProblemSpec) -> None:
    """What is read so far must be a value that the end cannot better."""
    for name in reader.watched:
        entry = reader.entries[name]
        assert isinstance(entry, InFile)
        signs = dict(zip(spec.objectives, spec.signs.tolist(), strict=True))
        limits = {title: spec.limit_of(title) for title in spec.scores}
        ways = {
            0 if title in spec.equalities else signs.get(title, limit.sign)
            for title, limit in limits.items()
            if limit.output == name
        }
        take = entry.finder.take
        with document.at("read", name):
            if not ways:
                raise InputError("watch needs an objective or an output with a limit")
            if take not in (None, "sum", "all") and ways != {{"max": 1, "min": -1}.get(take or "")}:
                raise InputError(
                    f"its {take} so far may yet improve, so watch cannot go by it. Use "
                    'take = "max" for what must be low, and take = "min" for what must be high'
                )
            if len(ways) > 1 or ways == {0}:
                raise InputError("watch needs an output that is limited on one side only")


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
    default = None
    if "default" in entry:
        default = float(typed(entry["default"], int | float, "a number for default"))
    return InFile(file, _finder(entry, known), default)


def _match(entry: dict[str, Any], outputs: Mapping[str, Any], home: Path) -> Match:
    """`outputs` has the entry of each, as it was written."""
    for key in sorted({"match", "measured"} - entry.keys()):
        raise InputError(f'{key} is missing, as in {{ match = "head", measured = "heads.csv" }}')
    output, x = _text(entry, "match") or "", _text(entry, "x")
    for name in (output, x or output):
        if name not in outputs:
            raise unknown("output", name, outputs)
    measured, at, sigma = entry["measured"], entry.get("at", x), entry.get("sigma")
    if isinstance(measured, str):
        column = _columns(entry.get("column"))
        columns = column if column is None or isinstance(column, list) else [column]
        source = outputs[output] if isinstance(outputs[output], dict) else {}
        curves = {key.lower(): value for key, value in source.items()}.get("column")
        # The file may have the simulator's columns in another order.
        are_named = isinstance(curves, list) and all(isinstance(each, str) for each in curves)
        usual = curves if are_named and curves else [output]
        measured, at, sigma = read_measurements(home / measured, columns, at, sigma, usual)
    elif "column" in entry:
        raise InputError("column needs a file's name for measured")
    return Match(output, measured, x, at, sigma)


def _columns(given: Any) -> Any:
    """Reads a column's name or number, or a list of them."""
    if not isinstance(given, list):
        return given if given is None or isinstance(given, str) else _place("column", given)
    if not given:
        raise InputError("column must not be an empty list")
    return [each if isinstance(each, str) else _place("column", each) for each in given]


def _finder(entry: dict[str, Any], known: dict[str, type]) -> Table | Pattern | Key:
    if (end := str(entry.get("take")).lower()) in ("first", "last"):
        raise InputError(f"write row = {1 if end == 'first' else -1} in place of take")
    take = one_of("take", str(entry["take"]).lower(), TAKES) if "take" in entry else None
    after, row = _text(entry, "after"), entry.get("row")
    if "key" in entry:
        return Key(_text(entry, "key") or "", take)
    if "pattern" in entry:
        return Pattern(
            _pattern(entry["pattern"]), take, after, None if row is None else _place("row", row)
        )
    table = Table(after, take=take, is_optional="default" in entry)
    table.row = _text(entry, "row") if row is None or isinstance(row, str) else _place("row", row)
    table.whole = flag("whole", entry["whole"]) if "whole" in entry else None
    table.column = _columns(entry.get("column"))
    if "value" in entry:
        text = typed(entry["value"], str, "an expression for value")
        columns = {word: float for word in re.findall(r"\w+", text) if COLUMN.fullmatch(word)}
        if clash := columns.keys() & known.keys():
            raise InputError(f"in value, {min(clash)} could be the column or the name; rename that")
        table.value = Expression(text, known | columns)
    return table


def _text(entry: dict[str, Any], key: str) -> str | None:
    if key in entry and not typed(entry[key], str, f"text for {key}"):
        raise InputError(f"{key} must not be empty")
    return entry.get(key)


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
