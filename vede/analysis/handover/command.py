"""The command that evaluates one of a run's designs again."""

import math
import shlex
import zlib

import numpy as np

from vede.arrays import Floats
from vede.problems.spec import ProblemSpec
from vede.results.result import Result
from vede.testproblems.functions import get_problem

PLACEHOLDER = "PROBLEM"
NO_SOURCE = (
    f"The run does not say where its problem is defined, so replace {PLACEHOLDER} with that "
    "file.py:name or .toml file."
)


def problem_text(spec: ProblemSpec) -> str | None:
    """As the command line takes it, from any folder."""
    if not spec.builtin:
        return "".join(spec.source) if spec.source else None
    usual, text = get_problem(spec.name).spec, spec.name
    if len(spec.objectives) != len(usual.objectives):
        text += f":objectives={len(spec.objectives)}"
        usual = get_problem(spec.name, objectives=len(spec.objectives)).spec
    return text + f":variables={len(spec.space)}" * (len(spec.space) != len(usual.space))


def first_words(result: Result, problem: str | None = None) -> str:
    """They give the constants that the run changed, in case the design is given by its values."""
    changed = [f"--set={name}={value}" for name, value in result.settings.get("set", {}).items()]
    return shlex.join(
        ["vede", "try", problem or problem_text(result.spec) or PLACEHOLDER, *changed]
    )


def by_number(result: Result) -> str | None:
    """What goes between the first words and a design's checksum, if the run has a file."""
    path = None if result.settings.get("reranked") else result.record.path
    return f"--from {shlex.quote(str(path))} --checksum" if path else None


def checksum_of(values: Floats) -> int:
    """A later run may have replaced the file, and its design of that number is another."""
    return zlib.crc32(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())


def setting_prefixes(spec: ProblemSpec) -> list[str]:
    """For each variable, what goes before its value. A space keeps a name from being a flag."""
    return [shlex.quote(f"{' ' * name.startswith('-')}{name}=") for name in spec.space.names]


def command_for(result: Result, number: int, values: Floats) -> str:
    if number >= 0 and (words := by_number(result)):
        return f"{first_words(result)} {words} {checksum_of(values):08x} --evaluation {number}"
    pairs = zip(
        setting_prefixes(result.spec), result.spec.space.labels(values), values, strict=True
    )
    settings = [prefix + shlex.quote(str(label)) for prefix, label, x in pairs if not math.isnan(x)]
    return " ".join([first_words(result), *settings])
