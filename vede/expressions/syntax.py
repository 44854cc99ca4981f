"""Parses an expression's text into a tree, by recursive descent and with Python's precedence."""

import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from vede.errors import InputError, brief, unknown

MOST_CHARACTERS = 2000
DEEPEST = 50

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)|"""
    r"""(?P<name>[^\W\d]\w*(?:\[[0-9]+\])?)|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|\S))"""
)
_HINTS = {
    **{
        "^": "a power is written **",
        "=": "equality is written ==",
        "!": "inequality is written !=",
    },
    **{"\u2264": "write <=", "\u2265": "write >=", "\u2260": "write !=", "\u2212": "write -"},
    **dict.fromkeys("\u00d7\u00b7", "a product is written *"),
    **dict.fromkeys(("and", "&"), "give each check by itself, or multiply comparisons"),
    **dict.fromkeys(("or", "|"), "write max(a < b, c < d)"),
    **dict.fromkeys(("if", "?"), "multiply by a comparison, which is 1 or 0"),
    "%": "a remainder is written a - b * floor(a / b)",
    ".": "write a function's name alone, as in sqrt(x)",
    "@": "write dot(a, b)",
    "for": "arithmetic works on each element of an array, as in sum(k[1:] * k[:-1])",
}


class Tree(NamedTuple):
    form: str  # such as "number", "name" or "call"
    token: Any = None  # its text, or the signs between its parts
    parts: tuple["Tree", ...] = ()


NOTHING = Tree("nothing")  # a slice's bound that is left out


def parse(text: str, functions: Collection[str]) -> Tree:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"an expression may have {MOST_CHARACTERS:,} characters")
    return _Parser(text, functions).whole()


class _Parser:
    def __init__(self, text: str, functions: Collection[str]) -> None:
        found = [(str(match.lastgroup), match[0].lstrip()) for match in _TOKEN.finditer(text)]
        self.text, self.functions, self.tokens = text, functions, [("end", ""), *reversed(found)]
        self.depth = 0

    def whole(self) -> Tree:
        tree = self._comparison()
        self._expect("")
        return tree

    @property
    def _next(self) -> str:
        return self.tokens[-1][1]

    def _take(self, *signs: str) -> str:
        return self.tokens.pop()[1] if self._next in signs else ""

    def _expect(self, sign: str) -> None:
        if self._next != sign:
            raise self._unexpected()
        self.tokens.pop()

    def _unexpected(self) -> InputError:
        token = self._next
        fault = f"has an unexpected {brief(token)}" if token else "ends too soon"
        hint = f"; {_HINTS[token]}" if token in _HINTS else ""
        return InputError(f"{brief(self.text)} {fault}{hint}")

    def _descend(self) -> None:
        self.depth += 1
        if self.depth > DEEPEST:
            raise InputError(f"{brief(self.text)} is nested more than {DEEPEST} deep")

    def _chain(self, form: str, operand: Callable[[], Tree], *signs: str) -> Tree:
        parts, between = [operand()], []
        while sign := self._take(*signs):
            between.append(sign)
            parts.append(operand())
        return Tree(form, between, tuple(parts)) if between else parts[0]

    def _comparison(self) -> Tree:
        return self._chain("comparison", self._sum, "<", "<=", ">", ">=", "==", "!=")

    def _sum(self) -> Tree:
        return self._chain("arithmetic", self._product, "+", "-")

    def _product(self) -> Tree:
        return self._chain("arithmetic", self._signed, "*", "/")

    def _signed(self) -> Tree:
        depth = self.depth
        self._descend()
        if sign := self._take("+", "-"):
            tree = Tree("signed", sign, (self._signed(),))
        else:
            tree = self._atom()
            while self._take("["):
                self._descend()
                tree = Tree("subscript", None, (tree, *self._listed(self._index, "]")))
            if self._take("**"):
                tree = Tree("power", self._next, (tree, self._signed()))
        self.depth = depth
        return tree

    def _atom(self) -> Tree:
        group, token = self.tokens[-1]
        if group in ("end", "sign") and token not in ("(", "["):
            raise self._unexpected()
        self.tokens.pop()
        if group == "name" and self._take("("):
            if token not in self.functions:
                raise unknown("function", token, self.functions)
            return Tree("call", token, self._listed(self._argument, ")"))
        if group != "sign":
            return Tree(group, token)
        parts = self._listed(self._comparison, ")" if token == "(" else "]")
        return parts[0] if token == "(" and len(parts) == 1 else Tree("list", None, parts)

    def _listed(self, entry: Callable[[], Tree], end: str) -> tuple[Tree, ...]:
        parts = [entry()]
        while self._take(",") and self._next != end:
            parts.append(entry())
        self._expect(end)
        return tuple(parts)

    def _argument(self) -> Tree:
        if self.tokens[-1][0] != "name" or self.tokens[-2][1] != "=":
            return self._comparison()
        name = self.tokens.pop()[1]
        self.tokens.pop()
        return Tree("keyword", name, (self._comparison(),))

    def _index(self) -> Tree:
        bounds = [NOTHING if self._next == ":" else self._comparison()]
        while len(bounds) < 3 and self._take(":"):
            bounds.append(NOTHING if self._next in (":", ",", "]") else self._comparison())
        return bounds[0] if len(bounds) == 1 else Tree("slice", None, tuple(bounds))
