"""Measures speedup with real jobs, as in the VEDE paper's Fig. 14."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from vede.errors import InputError, RunError
from vede.experiments.costed import parse_cost
from vede.loading import as_problem
from vede.results.result import Result, load
from vede.setup.keywords import Keywords
from vede.setup.settings import new_plan
from vede.system.processes import ending


class Timed(NamedTuple):
    result: Result
    wall: float  # the whole job's seconds, its launch included


@dataclass
class Size:
    """The jobs with one number of nodes: ranks that evaluate, besides the master."""

    nodes: int
    keywords: dict[str, Any]
    jobs: list[Timed] = field(default_factory=list)
    baselines: list[Timed] = field(default_factory=list)


@dataclass
class Sweep:
    problem: str
    nodes: list[int]
    keywords: dict[str, Any]
    cost: str
    sleep: bool
    weak: bool
    repeats: int
    baseline: bool
    launcher: str | None
    hostfile: Path | None

    def sizes(self) -> list[Size]:
        """Checks every job's settings, before any is launched."""
        parse_cost(self.cost)
        self._launch_words(2)
        spec, sizes = as_problem(self.problem).spec, []
        for nodes in self.nodes:
            keywords = {name: value for name, value in self.keywords.items() if value is not None}
            if self.weak:
                keywords.setdefault("population", 20)
                for name in keywords.keys() & {"population", "evaluations", "lookahead"}:
                    keywords[name] *= nodes
            plan = new_plan(Keywords.checked(keywords, default_output=True), spec, nodes + 1, nodes)
            sizes.append(Size(nodes, {**keywords, "islands": plan.islands}))
        return sizes

    def measure(self, sizes: list[Size], folder: Path, note: Callable[[str], None]) -> None:
        """Repeats go round the sizes, so that a busy spell does not fall on one of them."""
        for repeat in range(self.repeats):
            alone: dict[str, Timed] = {}
            for size in sizes:
                keywords = {**size.keywords, "seed": size.keywords.get("seed", 1) + repeat}
                work = json.dumps(keywords)
                if self.baseline:
                    if work not in alone:
                        alone[work] = self._job([], keywords, folder)
                    size.baselines.append(alone[work])
                size.jobs.append(self._job(self._launch_words(size.nodes + 1), keywords, folder))
                seconds = size.jobs[-1].result.seconds
                note(f"repeat {repeat + 1} of {self.repeats}, {size.nodes} nodes: {seconds:.2f} s")

    def _launch_words(self, ranks: int) -> list[str]:
        beside = Path(sys.executable).with_name("mpirun")
        try:
            words = shlex.split(self.launcher or "") or [
                str(beside) if beside.exists() else "mpirun"
            ]
        except ValueError as error:
            raise InputError(f"launcher {self.launcher!r}: {error}") from None
        if shutil.which(words[0]) is None:
            raise InputError(f"there is no launcher {words[0]!r}; `pip install mpich` brings one")
        if self.hostfile:
            if not self.hostfile.is_file():
                raise InputError(f"there is no hostfile {self.hostfile}")
            words[1:1] = [
                "--nodefile" if words[0].endswith("srun") else "-hostfile",
                str(self.hostfile),
            ]
        if not any("{ranks}" in word for word in words):
            words += ["-n", "{ranks}"]
        return [word.replace("{ranks}", str(ranks)) for word in words]

    def _job(self, launcher: list[str], keywords: dict[str, Any], folder: Path) -> Timed:
        output = folder.absolute() / "job.h5"
        keywords = {**keywords, "output": str(output), "overwrite": True, "progress": False}
        settings = json.dumps([self.problem, self.cost, self.sleep, keywords])
        began = time.perf_counter()
        with subprocess.Popen(
            [*launcher, sys.executable, "-m", "vede.experiments.costed", settings],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ if launcher else {**os.environ, "VEDE_NO_MPI": "1"},
        ) as process:
            try:
                said = process.communicate()[0].decode(errors="replace")
            except BaseException:
                process.terminate()
                raise
        wall, name = time.perf_counter() - began, shlex.join(launcher) or "the baseline"
        if process.returncode or not output.exists():
            raise RunError(f"{name} {ending(process.returncode)} and no result:\n{said[-3000:]}")
        result = load(output)
        output.unlink()
        return Timed(result, wall)
