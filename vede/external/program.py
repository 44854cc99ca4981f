"""An external program as a problem's function."""

import math
import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError
from vede.external import template
from vede.external.readers import READERS
from vede.problems.returns import EvaluationFailed
from vede.problems.spec import Limit
from vede.processes import child_environment, ending, let_stop_signal_arrive
from vede.textfiles import read_text

MOST_OUTPUT_BYTES = 64 * 2**20
WATCH_SECONDS = 0.05
STDOUT, STDERR = "stdout.txt", "stderr.txt"


# Stored fingerprints hold this type's repr, so its name and fields must stay as they are.
class Output(NamedTuple):
    quantity: str
    sign: float
    limit: float


@dataclass
class Program:
    command: list[str]  # templates, one an argument
    inputs: dict[str, str]  # file name: template
    copies: list[Path]
    output_file: str
    output_format: str
    scores: list[Limit]  # how each objective and constraint follows from an output
    folder: Path
    has_failed: Callable[[Floats], Mask] = field(init=False)  # the problem's, once it is made
    # Tells the process that may have to kill this one where the evaluation's files are.
    vede_note: Callable[[str], None] | None = None

    def __call__(self, /, **values: Any) -> list[float]:
        self.folder.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="evaluation-", dir=self.folder))
        kept = f"Its files are kept in {folder}"
        if self.vede_note:
            self.vede_note(kept)
        try:
            self._prepare(folder, values)
            self._run(folder, [template.fill(argument, values) for argument in self.command])
            outputs = self._read(folder)
        except EvaluationFailed as failure:
            said = (failure.detail, _tail(folder / STDOUT), _tail(folder / STDERR), kept)
            raise EvaluationFailed(failure.cause, "\n".join(filter(None, said))) from None
        shutil.rmtree(folder, ignore_errors=True)
        return outputs

    def _prepare(self, folder: Path, values: dict[str, Any]) -> None:
        for source in self.copies:
            copy: Any = shutil.copytree if source.is_dir() else shutil.copy
            copy(source, folder / source.name)
        for name, text in self.inputs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(
                template.fill(text, values).encode(errors="surrogateescape")
            )

    def _run(self, folder: Path, command: list[str]) -> None:
        with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr:
            try:
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stderr,
                    env={**child_environment(), "PWD": str(folder)},
                    start_new_session=True,
                )
            except OSError as error:
                raise EvaluationFailed(f"could not start {command[0]}: {error.strerror}") from None
        try:
            flooded = _wait(process.pid, {folder / n for n in (STDOUT, STDERR, self.output_file)})
        finally:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        status = process.wait()
        if flooded:
            os.truncate(flooded, MOST_OUTPUT_BYTES // 64)  # its folder is kept, and more may follow
            raise EvaluationFailed(
                f"{Path(command[0]).name} wrote more than the limit of "
                f"{MOST_OUTPUT_BYTES // 2**20} MiB to {flooded.name}, and was stopped"
            )
        if status:
            let_stop_signal_arrive(status)
            raise EvaluationFailed(f"{Path(command[0]).name} {ending(status)}")

    def _read(self, folder: Path) -> list[float]:
        if not (folder / self.output_file).is_file():
            raise EvaluationFailed(f"the program wrote no {self.output_file}")
        try:
            text = read_text(folder / self.output_file, MOST_OUTPUT_BYTES)
        except InputError as error:
            raise EvaluationFailed("the output cannot be read", str(error)) from None
        names = list(dict.fromkeys(score.output for score in self.scores))
        found = dict(zip(names, READERS[self.output_format](text, names), strict=True))
        for name, value in found.items():
            if not math.isfinite(value) and self.has_failed(np.array([list(found.values())]))[0]:
                raise EvaluationFailed(f"returned {value} for {name}")
        return list(found.values())

    def vede_sources(self) -> list[Any]:
        """What `fingerprint` goes by: the description, and the small files that it names."""
        files = [path for path in (*map(Path, self.command), *self.copies) if path.is_absolute()]
        return [
            [Path(argument).name for argument in self.command],
            (self.inputs, self.output_file, self.output_format, [Output(*s) for s in self.scores]),
            *(f.read_bytes() for f in files if os.path.isfile(f) and f.stat().st_size < 2**24),
        ]


def _wait(pid: int, files: set[Path]) -> Path | None:
    """Until the process ends, or one of the files passes the limit; that one is returned.

    The process is left unreaped, so that its group's id is still its own when the group is killed.
    """
    ended = threading.Event()

    def watch() -> None:
        with suppress(ChildProcessError):
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        ended.set()

    threading.Thread(target=watch, daemon=True).start()
    while not ended.wait(WATCH_SECONDS):
        for file in files:
            with suppress(OSError):
                if file.stat().st_size > MOST_OUTPUT_BYTES:
                    return file
    return None


def _tail(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 1500))
        if text := file.read().decode(errors="replace").strip():
            return f"The end of {path.name}:\n{text}"
    return ""
