"""Finds named values in labelled data, by one set of rules for CSV headers and Python objects."""

import dataclasses
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence, ValuesView
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from vede.errors import InputError, brief


class Labelled(NamedTuple):
    labels: tuple[str, ...]
    entries: list[Any]
    has_order: bool = True  # whether it may be read by position, where no label is a name


def folded(text: str) -> str:
    """Without what people vary in a name: letter case, spaces and underscores."""
    plain = unicodedata.normalize("NFKC", text).strip(" \t\u200b\ufeff").lstrip("#'")
    return re.sub(r"[\s_]+", " ", plain).strip().casefold()


def as_labelled(data: Any) -> Labelled | None:
    """A record's fields or a table's columns; None for data without labels."""
    if type(data) in (tuple, list) or (type(data) is np.ndarray and not data.dtype.names):
        return None
    if isinstance(data, Mapping | SimpleNamespace):
        fields = data if isinstance(data, Mapping) else vars(data)
        return Labelled(tuple(map(str, fields)), list(fields.values()), has_order=False)
    if isinstance(data, ValuesView) and hasattr(data, "mapping"):
        labels, entries = list(data.mapping), list(data)
    elif isinstance(data, tuple) and hasattr(data, "_fields"):
        labels, entries = data._fields, list(data)
    elif isinstance(data, np.ndarray | np.void):
        labels = list(data.dtype.names or ())
        entries = [data[label] for label in labels]
    elif dataclasses.is_dataclass(data) and not isinstance(data, type):
        labels = [field.name for field in dataclasses.fields(data)]
        entries = [getattr(data, label, None) for label in labels]
    elif hasattr(data, "iloc"):  # pandas, whose labels may repeat
        labels, entries = list(data.keys()), [entry for _, entry in data.items()]
    elif hasattr(data, "columns"):  # other libraries' tables
        labels = list(getattr(data, "column_names", data.columns))
        entries = [np.asarray(data[label]) for label in labels]
    else:
        return None
    has_names = any(isinstance(label, str) for label in labels)
    return Labelled(tuple(map(str, labels)), entries) if has_names else None


@lru_cache(maxsize=32)
def find_columns(labels: tuple[str, ...], names: tuple[str, ...]) -> tuple[int | None, ...]:
    """Each name's place among the labels: as it is written, or else folded."""
    exact, alike, wanted = defaultdict(list), defaultdict(list), defaultdict(list)
    for row, name in enumerate(names):
        wanted[name].append(row)  # twice, where an output is named after a variable
    for place, label in enumerate(labels):
        if (written := label if label in wanted else label.strip()) in wanted:
            exact[written].append(place)
        else:
            alike[folded(label)].append(place)
    columns: list[int | None] = [None] * len(names)
    for name, rows in wanted.items():
        found = exact.get(name) or alike.pop(folded(name), [])
        if len(found) > len(rows):
            raise InputError(f"{len(found)} columns named {name!r}")
        for row, place in zip(rows, found, strict=False):
            columns[row] = place
    return tuple(columns)


def is_positional(data: Labelled, names: Sequence[str], columns: Sequence[int | None]) -> bool:
    """Whether data that lacks some of the names may be read in its order: if no label that is a
    name says otherwise. The names that vede makes up, such as f1, say nothing."""
    return data.has_order and all(
        column in (None, place) or re.fullmatch(r"[xfgh]\d+", name)
        for place, (name, column) in enumerate(zip(names, columns, strict=True))
    )


def mismatch(data: Labelled, names: Sequence[str]) -> str:
    return f"the keys {brief(list(data.labels), 300)}; expected {brief(list(names), 300)}"
