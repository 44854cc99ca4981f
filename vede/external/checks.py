"""The cheap checks of a description's `allowed`."""

import math
from functools import reduce
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.expressions import Expression
from vede.expressions.elementwise import COMPARISONS
from vede.expressions.nodes import Frame, Node
from vede.problems.named import Variables
from vede.problems.settling.allowed import FALSE, ROUNDING


class ExpressionChecks:
    """A check that names a variable which is off, and has no `off` value, is passed over. A
    comparison of arrays is a check for each element."""

    def __init__(self, variables: Variables, expressions: list[Expression]) -> None:
        self.variables, self.expressions = variables, expressions
        used = {name for expression in expressions for name in expression.names}
        self.places = {name: j for j, name in enumerate(variables.space.names) if name in used}

    def title(self, column: int) -> str:
        widths = [(e.text, math.prod(e.shape or ()) * len(e.root.links)) for e in self.expressions]
        return repr([text for text, width in widths for _ in range(width)][column])

    def __call__(self, values: Floats) -> Floats:
        variables, off, found = self.variables, np.isnan(values), []
        columns = variables.columns(values, [*self.places, *variables.constants])
        space = variables.space
        for expression in self.expressions:
            unknown = [self.places[name] for name in expression.names & variables.unknown_if_off]
            applies = ~off[:, unknown].any(axis=1)
            has_ties = all(
                space.counted[j] or not space.movable[j]
                for j in map(self.places.__getitem__, expression.names & self.places.keys())
            )
            shape = (*(expression.root.shape or ()), len(values))
            for link in expression.root.links:
                with np.errstate(all="ignore"):
                    excess = _excess(*link, Frame(columns, is_batch=True), has_ties)
                excess = np.broadcast_to(np.where(applies, excess, 0.0), shape)
                found += list(excess.reshape(math.prod(shape[:-1]), len(values)))
        return np.column_stack(found)


def _excess(sign: str, left: Node, right: Node, frame: Frame, has_ties: bool) -> Any:
    """Says by how much a comparison fails to hold. Where the names move in steps, the two sides
    may be meant to be equal, and rounding must not decide which is the greater."""
    a, b = left.value(frame), right.value(frame)
    if left.kind is str:
        return np.where(COMPARISONS[sign](a, b), 0.0, FALSE)
    excess, rounding = a - b if sign[0] == "<" else b - a, 0.0
    if float in (left.kind, right.kind) and (has_ties or sign == "=="):
        rounding = ROUNDING * np.maximum(_size(left, frame), _size(right, frame))
    if sign == "==":
        return np.abs(excess) - rounding
    excess = np.where(np.abs(excess) <= rounding, 0.0, excess)
    if sign == "!=":
        return np.where(excess != 0, 0.0, FALSE)
    return excess if sign[1:] else np.where(excess == 0, 1e-300, excess)


def _size(node: Node, frame: Frame) -> Any:
    """Returns the largest magnitude that the node, or any term of it, has."""
    return reduce(
        np.maximum, (_size(term, frame) for term in node.terms), np.abs(node.value(frame))
    )
