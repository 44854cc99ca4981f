"""The argument parser. It is argparse, since every rank parses, and pays for every import."""

import argparse
import inspect
from typing import NoReturn

from vede.errors import InputError, unknown


class HelpWanted(Exception):
    pass


class Parser(argparse.ArgumentParser):
    """Raises where argparse would print and exit, so that only one rank speaks."""

    def __init__(self, command: str, documentation: str | None) -> None:
        super().__init__(
            prog=f"vede {command}",
            description=inspect.cleandoc(documentation or ""),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # a later flag would break scripts that abbreviate
        )

    def print_help(self, file: object = None) -> NoReturn:
        raise HelpWanted(self.format_help())

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def read(self, words: list[str]) -> argparse.Namespace:
        arguments, extra = self.parse_known_intermixed_args(words)
        for word in extra:
            if word.startswith("-"):
                flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
                raise unknown("flag", word.partition("=")[0], flags)
        if extra:
            self.error(f"unexpected argument {extra[0]!r}")
        return arguments


def number(text: str) -> int | float:
    """Takes 25000, 25_000 and 2.5e4 alike; the library checks the range."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def add_selection(parser: Parser) -> None:
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="CONDITION",
        help='such as "mass <= 5" or "metal = steel"; may be repeated',
    )
    parser.add_argument(
        "--problem", metavar="NEW", help="rank the stored outputs by its limits and formulas"
    )
