"""Where a problem can be loaded from, so that a report can give a command that runs a design."""

import inspect
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple


class Source(NamedTuple):
    """Joined, they are what the user would type to name the problem."""

    file: str  # an absolute path; empty for a module
    rest: str

    def stored(self, run_file: Path) -> list[str]:
        nearby = self.file and os.path.relpath(self.file, run_file.resolve().parent)
        return [*self, nearby]

    @classmethod
    def restored(cls, stored: list[str], run_file: Path) -> "Source":
        """Where the run file has moved, the problem's file may have moved with it."""
        file, rest, nearby = stored
        moved = os.path.normpath(run_file.resolve().parent / nearby)
        return cls(moved if os.path.isfile(moved) else file, rest)


def source_of(problem: Any) -> Source | None:
    """The name that a problem has beside its function, if that module is safe to load again."""
    function = problem.function
    module = inspect.getmodule(function.func if isinstance(function, partial) else function)
    # Loading the script that is running, or a module that optimises as it loads, starts a run.
    if module is None or module is sys.modules.get("__main__") or _is_loading(module):
        return None
    name = next((name for name, value in vars(module).items() if value is problem), None)
    file = getattr(module, "__file__", None) or ""
    if name is None or not file.endswith(".py"):
        return None
    if module.__package__:  # its relative imports need the package
        return Source("", f"{module.__name__}:{name}")
    return Source(str(Path(file).resolve()), f":{name}")


def _is_loading(module: Any) -> bool:
    frame = inspect.currentframe()
    while frame and not (frame.f_globals is vars(module) and frame.f_code.co_name == "<module>"):
        frame = frame.f_back
    return frame is not None
