"""Write a commented problem that runs as it is, for a program or for a Python function.

Examples:
  vede new wing.toml
  vede new wing.py
"""

import argparse
import re
import shlex
import sys
from pathlib import Path

from vede.cli.parsing import Parser
from vede.errors import InputError
from vede.executors.mpi import launcher

_STARTERS = Path(__file__).with_name("starters")
_ENDINGS = {".toml": (".toml", ".template", ".awk"), ".py": (".py",)}


def add_arguments(parser: Parser) -> None:
    parser.add_argument("file", type=Path, help="NAME.toml or NAME.py")


def execute(arguments: argparse.Namespace) -> None:
    path: Path = arguments.file
    if path.suffix not in _ENDINGS:
        raise InputError(f"{path} must end in .toml, for a program, or in .py, for a function")
    if not re.fullmatch(r"\w[\w. +-]*", name := path.stem):
        raise InputError(f"the name {name!r} may hold letters, digits, spaces and . _ + -")
    if path.suffix == ".py" and name in {*sys.stdlib_module_names, "vede", "numpy", "scipy"}:
        raise InputError(f"{path} would hide the module {name}; choose another name")
    if not launcher.is_first():
        return
    files = [path.with_suffix(ending) for ending in _ENDINGS[path.suffix]]
    try:
        if taken := [file for file in files if file.exists() or file.is_symlink()]:
            raise InputError(f"{taken[0]} already exists; choose another name")
        for file in files:
            text = (_STARTERS / f"problem{file.suffix}.txt").read_text(encoding="utf-8")
            file.write_text(text.replace("@NAME@", name), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {', '.join(map(str, files))}. Next: vede try {shlex.quote(str(path))}")
