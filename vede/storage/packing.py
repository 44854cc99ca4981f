"""Nested data as JSON and one block of bytes. Unlike a pickle, it can hold no code."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from vede.islands.messages import Snapshot
from vede.kernels import Points
from vede.storage.checkpoint import Checkpoint

# These tags, and these classes' fields, are part of the run file's format. A class may be renamed.
CLASSES: dict[str, Any] = {"Checkpoint": Checkpoint, "Snapshot": Snapshot}
_TAGS = {kind: tag for tag, kind in CLASSES.items()}


def pack(data: Any) -> bytes:
    """A line of JSON, in which each array is a place in the bytes that follow."""
    block = bytearray()

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            place = len(block)
            block.extend(value.tobytes())
            kind = "array" if isinstance(value, np.ndarray) else "scalar"
            return {kind: [value.dtype.str, value.shape, place]}
        if isinstance(value, Points):
            return {"points": [outline(value.rows), value.objectives, value.constraints]}
        if isinstance(value, list):
            return [outline(entry) for entry in value]
        if isinstance(value, dict):
            return {"dict": {key: outline(entry) for key, entry in value.items()}}
        if tag := _TAGS.get(type(value)):
            names = [field.name for field in dataclasses.fields(value)]
            return {tag: {name: outline(getattr(value, name)) for name in names}}
        return value

    return json.dumps(outline(data), separators=(",", ":")).encode() + b"\n" + block


def unpack(packed: bytes, classes: dict[str, Any] = CLASSES) -> Any:
    line, _, block = packed.partition(b"\n")

    def build(value: Any) -> Any:
        if isinstance(value, list):
            return [build(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        ((kind, content),) = value.items()
        if kind in ("array", "scalar"):
            dtype, shape, place = np.dtype(content[0]), content[1], content[2]
            if dtype.kind not in "biufc":
                raise ValueError(f"an array of type {dtype}")
            array = np.frombuffer(block, dtype, math.prod(shape), place).reshape(shape).copy()
            return array if kind == "array" else array[()]
        if kind == "points":
            return Points(*build(content))
        entries = {key: build(entry) for key, entry in content.items()}
        return entries if kind == "dict" else classes[kind](**entries)

    return build(json.loads(line))
