"""Finds named values in labelled data, by one set of rules for CSV headers and Python objects."""

import dataclasses
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence, ValuesView
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from vede.errors import InputError, brief
from vede.expressions import columns_of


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


def unmasked(data: Any) -> np.ndarray:
    """As an array, with NaN for what NumPy masks or pandas marks as missing."""
    if isinstance(data, np.ndarray) and hasattr(data, "mask"):
        masked: Any = data
        kind = object if data.dtype.kind in "OSU" else np.result_type(data.dtype, float)
        return np.asarray(masked.astype(kind).filled(math.nan))
    if isinstance(data, list | tuple) and any(hasattr(entry, "mask") for entry in data):
        return np.array([unmasked(entry) for entry in data])
    array = np.asarray(data)
    if array.dtype.kind == "O":
        missing = [type(entry).__name__ == "NAType" for entry in array.flat]
        return np.where(np.reshape(missing, array.shape), math.nan, array)
    return array


def element_places(
    labels: Sequence[str], names: Sequence[str], variables: Sequence[str]
) -> dict[str, list[int]]:
    """Returns, for each name that has the columns `name[0]`, `name[1]` and so on, their places."""
    places = {label: place for place, label in enumerate(labels) if label.endswith("]")}
    for name in (*names, *variables):
        places.pop(name, None)
    found = {name: columns_of(name, places) for name in names} if places else {}
    return {name: [places[each] for each in columns] for name, columns in found.items() if columns}
