"""Every evaluation that a result knows of, each sorted into a group."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from vede.analysis.compromise import best_rows, compromise
from vede.arrays import AnyArray, Floats, Indices, Mask
from vede.errors import InputError
from vede.kernels import Points, joined
from vede.results.result import Result, history_of
from vede.results.summary import partial_history
from vede.storage.evaluations import Status
from vede.storage.record import island_of

UNNUMBERED = -2  # in place of an evaluation's number, which the population does not keep
COPY = -1  # in place of a group, for a design of the archive that was evaluated again
OBJECTIVES_MARKED = 8
MOST_READ = 25_000_000  # numbers of a history
NO_HISTORY = (
    "This run kept no history. To keep every evaluation, run with an output file and --history "
    "(history=True)."
)


class Group(IntEnum):
    """From the back of a picture to its front."""

    FAILED = 0
    INFEASIBLE = 1
    DOMINATED = 2
    ARCHIVE = 3
    FRONT = 4

    @property
    def label(self) -> str:
        return "rest of the archive" if self is Group.ARCHIVE else self.name.lower()

    @property
    def colour(self) -> str:
        return ("#c0392b", "#e8b56b", "#b4bac2", "#8fc1e3", "#0b62a4")[self]


@dataclass
class Evaluated:
    """A row each. The archive's come first, so a row of the archive is the same row here."""

    points: Points
    outputs: Floats  # an array has only its worst element
    numbers: Indices
    islands: Indices
    groups: Indices
    is_sampled: Mask  # read from the history, whatever its outcome
    is_repeat: Mask  # answered from the log, so that it is no new evidence
    lack: str  # what is missing and how to get it, if anything is

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Indices | Mask) -> "Evaluated":
        fields = ("points", "outputs", "numbers", "islands", "groups", "is_sampled", "is_repeat")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    @property
    def has_history(self) -> bool:
        return bool(self.is_sampled.any())

    @property
    def is_whole(self) -> bool:
        return not self.lack

    def in_order(self, wanted: Mask) -> Indices:
        """Those rows of the sample, less the repeats, in the order of asking."""
        rows = np.flatnonzero(wanted & self.is_sampled & ~self.is_repeat)
        return rows[np.argsort(self.numbers[rows], kind="stable")]


def evaluated_of(result: Result) -> Evaluated:
    spec, record = result.spec, result.record
    parts = [(record.archive, record.outputs, record.numbers)]
    history, lack, first = None, "", record.kept_from or 0
    stride = 1 + (record.evaluations - first) * (len(spec.space) + len(spec.columns)) // MOST_READ
    if record.path is None or record.kept_from is None:
        lack = NO_HISTORY
    else:
        try:
            history = history_of(result, stride, elements=False)
        except InputError as error:
            lack = f"The history cannot be read, as {str(error).removesuffix('.')}."
    if history is None:
        is_new = ~_among(record.population.X, record.archive.X) & np.isfinite(record.population.V)
        unknown = np.full(is_new.sum(), UNNUMBERED)
        parts.append((record.population[is_new], record.population_outputs[is_new], unknown))
        lack += " Only the archive, the last population and the failures are known."
        failed = record.failed
    else:
        # A stopped design has no outputs to show.
        rest = history[
            ~np.isin(history.numbers, record.numbers) & (history.status != Status.STOPPED)
        ]
        parts.append((rest.points(spec), rest.outputs, rest.numbers))
        failed = [each for each in record.failed if each.number < first]
        lacks = [f"{partial_history(first).capitalize()}."] * bool(first)
        lacks += [f"To save memory, one evaluation in {stride} was read."] * (stride > 1)
        lack = " ".join(lacks)
    nothing = np.full((len(failed), len(spec.outputs)), np.nan)
    values = np.reshape([each.values for each in failed], (-1, len(spec.space)))
    failures = spec.points(values, spec.apply_limits(nothing))
    parts.append((failures, nothing, np.array([each.number for each in failed], int)))
    points, numbers = joined([part[0] for part in parts]), np.concatenate([p[2] for p in parts])
    islands = island_of(numbers, record.settings)
    if history is None:
        islands[numbers == UNNUMBERED] = record.islands[is_new]
    outputs = np.vstack([spec.worst_elements(part[1]) for part in parts])
    groups = _groups(result, points)
    is_sampled = np.isin(numbers, history.numbers if history else [])
    repeats = history.numbers[history.status == Status.REPEAT] if history else []
    is_repeat = np.isin(numbers, repeats)
    return Evaluated(points, outputs, numbers, islands, groups, is_sampled, is_repeat, lack)


def _groups(result: Result, points: Points) -> Indices:
    groups = np.where(_among(points.F, result.record.archive.F), COPY, Group.DOMINATED)
    groups[: len(result.record.archive)] = Group.ARCHIVE
    groups[result.record.front] = Group.FRONT
    groups[points.V > 0] = Group.INFEASIBLE
    groups[np.isinf(points.V)] = Group.FAILED
    return groups


def _among(rows: Floats, others: Floats) -> Mask:
    def keys(table: Floats) -> AnyArray:
        return np.ascontiguousarray(table + 0.0).view(f"V{8 * table.shape[1]}").ravel()

    return np.isin(keys(rows), keys(others))


def marked_rows(result: Result) -> dict[int, list[str]]:
    """The archive's rows to look at first, each with its titles."""
    if not len(result.record.archive):
        return {}
    chosen = compromise(result)
    if not result.feasible:
        return {chosen: ["compromise (infeasible)"]}
    marks = {chosen: ["compromise"]} if len(result.spec.objectives) > 1 else {}
    bests = best_rows(result)[:OBJECTIVES_MARKED]
    for name, row in zip(result.spec.objectives, bests, strict=False):
        marks.setdefault(row, []).append(f"best {name}")
    return marks


def thinned(evaluated: Evaluated, most: int, kept: list[int]) -> Indices:
    """About `most` rows: those in `kept`, and evenly from each group, small groups in full."""
    groups = [np.flatnonzero(evaluated.groups == group) for group in Group]
    chosen = [np.array(kept, int)]
    for place, rows in enumerate(sorted(groups, key=len)):
        chosen.append(evenly(rows, most // (len(groups) - place)))
        most -= len(chosen[-1])
    return np.unique(np.concatenate(chosen))


def evenly(rows: Indices, most: int) -> Indices:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
