"""Puts into an evaluation's folder what the program needs, and nothing stale that will be read."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vede.external import folders
from vede.external.template import Template
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed

LARGE_COPY = 64 * 2**20  # bytes
_UNTOUCHED = 10**18  # a file's time in nanoseconds, by which one that nobody wrote to is known


@dataclass
class Staging:
    home: Path  # the description's folder
    copies: list[Path]
    named: list[str]  # files beside the description that the commands name
    inputs: dict[str, Template]
    read: list[str]  # the files that will be read

    @property
    def _edited_in_place(self) -> list[str]:
        """Copied by name and then read, so the program must change them."""
        return [c.name for c in self.copies if c.name in self.read and c.name not in self.inputs]

    def prepare(self, folder: Path, values: Mapping[str, Any], root: Path) -> None:
        """`root` holds all evaluations' folders, and is never copied."""

        def others(place: str, names: list[str]) -> list[str]:
            return [root.name] if Path(place, root.name) == root else []

        for source in self.copies:
            if source.is_dir():
                shutil.copytree(source, folder / source.name, ignore=others, dirs_exist_ok=True)
                folders.allow_writing(folder / source.name)
            else:
                shutil.copy(source, folder / source.name)
        for name in self.named:
            self._copy_named(name, folder / name)
        for name in self.read:
            if name in self._edited_in_place:
                os.utime(folder / name, ns=(_UNTOUCHED, _UNTOUCHED))
            elif (folder / name).is_file():
                (folder / name).unlink()
        for name, template in self.inputs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).unlink(missing_ok=True)  # a copy may be read-only
            (folder / name).write_bytes(template.fill(values).encode(errors="surrogateescape"))

    def _copy_named(self, name: str, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        if not (self.home / name).is_file():  # the leftover of a run by hand may have been removed
            return
        shutil.copy(self.home / name, target)
        os.utime(target, ns=(_UNTOUCHED, _UNTOUCHED))
        if target.stat().st_size > LARGE_COPY:
            remark(
                "large",
                f"Each evaluation gets a copy of {name}. If the program only reads it, give its "
                "full path in the command, and it will be shared.",
            )

    def check(self, folder: Path) -> None:
        """After the steps."""
        for name in self._edited_in_place:
            if is_untouched(folder / name):
                raise EvaluationFailed(f"the program left the copy of {name} as it was")
        for name in self.named:
            if _time_of(folder / name) not in (None, _UNTOUCHED):
                remark(
                    "leftover",
                    f"The program writes {name}, and each evaluation starts with a copy of the one "
                    "beside the description. If that is left from a run by hand, remove it.",
                )


def is_untouched(path: Path) -> bool:
    return _time_of(path) == _UNTOUCHED


def _time_of(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None
