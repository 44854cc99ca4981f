"""What a run returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import AnyArray, Floats, Indices
from vede.driver.columns import columns_of, part_of
from vede.driver.summary import heading, summary
from vede.errors import InputError, brief
from vede.islands.record import Record, island_of
from vede.kernels import Points
from vede.problems.signature import Signature


@dataclass(frozen=True, eq=False)
class Designs:
    """Points in the user's own signs and units, a row each. Failed ones have NaN outputs."""

    X: AnyArray
    F: Floats
    G: Floats  # the constraints, then the equalities
    island: Indices  # which found each; -1 for a starting point given with its outputs

    def __len__(self) -> int:
        return len(self.X)


def designs_of(signature: Signature, points: Points, islands: Indices) -> Designs:
    F, G = np.hsplit(signature.outputs_of(points), [points.objectives])
    return Designs(signature.space.designs(points.X), F.copy(), G.copy(), islands)


class FailedEvaluation(NamedTuple):
    x: AnyArray
    cause: str


class Result:
    """The outcome of `optimize` or `load`.

    Attributes:
        X, F, G: The front: at most `front_size` well-spread points of the archive.
        archive: Every non-dominated point, with the same fields.
        population: The last whole generation's population, with the same fields.
        feasible: Whether the points meet the constraints; if not, they violate them least.
        evaluations, generations, failures: Counts.
        stop_reason: "evaluations", "generations", "time_limit", "stagnation", "callback" or
            "exhausted"; in a file also "running", "interrupted" or "failed".
        seed, settings, seconds, output: How it was run, for how long, and its file.
        variable_names, objective_names, constraint_names: The columns of X, F and G.
    """

    def __init__(self, signature: Signature, record: Record, output: Path | None) -> None:
        self._signature, self._record = signature, record
        self._path = output and output.absolute()
        self.output = output
        self.settings: dict[str, Any] = record.settings
        self.seed: int = record.settings["seed"]
        self.seconds = record.seconds
        self.evaluations = record.evaluations
        self.generations = len(record.progress)
        self.failures = record.failures
        self.stop_reason = record.stop_reason
        self.feasible = bool(len(record.archive) and record.archive.V[0] == 0)
        self.variable_names = list(signature.space.names)
        self.objective_names = list(signature.objectives)
        self.constraint_names = signature.constraints + signature.equalities
        islands = island_of(record.numbers[record.front], record.settings)
        self.front = designs_of(signature, record.archive[record.front], islands)
        self.X, self.F, self.G = self.front.X, self.front.F, self.front.G

    @cached_property
    def archive(self) -> Designs:
        islands = island_of(self._record.numbers, self.settings)
        return designs_of(self._signature, self._record.archive, islands)

    @cached_property
    def population(self) -> Designs:
        return designs_of(self._signature, self._record.population, self._record.islands)

    @cached_property
    def failed(self) -> list[FailedEvaluation]:
        """The failed evaluations, each with its point and cause; at most the first 100,000."""
        designs = self._signature.space.designs
        return [FailedEvaluation(designs(f.values[None])[0], f.cause) for f in self._record.failed]

    @cached_property
    def history(self) -> Designs:
        """Every evaluation, in the order of asking, read from the run file."""
        from vede.store.reading import read_history

        if self._path is None or self.settings["history"] is False:
            raise InputError(
                "this run kept no history; run it with an output file and --history (history=True)"
            )
        signature, k = self._signature, len(self._signature.outputs)
        rows = np.vstack([np.empty((0, 1 + k + len(signature.space))), *read_history(self._path)])
        islands = island_of(rows[:, 0].astype(np.intp), self.settings)
        return designs_of(
            signature, signature.points(rows[:, 1 + k :], rows[:, 1 : 1 + k]), islands
        )

    def to_dataframe(self, part: str = "front") -> Any:
        """The "front", "archive", "population" or "history" as a pandas table."""
        try:
            import pandas as pd
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        columns = columns_of(self._signature, part_of(self, part))
        series = [
            pd.Series(
                c.values, name=c.name, dtype=None if c.kind in ("variables", "island") else float
            )
            for c in columns
        ]
        return pd.concat(series, axis=1)

    def __repr__(self) -> str:
        return summary(self._signature, self._record, self.output)

    def _repr_html_(self) -> str:
        from html import escape

        # The classes keep a notebook from reading dollar signs as formulas.
        text = escape(f"{heading(self._signature, self.settings)}\n\n{self}")
        return f'<pre class="tex2jax_ignore mathjax_ignore">{text}</pre>'


def load(path: str | os.PathLike[str]) -> Result:
    """The result in a run file, which may still be running."""
    from vede.store.reading import read_run

    return Result(*read_run(Path(path)), Path(path))


RunLike = Result | str | os.PathLike[str]


def as_result(run: RunLike) -> Result:
    if not isinstance(run, Result | str | os.PathLike):
        raise InputError(f"expected a result or the path of a run file, not {brief(run)}")
    return run if isinstance(run, Result) else load(run)
