"""Takes over an earlier run's simulations, for a problem whose designs have several."""

import numpy as np

from vede.arrays import Mask
from vede.formatting import counted
from vede.kernels import ranks
from vede.problems.array_outputs import row_of, table_of
from vede.problems.calling import wanted_by
from vede.problems.cases import Cases
from vede.problems.problem import Problem
from vede.problems.stopping import Bounds
from vede.problems.variables import label
from vede.results.front import choose_front
from vede.results.result import Result
from vede.setup.columns import as_columns, by_name
from vede.setup.offer import Offer
from vede.setup.translation import Translation
from vede.storage.evaluations import Status, status_of
from vede.storage.simulations import FIRST_GIVEN, SEARCH, Simulated, Simulations
from vede.storage.verdict import evaluation_of

FROM_COARSE_FRONT = 8  # designs, which show how the fidelities relate


def places_of_cases(problem: Problem, theirs: Cases) -> dict[int, int]:
    """Returns our case for each of theirs that gives the function the same values. Cases that were
    merely counted may have moved; others must have kept their names."""
    ours = problem.spec.cases
    assert ours is not None
    wanted = wanted_by(problem.function, problem.spec)
    keys = [key for key in ours.keys if key in wanted and key != ours.label]
    are_counted = any(
        each.names == [str(k + 1) for k in range(each.width)] for each in (ours, theirs)
    )

    def mark(cases: Cases, k: int) -> str:
        values = [label(cases.values[k].get(key)) for key in keys]
        values = [float(each) if type(each) is int else each for each in values]
        return repr([values, None if are_counted and keys else cases.name_of(k)])

    known = {mark(theirs, k): k for k in reversed(range(theirs.width))}
    return {known[found]: k for k in range(ours.width) if (found := mark(ours, k)) in known}


class EarlierCases:
    """`simulated` has those that still hold, with the outputs that this problem needs."""

    def __init__(
        self, earlier: Result, table: Simulations, problem: Problem, translation: Translation
    ) -> None:
        """`table` is that run's."""
        assert problem.spec.cases is not None
        self.earlier, self.spec, self.translation = earlier, problem.spec, translation
        self.ours, self.theirs = problem.spec.cases, earlier.spec.cases or Cases(earlier.spec.space)
        self.places, self.table = places_of_cases(problem, self.theirs), table
        # Each design once, under the number that has most of it.
        self.rows = list(
            {
                x.tobytes(): (x, table.at_all_levels(n))
                for n, x in sorted(
                    table.designs.items(), key=lambda each: len(table.known(each[0]))
                )
            }.values()
        )
        lone = [
            (x, dict[int, int]()) for x in earlier.record.archive.X if table.number_of(x) is None
        ]
        self.rows += lone
        designs = np.reshape([x for x, _ in self.rows], (-1, len(earlier.spec.space)))
        self.values, self.fits = translation.values(designs)
        self.is_allowed = self.fits.copy()
        self.is_allowed[self.fits] = self.spec.allows(self.values[self.fits])
        self.has_failed = np.zeros(len(self.values), bool)  # at the full fidelity
        self.simulated = [
            each
            for row in np.flatnonzero(self.is_allowed).tolist()
            for each in self._of_design(row)
        ]

    def _of_design(self, row: int) -> list[Simulated]:
        return [each for pair in self.translation.levels.items() for each in self._at(row, *pair)]

    def _at(self, row: int, their_level: int, level: int) -> list[Simulated]:
        spec, table, values = self.spec, self.table, self.values[row]
        theirs = self.theirs.at(their_level)
        first = self.ours.at(level)[0]
        width = self.theirs.width
        kept = {
            first + (k - theirs[0]) // width * self.ours.width + self.places[k % width]: old
            for k, old in sorted(self.rows[row][1].items())
            if k in theirs and k % width in self.places
        }
        if not kept or Status.FAILED in table.statuses(list(kept.values())):
            self.has_failed[row] |= bool(kept) and not level
            return []
        if level and len(kept) < self.ours.count:  # a coarse level is of use only as a whole
            return []
        found, simulated = self.translation.by_name(table.outputs(list(kept.values()))), []
        for place, (index, old) in enumerate(kept.items()):
            outputs = {name: column[place] for name, column in found.items()}
            if spec.formulas:
                built = self.ours.built(values, self.earlier.settings.get("draws", 0), index)
                outputs |= spec.formulas.of_one(built, outputs, spec.given(index), is_strict=False)
            new = row_of([outputs.get(name, np.nan) for name in spec.outputs])
            status, before = int(status_of(spec, new[None])[0]), table[old]
            if status != Status.FAILED and before.status != Status.STOPPED:
                facts = FIRST_GIVEN - row, index, SEARCH, status, False, before.seconds
                simulated.append(Simulated(*facts, values, new))
        return simulated

    def offer(self) -> Offer:
        """Designs that were whole, and that would be on the front if their new cases changed
        nothing, are completed first. The others wait until the front is finished."""
        spec, table, count = self.spec, Simulations(self.spec, self.simulated), len(self.values)
        outputs = [np.full(table.width, np.nan)] * count
        for number in table.rows:
            if len(rows := table.known(number)) == self.ours.count:
                whole = evaluation_of(spec, table, number, table.designs[number], rows)
                outputs[FIRST_GIVEN - number] = whole.outputs[0]
        columns = as_columns(spec, by_name(spec, table_of(outputs, table.width)), count)
        source = str(self.earlier.output or "the initial run")
        offer = Offer(
            source, self.values, self.fits, columns, {*spec.outputs}, self.fits, self._wanted(table)
        )
        offer.has_failed = self.has_failed
        is_partial = self.is_allowed & ~offer.is_whole(spec)
        if level := self.translation.levels[0]:
            offer.account = (
                f"{source} had {spec.fidelities[level - 1]}, which is a coarse fidelity here. Its "
                f"{counted(len(table), 'simulation')} only teach the search, and "
                f"{counted((offer.wanted & is_partial).sum(), 'design')} of its front will be "
                "simulated in full first."
            )
        elif is_partial.any():
            offer.notes.append(
                f"In all, {counted(len(table), 'simulation')} of that run still hold. Of the "
                f"designs that lack some, {(offer.wanted & is_partial).sum():,} get them first, "
                "and others if the front needs them."
            )
        return offer

    def _wanted(self, table: Simulations) -> Mask:
        spec, bounds = self.spec, Bounds(self.spec)
        scores = np.full((len(self.values), len(spec.scores)), np.nan)
        for number in table.rows:
            rows, theirs = table.known(number), self.rows[FIRST_GIVEN - number][1]
            was_whole = sum(k < self.table.first_coarse for k in theirs) >= self.theirs.count
            if rows and (was_whole or len(rows) >= self.ours.count):
                scores[FIRST_GIVEN - number] = bounds.guess(
                    np.array(list(rows)), bounds.signed(table.outputs(list(rows.values())))
                )
        points = spec.points(self.values, scores * bounds.signs)
        wanted: Mask = (ranks(points) == 0) & np.isfinite(points.V)
        front = self.earlier.record.archive[self.earlier.record.front]
        if self.translation.levels[0] and len(front):
            front = front[choose_front(front.F, FROM_COARSE_FRONT)]
        designs = {x.tobytes() for x in front.X}
        is_unknown = np.isnan(scores).all(axis=1)
        return wanted | (is_unknown & [x.tobytes() in designs for x, _ in self.rows])
