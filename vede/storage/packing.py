"""Nested data as JSON and one block of bytes. Unlike a pickle, it can hold no code."""

import dataclasses
import json
import math
from enum import Enum
from typing import Any

import numpy as np

from vede.islands.messages import Snapshot
from vede.kernels import Points
from vede.storage.checkpoint import Checkpoint

# These tags, and these classes' fields, are part of the run file's format. A class may be renamed.
CLASSES: dict[str, Any] = {"Checkpoint": Checkpoint, "Snapshot": Snapshot}
# These fields came after format 2. They are stored beside the checkpoint, and as plain data, so
# that the release which brought that format can still read the file.
LATER_FIELDS = ("live", "earlier", "given_folders", "means", "yardsticks", "trials")
_TAGS = {kind: tag for tag, kind in CLASSES.items()}
_BASES: dict[str, Any] = {"int": int, "float": float, "str": str}


def pack(data: Any) -> bytes:
    """A line of JSON, in which each array is a place in the bytes that follow."""
    block = bytearray()
    places: dict[int, tuple[int, Any]] = {}  # by id, with the array, so that its id stays its own

    def placed(array: Any, owner: Any = None) -> list[Any]:
        """An array that comes twice is stored once, and read back as one."""
        is_fortran = array.flags.f_contiguous and not array.flags.c_contiguous
        key = id(array if owner is None else owner)
        if key not in places:
            places[key] = len(block), array
            block.extend(array.tobytes("F" if is_fortran else "C") or b"\0")
        return [array.dtype.str, array.shape, places[key][0], "F" if is_fortran else "C"]

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return {"array": placed(value)}
        if isinstance(value, np.generic) and not isinstance(value, str):
            return {"scalar": placed(value)}
        for base in _BASES.values():
            if isinstance(value, base) and type(value) not in (base, bool):  # such as an Enum
                plain = base.__getnewargs__(value)[0]
                return {"subclass": [base.__name__, _name_of(type(value)), plain]}
        if isinstance(value, Points):
            return {
                "points": [
                    {"array": placed(value.rows, value)},
                    value.objectives,
                    value.constraints,
                ]
            }
        if isinstance(value, list):
            return [outline(entry) for entry in value]
        if isinstance(value, dict):
            return {"dict": {key: outline(entry) for key, entry in value.items()}}
        if tag := _TAGS.get(type(value)):
            names = [f.name for f in dataclasses.fields(value) if f.name not in LATER_FIELDS]
            return {tag: {name: outline(getattr(value, name)) for name in names}}
        return value

    return json.dumps(outline(data), separators=(",", ":")).encode() + b"\n" + block


def unpack(packed: bytes, classes: dict[str, Any] = CLASSES) -> Any:
    line, _, block = packed.partition(b"\n")

    shared: dict[Any, Any] = {}

    def build(value: Any) -> Any:
        if isinstance(value, list):
            return [build(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        ((kind, content),) = value.items()
        if kind == "subclass":
            return _instance(_BASES[content[0]], *content[1:])
        if kind == "scalar":
            return _array(block, *content)[()]
        if kind in ("array", "points"):
            where = content if kind == "array" else content[0]["array"]
            built = _array(block, *where) if kind == "array" else Points(*build(content))
            # Format 1 has no order, and gives empty arrays the place of the next.
            return shared.setdefault((kind, where[2]), built) if len(where) > 3 else built
        entries = {key: build(entry) for key, entry in content.items()}
        return entries if kind == "dict" else classes[kind](**entries)

    return build(json.loads(line))


def _array(block: bytes, kind: str, shape: list[int], place: int, order: Any = "C") -> Any:
    dtype = np.dtype(kind)
    if dtype.kind not in "biufcmU":
        raise ValueError(f"an array of type {dtype}")
    if not dtype.itemsize:  # the empty string
        return np.zeros(shape, "U1")
    flat = np.frombuffer(block, dtype, math.prod(shape), place)
    return flat.reshape(shape, order=order).copy(order)


def _name_of(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _instance(base: Any, name: str, value: Any) -> Any:
    """Only a class that the program has already defined will do. Without it, as when a run is
    only looked at, the plain value stands in."""
    kinds = [base]
    for kind in kinds:
        kinds += kind.__subclasses__()
    for kind in reversed(kinds):  # the latest, if it was defined again
        if _name_of(kind) == name:
            return kind(value) if issubclass(kind, Enum | np.generic) else base.__new__(kind, value)
    return value
