"""The pieces of a built expression, each of which computes a value from those of others.

For one design, values are what NumPy would hold. For a batch they have a further, last axis of
designs. So NumPy's broadcasting pairs a design's number with that design's array, and a constant
needs no axis.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.expressions.operations import Shape, common_shape


class Frame:
    """Holds the values of the names during one computation."""

    def __init__(self, values: Mapping[str, Any], *, is_batch: bool) -> None:
        self.values, self.is_batch = values, is_batch
        self.largest = 1  # the most numbers that a value has had for one design

    def number(self, name: str) -> Floats:
        value = np.asarray(self.values[name], float)
        return self.from_designs(value) if self.is_batch and value.ndim > 1 else value

    def shape_of(self, value: Any) -> Shape:
        return np.shape(value)[:-1] if self.is_batch else np.shape(value)

    def by_design(self, value: Any) -> Floats:
        """Gives the value a first axis of designs, as the operations on arrays take it."""
        value = np.asarray(value, float)
        return np.moveaxis(value, -1, 0) if self.is_batch and value.ndim else value[None]

    def from_designs(self, value: Floats) -> Any:
        self.note(value.shape[1:])
        return np.moveaxis(value, 0, -1) if self.is_batch else value[0]

    def note(self, shape: Shape) -> None:
        self.largest = max(self.largest, math.prod(shape))


class Node(NamedTuple):
    value: Callable[[Frame], Any]
    kind: type  # int, float or str
    shape: Shape | None = ()  # for one design; None if only the values show it
    links: tuple[tuple[str, Any, Any], ...] = ()  # of a comparison: each sign, and its two sides
    terms: tuple[Any, ...] = ()  # of a sum


def on_elements(function: Callable[..., Any], nodes: Sequence[Node], kind: type) -> Node:
    """Makes a node of a function that works element by element."""
    shapes = [node.shape for node in nodes if node.shape is not None]
    shape = common_shape(shapes)
    if len(shapes) == len(nodes) and not shape:
        return Node(lambda frame: function(*[node.value(frame) for node in nodes]), kind)

    def value(frame: Frame) -> Any:
        arguments = [node.value(frame) for node in nodes]
        frame.note(common_shape([frame.shape_of(each) for each in arguments]))
        return function(*arguments)

    return Node(value, kind, shape if len(shapes) == len(nodes) else None)


def on_arrays(operation: Callable[..., Floats], nodes: Sequence[Node], kind: type) -> Node:
    """Makes a node of an operation. Where the shapes are known, it is tried on no designs, so that
    a fault shows before any simulation."""

    def value(frame: Frame) -> Any:
        return frame.from_designs(operation(*[frame.by_design(n.value(frame)) for n in nodes]))

    empty = [np.empty((0, *node.shape)) for node in nodes if node.shape is not None]
    return Node(value, kind, operation(*empty).shape[1:] if len(empty) == len(nodes) else None)
