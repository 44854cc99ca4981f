"""Takes over the evaluations of an earlier run, whose problem may have been another."""

from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices, Mask
from vede.errors import InputError, listed
from vede.formatting import counted
from vede.islands.seeding import Initial
from vede.kernels import Points
from vede.problems.array_outputs import stacked, trimmed, with_rows
from vede.problems.choice_marks import changed_options
from vede.problems.problem import Problem
from vede.problems.replicates import by_design
from vede.results.folders import folders_of, given_folders
from vede.results.result import Result, history_of
from vede.search.state import SAMPLES
from vede.setup.earlier_cases import EarlierCases
from vede.setup.offer import MOST_POINTS, Offer, table_offer
from vede.setup.outputs import derivable, read_folders, with_formulas
from vede.setup.samples import most_telling
from vede.setup.translation import Translation
from vede.storage.evaluations import Status, status_of
from vede.storage.simulations import SEARCH, Simulated, Simulations

MOST_COARSE = 2000  # evaluations of a coarse run, that the models are given
LOOSEST_LIMIT = 1e5  # times its output, for a score that keeps eleven of the output's digits


class _Stored(NamedTuple):
    """A run's points in its own terms, of which the archive's come first."""

    values: Floats
    outputs: Floats
    evaluated: Mask  # whether a run evaluated it
    is_repeat: Mask  # whether it was answered from the log, and so is no further measurement
    folders: dict[int, str]
    left_out: dict[str, int]  # how many others there were, by reason


def _stored(earlier: Result) -> _Stored:
    """Returns each measurement once: of the archive, the history, and the run's own start."""
    spec, record, d = earlier.spec, earlier.record, len(earlier.spec.space)
    reason, logged = "are not stored, as that run kept no history of them", record.journalled
    if record.kept_from is not None and record.path:
        try:
            logged = history_of(earlier)
        except InputError as error:
            reason = f"cannot be read, as {error}".removesuffix(".")
    numbers = record.numbers
    repeats = logged.numbers[logged.status == Status.REPEAT] if logged else []
    stopped = int((logged.status == Status.STOPPED).sum()) if logged else 0
    rows = np.column_stack([numbers >= 0, record.archive.X, record.outputs])
    if logged:
        if record.means is not None:  # then the archive has a mean in place of the figure
            is_logged = np.isin(numbers, logged.numbers)
            figures = logged.outputs[np.searchsorted(logged.numbers, numbers[is_logged])]
            rows = with_rows(rows, is_logged, np.hstack([rows[is_logged, : 1 + d], figures]))
        logged = logged[~np.isin(logged.numbers, numbers) & ~spec.has_failed(logged.outputs)]
        logged = logged[len(numbers) - MOST_POINTS :]
        rows = stacked(
            [rows, np.column_stack([np.ones(len(logged)), logged.values, logged.outputs])]
        )
        numbers = np.r_[numbers, logged.numbers]
    unseen = record.evaluations - record.failures - stopped - int(rows[:, 0].sum())
    kept = folders_of(record)
    folders = {row: kept[n] for row, n in enumerate(numbers.tolist() if kept else ()) if n in kept}
    if record.given is not None:
        places = _places_of_given(record.given, rows, d)
        rows = stacked([rows, record.given[places >= len(rows)]])
        rows = with_rows(rows, places, record.given)
        folders |= {int(places[k]): path for k, path in given_folders(record).items()}
    is_repeat = np.zeros(len(rows), bool)
    is_repeat[: len(numbers)] = np.isin(numbers, repeats)
    # Of a design that has only repeats, one stands for it. So does the archive's, if all are equal.
    keeps_place = (np.arange(len(rows)) < len(record.numbers)) & (record.means is None)
    order = np.argsort(is_repeat & ~keeps_place, kind="stable")
    is_repeat[order[by_design(rows[order, 1 : 1 + d]).first]] = False
    rows = rows[:MOST_POINTS]
    left_out = {"failed": record.failures, "were left unfinished": stopped, reason: unseen}
    folders = {row: path for row, path in folders.items() if row < len(rows)}
    return _Stored(
        rows[:, 1 : 1 + d],
        rows[:, 1 + d :],
        rows[:, 0] > 0,
        is_repeat[: len(rows)],
        folders,
        left_out,
    )


