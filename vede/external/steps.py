"""Runs the commands of one evaluation, and judges them by their status and by what they print."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vede.errors import brief
from vede.external import folders, scanning
from vede.external.folders import STDERR, STDOUT
from vede.external.template import Template
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed
from vede.system import keeper, launchers
from vede.system.processes import child_environment, ending, let_stop_signal_arrive
from vede.tables.lines import quoted

MOST_PRINTED_BYTES = 64 * 2**20
KEPT_OF_FLOOD = 2**20  # bytes; its folder is kept, and more may follow
WATCH_SECONDS = 0.05


@dataclass
class Step:
    arguments: list[Template]
    stdin: str | None  # a file in the evaluation's folder
    # By place, the scripts beside the description that one from an earlier step would replace.
    replaceable: dict[int, str]
    launch: list[str]  # the words that start it on several ranks, if any

    def command(self, folder: Path, values: Mapping[str, Any]) -> list[str]:
        words = [argument.fill(values) for argument in self.arguments]
        for place, name in self.replaceable.items():
            if (folder / name).is_file():
                words[place] = str(folder / name)
        return words


@dataclass
class Steps:
    steps: list[Step]
    env: dict[str, Template]
    fail_if: list[str]
    require: list[str]
    ranks: int  # the most that a step takes
    warning: str | None
    most_bytes: dict[str, int] = field(default_factory=dict)  # of the files that will be read

    def run(
        self,
        folder: Path,
        values: Mapping[str, Any],
        temporary: Path,
        meanwhile: Callable[[], None],
    ) -> None:
        """`meanwhile` is called often. What it raises ends the program."""
        env = {**child_environment(), "PWD": str(folder)}
        env["TMPDIR"] = str(temporary)
        env |= {name: value.fill(values) for name, value in self.env.items()}
        if self.warning:
            remark("launcher", self.warning)
        try:
            for step in self.steps:
                self._run_one(folder, step.command(folder, values), step, env, meanwhile)
                self._refuse_bad_signs(folder)
        finally:
            folders.drop_shortcut(folder)
        for text in self.require:
            if not any(_last_line_with(folder / name, text) for name in (STDOUT, STDERR)):
                raise EvaluationFailed(
                    f"the program never printed {brief(text)}",
                    scanning.nearest(folder / STDOUT, text),
                )

    def _refuse_bad_signs(self, folder: Path) -> None:
        for text in self.fail_if:
            for path in (folder / STDOUT, folder / STDERR):
                if found := _last_line_with(path, text):
                    number, line = found[0], folders.as_shown(found[1][-folders.READ_OF_TAIL :])
                    raise EvaluationFailed(
                        f"the program printed {brief(text)}",
                        f"In {path.name}, {quoted(number, line)}",
                        " ".join(line.split())[: folders.LAST_WORDS],
                    )

    def _run_one(
        self,
        folder: Path,
        command: list[str],
        step: Step,
        env: dict[str, str],
        meanwhile: Callable[[], None],
    ) -> None:
        launch, env = launchers.on_this_host(step.launch, env)
        name, stdin, command = Path(command[0]).name, step.stdin, launch + command
        if stdin and not (folder / stdin).is_file():
            raise EvaluationFailed(f"there is no {stdin} for {name} to read")
        with ExitStack() as stack:
            stdout, stderr = (stack.enter_context(_continued(folder / n)) for n in (STDOUT, STDERR))
            given = stack.enter_context(open(folder / stdin if stdin else os.devnull, "rb"))
            try:
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    stdin=given,
                    stdout=stdout,
                    stderr=stderr,
                    env=env,
                    start_new_session=True,
                )
            except OSError as error:
                raise EvaluationFailed(f"could not start {command[0]}: {error.strerror}") from None
        limits = self.most_bytes | dict.fromkeys((STDOUT, STDERR), MOST_PRINTED_BYTES)
        try:
            flooded = _wait(process.pid, folder, limits, meanwhile)
        finally:
            keeper.let_srun_end_its_step({process.pid})
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            status = process.wait()
        if flooded:
            os.truncate(folder / flooded, KEPT_OF_FLOOD)
            raise EvaluationFailed(
                f"{name} wrote more than the limit of {limits[flooded] // 2**20:,} MiB to "
                f"{flooded}, and was stopped"
            )
        if status:
            let_stop_signal_arrive(status)
            raise EvaluationFailed(f"{name} {ending(status)}")


def _last_line_with(path: Path, text: str) -> tuple[int, str] | None:
    with scanning.lines_of(path) as lines:
        return next(((index + 1, lines[index]) for index in lines.holding(text)), None)


def _continued(path: Path) -> Any:
    """Open for a step to append to, at the start of a line."""
    file = path.open("ab+", buffering=0)
    if (size := file.tell()) and os.pread(file.fileno(), 1, size - 1) != b"\n":
        file.write(b"\n")
    return file


def _wait(
    pid: int, folder: Path, limits: dict[str, int], meanwhile: Callable[[], None]
) -> str | None:
    """Until the process ends, or a file passes its limit; that one's name is returned.

    The process is left unreaped, so that its group's id is still its own when the group is killed.
    """
    ended = threading.Event()

    def watch() -> None:
        with suppress(ChildProcessError):
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        ended.set()

    threading.Thread(target=watch, daemon=True).start()
    while not ended.wait(WATCH_SECONDS):
        for name, most in limits.items():
            with suppress(OSError):
                if (folder / name).stat().st_size > most:
                    return name
        meanwhile()
    return None
