"""Every evaluation that a result knows of, each sorted into a group."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from vede.arrays import AnyArray, Floats, Indices, Mask
from vede.errors import InputError
from vede.kernels import Archive, Points, joined
from vede.problems.array_outputs import stacked
from vede.problems.replicates import by_design, means
from vede.results.finished import finished_in
from vede.results.result import Result, history_of
from vede.results.summary import partial_history
from vede.storage.evaluations import Status
from vede.storage.record import GIVEN, island_of

UNNUMBERED = -2  # in place of an evaluation's number, which the population does not keep
COPY = -1  # in place of a group, for a design that was evaluated again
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
    UNCHECKED = 2  # it would be on the front, but only by the seeds that the search used
    OUTSIDE = 3  # a reader's limits
    DOMINATED = 4
    ARCHIVE = 5
    FRONT = 6

    @property
    def label(self) -> str:
        longer = {Group.ARCHIVE: "rest of the archive", Group.OUTSIDE: "outside your limits"}
        return longer.get(self, self.name.lower())

    @property
    def colour(self) -> str:
        return ("#c0392b", "#e8b56b", "#c9a7d8", "#e3e6ea", "#b4bac2", "#8fc1e3", "#0b62a4")[self]


@dataclass
class Evaluated:
    """A row each. The archive's come first, so a row of the archive is the same row here."""

    points: Points
    outputs: Floats  # an array has only its worst element
    elements: Floats  # the outputs with their arrays, or of many with those arrays' extremes
    numbers: Indices
    islands: Indices
    groups: Indices
    is_sampled: Mask  # read from the history, whatever its outcome
    is_repeat: Mask  # answered from the log, so that it is no new evidence
    may_win: Mask  # whether it is its design's first row, and under some limits could be chosen
    lack: str  # what is missing and how to get it, if anything is

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Indices | Mask) -> "Evaluated":
        return replace(
            self, **{name: each[rows] for name, each in vars(self).items() if name != "lack"}
        )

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


def evaluated_of(result: Result, *, in_full: bool = False) -> Evaluated:
    """Unless it is `in_full`, a very long history is thinned."""
    spec, record = result.spec, result.record
    parts = [(record.archive, record.outputs, record.numbers)]
    history, lack, first = None, "", record.kept_from or 0
    stride = 1 + (record.evaluations - first) * (len(spec.space) + len(spec.columns)) // MOST_READ
    stride = 1 if in_full or record.history else stride
    elements = in_full or record.evaluations * record.outputs.shape[1] <= MOST_READ
    if record.history is None and (record.path is None or record.kept_from is None):
        lack = NO_HISTORY
    else:
        try:
            history = history_of(result, stride, elements=elements).averaged(record.means)
        except InputError as error:
            lack = f"The history cannot be read, as {str(error).removesuffix('.')}."
    if history is None:
        is_new = ~among(record.population.X, record.archive.X) & np.isfinite(record.population.V)
        unknown = np.full(is_new.sum(), UNNUMBERED)
        parts.append((record.population[is_new], record.population_outputs[is_new], unknown))
        lack += " Only the archive, the last population and the failures are known."
        failed = record.failed
    else:
        # A stopped design has no outputs to show.
        is_known = np.isin(history.numbers, record.numbers) & (history.numbers >= 0)
        is_known |= (history.numbers < 0) & among(history.values, record.archive.X)
        rest = history[~is_known & (history.status != Status.STOPPED)]
        parts.append((rest.points(spec), rest.outputs, rest.numbers))
        if record.history is None:
            failed = [each for each in record.failed if each.number < first]
        else:  # a sweep's has its failures, and a re-ranked run's has none
            held = set(history.numbers.tolist())
            failed = [each for each in record.failed if each.number not in held]
        lacks = [f"{partial_history(first).capitalize()}."] * bool(first)
        lacks += [f"To save memory, one evaluation in {stride} was read."] * (stride > 1)
        lack = " ".join(lacks)
    parts += _taken_over(result, np.vstack([part[0].X for part in parts]))
    nothing = np.full((len(failed), len(spec.outputs)), np.nan)
    values = np.reshape([each.values for each in failed], (-1, len(spec.space)))
    failures = spec.points(values, spec.apply_limits(nothing))
    parts.append((failures, nothing, np.array([each.number for each in failed], int)))
    points, numbers = joined([part[0] for part in parts]), np.concatenate([p[2] for p in parts])
    islands = island_of(numbers, record.settings)
    if history is None:
        islands[numbers == UNNUMBERED] = record.islands[is_new]
    outputs = stacked([part[1] for part in parts])
    is_first = np.isin(np.arange(len(points)), by_design(points.X).first)
    groups = _groups(result, points, is_first)
    is_sampled = np.isin(numbers, history.numbers if history else [])
    repeats = history.numbers[history.status == Status.REPEAT] if history else []
    may_win = is_first & ~np.isin(groups, (COPY, Group.FAILED, Group.UNCHECKED))
    facts = numbers, islands, groups, is_sampled, np.isin(numbers, repeats), may_win
    return Evaluated(points, spec.worst_elements(outputs), outputs, *facts, lack)


def _taken_over(result: Result, known: Floats) -> list[tuple[Points, Floats, Indices]]:
    """Returns the other starting points that have outputs, an earlier run's among them."""
    spec, record, d = result.spec, result.record, len(result.spec.space)
    finished = finished_in(spec, record.simulations)
    rows = np.c_[finished.values, finished.outputs][finished.numbers < 0]
    if record.given is not None and len(record.given):
        designs = by_design(record.given[:, 1 : 1 + d])
        mean = means(designs, record.given[:, 1 + d :], len(spec.outputs))
        rows = stacked([rows, np.c_[record.given[designs.first, 1 : 1 + d], mean]])
    if not len(rows):
        return []
    rows = rows[by_design(rows[:, :d]).first]
    rows = rows[~among(rows[:, :d], known) & ~spec.has_failed(rows[:, d:])]
    points = spec.points(rows[:, :d], spec.apply_limits(rows[:, d:]))
    return [(points, rows[:, d:], np.full(len(rows), GIVEN))]


def _groups(result: Result, points: Points, is_first: Mask) -> Indices:
    record = result.record
    groups = np.where(is_first, Group.DOMINATED, COPY)
    if result.spec.cases and result.spec.cases.replications > 1:
        (archive := Archive(record.archive)).add(record.archive)
        lucky = [not archive.covers(F) for F in np.ascontiguousarray(points.F)]
        groups[is_first & np.array(lucky, bool)] = Group.UNCHECKED
    groups[: len(record.archive)] = Group.ARCHIVE
    groups[record.front] = Group.FRONT
    groups[points.V > 0] = Group.INFEASIBLE
    groups[np.isinf(points.V)] = Group.FAILED
    return groups


def baseline_in(result: Result, evaluated: Evaluated) -> int | None:
    """Returns the row of the design that the user started from, if there were only a few."""
    if not (start := result.settings.get("baseline")):
        return None
    is_it = np.isclose(evaluated.points.X, np.array(start, float), 1e-12, 0, True).all(axis=1)
    rows = np.flatnonzero(is_it & (evaluated.groups != Group.FAILED))
    return int(rows[0]) if len(rows) else None


def among(rows: Floats, others: Floats) -> Mask:
    def keys(table: Floats) -> AnyArray:
        return (
            np.ascontiguousarray(np.where(np.isnan(table), np.nan, table + 0.0))
            .view(f"V{8 * table.shape[1]}")
            .ravel()
        )

    return np.isin(keys(rows), keys(others))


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