def _table_of(earlier: Result, *, are_coarse: bool) -> Simulations:
    """Returns a run's simulations. Without cases, those of its archive and history are added."""
    spec, table = earlier.spec, earlier.record.simulations
    if spec.has_cases:
        return table
    stored, first = _stored(earlier), 1 + max([0, *table.designs])
    table = table.snapshot() if spec.cases else Simulations(spec)
    rows = np.arange(len(stored.values))
    if are_coarse and len(rows) > MOST_COARSE:  # the best, and the latest
        rows = np.r_[rows[: MOST_COARSE // 4], rows[-MOST_COARSE * 3 // 4 :]]
    statuses = status_of(spec, stored.outputs).tolist()
    for row in (row for row in rows.tolist() if table.number_of(stored.values[row]) is None):
        outputs = trimmed(stored.outputs[row], table.width)
        facts = first + row, 0, SEARCH, statuses[row], False, np.nan
        table.add(Simulated(*facts, stored.values[row], outputs))
    return table


def _places_of_given(given: Floats, rows: Floats, d: int) -> Indices:
    """Returns the archive's row for each starting point that is there, or else a new one."""
    free = {rows[i, 1 : 1 + d].tobytes(): i for i in np.flatnonzero(rows[:, 0] == 0).tolist()}
    places = np.array([free.pop(row[1 : 1 + d].tobytes(), -1) for row in given], np.intp)
    places[places < 0] = len(rows) + np.arange((places < 0).sum())
    return places


class EarlierRun:
    def __init__(self, earlier: Result, problem: Problem, *, rechecks: bool) -> None:
        self.earlier, self.problem, self.spec = earlier, problem, problem.spec
        self.record = earlier.record
        self.translation = Translation(earlier, problem, rechecks=rechecks)
        present = self.translation.by_name(np.empty((0, len(earlier.spec.outputs)))).keys()
        # The outputs that this problem needs, and that run did not store.
        self.lacking = self.spec.lacking({*present, *derivable(problem, present)})
        self.cases = None
        # Formulas are then computed for each simulation.
        if self.spec.has_cases or any(self.translation.levels.values()):
            computed = self.spec.formulas.derivable(present) if self.spec.formulas else []
            changed = self.translation.changed
            if present and not self.spec.lacking({*present, *computed} - changed):
                table = _table_of(earlier, are_coarse=bool(self.translation.levels[0]))
                self.cases = EarlierCases(earlier, table, problem, self.translation)
                self.lacking = []
            else:
                self.translation.obstacle = self.translation.obstacle or "other outputs"
                self.lacking = self.spec.lacking(self.spec.exact)

    def offer(self, *, with_folders: bool) -> Offer:
        if self.cases:
            return self.cases.offer()
        stored, translation, problem = _stored(self.earlier), self.translation, self.problem
        values, fits = translation.values(stored.values)
        found = translation.by_name(stored.outputs)
        source, nothing = str(self.earlier.output or "the initial run"), np.zeros(len(values), bool)
        offer = Offer(source, values, fits, values[:, :0], set(), stored.evaluated, nothing)
        offer.left_out = stored.left_out
        offer.folders = stored.folders
        offer.is_repeat = stored.is_repeat
        self.stored = {name: column[: len(self.record.archive)] for name, column in found.items()}
        if problem.program and with_folders and not translation.obstacle:
            read_folders(problem, offer, found, translation.changed)
        offer.columns = with_formulas(problem, values, fits, found)
        offer.present = {*found, *derivable(problem, found.keys())}
        offer.wanted[self.record.front] = bool(self.lacking or offer.gappy)
        return offer

    def first_part(self, offer: Offer, allowed: Mask) -> tuple[Offer, Mask]:
        """Returns the rows by which a resumed run knows that run again. They are the archive's
        alone, as format 1 stored it, with nothing that needs its folders."""
        if self.cases:
            return offer, allowed
        values = offer.values[: len(self.record.archive)]
        allowed = allowed[: len(self.record.archive)]
        if self.lacking:
            rows = self.record.front
            nothing = np.full((len(rows), len(self.spec.columns)), np.nan)
            return table_offer("", values[rows], nothing, set()), allowed[rows]
        part = table_offer(
            "", values, with_formulas(self.problem, values, allowed, self.stored), offer.present
        )
        return part, allowed & part.is_whole(self.spec)

    def complete(self, initial: Initial, offer: Offer, allowed: Mask) -> None:
        """Adds what that run knows besides its evaluations."""
        record, initial.run_file = self.record, self.earlier.output
        if self.cases:
            initial.simulated = self.cases.simulated
            initial.draws = self.earlier.settings.get("draws")
        elif len(initial.unknown):
            names = ", ".join((self.lacking or offer.gappy)[:5])
            offer.notes.append(
                f"That run had {self.translation.obstacle or f'other outputs, and no {names}'}, so "
                f"{counted(len(initial.unknown), 'design')} of its front will be evaluated anew."
            )
        if not self.earlier.spec.cases:
            self._take_pending(initial, offer)
        if len(initial.known) and not self.cases:
            initial.samples = self._samples(offer, allowed)
        if len(initial.known) or not self.lacking:
            failures, successes = record.earlier or (0, 0)
            initial.function = self.earlier.settings.get("function")
            initial.earlier = [
                failures + record.failures,
                successes + record.evaluations - record.failures,
            ]

    def _take_pending(self, initial: Initial, offer: Offer) -> None:
        """The trials that an `Optimizer` handed out may be under way in a laboratory."""
        pending = self.record.pending
        if pending is None or not len(pending) or self.earlier.settings.get("evaluates"):
            return
        numbers, (values, fits) = pending[:, 0].astype(int), self.translation.values(pending[:, 1:])
        fits[fits] = self.spec.allows(values[fits])
        if len(initial.known):  # a design that was measured meanwhile is not asked for again
            groups = by_design(np.vstack([initial.known.X, values]))
            fits &= groups.of_row[len(initial.known) :] >= len(initial.known)
        initial.unknown = np.vstack([values[fits], initial.unknown])
        initial.pending = numbers[fits].tolist()
        if initial.pending:
            offer.notes.append(f"Its pending trials {listed(initial.pending)} come first.")
        for number, row in zip(numbers[~fits].tolist()[:50], pending[~fits, 1:], strict=False):
            offer.notes.append(
                f"Its pending trial {number} ({self.earlier.spec.space.show(row)}) is left out, "
                "as it does not fit this problem or has been measured."
            )

    def _samples(self, offer: Offer, allowed: Mask) -> Points:
        """Returns the evaluations that would best show a changed simulator. Outputs that were given
        to the earlier run may have been rounded, or measured elsewhere."""
        spec, scores = self.spec, self.spec.completed(offer.columns)[0]
        points = spec.points(offer.values, scores)
        exact = allowed & offer.evaluated & offer.is_whole(spec)
        in_archive = np.arange(len(points)) < len(self.record.archive)
        early, outputs = self._exact_samples()
        early, fits = self.translation.values(early)
        columns = with_formulas(self.problem, early, fits, self.translation.by_name(outputs))
        fits[fits] = spec.allows(early[fits]) & (not offer.gappy)
        others = points[exact & ~in_archive] + spec.points(early, spec.completed(columns)[0])[fits]
        suspects = changed_options(spec.space, self.earlier.settings)
        return most_telling(spec, points[exact & in_archive], others, suspects)[:SAMPLES]

    def _exact_samples(self) -> tuple[Floats, Floats]:
        """Returns the values and outputs of that run's samples. It keeps their scores, and a score
        has lost an output's digits if the limit was far larger. Those samples are left out."""
        spec, samples = self.earlier.spec, self.record.samples
        outputs = spec.outputs_from(spec.scores_of(samples))
        bounds: dict[str, float] = {}
        for limit in map(spec.limit_of, spec.scores):
            bounds[limit.output] = min(abs(limit.bound), bounds.get(limit.output, np.inf))
        is_rounded = (
            np.abs(outputs[:, : spec.needed]) < np.array([*bounds.values()]) / LOOSEST_LIMIT
        )
        # Nor does a score tell an array, from which a formula might be computed.
        exact = ~is_rounded.any(axis=1) & (self.record.outputs.shape[1] == len(spec.outputs))
        return samples.X[exact], outputs[exact]
