"""Turns a parsed tree into nodes, and refuses what cannot be computed."""

import inspect
import itertools
import math
from collections.abc import Callable, Container, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from vede.errors import InputError, brief, unknown
from vede.expressions import operations
from vede.expressions.elementwise import (
    ELEMENTWISE,
    GIVE_WHOLE,
    KEEP_WHOLE,
    compared,
    compared_numbers,
    folded,
)
from vede.expressions.nodes import Frame, Node, on_arrays, on_elements
from vede.expressions.operations import OPERATIONS, SETTINGS, Index, ShapeError
from vede.expressions.syntax import NOTHING, Tree

Kinds = Mapping[str, type | list[str]]

FUNCTIONS = list({**ELEMENTWISE, **OPERATIONS})
_NONE = Tree("name", "None")


def columns_of(array: str, names: Container[str]) -> list[str]:
    """Returns the names of an array's elements, or none if no array has that name."""
    return list(
        itertools.takewhile(names.__contains__, (f"{array}[{i}]" for i in itertools.count()))
    )


class Builder:
    def __init__(self, text: str, kinds: Kinds) -> None:
        self.text, self.kinds = text, kinds
        self.names: set[str] = set()  # whose values are read
        self.seen: dict[str, type | list[str]] = {}  # the kinds that it takes to build it again
        self.has_arrays = False

    def numeric(self, tree: Tree) -> Node:
        return self._checked(self._node(tree))

    def _checked(self, node: Node) -> Node:
        if node.kind is str:
            raise self._fault("text can only be compared, with == or !=")
        return node

    def _fault(self, cause: str) -> InputError:
        return InputError(f"in {brief(self.text)}, {cause}")

    def _node(self, tree: Tree) -> Node:
        node: Node = getattr(self, f"_{tree.form}")(tree.token, *tree.parts)
        self.has_arrays |= node.shape != ()
        return node

    def _number(self, token: str) -> Node:
        number = float(token.lower().replace("d", "e"))
        return Node(lambda _: number, int if token.isdigit() else float)

    def _text(self, token: str) -> Node:
        return Node(lambda _: token[1:-1], str)

    def _name(self, name: str) -> Node:
        kind = self.kinds.get(name)
        if isinstance(kind, type):
            self.names.add(name)
            self.seen[name] = kind
            if kind is str:
                return Node(lambda frame: np.asarray(frame.values[name], object).astype(str), str)
            if kind is np.ndarray:
                return Node(lambda frame: frame.number(name), float, None)
            return Node(lambda frame: frame.number(name), kind)
        if members := self._members(Tree("name", name)):
            return self._list(None, *members)
        if name == "pi":
            return Node(lambda _: math.pi, float)
        array, _, place = name.removesuffix("]").partition("[")
        if place and (array in self.kinds or f"{array}[0]" in self.kinds):
            return self._subscript(None, Tree("name", array), Tree("number", place))
        wholes = dict.fromkeys(known.partition("[")[0] for known in self.kinds)
        raise unknown("variable", name, wholes)

    def _members(self, tree: Tree) -> list[Tree]:
        """Returns the names that make up an array, if the tree is the name of such an array."""
        if tree.form != "name":
            return []
        if isinstance(names := self.kinds.get(tree.token), list):
            self.seen[tree.token] = names
        else:
            names = columns_of(tree.token, self.kinds)
        self.seen |= {name: self.kinds[name] for name in names}
        return [Tree("name", name) for name in names]

    def _list(self, _: None, *parts: Tree) -> Node:
        nodes = list(map(self.numeric, parts))
        return on_arrays(operations.stack, nodes, _common_kind(nodes))

    def _signed(self, sign: str, part: Tree) -> Node:
        inner, factor = self.numeric(part), -1.0 if sign == "-" else 1.0
        return Node(lambda frame: factor * inner.value(frame), inner.kind, inner.shape)

    def _arithmetic(self, signs: list[str], *parts: Tree) -> Node:
        nodes = list(map(self.numeric, parts))
        kind = float if "/" in signs else _common_kind(nodes)
        node = on_elements(partial(folded, signs), nodes, kind)
        return node._replace(terms=tuple(nodes)) if signs[0] in "+-" else node

    def _power(self, token: str, base: Tree, exponent: Tree) -> Node:
        node = self._arithmetic(["**"], base, exponent)
        return node if token.isdigit() else node._replace(kind=float)  # 2 ** n need not be whole

    def _comparison(self, signs: list[str], *parts: Tree) -> Node:
        nodes = list(map(self._node, parts))
        if {node.kind for node in nodes} == {str} and set(signs) <= {"==", "!="}:
            node = on_elements(partial(compared, signs), nodes, int)
        else:
            node = on_elements(partial(compared_numbers, signs), [*map(self._checked, nodes)], int)
        return node._replace(links=tuple(zip(signs, nodes, nodes[1:], strict=False)))

    def _subscript(self, _: None, array: Tree, *places: Tree) -> Node:
        if len(places) == 1 and places[0].form != "slice" and self._varies(places[0]):
            nodes = [self.numeric(array), self.numeric(places[0])]
            return on_arrays(operations.element, nodes, nodes[0].kind)
        indices = list(map(self._index, places))
        if len(indices) > 1 and any(isinstance(index, list) for index in indices):
            raise self._fault("a list of places must be the only index")
        if len(indices) == 1 and (members := self._members(array)):  # the others are not read
            chosen = operations.subscript(np.arange(len(members), dtype=float)[None], indices)[0]
            if not chosen.ndim:
                return self._node(members[int(chosen)])
            return self._list(None, *(members[int(place)] for place in chosen))
        node = self.numeric(array)
        return on_arrays(partial(operations.subscript, indices=indices), [node], node.kind)

    def _index(self, tree: Tree) -> Index:
        if tree.form == "slice":
            bounds = [None if part is NOTHING else self._setting(part) for part in tree.parts]
            if all(isinstance(bound, int | None) for bound in bounds) and bounds[2:] != [0]:
                return slice(*bounds)
            raise self._fault("a slice takes whole numbers, and a step other than 0")
        index = self._setting(tree)
        if all(isinstance(place, int) for place in (index if isinstance(index, list) else [index])):
            return index
        raise self._fault(f"an index must be a whole number, not {brief(index)}")

    def _varies(self, tree: Tree) -> bool:
        if tree.form == "name":
            return tree.token != "pi" or "pi" in self.kinds
        return any(map(self._varies, tree.parts))

    def _setting(self, tree: Tree) -> Any:
        """Computes a number or a list that is the same for every design."""
        if self._varies(tree):
            raise self._fault("a slice, a shape or a setting such as axis cannot depend on a name")
        with np.errstate(all="ignore"):
            value = np.asarray(self.numeric(tree).value(Frame({}, is_batch=False)))
        numbers = [int(n) if abs(n) < 2**53 and n % 1 == 0 else n for n in value.ravel().tolist()]
        return numbers if value.ndim else numbers[0]

    def _call(self, name: str, *arguments: Tree) -> Node:
        keywords = {each.token: each.parts[0] for each in arguments if each.form == "keyword"}
        parts = [each for each in arguments if each.form != "keyword"]
        if len(keywords) + len(parts) < len(arguments):
            raise self._fault(f"{name} has a keyword twice")
        if name in ELEMENTWISE and name in OPERATIONS:  # min(a, b), or the least of an array
            if len(arguments) == 1 and parts and (members := self._members(parts[0])):
                nodes = list(map(self.numeric, members))
                if all(node.shape == () for node in nodes):  # in order, which decides the last bit
                    return self._elementwise(name, nodes)
            if len(parts) < 2:
                return self._operation(name, parts, keywords)
        elif name in OPERATIONS:
            return self._operation(name, parts, keywords)
        if keywords:
            raise self._fault(f"{name} takes no {min(keywords)}= here")
        if (count := ELEMENTWISE[name][1]) and len(parts) != count:
            raise InputError(f"{name} takes {count}, not {len(parts)} arguments")
        nodes = list(map(self.numeric, parts))
        if name == "sum":  # in NumPy's sum(a, 0), the 0 would be an axis
            nodes = [n if n.shape == () else on_arrays(_a_number, [n], n.kind) for n in nodes]
        return self._elementwise(name, nodes)

    def _elementwise(self, name: str, nodes: list[Node]) -> Node:
        function, count = ELEMENTWISE[name]
        apply = function if count else lambda *arguments: reduce(function, arguments)
        node = on_elements(apply, nodes, _kind_from(name, nodes))
        return node._replace(terms=tuple(nodes)) if name in ("sum", "abs") else node

    def _operation(self, name: str, parts: list[Tree], keywords: dict[str, Tree]) -> Node:
        if name == "reshape" and len(parts) > 2:
            parts = [parts[0], Tree("list", None, tuple(parts[1:]))]
        if name == "concatenate" and parts and parts[0].form == "list":
            if len(parts) == 1:
                parts = list(parts[0].parts)
            elif len(parts) == 2 and parts[1].form == "number":
                raise self._fault("write concatenate((a, b), axis=0), or join all in one list")
        signature = inspect.signature(OPERATIONS[name])
        try:
            given = signature.bind(*parts, **keywords).arguments
        except TypeError as error:
            raise self._fault(f"{name}({', '.join(signature.parameters)}): {error}") from None
        settings = {
            key: None if tree == _NONE and key == "axis" else self._setting(tree)
            for key, tree in given.items()
            if key in SETTINGS
        }
        trees = given.get("arrays") or [tree for key, tree in given.items() if key not in SETTINGS]
        if not (nodes := list(map(self.numeric, trees))):
            raise self._fault(f"{name} needs an array")
        operation: Callable[..., Any] = partial(OPERATIONS[name], **settings)
        if nodes[0].shape == () and name not in ("concatenate", "interp", "linspace"):
            more = ", or 2 or more numbers" if name in ELEMENTWISE else ""
            raise self._fault(f"{name} takes an array{more}, not one number")
        return on_arrays(operation, nodes, _kind_from(name, nodes))


def _a_number(a: Any) -> Any:
    if a.ndim > 1:
        raise ShapeError("sum takes several numbers, or one array; write a + b, or sum(a, axis=0)")
    return a


def _common_kind(nodes: Sequence[Node]) -> type:
    return int if all(node.kind is int for node in nodes) else float


def _kind_from(function: str, nodes: Sequence[Node]) -> type:
    if function in GIVE_WHOLE:
        return int
    return _common_kind(nodes) if function in KEEP_WHOLE else float
